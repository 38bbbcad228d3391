package config

import (
	"errors"
	"fmt"
	"log/slog"
	"math"
	"os"
	"path/filepath"
	"strings"
	"unicode"

	"ncgw/policy"
)

const (
	defaultDataDir = "data"
	highestDepth   = 256
)

var (
	defaultListen = hostPort{"127.0.0.1", 8830}

	logLevels  = map[string]slog.Level{"debug": slog.LevelDebug, "info": slog.LevelInfo, "warn": slog.LevelWarn, "error": slog.LevelError}
	logFormats = map[string]bool{"text": false, "json": true}
	protocols  = map[string]string{"http/protobuf": "http/protobuf", "grpc": "grpc"}
	roles      = map[string]policy.Role{"admin": policy.Admin, "operator": policy.Operator, "viewer": policy.Viewer}
)

// decoder takes two steps. decodeFile checks all that the file itself says;
// resolve reads the files and variables that it names.
type decoder struct {
	dir    string // that relative paths start from
	root   value
	config Config

	// Pointers, because pending reads fill them in.
	users   []*policy.User
	devices []*Device
	pending []func() error

	authorities   []policy.Authority // trusted for every user
	passesThrough bool

	userNames   map[string]position
	deviceNames map[string]position // in lower case
	listeners   listeners

	defaults  value
	inventory *inventory
	readings  map[reading]outcome
	warnings  []*Problem

	subscribing subscribing
}

func newDecoder(dir string, root value) *decoder {
	d := &decoder{
		dir:         dir,
		root:        root,
		config:      Config{DataDir: filepath.Join(dir, defaultDataDir), Limits: DefaultLimits()},
		userNames:   map[string]position{},
		deviceNames: map[string]position{},
		listeners:   listeners{},
		readings:    map[reading]outcome{},
	}
	d.defaults, _ = root.member("device-defaults")
	return d
}

func decodeFile(path string) (*decoder, error) {
	document, err := parseFile(path)
	if err != nil {
		return nil, err
	}
	root, err := expand(document, position{file: path, line: lineOf(document)})
	if err != nil {
		return nil, err
	}
	dir, err := filepath.Abs(filepath.Dir(path))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	d := newDecoder(dir, root)
	if err := d.topLevel().decode(root); err != nil {
		return nil, err
	}
	return d, d.applyDefaultListen()
}

func (d *decoder) resolve() (*Config, error) {
	if d.inventory != nil {
		if err := d.readInventory(); err != nil {
			return nil, err
		}
	}
	if at, _ := d.root.locate("users"); len(d.users) == 0 && !d.passesThrough {
		return nil, at.errorf("at least one user is required")
	}
	if at, _ := d.root.locate("devices"); len(d.devices) == 0 {
		return nil, at.errorf("at least one device is required, here or in an inventory")
	}
	var failures errorList
	for _, read := range d.pending {
		if failures.add(read()); failures.isFull() {
			break
		}
	}
	if err := failures.err(); err != nil {
		return nil, err
	}
	config := d.config
	for _, user := range d.users {
		user.Authorities = append(user.Authorities, d.authorities...)
		config.Users = append(config.Users, *user)
	}
	config.Devices = make([]Device, 0, len(d.devices))
	for _, device := range d.devices {
		config.Devices = append(config.Devices, *device)
	}
	if err := d.resolveSubscriptions(&config); err != nil {
		return nil, err
	}
	return &config, nil
}

func (d *decoder) topLevel() fields {
	config, limits := &d.config, &d.config.Limits
	return fields{
		"data-dir":  set(&config.DataDir, d.parsePath),
		"yang-dirs": each(d.addYangDir),
		"netconf":   fields{"listen": d.listen(&config.Listen)}.decode,
		"telemetry": fields{
			"otlp-endpoint": set(&config.Telemetry.Endpoint, parseCollectorURL),
			"otlp-protocol": set(&config.Telemetry.Protocol, oneOf(protocols)),
		}.decode,
		"log": fields{
			"level":  set(&config.Log.Level, oneOf(logLevels)),
			"format": set(&config.Log.JSON, oneOf(logFormats)),
		}.decode,
		"limits": fields{
			"max-request-size":  set(&limits.MaxRequestSize, parseSize),
			"max-depth":         set(&limits.MaxDepth, countUpTo(highestDepth)),
			"max-config-size":   set(&limits.MaxConfigSize, parseSize),
			"view-memory":       set(&limits.ViewMemory, parseSize),
			"snapshot-memory":   set(&limits.SnapshotMemory, parseSize),
			"snapshot-lifetime": set(&limits.SnapshotLifetime, parseTimeout),
			"tree-memory":       set(&limits.TreeMemory, parseSize),
			"max-sessions":      set(&limits.MaxSessions, countUpTo(math.MaxInt32)),
			"login-timeout":     set(&limits.LoginTimeout, parseTimeout),
			"send-timeout":      set(&limits.SendTimeout, parseTimeout),
		}.withClientLimits(limits).decode,
		"login":   d.loginFields().decode,
		"users":   each(d.addUser),
		"roles":   each(d.addRole),
		"devices": each(d.addDevice),
		"http":    d.setHTTP,
		"cluster": d.setCluster,

		"device-defaults": d.checkDefaults,
		"inventory":       d.setInventory,
		"receivers":       each(d.addReceiver),
		"subscriptions":   each(d.addSubscription),
	}
}

func (d *decoder) addYangDir(v value) error {
	var dir string
	if err := setLater(d, &dir, d.parsePath, checkDirectory)(v); err != nil {
		return err
	}
	d.pending = append(d.pending, func() error {
		d.config.YangDirs = append(d.config.YangDirs, dir)
		return nil
	})
	return nil
}

func (d *decoder) userFields(user *policy.User) fields {
	return fields{
		"name":                 set(&user.Name, parseLoginName),
		"role":                 d.setRole(&user.Role),
		"authorized-keys-file": d.setAuthorizedKeys(user),
		"password-file":        setLater(d, &user.Password, d.parsePath, readPasswordFile),
		"password-env":         setLater(d, &user.Password, parseVariableName, readPasswordVariable),
		"password-hash":        set(&user.PasswordHash, parsePasswordHash),
	}
}

func (d *decoder) addUser(v value) error {
	user := &policy.User{}
	d.users = append(d.users, user)
	if err := d.userFields(user).decode(v); err != nil {
		return err
	}
	return errors.Join(
		v.requireAll("name", "role"),
		claimName(d.userNames, user.Name, v),
		d.requireUserCredential(v),
	)
}

func claimName(taken map[string]position, name string, entry value) error {
	at, _ := entry.locate("name")
	if first, clash := taken[name]; clash {
		return at.errorf("the name is already taken by %s", first.seenFrom(at))
	}
	taken[name] = at
	return nil
}

func (d *decoder) parsePath(text string) (string, error) {
	switch {
	case strings.ContainsFunc(text, unicode.IsControl), strings.Contains(text, "-----BEGIN"):
		return "", errors.New("expected a path on one line, not the content of a file")
	case text == "~", strings.HasPrefix(text, "~/"), strings.HasPrefix(text, "$"):
		return "", errors.New("~ and $VARIABLES are not expanded; write the path out")
	case filepath.IsAbs(text):
		return filepath.Clean(text), nil
	}
	return filepath.Join(d.dir, text), nil
}

func checkDirectory(path string) (string, error) {
	info, err := os.Stat(path)
	if err == nil && !info.IsDir() {
		return "", fmt.Errorf("%s is not a directory", path)
	}
	return path, err
}
