package policy

import (
	"fmt"
	"slices"
)

// A Role names a RoleDefinition. The built-in roles reach every device.
type Role string

// The built-in roles.
const (
	Admin    Role = "admin"    // every action
	Operator Role = "operator" // all but Administer
	Viewer   Role = "viewer"   // Read only
)

// An Action is a class of operations on a device.
type Action string

// The actions, with the operations that each covers.
const (
	Read       Action = "read"       // get, get-config, subscriptions, schemas
	Write      Action = "write"      // edits, commit, validate, copy-config
	Lock       Action = "lock"       // taking and releasing locks
	Invoke     Action = "invoke"     // RPCs that the gateway does not know
	Administer Action = "administer" // kill-session, delete-config
)

// Authorize returns nil if user may take action on device, and otherwise an
// error fit to show that user.
func (p *Policy) Authorize(user, device string, action Action) error {
	account, known := p.accountOn(user, device)
	switch {
	case !known:
		return fmt.Errorf("unknown user %q has no %s permission on device %q", user, action, device)
	case device == "":
		return fmt.Errorf("user %q (role %s) has no %s permission without a device", user, account.role, action)
	case !slices.Contains(p.roles[account.role].Actions, action), !p.roles[account.role].reaches(device):
		return fmt.Errorf("user %q (role %s) has no %s permission on device %q", user, account.role, action, device)
	}
	return nil
}
