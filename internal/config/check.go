package config

import (
	"cmp"
	"errors"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"golang.org/x/sys/unix"

	"ncgw/internal/schema"
	"ncgw/policy"
)

const certificateNotice = 30 * 24 * time.Hour

// Verdict is what Check found. Errors would stop the gateway; warnings would not.
type Verdict struct {
	File     string          `json:"file"`
	Valid    bool            `json:"valid"`
	Errors   []*Problem      `json:"errors"`
	Warnings []*Problem      `json:"warnings"`
	Users    int             `json:"users"`
	Devices  []CheckedDevice `json:"devices"`
}

// CheckedDevice is a device after defaults and inventory have been applied.
type CheckedDevice struct {
	Name     string   `json:"name"`
	Address  string   `json:"address"`
	Username string   `json:"username"`
	Login    []string `json:"login"` // key, password or both
	Profile  string   `json:"profile"`
}

// Check loads a configuration and all that it names. It opens no connection and writes nothing in data-dir.
func Check(file string) Verdict {
	verdict := Verdict{File: file, Errors: []*Problem{}, Warnings: []*Problem{}, Devices: []CheckedDevice{}}
	d, err := decodeFile(file)
	var config *Config
	if err == nil {
		config, err = d.resolve()
	}
	if err == nil {
		err = errors.Join(d.checkPolicy(config), d.checkDataDir(), d.checkYangDirs())
		d.warnOfTwins()
		d.warnOfIdleRoles()
		d.warnOfExpiry()
		verdict.Users = len(config.Users)
		for _, device := range config.Devices {
			verdict.Devices = append(verdict.Devices, device.checked())
		}
	}
	if d != nil {
		verdict.Warnings = append(verdict.Warnings, d.warnings...)
	}
	for _, one := range flatten(err) {
		problem, hasPlace := errors.AsType[*Problem](one)
		if !hasPlace {
			problem = &Problem{Message: one.Error()}
		}
		verdict.Errors = append(verdict.Errors, problem)
	}
	verdict.Valid = err == nil
	return verdict
}

// CheckValue says what is wrong with text as the value of one key, such as
// netconf.listen, device.address or user.name. It reads a file that text names.
func CheckValue(key, text string) error {
	d := scratchDecoder()
	keys := d.topLevel()
	keys["device"], keys["user"] = d.deviceFields(new(Device)).decode, d.userFields(new(policy.User)).decode
	v := value{position{key: key}, &node{kind: scalarKind, scalar: text}}
	for _, step := range slices.Backward(strings.Split(key, ".")) {
		v = v.under(step)
	}
	err := keys.decode(v)
	for i := 0; err == nil && i < len(d.pending); i++ {
		err = d.pending[i]()
	}
	if errors.Is(err, errNoSuchFile) {
		return errors.New("no such file")
	}
	return errors.Unwrap(err)
}

func (d Device) checked() CheckedDevice {
	checked := CheckedDevice{Name: d.Name, Address: d.Address, Username: d.Username, Profile: cmp.Or(d.Profile.Name, "auto")}
	if d.Signer != nil {
		checked.Login = append(checked.Login, "key")
	}
	if d.Password != "" {
		checked.Login = append(checked.Login, "password")
	}
	return checked
}

func (d *decoder) checkPolicy(config *Config) error {
	users, err := policy.New(config.Users, config.Roles...)
	if err == nil {
		_, err = users.WithPassThrough(config.PassThrough())
	}
	if err != nil {
		return d.root.errorf("%w", err)
	}
	return nil
}

// checkDataDir only warns of permissions, since the gateway may run as someone else.
func (d *decoder) checkDataDir() error {
	at, _ := d.root.locate("data-dir")
	dir := d.config.DataDir
	info, err := os.Stat(dir)
	for errors.Is(err, fs.ErrNotExist) && dir != filepath.Dir(dir) {
		dir = filepath.Dir(dir)
		info, err = os.Stat(dir)
	}
	switch {
	case err != nil && !errors.Is(err, fs.ErrPermission):
		return at.errorf("%w", err)
	case err == nil && !info.IsDir():
		return at.errorf("%s is not a directory", dir)
	case err == nil && dir == d.config.DataDir && info.Mode()&fs.ModeSticky != 0:
		return at.errorf("%s is shared between users; name a directory inside it", dir)
	}
	if err := unix.Access(dir, unix.W_OK|unix.X_OK); err != nil {
		d.warn(at, "this account cannot write to %s: %v", dir, err)
	}
	return nil
}

func (d *decoder) checkYangDirs() error {
	at, _ := d.root.locate("yang-dirs")
	faults, err := schema.CheckDirs(d.config.YangDirs)
	if err != nil {
		return at.errorf("%w", err)
	}
	for _, fault := range faults {
		d.warn(at, "%w", fault)
	}
	return nil
}

// warnOfTwins finds the row that was copied and only half edited.
func (d *decoder) warnOfTwins() {
	names := make(map[string]string, len(d.devices))
	for _, device := range d.devices {
		// Logical systems and VRFs of one router are told apart by the account.
		login := device.Username + "@" + strings.ToLower(device.Address)
		if twin, exists := names[login]; exists {
			d.warn(d.deviceNames[strings.ToLower(device.Name)], "%s has the address and username of %s; each would log the other's writes as out-of-band", device.Name, twin)
		}
		names[login] = device.Name
	}
}

func (d *decoder) warnOfIdleRoles() {
	at, _ := d.root.locate("roles")
	for _, role := range d.config.Roles {
		for _, pattern := range role.Devices {
			matches := func(device *Device) bool {
				matched, _ := path.Match(pattern, device.Name) // Validate has seen the pattern
				return matched
			}
			if !slices.ContainsFunc(d.devices, matches) {
				d.warn(at, "the pattern %q of role %s matches no device", pattern, role.Name)
			}
		}
	}
}

func (d *decoder) warnOfExpiry() {
	if chain := d.config.HTTP.Certificate; chain != nil && chain.Leaf != nil && time.Until(chain.Leaf.NotAfter) < certificateNotice {
		section, _ := d.root.member("http")
		at, _ := section.locate("cert-file")
		d.warn(at, "the certificate is not valid after %s", chain.Leaf.NotAfter.UTC().Format(time.DateOnly))
	}
}
