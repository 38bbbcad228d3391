package datastore

import (
	"context"
	"errors"
	"fmt"
	"reflect"
	"sync"

	"ncgw/policy"
)

// Why the gateway ends a client that has done nothing wrong. The others wrap ErrReloaded.
var (
	ErrStopping = errors.New("the gateway is shutting down")
	ErrReloaded = errors.New("the gateway's configuration was reloaded")

	ErrDeviceRemoved = fmt.Errorf("%w, and no longer has this device", ErrReloaded)
	ErrDeviceChanged = fmt.Errorf("%w, and has other settings for this device; open a new session", ErrReloaded)
	ErrRightsChanged = fmt.Errorf("%w, and gives this user other rights on the device, or none", ErrReloaded)
)

// A Departure ends the clients of a device that this node of a cluster no longer has.
type Departure struct{ Cause error }

func (d Departure) Error() string { return d.Cause.Error() }

// IsDismissal reports whether a client is ended for a cause of the gateway's own, so that a new one may do.
func IsDismissal(err error) bool {
	return errors.Is(err, ErrStopping) || errors.Is(err, ErrReloaded) || errors.As(err, new(Departure))
}

// departure does not wait for Retire, which after a pause of the process comes too late to stop a stale answer.
func (d *Device) departure() error {
	if cause := d.Target.Permitted(); cause != nil {
		return Departure{cause}
	}
	return nil
}

// admissions are the clients that a device has let in, and the terms for the next.
type admissions struct {
	mu     sync.Mutex
	policy *policy.Policy
	// clients maps each to why it has to end, or to nil.
	clients map[*Client]error
	// retired is why nobody is let in any more. From then on, vacant is closed with the last client.
	retired error
	vacant  chan struct{}
}

// SameRights reports whether two policies let a user do and see the same on a device.
func SameRights(a, b *policy.Policy, user, device string) bool {
	return a == b || reflect.DeepEqual(rightsUnder(a, user, device), rightsUnder(b, user, device))
}

type standing struct {
	role                                policy.RoleDefinition
	reaches, readsShadow, passesThrough bool
}

func rightsUnder(p *policy.Policy, user, device string) standing {
	role := p.RoleOf(user, device)
	role.Devices = nil // which others it reaches does not matter here
	return standing{role, p.Authorize(user, device, policy.Read) == nil, p.ReadsShadow(user, device), p.PassesThrough(user, device)}
}

// Policy is the one in force. A client stays under the one that it began with.
func (d *Device) Policy() *policy.Policy {
	p, _ := d.admissions.terms()
	return p
}

// Retired returns the cause given to Retire, or nil.
func (d *Device) Retired() error {
	_, retired := d.admissions.terms()
	return retired
}

func (a *admissions) terms() (_ *policy.Policy, retired error) {
	a.mu.Lock()
	defer a.mu.Unlock()
	return a.policy, a.retired
}

// Clients counts those that are open.
func (d *Device) Clients() int {
	d.admissions.mu.Lock()
	defer d.admissions.mu.Unlock()
	return len(d.admissions.clients)
}

// admit looks at the terms again, since a client can wait long for the device's identity.
func (a *admissions) admit(c *Client) error {
	a.mu.Lock()
	defer a.mu.Unlock()
	switch {
	case a.retired != nil:
		return a.retired
	case !SameRights(c.policy, a.policy, c.User, c.device.Name):
		return ErrRightsChanged
	}
	a.clients[c] = nil
	return nil
}

func (a *admissions) dismissal(c *Client) error {
	a.mu.Lock()
	defer a.mu.Unlock()
	return a.clients[c]
}

func (a *admissions) leave(c *Client) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if delete(a.clients, c); len(a.clients) == 0 && a.retired != nil {
		close(a.vacant)
	}
}

// dismiss ends the clients that are affected. It takes over the lock, which Lost may need.
func (a *admissions) dismiss(cause error, affected func(*Client) bool) {
	var told []*Client
	for c, earlier := range a.clients {
		if earlier == nil && affected(c) {
			a.clients[c], told = cause, append(told, c)
		}
	}
	a.mu.Unlock()
	for _, c := range told {
		if c.Lost != nil {
			c.Lost(cause)
		}
	}
}

// enforce ends the clients to whom p gives other rights than they have.
func (a *admissions) enforce(p *policy.Policy) {
	a.mu.Lock()
	a.policy = p
	a.dismiss(ErrRightsChanged, func(c *Client) bool { return !SameRights(c.policy, p, c.User, c.device.Name) })
}

// Retire ends the device's clients and refuses new ones. A write that has begun is finished and logged.
func (d *Device) Retire(cause error) {
	a := &d.admissions
	a.mu.Lock()
	if a.retired == nil {
		if a.retired = cause; len(a.clients) == 0 {
			close(a.vacant)
		}
	}
	a.dismiss(cause, func(*Client) bool { return true })
}

// AwaitVacant reports whether a retired device's last client has closed before ctx ends.
func (d *Device) AwaitVacant(ctx context.Context) bool {
	select {
	case <-d.admissions.vacant:
	case <-ctx.Done():
	}
	return d.Clients() == 0
}
