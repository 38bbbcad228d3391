package datastore

import (
	"context"
	"slices"

	"ncgw/internal/access"
	"ncgw/internal/edit"
	"ncgw/internal/tree"
)

// A draft is a candidate that the gateway holds. It is a value: its trees share
// all that they can with running.
type draft struct {
	tree tree.Node
	// base is running as of the last update. ancestor is the same, but for the
	// conflicts that the client has since settled by editing their nodes.
	base, ancestor tree.Node
	marks          []edit.Conflict
	conditions     conditions
	trail          trail
	bulk           bulk
}

func draftOf(running tree.Node) draft { return draft{tree: running, base: running, ancestor: running} }

// holdsCandidate reports whether the client's candidate is the gateway's, not the device's.
func (c *Client) holdsCandidate() bool { return c.private != nil || c.offer.SharedCandidate }

// Holds reports whether a datastore is one that the gateway holds, and the device never sees.
func (c *Client) Holds(name Name) bool { return name == Candidate && c.holdsCandidate() }

// draft returns the client's candidate, which it creates if need be.
func (c *Client) draft(ctx context.Context) (draft, error) {
	if c.private != nil {
		return c.privateDraft(ctx)
	}
	if shared := c.shared.state(); shared.tree.Exists() {
		return shared.under(c)
	}
	running, err := c.running(ctx)
	return draftOf(running), err
}

// under carries a shared candidate over an upgrade of the device.
func (d draft) under(c *Client) (_ draft, err error) {
	root := c.offer.Model.Root
	if d.tree.Schema() == root {
		return d, nil
	}
	if d.tree, err = tree.Reinterpret(d.tree, root); err == nil {
		d.base, err = tree.Reinterpret(d.base, root)
	}
	d.ancestor, d.marks = d.base, nil
	return d, err
}

// setDraft needs the gate for a shared candidate.
func (c *Client) setDraft(next draft) error {
	if c.private != nil {
		c.private.draft = next
		return nil
	}
	if next.tree == next.base && len(next.conditions) == 0 {
		next = draft{}
	}
	return c.shared.set(sharedState{holder: c.shared.state().holder, draft: next})
}

// restartDraft makes the candidate a version of running, for good: no unlock takes that back.
func (c *Client) restartDraft(running tree.Node) error {
	if c.private != nil {
		c.private.restart(draftOf(running))
		return nil
	}
	return c.setDraft(draftOf(running))
}

// changeDraft replaces the client's candidate with what change returns, also with an error.
func (c *Client) changeDraft(ctx context.Context, change func(context.Context, draft) (draft, error)) error {
	apply := func(ctx context.Context) error {
		old, err := c.draft(ctx)
		if err != nil {
			return err
		}
		next, outcome := change(ctx, old)
		if next, err = c.makeRoom(old, next); err != nil {
			return err
		}
		if err := c.setDraft(next); err != nil {
			return err
		}
		return outcome
	}
	if c.private != nil {
		return apply(ctx)
	}
	return c.gated(ctx, func(ctx context.Context) error {
		if err := c.shared.checkFree(c); err != nil {
			return err
		}
		return apply(ctx)
	})
}

// edited returns the draft after an edit, which settles the marked conflicts that it touches.
func (d draft) edited(result edit.Result, origin Origin) draft {
	d.tree, d.trail = result.Root, d.trail.with(origin)
	if len(d.marks) == 0 {
		return d
	}
	touched := tree.RegionOf(result.Touched...)
	d.marks = slices.DeleteFunc(slices.Clone(d.marks), func(mark edit.Conflict) bool {
		settled := touched.Overlaps(tree.RegionOf(mark.Path))
		if mark.Type == edit.ListOrder && !touched.Covers(mark.Path) {
			// An edit inside an entry says nothing about order.
			settled = settled && slices.ContainsFunc(result.Touched, func(path tree.Path) bool {
				return len(path) == len(mark.Path) && path.Last().Schema == mark.Path.Last().Schema
			})
		}
		if settled {
			d.ancestor = mark.Resolve(d.ancestor)
		}
		return settled
	})
	return d
}

// rebased returns the draft on top of running, or marked with its conflicts and an error.
func (d draft) rebased(running tree.Node, mode edit.Resolution, reader *access.Rights) (draft, error) {
	merged, conflicts := edit.Rebase(d.ancestor, d.tree, running, mode)
	if len(conflicts) > 0 && mode == edit.RevertOnConflict {
		d.marks = conflicts
		return d, edit.ConflictError(reader.Conflicts(conflicts))
	}
	d.tree, d.base, d.ancestor, d.marks = merged, running, running, nil
	return d, nil
}

// running reads the shadow if the user may have that, under the schema that this session began with.
func (c *Client) running(ctx context.Context) (tree.Node, error) {
	if c.ownReads {
		return c.fetchConfig(ctx, Running, "")
	}
	root, err := c.device.Shadow.Read(ctx)
	if err == nil && root.Schema() != c.offer.Model.Root {
		return tree.Node{}, ErrReplaced
	}
	return root, err
}
