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
	listeners   []listener

	// A fleet tends to share one large known-hosts file.
	checkedHostFiles map[string]bool
}

type listener struct {
	at      position
	address hostPort
}

func decodeFile(path string) (*decoder, error) {
	document, err := parseFile(path)
	if err != nil {
		return nil, err
	}
	root, err := expand(document, path)
	if err != nil {
		return nil, err
	}
	dir, err := filepath.Abs(filepath.Dir(path))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	d := &decoder{
		dir:              dir,
		root:             root,
		config:           Config{DataDir: filepath.Join(dir, defaultDataDir), Limits: DefaultLimits()},
		userNames:        map[string]position{},
		deviceNames:      map[string]position{},
		checkedHostFiles: map[string]bool{},
	}
	if err := d.topLevel().decode(root); err != nil {
		return nil, err
	}
	return d, d.applyDefaultListen()
}

func (d *decoder) resolve() (*Config, error) {
	if at, _ := d.root.locate("users"); len(d.users) == 0 && !d.passesThrough {
		return nil, at.errorf("at least one user is required")
	}
	if at, _ := d.root.locate("devices"); len(d.devices) == 0 {
		return nil, at.errorf("at least one device is required")
	}
	for _, read := range d.pending {
		if err := read(); err != nil {
			return nil, err
		}
	}
	config := d.config
	for _, user := range d.users {
		user.Authorities = append(user.Authorities, d.authorities...)
		config.Users = append(config.Users, *user)
	}
	for _, device := range d.devices {
		config.Devices = append(config.Devices, *device)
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
		"cluster": unsupported,
	}
}

