package datastore

import (
	"context"
	"crypto/sha256"
	"fmt"
	"sync"
	"time"

	"ncgw/internal/access"
	"ncgw/internal/tree"
	"ncgw/policy"
	"ncgw/shadow"
)

const (
	// viewLifetime is how long an unused view keeps its tree in memory.
	viewLifetime = 5 * time.Minute
	// valuesWait bounds the wait for a tree in which to look up the device's secrets.
	valuesWait = 2 * time.Second
)

// A lens is one role's rights on one identity of a device, with the work that its sessions share.
type lens struct {
	*access.Rights
	// terms stands for all that the rights were compiled from, but the schema.
	terms  string
	shadow *shadow.Shadow

	mu      sync.Mutex
	running access.View
	expiry  *time.Timer

	valuesMu sync.Mutex
	values   access.Values
	valuesOf tree.Stamp
}

// lenses are those for a device's latest identity.
type lenses struct {
	mu       sync.Mutex
	identity *shadow.Identity
	byRole   map[policy.Role]*lens
}

func (d *Device) lensFor(role policy.RoleDefinition, of *catalog) *lens {
	d.lenses.mu.Lock()
	defer d.lenses.mu.Unlock()
	if d.lenses.identity != of.identity {
		d.lenses.identity, d.lenses.byRole = of.identity, make(map[policy.Role]*lens)
	}
	role.Devices = nil
	secrets := d.Target.SecretPaths(of.identity.Capabilities)
	terms := fmt.Sprintf("%x", sha256.Sum256(fmt.Appendf(nil, "%#v%q", role, secrets)))
	if known := d.lenses.byRole[role.Name]; known == nil || known.terms != terms {
		rights, warnings := access.Compile(role, secrets, of.identity.Model, of.model)
		for _, warning := range warnings {
			d.Logger.Warn("a rule does not fit the device", "role", role.Name, "reason", warning)
		}
		d.lenses.byRole[role.Name] = &lens{Rights: rights, terms: terms, shadow: d.Shadow}
	}
	return d.lenses.byRole[role.Name]
}

// viewOfRunning remembers its result, from which that for the next version is made.
func (l *lens) viewOfRunning(root tree.Node) access.View {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.running = l.View(root, l.running); l.expiry == nil {
		l.expiry = time.AfterFunc(viewLifetime, func() {
			l.mu.Lock()
			defer l.mu.Unlock()
			l.running = access.View{}
		})
	}
	l.expiry.Reset(viewLifetime)
	return l.running
}

// viewNearRunning is for a tree that shares most of its nodes with running.
func (l *lens) viewNearRunning(root tree.Node) access.View {
	l.mu.Lock()
	earlier := l.running
	l.mu.Unlock()
	return l.View(root, earlier)
}

// known is an access.Known for running as it was last read. It is safe for concurrent use.
func (l *lens) known() access.Values {
	l.valuesMu.Lock()
	defer l.valuesMu.Unlock()
	if head := l.shadow.Log().Head(); head.Seq == 0 || head != l.valuesOf {
		ctx, cancel := context.WithTimeout(context.Background(), valuesWait)
		defer cancel()
		root, err := l.shadow.Last(ctx)
		if err != nil || !l.Fits(root) {
			return access.UnknownValues()
		}
		l.values, l.valuesOf = l.Values(root), root.Stamp()
	}
	return l.values
}

// sight differs between clients that may see different data, as one user's do across a reload.
func (c *Client) sight() string {
	return fmt.Sprintf("%s %t %s", c.lens.terms, c.ownReads, c.User)
}
