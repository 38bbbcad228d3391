package datastore

import (
	"context"
	"errors"

	"ncgw/internal/netconf"
	"ncgw/internal/tree"
	"ncgw/policy"
	"ncgw/shadow"
)

// maxWidenings is how often a Rewrite reads a little more before it reads everything.
const maxWidenings = 2

var errUnconfirmedReach = errors.New("the change reaches beyond what was read for it")

// Rewrite is a write whose content is decided under the device's locks. So it is
// like a private candidate that is committed at once, but cannot conflict.
type Rewrite struct {
	Origin
	// Reread is all that Make's verdict depends on.
	Reread tree.Region
	// Make is given all of running, not the user's view, and returns what it is to
	// become. It is called again if that reaches beyond what was read.
	Make func(running tree.Node) (tree.Node, error)
}

// Rewrite returns all of running as it is afterwards.
func (c *Client) Rewrite(ctx context.Context, r Rewrite) (after tree.Node, err error) {
	defer c.noteRefusal(rewriteAttempt(&r), &err)
	if err := c.Authorize(policy.Write); err != nil {
		return after, err
	}
	locks := []Name{Running}
	if c.offer.has(netconf.CapCandidate) {
		locks = []Name{Candidate, Running}
	} else if !c.offer.has(netconf.CapWritableRunning) {
		return after, notSupported("device %s has neither a candidate nor a writable running datastore", c.device.Name)
	}
	plan := func() (wantedLocks, error) {
		if _, pending := c.device.Shadow.Unconfirmed(); pending {
			return wantedLocks{}, errUnconfirmed
		}
		return wantedLocks{datastores: locks}, nil
	}
	err = c.withLocks(ctx, plan, func(ctx context.Context, held heldLocks) (err error) {
		var reread tree.Region
		reread.Join(r.Reread)
		for widened := 0; ; widened++ {
			if widened == maxWidenings {
				reread = tree.Everything()
			}
			w := shadow.Write{Author: r.Author, Source: r.Source, Locked: held.running, Reread: reread}
			after, err = c.write(ctx, w, func(txn *shadow.Txn) error { return c.rewriteLocked(ctx, txn, r, &reread, held) })
			if !errors.Is(err, errUnconfirmedReach) {
				return err
			}
		}
	})
	return after, err
}

// rewriteLocked adds to the confirmed region if that is too small.
func (c *Client) rewriteLocked(ctx context.Context, txn *shadow.Txn, r Rewrite, confirmed *tree.Region, held heldLocks) error {
	before := txn.Running()
	want, err := r.Make(before)
	if err != nil {
		return err
	}
	reach := c.reach(tree.Diff(before, want))
	for path := range reach.Paths() {
		if !confirmed.Covers(path) {
			confirmed.Join(reach)
			return errUnconfirmedReach
		}
	}
	if err := c.permitChange(ctx, before, want); err != nil {
		return err
	}
	return c.newPush(txn, Commit{Origin: r.Origin}, held).run(ctx, want, *confirmed)
}
