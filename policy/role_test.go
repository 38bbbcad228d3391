package policy

import (
	"strings"
	"testing"
)

func edgeRole() RoleDefinition {
	return RoleDefinition{Name: "edge", Devices: []string{"edge-*", "r[12]"}, Actions: []Action{Read, Lock}, ReadByDefault: true}
}

func TestDefinedRole(t *testing.T) {
	p := must(New([]User{{Name: "ann", Role: "edge", Password: "x"}}, edgeRole()))
	for device, reached := range map[string]bool{"edge-1": true, "r2": true, "r3": false, "Edge-1": false, "my-edge-1": false} {
		for action, granted := range map[Action]bool{Read: true, Lock: true, Write: false, Invoke: false} {
			if err := p.Authorize("ann", device, action); (err == nil) != (reached && granted) {
				t.Errorf("%s on %s: %v", action, device, err)
			}
		}
	}
	if p.RoleOf("ann", "r1").Devices[0] = "*"; p.Authorize("ann", "r3", Read) == nil {
		t.Error("a caller changed the policy")
	}
	if role := p.RoleOf("nobody", "r1"); role.ReadByDefault || role.Rules != nil {
		t.Errorf("an unknown user has %+v", role)
	}
}

func TestBadRoles(t *testing.T) {
	for want, spoil := range map[string]func(*RoleDefinition){
		"built-in":          func(d *RoleDefinition) { d.Name = Admin },
		"no device":         func(d *RoleDefinition) { d.Devices = nil },
		"malformed":         func(d *RoleDefinition) { d.Devices = []string{"r["} },
		"operation read":    func(d *RoleDefinition) { d.Actions = []Action{Write} },
		"unknown operation": func(d *RoleDefinition) { d.Actions = []Action{Read, "fly"} },
		"see nothing":       func(d *RoleDefinition) { d.ReadByDefault = false },
		"its module":        func(d *RoleDefinition) { d.Rules = []Rule{{Path: "/system", Access: AllData}} },
		"needs some of":     func(d *RoleDefinition) { d.Rules = []Rule{{Path: "/"}} },
		"at most":           func(d *RoleDefinition) { d.Rules = make([]Rule, maxRules+1) },
		"twice":             func(*RoleDefinition) {},
	} {
		role := edgeRole()
		spoil(&role)
		if _, err := New(nil, role, edgeRole()); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("want %q, got %v", want, err)
		}
	}
}
