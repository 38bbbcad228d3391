package policy

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
)

// maxPassedName bounds a name that only a device knows.
const maxPassedName = 128

// PassThrough lets a device check the passwords of people who are not among the
// gateway's users. Their requests then reach it under their own accounts.
type PassThrough struct {
	Role  Role
	Users []string
	// AnyUser also admits whoever else the device accepts, apart from the
	// gateway's users and those in Except, in any case and with any @ suffix.
	AnyUser bool
	Except  []string
	// ReadShadow lets them read what the gateway's own account read.
	ReadShadow bool
}

// WithPassThrough returns a policy that also has pass-through logins, by device.
// It refuses an unknown role, a name that is one of the gateway's users, and a
// role that writes under path rules without ReadShadow.
func (p *Policy) WithPassThrough(byDevice map[string]PassThrough) (*Policy, error) {
	for _, device := range slices.Sorted(maps.Keys(byDevice)) {
		if err := p.checkPassThrough(byDevice[device]); err != nil {
			return nil, fmt.Errorf("pass-through to device %q: %w", device, err)
		}
	}
	extended := *p
	extended.passThrough = maps.Clone(byDevice)
	return &extended, nil
}

func (p *Policy) checkPassThrough(rule PassThrough) error {
	if _, known := p.roles[rule.Role]; !known {
		return fmt.Errorf("unknown role %q", rule.Role)
	}
	if len(rule.Users) == 0 && !rule.AnyUser {
		return errors.New("it admits nobody")
	}
	if role := p.roles[rule.Role]; !rule.ReadShadow && slices.Contains(role.Actions, Write) && (len(role.Rules) == 0 || role.Rules[0] != Rule{"/", AllData, true}) {
		return fmt.Errorf("the writes of role %q are judged against the shadow, so a denial would tell what that holds; "+
			"set read-shadow, or use a role that cannot write or whose first rule permits everything on /", rule.Role)
	}
	for _, name := range rule.Users {
		if _, taken := p.accounts[name]; taken {
			return fmt.Errorf("%q is one of the gateway's users, whose passwords never go to a device", name)
		}
	}
	return nil
}

// PassesThrough reports whether it is for device to check user's password.
func (p *Policy) PassesThrough(user, device string) bool {
	rule := p.passThrough[device]
	if slices.Contains(rule.Users, user) {
		return true
	}
	if !rule.AnyUser || !isPlainName(user) {
		return false
	}
	// A mistyped device name must not send a user's password to a device, and AAA servers drop realms.
	same := func(name string) bool {
		return len(user) >= len(name) && strings.EqualFold(user[:len(name)], name) && (len(user) == len(name) || user[len(name)] == '@')
	}
	for name := range p.accounts {
		if same(name) {
			return false
		}
	}
	return !slices.ContainsFunc(rule.Except, same)
}

// isPlainName leaves out what a device might trim or cut off, and so take for another name.
func isPlainName(name string) bool {
	return name != "" && len(name) <= maxPassedName && !strings.ContainsFunc(name, func(c rune) bool { return c <= ' ' || c > '~' })
}

// ReadsShadow reports whether user may be given what the gateway's own account read from device.
func (p *Policy) ReadsShadow(user, device string) bool {
	_, own := p.accounts[user]
	return own || p.passThrough[device].ReadShadow && p.PassesThrough(user, device)
}

// Names reports whether the policy spells user out. Any other name from a failed
// login may be a password typed in the wrong place, and must not be logged.
func (p *Policy) Names(user, device string) bool {
	_, own := p.accounts[user]
	return own || slices.Contains(p.passThrough[device].Users, user)
}

// accountOn returns the account under which user acts on device.
func (p *Policy) accountOn(user, device string) (_ account, known bool) {
	if own, known := p.accounts[user]; known || !p.PassesThrough(user, device) {
		return own, known
	}
	return account{role: p.passThrough[device].Role}, true
}
