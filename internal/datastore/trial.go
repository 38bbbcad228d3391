package datastore

import (
	"sync/atomic"
	"time"

	"ncgw/internal/edit"
	"ncgw/internal/tree"
)

// rollbackDelay is how long after its end a persistent confirmed commit may still be rolled back.
const rollbackDelay = 5 * time.Second

// A trial is a private candidate's confirmed commit. If it is rolled back, its
// changes return to the candidate.
type trial struct {
	// before and committed change only behind the gate.
	before, committed tree.Node
	persists          bool        // so that it may be confirmed on the device itself
	confirmed         atomic.Bool // by any session of the gateway
	over              time.Time   // when it was first seen not to be pending
}

// holds reports whether running has all the changes from one tree to another.
func holds(running, from, to tree.Node) bool {
	reapplied, _ := edit.Rebase(from, to, running, edit.PreferCandidate)
	return tree.Equal(running, reapplied)
}

// ownsTrial reports whether the client's confirmed commit may be pending. A
// busy device can take well over the timeout to roll one back.
func (c *Client) ownsTrial() bool {
	owner, pending := c.device.Shadow.Unconfirmed()
	return pending && owner == c.DeviceSessionID() || c.private != nil && c.private.trial != nil
}

// confirm notes a confirming commit, given what was running then. The latest
// trial may have been rolled back long before. The caller is behind the gate.
func (d *Device) confirm(running tree.Node) {
	if t := d.trial; t != nil && t.before.Schema() == running.Schema() && !holds(running, t.committed, t.before) {
		t.confirmed.Store(true)
	}
	d.trial = nil
}

// followTrial tells a rollback by the data, since not every device announces
// one, and an announcement may lag.
func (p *privateCandidate) followTrial(running tree.Node, pending bool) {
	t := p.trial
	if t == nil {
		return
	}
	if t.over.IsZero() && !pending {
		t.over = time.Now()
	}
	switch {
	case t.confirmed.Load():
	case holds(running, t.committed, t.before), !pending && !holds(running, t.before, t.committed):
		p.base, p.ancestor = t.before, t.before
		if p.locked != nil {
			p.locked.base, p.locked.ancestor = t.before, t.before
		}
	case pending || !t.persists || time.Since(t.over) < rollbackDelay:
		return
	}
	p.trial = nil
}

// noteTrial follows up a successful commit. The caller is behind the gate.
func (c *Client) noteTrial(dc *draftCommit, before, after tree.Node) {
	if dc.pending && dc.ConfirmWithin == 0 {
		c.device.confirm(before)
	}
	switch p := c.private; {
	case p == nil:
	case dc.ConfirmWithin == 0:
		p.trial = nil
	case p.trial != nil && dc.pending:
		p.trial.committed, p.trial.persists = after, p.trial.persists || dc.Persist != nil
	case before != after:
		p.trial = &trial{before: before, committed: after, persists: dc.Persist != nil}
		c.device.trial = p.trial
	}
}
