package config

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"golang.org/x/crypto/ssh"

	"ncgw/internal/revocation"
	"ncgw/policy"
)

// highestFailures keeps a throttle's steps from rounding to nothing.
const highestFailures = 1_000_000

func (d *decoder) loginFields() fields {
	return fields{
		"ca-keys-file":      setLater(d, &d.authorities, d.parsePath, readAuthorities),
		"revoked-keys-file": setLater(d, &d.config.RevokedKeysFile, d.parsePath, checkRevokedKeys),
	}
}

// withClientLimits adds the keys that bound logins and what clients make the gateway hold.
func (f fields) withClientLimits(limits *Limits) fields {
	f["max-handshakes"] = set(&limits.MaxHandshakes, countUpTo(math.MaxInt32))
	f["max-sessions-per-user"] = set(&limits.MaxSessionsPerUser, countUpTo(math.MaxInt32))
	f["max-failed-logins-per-user"] = set(&limits.MaxFailedLoginsPerUser, countUpTo(highestFailures))
	f["max-failed-logins-per-address"] = set(&limits.MaxFailedLoginsPerAddress, countUpTo(highestFailures))
	f["failed-login-period"] = set(&limits.FailedLoginPeriod, parseTimeout)
	f["request-memory"] = set(&limits.RequestMemory, parseSize)
	f["receive-timeout"] = set(&limits.ReceiveTimeout, parseTimeout)
	f["max-xpath-steps"] = set(&limits.MaxXPathSteps, countUpTo(math.MaxInt))
	f["max-candidates-per-user"] = set(&limits.MaxCandidatesPerUser, countUpTo(math.MaxInt32))
	f["candidate-memory"] = set(&limits.CandidateMemory, parseSize)
	return f
}

func checkRevokedKeys(path string) (string, error) {
	_, err := revocation.Open(path)
	return path, err
}

// setAuthorizedKeys is the setter for a file that holds a user's keys and authorities.
func (d *decoder) setAuthorizedKeys(user *policy.User) setter {
	return func(v value) error {
		var found authorizedKeys
		err := setLater(d, &found, d.parsePath, readAuthorizedKeys)(v)
		d.pending = append(d.pending, func() error {
			user.Keys, user.Authorities = found.keys, found.authorities
			return nil
		})
		return err
	}
}

// requireUserCredential lets a user do with certificates alone, if everyone can have those.
func (d *decoder) requireUserCredential(user value) error {
	err := user.requireCredential("authorized-keys-file", "password-file", "password-env", "password-hash")
	hasPassword := slices.ContainsFunc(user.children, func(entry child) bool { return strings.HasPrefix(entry.key, "password-") })
	for _, section := range d.root.children {
		if _, trusted := (value{node: section.node}).locate("ca-keys-file"); section.key == "login" && trusted && !hasPassword {
			return nil
		}
	}
	return err
}

// readAuthorities takes each key for an authority's, whether or not its line says so.
func readAuthorities(path string) ([]policy.Authority, error) {
	found, err := readAuthorizedKeys(path)
	if slices.ContainsFunc(found.authorities, func(a policy.Authority) bool { return a.Principals != nil }) {
		return nil, fmt.Errorf("%s: the option principals would open every user's account; put it in one user's authorized-keys-file", path)
	}
	for _, key := range found.keys {
		found.authorities = append(found.authorities, policy.Authority{Key: key})
	}
	return found.authorities, err
}

// authorizedKeys is the content of an authorized_keys file.
type authorizedKeys struct {
	keys        []ssh.PublicKey
	authorities []policy.Authority
}

func (a *authorizedKeys) add(key ssh.PublicKey, options []string) error {
	authority, isAuthority := policy.Authority{Key: key}, false
	for _, option := range options {
		name, argument, _ := strings.Cut(option, "=")
		switch lower := strings.ToLower(name); {
		case lower == "cert-authority":
			isAuthority = true
		case lower == "principals":
			names := strings.Split(strings.Trim(argument, `"`), ",")
			if authority.Principals != nil || slices.Contains(names, "") {
				return errors.New(`expected one option principals="NAME,NAME"`)
			}
			authority.Principals = names
		case !slices.Contains(harmlessOptions, lower):
			return fmt.Errorf("the gateway would not enforce the option %.32q; remove the option or the key", name)
		}
	}
	switch {
	case isAuthority:
		a.authorities = append(a.authorities, authority)
	case authority.Principals != nil:
		return errors.New("the option principals needs cert-authority")
	default:
		a.keys = append(a.keys, key)
	}
	return nil
}

func (d *decoder) setPassThrough(device *Device) setter {
	return func(v value) error {
		rule := &policy.PassThrough{}
		err := fields{
			"role":        d.setRole(&rule.Role),
			"users":       each(func(name value) error { return d.addPassedUser(rule, name) }),
			"any-user":    set(&rule.AnyUser, parseBool),
			"read-shadow": set(&rule.ReadShadow, parseBool),
		}.decode(v)
		if err != nil {
			return err
		}
		device.PassThrough = rule
		return nil
	}
}

// admitPassThrough asks for what device-defaults alone need not have.
func (d *decoder) admitPassThrough(device *Device, entry value) error {
	if device.PassThrough == nil {
		return nil
	}
	v, _ := entry.member("pass-through")
	if len(device.PassThrough.Users) == 0 && !device.PassThrough.AnyUser {
		return v.errorf("admits nobody; list users, or set any-user: true")
	}
	d.passesThrough = true
	return v.requireAll("role")
}

func (d *decoder) addPassedUser(rule *policy.PassThrough, v value) error {
	var name string
	err := set(&name, parseLoginName)(v)
	rule.Users = append(rule.Users, name)
	d.pending = append(d.pending, func() error {
		if own, taken := d.userNames[name]; taken {
			return v.errorf("%s has this name, and a user's password never goes to a device; remove one of them", own.seenFrom(v.position))
		}
		return nil
	})
	return err
}

// PassThrough returns the rules of the devices that have any. No rule lets in
// the gateway's own accounts unless it lists them, since guessing could get those locked.
func (c *Config) PassThrough() map[string]policy.PassThrough {
	var accounts []string
	for _, device := range c.Devices {
		accounts = append(accounts, device.Username)
	}
	slices.Sort(accounts)
	accounts = slices.Clone(slices.Compact(accounts))
	rules := make(map[string]policy.PassThrough)
	for _, device := range c.Devices {
		if device.PassThrough != nil {
			rule := *device.PassThrough
			rule.Except = accounts
			rules[device.Name] = rule
		}
	}
	return rules
}
