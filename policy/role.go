package policy

import (
	"errors"
	"fmt"
	"maps"
	"path"
	"slices"

	"ncgw/internal/access/rulepath"
)

// maxRules bounds the rules of one role.
const maxRules = 1024

// Access is a set of the rights that RFC 8341 gives on data.
type Access uint8

// The rights on data.
const (
	ReadData Access = 1 << iota
	CreateData
	UpdateData
	DeleteData

	AllData = ReadData | CreateData | UpdateData | DeleteData
)

// A Rule permits or denies some access to a node and all below it.
type Rule struct {
	// Path is an instance-identifier with module names, or "/". Key predicates are optional.
	Path   string
	Access Access
	Permit bool
}

// A RoleDefinition says what a role may do, where, and to which data.
type RoleDefinition struct {
	Name Role
	// Devices are patterns for device names, as path.Match reads them.
	Devices []string
	Actions []Action
	// The first of the Rules that matches a node decides. Without one, the
	// defaults do, but they never permit what the node's module denies by default.
	Rules                         []Rule
	ReadByDefault, WriteByDefault bool
	// ShowSecrets gives the role the values of the secrets that it may read.
	ShowSecrets bool
}

func builtIn(name Role, actions ...Action) RoleDefinition {
	return RoleDefinition{
		Name: name, Devices: []string{"*"}, Actions: actions,
		Rules: []Rule{{Path: "/", Access: AllData, Permit: true}}, ShowSecrets: name == Admin,
	}
}

var builtInRoles = map[Role]RoleDefinition{
	Admin:    builtIn(Admin, Read, Write, Lock, Invoke, Administer),
	Operator: builtIn(Operator, Read, Write, Lock, Invoke),
	Viewer:   builtIn(Viewer, Read),
}

// Validate returns what keeps the definition from being used.
func (d RoleDefinition) Validate() error {
	switch _, taken := builtInRoles[d.Name]; {
	case d.Name == "":
		return errors.New("the name is empty")
	case taken:
		return errors.New("a built-in role has that name")
	case len(d.Devices) == 0:
		return errors.New("it reaches no device")
	case !slices.Contains(d.Actions, Read):
		return errors.New("it lacks the operation read, without which no session opens")
	case len(d.Rules) > maxRules:
		return fmt.Errorf("a role has at most %d rules", maxRules)
	}
	for _, pattern := range d.Devices {
		if _, err := path.Match(pattern, ""); err != nil {
			return fmt.Errorf("the device pattern %q is malformed", pattern)
		}
	}
	for _, action := range d.Actions {
		if !slices.Contains(builtInRoles[Admin].Actions, action) {
			return fmt.Errorf("unknown operation %q", action)
		}
	}
	for i, rule := range d.Rules {
		if _, err := rulepath.Parse(rule.Path); err != nil {
			return fmt.Errorf("rule %d: %w", i+1, err)
		}
		if rule.Access == 0 || rule.Access&^AllData != 0 {
			return fmt.Errorf("rule %d: it needs some of read, create, update and delete", i+1)
		}
	}
	if !d.ReadByDefault && !slices.ContainsFunc(d.Rules, func(r Rule) bool { return r.Permit && r.Access&ReadData != 0 }) {
		return errors.New("it would see nothing; add a rule that permits read, or permit reading by default")
	}
	return nil
}

func (p *Policy) define(roles []RoleDefinition) error {
	p.roles = maps.Clone(builtInRoles)
	for _, role := range roles {
		if err := role.Validate(); err != nil {
			return fmt.Errorf("role %q: %w", role.Name, err)
		}
		if _, taken := p.roles[role.Name]; taken {
			return fmt.Errorf("role %q: defined twice", role.Name)
		}
		p.roles[role.Name] = role.clone()
	}
	return nil
}

// RoleOf returns the role in which user acts on device. That of an unknown user permits nothing.
func (p *Policy) RoleOf(user, device string) RoleDefinition {
	account, _ := p.accountOn(user, device)
	return p.roles[account.role].clone()
}

func (d RoleDefinition) clone() RoleDefinition {
	d.Devices, d.Actions, d.Rules = slices.Clone(d.Devices), slices.Clone(d.Actions), slices.Clone(d.Rules)
	return d
}

func (d RoleDefinition) reaches(device string) bool {
	return slices.ContainsFunc(d.Devices, func(pattern string) bool {
		matched, _ := path.Match(pattern, device) // Validate has seen the pattern
		return matched
	})
}
