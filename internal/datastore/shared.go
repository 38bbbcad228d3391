package datastore

import (
	"ncgw/internal/netconf"
	"ncgw/internal/tree"
)

// sharedCandidate is what the gateway knows of the candidate that clients share.
// It changes only behind the gate, except when its holder goes away.
type sharedCandidate struct {
	holder *Client // of the lock
	// draft has a tree only where the gateway holds the candidate, and there
	// only while it has changes. Without any it is running.
	draft
	// touched is what has been edited through the gateway in the device's candidate.
	touched []tree.Path
}

// maxTouched is where a commit reads everything back instead.
const maxTouched = 100_000

func (d *Device) sharedState() sharedCandidate {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.shared
}

// setShared stores the conditions that go with the device's candidate before it takes effect.
func (d *Device) setShared(next sharedCandidate) error {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.setSharedLocked(next)
}

func (d *Device) setSharedLocked(next sharedCandidate) error {
	stored := func(s sharedCandidate) conditions {
		if s.tree.Exists() {
			return nil
		}
		return s.conditions
	}
	if was, is := stored(d.shared), stored(next); len(was) != len(is) || len(is) > 0 && &was[0] != &is[0] {
		if err := is.save(d.Shadow); err != nil {
			return netconf.Errorf(netconf.Application, netconf.ResourceDenied, "the candidate's txids could not be stored: %v", err)
		}
	}
	d.shared = next
	return nil
}

// resetShared notes that the shared candidate equals running.
func (d *Device) resetShared(holder *Client) error {
	return d.setShared(sharedCandidate{holder: holder})
}

// releaseShared discards the changes that a departing client made under its lock.
func (d *Device) releaseShared(c *Client) {
	d.mu.Lock()
	defer d.mu.Unlock()
	// Conditions that cannot be removed stay, and can only refuse a commit.
	if d.shared.holder == c && d.setSharedLocked(sharedCandidate{}) != nil {
		d.shared.holder = nil
	}
}

func (d *Device) lockShared(c *Client) error {
	switch shared := d.sharedState(); {
	case shared.holder != nil:
		return lockDenied(shared.holder.ID, "the candidate is already locked")
	case shared.tree.Exists():
		return lockDenied(0, "the candidate holds uncommitted changes")
	default:
		return d.resetShared(c)
	}
}

// sharedFor returns the gateway's shared candidate if a client may change it.
func (d *Device) sharedFor(c *Client) (sharedCandidate, error) {
	shared := d.sharedState()
	if shared.holder != nil && shared.holder != c {
		return shared, netconf.Errorf(netconf.Protocol, netconf.InUse, "the candidate is locked by session %d", shared.holder.ID)
	}
	return shared, nil
}
