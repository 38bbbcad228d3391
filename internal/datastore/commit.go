package datastore

import (
	"context"
	"errors"
	"strconv"
	"time"

	"ncgw/internal/device"
	"ncgw/internal/edit"
	"ncgw/internal/netconf"
	"ncgw/internal/tree"
	"ncgw/internal/xmlscan"
	"ncgw/policy"
	"ncgw/shadow"
)

// Commit is a commit with its parameters.
type Commit struct {
	Origin
	// Operation may carry a txid for the root.
	Operation *xmlscan.Element
	// ConfirmWithin is 0 unless the commit is a confirmed one.
	ConfirmWithin      time.Duration
	Persist, PersistID *string

	overwrite bool
}

func (cm Commit) effect(touched tree.Region) shadow.Effect {
	return shadow.Effect{Touched: touched, ConfirmWithin: cm.ConfirmWithin, Persist: cm.Persist != nil, Confirms: cm.ConfirmWithin == 0}
}

func (cm Commit) operation() string {
	var parameters []byte
	if cm.ConfirmWithin > 0 {
		parameters = []byte("<confirmed/><confirm-timeout>" + strconv.Itoa(int(cm.ConfirmWithin.Seconds())) + "</confirm-timeout>")
	}
	if cm.Persist != nil {
		parameters = append(xmlscan.AppendText(append(parameters, "<persist>"...), *cm.Persist), "</persist>"...)
	}
	if cm.PersistID != nil {
		parameters = append(xmlscan.AppendText(append(parameters, "<persist-id>"...), *cm.PersistID), "</persist-id>"...)
	}
	if parameters == nil {
		return "<commit/>"
	}
	return "<commit>" + string(parameters) + "</commit>"
}

// Commit makes the client's candidate running, and returns the stamp of the result.
func (c *Client) Commit(ctx context.Context, commit Commit, forward Forward) (stamp tree.Stamp, err error) {
	if err := c.Authorize(policy.Write); err != nil {
		return stamp, err
	}
	given, err := c.conditionsIn(commit.Operation, nil)
	if err != nil {
		return stamp, err
	}
	if c.holdsCandidate() {
		return c.commitDraft(ctx, commit, given)
	}
	return c.commitDeviceCandidate(ctx, commit, given, forward)
}

func (c *Client) commitDeviceCandidate(ctx context.Context, commit Commit, given conditions, forward Forward) (stamp tree.Stamp, err error) {
	var shared sharedCandidate
	var w write
	plan := func() (_ []Name, err error) {
		shared = c.device.sharedState()
		w = write{Effect: commit.effect(c.current(shared.touched))}
		// Others may have edited the candidate on the device itself.
		w.Open = true
		w.conditions, err = shared.conditions.with(given)
		return w.locks(), err
	}
	err = c.withLocks(ctx, plan, func(ctx context.Context, locked bool) (err error) {
		_, wasPending := c.device.Shadow.Unconfirmed()
		if stamp, err = c.record(ctx, shared.trail.author(commit.Origin), w, locked, forward); err != nil {
			return err
		}
		if wasPending && commit.ConfirmWithin == 0 {
			c.device.confirmed(1)
		}
		// The commit stands even if its conditions cannot be struck off.
		_ = c.device.resetShared(c.device.sharedState().holder)
		return nil
	})
	return stamp, err
}

// current is the region of paths that may date from before an upgrade of the device.
func (c *Client) current(paths []tree.Path) tree.Region {
	for _, path := range paths {
		if len(path) > 0 && path[0].Schema.Parent != c.offer.Model.Root {
			return tree.Everything()
		}
	}
	return tree.RegionOf(paths...)
}

// draftCommit is one attempt to commit a candidate that the gateway holds.
type draftCommit struct {
	Commit
	draft    draft
	judged   conditions
	changes  []tree.Change
	pending  bool // a confirmed commit is
	onDevice bool // the device has to see a commit even without changes
}

