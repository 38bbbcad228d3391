package config

import (
	"maps"
	"slices"
	"strings"

	"ncgw/internal/access/rulepath"
	"ncgw/policy"
)

// maxSecrets bounds the secret paths of one device.
const maxSecrets = 1024

var (
	operations = map[string]policy.Action{
		"read": policy.Read, "write": policy.Write, "lock": policy.Lock, "invoke": policy.Invoke, "administer": policy.Administer,
	}
	accesses = map[string]policy.Access{
		"read": policy.ReadData, "create": policy.CreateData, "update": policy.UpdateData, "delete": policy.DeleteData,
		"write": policy.CreateData | policy.UpdateData | policy.DeleteData,
	}
	verdicts = map[string]bool{"permit": true, "deny": false}
)

// listOf returns a setter for a list of single values.
func listOf[T any](target *[]T, parse func(string) (T, error)) setter {
	return each(func(v value) error {
		var item T
		err := set(&item, parse)(v)
		*target = append(*target, item)
		return err
	})
}

func (d *decoder) addRole(v value) error {
	var role policy.RoleDefinition
	err := fields{
		"name":          set((*string)(&role.Name), parseDeviceName),
		"devices":       listOf(&role.Devices, func(pattern string) (string, error) { return pattern, nil }),
		"operations":    listOf(&role.Actions, oneOf(operations)),
		"rules":         each(func(rule value) error { return addRule(&role, rule) }),
		"read-default":  set(&role.ReadByDefault, oneOf(verdicts)),
		"write-default": set(&role.WriteByDefault, oneOf(verdicts)),
		"show-secrets":  set(&role.ShowSecrets, parseBool),
	}.decode(v)
	if err == nil {
		err = v.requireAll("name", "devices", "operations")
	}
	if err != nil {
		return err
	}
	sameName := func(other policy.RoleDefinition) bool {
		return strings.EqualFold(string(other.Name), string(role.Name))
	}
	if at, _ := v.locate("name"); roles[strings.ToLower(string(role.Name))] != "" || slices.ContainsFunc(d.config.Roles, sameName) {
		return at.errorf("another role has this name")
	}
	if err := role.Validate(); err != nil {
		return v.errorf("%w", err)
	}
	d.config.Roles = append(d.config.Roles, role)
	return nil
}

func addRule(role *policy.RoleDefinition, v value) error {
	var rule policy.Rule
	var rights []policy.Access
	err := fields{
		"path":   set(&rule.Path, checkedBy(rulepath.Parse)),
		"access": listOf(&rights, oneOf(accesses)),
		"action": set(&rule.Permit, oneOf(verdicts)),
	}.decode(v)
	if err != nil {
		return err
	}
	if _, given := v.locate("access"); !given {
		rule.Access = policy.AllData
	}
	for _, right := range rights {
		rule.Access |= right
	}
	role.Rules = append(role.Rules, rule)
	return v.requireAll("path", "action")
}

func checkedBy(parse func(string) ([]rulepath.Step, error)) func(string) (string, error) {
	return func(text string) (string, error) {
		_, err := parse(text)
		return text, err
	}
}

// setRole is the setter for a key that names a role, which the file may define further down.
func (d *decoder) setRole(target *policy.Role) setter {
	known := maps.Clone(roles)
	for _, section := range d.root.children {
		for i := 0; section.key == "roles" && i < len(section.node.children); i++ {
			for _, entry := range section.node.children[i].node.children {
				if name := strings.ToLower(entry.node.scalar); entry.key == "name" && known[name] == "" {
					known[name] = policy.Role(entry.node.scalar)
				}
			}
		}
	}
	return set(target, oneOf(known))
}

func setSecrets(device *Device) setter {
	return func(v value) error {
		if len(v.children) > maxSecrets {
			return v.errorf("a device has at most %d", maxSecrets)
		}
		return listOf(&device.Secrets, checkedBy(rulepath.ParsePattern))(v)
	}
}
