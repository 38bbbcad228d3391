package datastore

import (
	"context"
	"errors"
	"strconv"
	"time"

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

	// overwrite is for a copy-config, which replaces what others changed.
	overwrite bool
}

func (cm Commit) effect(touched tree.Region, size int64) shadow.Effect {
	return shadow.Effect{Touched: touched, Size: size, ConfirmWithin: cm.ConfirmWithin, Persist: cm.Persist != nil, Confirms: cm.ConfirmWithin == 0}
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
	defer c.noteRefusal(c.commitAttempt(commit), &err)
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
	plan := func() (wanted wantedLocks, err error) {
		if c.private == nil {
			if err := c.shared.checkFree(c); err != nil {
				return wanted, err
			}
		}
		if dc.draft, err = c.draft(ctx); err != nil {
			return wanted, err
		}
		if dc.judged, err = dc.draft.conditions.with(given); err != nil {
			return wanted, err
		}
		owner, pending := c.device.Shadow.Unconfirmed()
		dc.pending = pending || c.ownsTrial()
		dc.changes = tree.Diff(dc.draft.ancestor, dc.draft.tree)
		dc.onDevice = confirming || dc.pending
		switch wanted.persistID = commit.PersistID != nil; {
		case pending && owner != c.DeviceSessionID() && !wanted.persistID:
			return wanted, errUnconfirmed
		case c.private != nil && len(dc.changes)+len(dc.judged) == 0 && !dc.overwrite && !dc.onDevice:
		case c.offer.has(netconf.CapCandidate):
			wanted.datastores = []Name{Candidate, Running}
		default:
			wanted.datastores = []Name{Running}
		}
		return wanted, nil
	}
	err = c.withLocks(ctx, plan, func(ctx context.Context, held heldLocks) (err error) {
		stamp, err = c.commitLocked(ctx, &dc, held)
		return err
	})
	return stamp, err
}

func (c *Client) commitLocked(ctx context.Context, dc *draftCommit, held heldLocks) (tree.Stamp, error) {
	reread := c.reach(dc.changes)
	if reread.Join(dc.judged.region(c.offer.Model)); dc.overwrite {
		reread = tree.Everything()
	}
	var before tree.Node
	w := shadow.Write{Author: dc.draft.trail.author(dc.Origin), Source: dc.Source, Locked: held.running, Reread: reread}
	after, err := c.write(ctx, w, func(txn *shadow.Txn) error {
		before = txn.Running()
		if err := c.judge(dc.judged, before); err != nil {
			return err
		}
		next := dc.draft
		if !dc.overwrite {
			var err error
			if next, err = dc.draft.rebased(before, edit.RevertOnConflict, c.lens.Rights); err != nil {
				return errors.Join(err, c.setDraft(next))
			}
		}
		if err := c.permitCommitOf(ctx, dc.Commit, before, next.tree); err != nil {
			return err
		}
		p := c.newPush(txn, dc.Commit, held)
		p.always, p.continues = dc.onDevice, dc.pending
		return p.run(ctx, next.tree, reread)
	})
	if err != nil {
		return tree.Stamp{}, err
	}
	c.noteTrial(dc, before, after)
	return after.Stamp(), c.restartDraft(after)
}