func unsupported(v value) error {
	return v.errorf("this version does not support it; remove the section")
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

func (d *decoder) addUser(v value) error {
	user := &policy.User{}
	d.users = append(d.users, user)
	err := fields{
		"name":                 set(&user.Name, parseLoginName),
		"role":                 d.setRole(&user.Role),
		"authorized-keys-file": d.setAuthorizedKeys(user),
		"password-file":        setLater(d, &user.Password, d.parsePath, readPasswordFile),
		"password-env":         setLater(d, &user.Password, parseVariableName, readPasswordVariable),
		"password-hash":        set(&user.PasswordHash, parsePasswordHash),
	}.decode(v)
	if err != nil {
		return err
	}
	return errors.Join(
		v.requireAll("name", "role"),
		claimName(d.userNames, user.Name, v),
		d.requireUserCredential(v),
	)
}

func (d *decoder) addDevice(v value) error {
	device := new(DefaultDevice())
	d.devices = append(d.devices, device)
	err := fields{
		"name":             set(&device.Name, parseDeviceName),
		"address":          set(&device.Address, parseDeviceAddress),
		"username":         set(&device.Username, parseLoginName),
		"key-file":         setLater(d, &device.Signer, d.parsePath, readPrivateKey),
		"password-file":    setLater(d, &device.Password, d.parsePath, readPasswordFile),
		"password-env":     setLater(d, &device.Password, parseVariableName, readPasswordVariable),
		"known-hosts-file": setLater(d, &device.KnownHostsFile, d.parsePath, d.checkKnownHostsOnce),
		"listen":           d.listen(&device.Listen),
		"http-listen":      d.listen(&device.HTTPListen),
		"max-sessions":     set(&device.MaxSessions, parseSessionBudget),
		"secrets":          setSecrets(device),
		"pass-through":     d.setPassThrough(device),
		"profile":          setProfile(&device.Profile),
		"timeouts": fields{
			"connect": set(&device.ConnectTimeout, parseTimeout),
			"rpc":     set(&device.RPCTimeout, parseTimeout),
			"lock":    set(&device.LockTimeout, parseTimeout),
			"session": set(&device.SessionTimeout, parseTimeout),
		}.decode,
		"features": fields{
			"txid":              set(&device.Features.Txid, parseBool),
			"private-candidate": set(&device.Features.PrivateCandidate, parseBool),
			"shared-candidate":  set(&device.Features.SharedCandidate, parseBool),
			"nmda":              set(&device.Features.NMDA, parseBool),
			"pagination":        set(&device.Features.Pagination, parseBool),
			"yang-library":      set(&device.Features.YANGLibrary, parseBool),
			"compare":           set(&device.Features.Compare, parseBool),
			"subscriptions":     set(&device.Features.Subscriptions, parseBool),
		}.decode,
		"push": fields{
			"max-subscriptions":          set(&device.Push.MaxSubscriptions, countUpTo(1<<20)),
			"max-subscriptions-per-user": set(&device.Push.MaxSubscriptionsPerUser, countUpTo(1<<20)),
			"min-period":                 set(&device.Push.MinPeriod, parseTimeout),
			"max-queue":                  set(&device.Push.MaxQueue, parseSize),
			"poll-interval":              set(&device.Push.PollInterval, parseDuration),
			"envelope":                   set(&device.Push.Envelope, parseBool),
		}.decode,
		"retention": fields{
			"max-age":  set(&device.Retention.MaxAge, parseDuration),
			"max-size": set(&device.Retention.MaxSize, orZero(parseSize)),
		}.decode,
		"sync": fields{
			"max-staleness":  set(&device.Sync.MaxStaleness, parseDuration),
			"audit-interval": set(&device.Sync.AuditInterval, parseDuration),
			"serve-stale":    set(&device.Sync.ServeStale, parseBool),
			"signal":         setSignal(&device.Sync),
		}.decode,
	}.decode(v)
	if err != nil {
		return err
	}
	return errors.Join(
		v.requireAll("name", "address", "username"),
		// Some file systems ignore case.
		claimName(d.deviceNames, strings.ToLower(device.Name), v),
		v.requireCredential("key-file", "password-file", "password-env"),
	)
}

// setLater returns a setter for a key that names a file or a variable. It
// checks the name at once, and leaves the reading to resolve.
func setLater[T any](d *decoder, target *T, parse func(string) (string, error), read func(string) (T, error)) setter {
	return func(v value) error {
		var name string
		if err := set(&name, parse)(v); err != nil {
			return err
		}
		d.pending = append(d.pending, func() (err error) {
			if *target, err = read(name); err != nil {
				return v.errorf("%w", err)
			}
			return nil
		})
		return nil
	}
}

func claimName(taken map[string]position, name string, entry value) error {
	at, _ := entry.locate("name")
	if first, clash := taken[name]; clash {
		return at.errorf("the name is already taken by %s on line %d", first.key, first.line)
	}
	taken[name] = at
	return nil
}

func (d *decoder) listen(target *string) setter {
	return func(v value) error {
		var address hostPort
		if err := set(&address, parseListenAddress)(v); err != nil {
			return err
		}
		for _, other := range d.listeners {
			if address.collidesWith(other.address) {
				return v.errorf("%s is already taken by %s on line %d", address, other.at.key, other.at.line)
			}
		}
		d.listeners = append(d.listeners, listener{v.position, address})
		*target = address.String()
		return nil
	}
}

func (d *decoder) applyDefaultListen() error {
	if d.config.Listen != "" {
		return nil
	}
	for _, other := range d.listeners {
		if other.address.collidesWith(defaultListen) {
			return other.at.errorf("%s is already taken by netconf.listen, which defaults to %s", other.address, defaultListen)
		}
	}
	d.config.Listen = defaultListen.String()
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

func (d *decoder) checkKnownHostsOnce(path string) (string, error) {
	if !d.checkedHostFiles[path] {
		if err := checkKnownHosts(path); err != nil {
			return "", err
		}
		d.checkedHostFiles[path] = true
	}
	return path, nil
}

func checkDirectory(path string) (string, error) {
	info, err := os.Stat(path)
	if err == nil && !info.IsDir() {
		return "", fmt.Errorf("%s is not a directory", path)
	}
	return path, err
}
