package datastore

import (
	"context"
	"time"

	"ncgw/internal/edit"
	"ncgw/internal/tree"
	"ncgw/policy"
)

// rollbackDelay is how long after its end a confirmed commit may still be rolled back.
const rollbackDelay = 5 * time.Second

// privateCandidate is one session's. Its draft has no tree until the first use.
type privateCandidate struct {
	draft
	created tree.Node
	locked  *draft // as it was when the client locked it
	trial   *trial
}

// A trial is the session's confirmed commit. If it is rolled back, its changes
// return to the private candidate.
type trial struct {
	before, committed tree.Node
	confirmations     int       // the device's count at the commit
	over              time.Time // when it was first seen not to be pending
}

func (c *Client) privateDraft(ctx context.Context) (draft, error) {
	p := c.private
	_, pending := c.device.Shadow.Unconfirmed()
	if p.tree.Exists() && (p.trial == nil || pending) {
		return p.draft, nil
	}
	running, err := c.running(ctx)
	if err != nil {
		return draft{}, err
	}
	if p.tree.Exists() {
		p.endTrial(running, c.device.confirmed(0))
	} else {
		p.draft, p.created = draftOf(running), running
	}
	return p.draft, nil
}

// endTrial tells a rollback by the data, since not every device announces one.
func (p *privateCandidate) endTrial(running tree.Node, confirmations int) {
	t := p.trial
	if t.over.IsZero() {
		t.over = time.Now()
	}
	reapplied, _ := edit.Rebase(t.before, t.committed, running, edit.PreferCandidate)
	switch {
	case confirmations != t.confirmations:
	case !tree.Equal(running, reapplied):
		p.base, p.ancestor = t.before, t.before
	case time.Since(t.over) < rollbackDelay:
		return
	}
	p.trial = nil
}

// confirmed adds to the count of confirming commits, and returns it.
func (d *Device) confirmed(more int) int {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.confirmations += more
	return d.confirmations
}

// Update rebases the private candidate on running.
func (c *Client) Update(ctx context.Context, mode edit.Resolution) error {
	if err := c.Authorize(policy.Write); err != nil {
		return err
	}
	if c.private == nil {
		return notSupported("update needs a private candidate, which a client asks for in its hello")
	}
	return c.changeDraft(ctx, func(ctx context.Context, d draft) (draft, error) {
		running, err := c.running(ctx)
		if err != nil {
			return d, err
		}
		return d.rebased(running, mode)
	})
}

// lockPrivate shuts nobody out, so unlike a shared candidate it may have changes.
func (c *Client) lockPrivate(ctx context.Context) error {
	if c.private.locked != nil {
		return lockDenied(c.ID, "the candidate is already locked")
	}
	d, err := c.privateDraft(ctx)
	if err == nil {
		c.private.locked = &d
	}
	return err
}

func (c *Client) unlockPrivate() error {
	p := c.private
	if p.locked == nil {
		return errNotLocked()
	}
	if p.locked.base == p.base {
		p.draft = *p.locked
	} else {
		p.draft = draftOf(p.base)
	}
	p.locked = nil
	return nil
}
