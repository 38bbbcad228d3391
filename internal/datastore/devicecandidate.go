package datastore

import (
	"context"
	"errors"
	"slices"

	"ncgw/internal/device"
	"ncgw/internal/tree"
	"ncgw/policy"
)

// RelayRead forwards a read of a datastore.
func (c *Client) RelayRead(ctx context.Context, source Name, forward Forward) error {
	if err := c.Authorize(policy.Read); err != nil {
		return err
	}
	return c.looking(ctx, source, func(ctx context.Context) error { return c.forward(ctx, forward) })
}

// looking keeps a read of the device's candidate from seeing a private one that is staged there.
func (c *Client) looking(ctx context.Context, source Name, read func(context.Context) error) error {
	if source != Candidate || c.behindGate {
		return read(ctx)
	}
	return c.gatedOnDevice(ctx, read)
}

// fetchConfig reads a datastore of the device. The parameters are XML.
func (c *Client) fetchConfig(ctx context.Context, source Name, parameters string) (root tree.Node, err error) {
	err = c.looking(ctx, source, func(ctx context.Context) (err error) {
		root, err = c.fetch(ctx, device.GetConfig(string(source), parameters))
		return err
	})
	return root, err
}

// editDeviceCandidate notes what an edit will do before it is sent, so that no
// edit is ever on the device without its conditions on our disk.
func (c *Client) editDeviceCandidate(ctx context.Context, e Edit, size int64, given conditions, touched tree.Region, forward Forward) error {
	return c.gatedOnDevice(ctx, func(ctx context.Context) (err error) {
		if err := e.permit.check(ctx, tree.Node{}); err != nil {
			return err
		}
		if e.TestOnly {
			return c.forward(ctx, forward)
		}
		old := c.shared.state()
		next := old
		next.trail, next.size = old.trail.with(e.Origin), old.size+size
		if next.touched = slices.AppendSeq(old.touched, touched.Paths()); len(next.touched) > maxTouched {
			next.touched = []tree.Path{nil}
		}
		if next.conditions, err = old.conditions.with(given); err != nil {
			return err
		}
		shutOut := c.shared.checkFree(c) != nil
		if shutOut {
			// The device will refuse, unless the holder is just going away.
			next.holder = nil
		}
		if err := c.shared.set(next); err != nil {
			return err
		}
		switch err = c.sendToCandidate(ctx, e.Atomic, touched, forward); {
		case !isRefusal(err), e.ContinueOnError && !shutOut:
			return err
		case shutOut || len(given) == 0 || !c.mayHaveKept(ctx, touched):
			next = old
		default:
			// Nobody knows which part is in, so the txids of both edits count.
			next.conditions = slices.Concat(old.conditions, given)
		}
		if next.holder != nil && next.holder.closing.Load() {
			next = sharedState{}
		}
		return errors.Join(err, c.shared.set(next))
	})
}

func (c *Client) sendToCandidate(ctx context.Context, undoFailure bool, touched tree.Region, forward Forward) error {
	if !undoFailure {
		return c.forward(ctx, forward)
	}
	before, err := c.fetchConfig(ctx, Candidate, "")
	if err != nil {
		return err
	}
	if err = c.forward(ctx, forward); !isRefusal(err) {
		return err
	}
	return c.candidateUndoing(ctx, before, touched).run(err)
}

func (c *Client) candidateUndoing(ctx context.Context, before tree.Node, reach tree.Region) *undoing {
	return &undoing{
		client: c, before: before, reach: reach,
		read: func() (tree.Node, error) { return c.fetchConfig(ctx, Candidate, "") },
		send: func(script string) error { return c.editCandidate(ctx, script) },
	}
}

// mayHaveKept reports whether the device's candidate differs from running where a refused edit went.
func (c *Client) mayHaveKept(ctx context.Context, touched tree.Region) bool {
	running, err := c.running(ctx)
	if err != nil {
		return true
	}
	_, kept, err := c.candidateUndoing(ctx, running, touched).remains()
	return err != nil || len(kept) > 0
}

func (c *Client) resetDeviceCandidate(ctx context.Context, forward Forward) error {
	return c.gatedOnDevice(ctx, func(ctx context.Context) error {
		if err := c.forward(ctx, permit(c.permitReset).before(forward)); err != nil {
			return err
		}
		return c.shared.reset(c.shared.state().holder)
	})
}

// commitDeviceCandidate forwards a commit, or a copy that does the same, if the candidate's conditions hold.
func (c *Client) commitDeviceCandidate(ctx context.Context, commit Commit, given conditions, forward Forward) (stamp tree.Stamp, err error) {
	var shared sharedState
	var w write
	plan := func() (_ wantedLocks, err error) {
		shared = c.shared.state()
		w = write{Effect: commit.effect(c.current(shared.touched), shared.size)}
		if commit.overwrite {
			w.Touched, w.Confirms = tree.Everything(), false
		}
		// Others may have edited the candidate on the device itself.
		w.Open = true
		w.permit, w.judged, w.judgedWhole = c.permitCommit(commit), c.Restricted(), c.Restricted()
		w.conditions, err = shared.conditions.with(given)
		return wantedLocks{w.locks(), commit.PersistID != nil}, err
	}
	err = c.withLocks(ctx, plan, func(ctx context.Context, held heldLocks) (err error) {
		if stamp, err = c.record(ctx, shared.trail.author(commit.Origin), w, held.running, forward); err == nil {
			// The commit stands even if its conditions cannot be struck off.
			_ = c.shared.reset(c.shared.state().holder)
		}
		return err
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
