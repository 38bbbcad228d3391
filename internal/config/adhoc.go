package config

import (
	"errors"
	"fmt"
	"reflect"
	"strings"

	"golang.org/x/crypto/ssh"

	"ncgw/internal/profile"
)

// AdHoc describes a device by flags that are named after its keys.
type AdHoc struct {
	Address, Username                  string
	KeyFile, PasswordFile, PasswordEnv string
	KnownHostsFile                     string
	Profile                            string
	SSH                                profile.SSH
	YangDirs                           []string
}

// IsGiven reports whether any flag is.
func (a AdHoc) IsGiven() bool { return !reflect.ValueOf(a).IsZero() }

// Load returns a configuration with that one device, and no data directory.
func (a AdHoc) Load() (*Config, error) {
	switch {
	case a.Address == "" || a.Username == "":
		return nil, errors.New("a device that is not in a configuration needs --address and --username")
	case a.KeyFile+a.PasswordFile+a.PasswordEnv == "":
		return nil, errors.New("one of --key-file, --password-file and --password-env is needed with --address")
	case a.PasswordFile != "" && a.PasswordEnv != "":
		return nil, errors.New("--password-file and --password-env exclude each other")
	}
	d := DefaultDevice()
	d.Name = "device"
	d.Profile.Overrides = append(d.Profile.Overrides, func(p *profile.Profile) {
		for _, list := range algorithmLists(&p.SSH, a.SSH) {
			if list.given != nil {
				*list.target = list.given
			}
		}
	})
	err := errors.Join(
		readFlag("address", a.Address, &d.Address, parseDeviceAddress),
		readFlag("username", a.Username, &d.Username, parseLoginName),
		readFlag("key-file", a.KeyFile, &d.Signer, readPrivateKey),
		readFlag("password-file", a.PasswordFile, &d.Password, readPasswordFile),
		readFlag("password-env", a.PasswordEnv, &d.Password, func(name string) (string, error) {
			if _, err := parseVariableName(name); err != nil {
				return "", err
			}
			return readPasswordVariable(name)
		}),
		readFlag("known-hosts-file", a.KnownHostsFile, &d.KnownHostsFile, checkKnownHostsFile),
		readFlag("profile", a.Profile, &d.Profile.Name, parseProfileName),
	)
	for _, list := range algorithmLists(new(profile.SSH), a.SSH) {
		for _, name := range list.given {
			if _, fault := list.parse(name); fault != nil {
				err = errors.Join(err, fmt.Errorf("--%s %s: %w", list.flag, name, fault))
			}
		}
	}
	return &Config{YangDirs: a.YangDirs, Limits: DefaultLimits(), Devices: []Device{d}}, err
}

type algorithmList struct {
	flag   string
	target *[]string
	given  []string
	parse  func(string) (string, error)
}

func algorithmLists(target *profile.SSH, given profile.SSH) []algorithmList {
	modern, legacy := ssh.SupportedAlgorithms(), ssh.InsecureAlgorithms()
	return []algorithmList{
		{"key-exchanges", &target.KeyExchanges, given.KeyExchanges, algorithm(modern.KeyExchanges, legacy.KeyExchanges)},
		{"host-keys", &target.HostKeys, given.HostKeys, algorithm(modern.HostKeys, legacy.HostKeys)},
		{"ciphers", &target.Ciphers, given.Ciphers, algorithm(modern.Ciphers, legacy.Ciphers)},
		{"macs", &target.MACs, given.MACs, algorithm(modern.MACs, legacy.MACs)},
	}
}

func readFlag[T any](name, text string, target *T, read func(string) (T, error)) (err error) {
	if text == "" {
		return nil
	}
	if *target, err = read(text); err != nil {
		return fmt.Errorf("--%s: %w", name, err)
	}
	return nil
}

// Device finds a device by name. If there is only one, the name may be empty.
func (c *Config) Device(name string) (Device, error) {
	var names []string
	for _, d := range c.Devices {
		if d.Name == name || name == "" && len(c.Devices) == 1 {
			return d, nil
		}
		names = append(names, d.Name)
	}
	return Device{}, fmt.Errorf("--device must be one of: %.400s", strings.Join(names, ", "))
}