func (c *Client) commitDraft(ctx context.Context, commit Commit, given conditions) (stamp tree.Stamp, err error) {
	confirming := commit.ConfirmWithin > 0 || commit.Persist != nil || commit.PersistID != nil
	if confirming && (!c.offer.has(netconf.CapCandidate) || !c.offer.has(netconf.CapConfirmedCommit10, netconf.CapConfirmedCommit11)) {
		return stamp, notSupported("device %s has no confirmed commit", c.device.Name)
	}
	dc := draftCommit{Commit: commit}
	plan := func() (_ []Name, err error) {
		if c.private == nil {
			if _, err := c.device.sharedFor(c); err != nil {
				return nil, err
			}
		}
		if dc.draft, err = c.draft(ctx); err != nil {
			return nil, err
		}
		if dc.judged, err = dc.draft.conditions.with(given); err != nil {
			return nil, err
		}
		var owner uint32
		owner, dc.pending = c.device.Shadow.Unconfirmed()
		dc.changes = tree.Diff(dc.draft.ancestor, dc.draft.tree)
		dc.onDevice = confirming || dc.pending
		switch {
		case dc.pending && owner != c.DeviceSessionID() && commit.PersistID == nil:
			return nil, errUnconfirmed
		case len(dc.changes)+len(dc.judged) == 0 && !commit.overwrite && (!dc.onDevice || commit.PersistID != nil):
			// Devices refuse locks to a session that confirms another's commit.
			return nil, nil
		case c.offer.has(netconf.CapCandidate):
			return []Name{Candidate, Running}, nil
		default:
			return []Name{Running}, nil
		}
	}
	err = c.withLocks(ctx, plan, func(ctx context.Context, locked bool) (err error) {
		stamp, err = c.commitLocked(ctx, &dc, locked)
		return err
	})
	return stamp, err
}

func (c *Client) commitLocked(ctx context.Context, dc *draftCommit, locked bool) (tree.Stamp, error) {
	reread, _ := reach(c.offer.Model, dc.changes)
	if reread.Join(dc.judged.region(c.offer.Model)); dc.overwrite {
		reread = tree.Everything()
	}
	var before tree.Node
	w := shadow.Write{Author: dc.draft.trail.author(dc.Origin), Locked: locked, Reread: reread}
	after, err := c.write(ctx, w, func(txn *shadow.Txn) error {
		before = txn.Running()
		if err := c.judge(dc.judged, before); err != nil {
			return err
		}
		next := dc.draft
		if !dc.overwrite {
			var err error
			if next, err = dc.draft.rebased(before, edit.RevertOnConflict); err != nil {
				return errors.Join(err, c.setDraft(next))
			}
		}
		if dc.PersistID != nil && len(dc.changes)+len(dc.judged) == 0 {
			if err := c.requireCleanCandidate(ctx, before); err != nil {
				return err
			}
		}
		p := push{client: c, txn: txn, commit: dc.Commit, viaCandidate: c.offer.has(netconf.CapCandidate), always: dc.onDevice}
		return p.run(ctx, next.tree)
	})
	if err != nil {
		return tree.Stamp{}, err
	}
	c.noteTrial(dc, before, after)
	return after.Stamp(), c.setDraft(draftOf(after))
}

func (c *Client) requireCleanCandidate(ctx context.Context, running tree.Node) error {
	staged, err := c.fetch(ctx, device.GetConfig(string(Candidate), ""))
	if err == nil && !tree.Equal(running, staged) {
		return netconf.Errorf(netconf.Protocol, netconf.InUse, "the device's candidate holds someone's uncommitted changes, which this would commit")
	}
	return err
}

func (c *Client) noteTrial(dc *draftCommit, before, after tree.Node) {
	if dc.pending && dc.ConfirmWithin == 0 {
		c.device.confirmed(1)
	}
	switch p := c.private; {
	case p == nil:
	case dc.ConfirmWithin == 0:
		p.trial = nil
	case p.trial != nil && dc.pending:
		p.trial.committed = after
	default:
		p.trial = &trial{before: before, committed: after, confirmations: c.device.confirmed(0)}
	}
}
