package datastore

import (
	"context"
	"errors"
	"slices"

	"ncgw/internal/edit"
	"ncgw/internal/netconf"
	"ncgw/internal/tree"
	"ncgw/internal/xmlscan"
	"ncgw/policy"
	"ncgw/shadow"
)

// Edit is an edit-config or an edit-data.
type Edit struct {
	Origin
	Target Name
	// Operation may carry a txid for the root. Config is nil if the edit is at a URL.
	Operation, Config *xmlscan.Element
	edit.Options
	TestOnly bool
	// Atomic asks the gateway to undo a failed edit of running if the device does not.
	Atomic bool
}

// Edit changes a datastore. For running it returns the stamp of the result.
func (c *Client) Edit(ctx context.Context, e Edit, forward Forward) (tree.Stamp, error) {
	if err := c.Authorize(policy.Write); err != nil {
		return tree.Stamp{}, err
	}
	given, err := c.conditionsIn(e.Operation, e.Config)
	if err != nil {
		return tree.Stamp{}, err
	}
	if c.Holds(e.Target) {
		return tree.Stamp{}, c.editDraft(ctx, e, given)
	}
	touched := touchedBy(c.offer.Model.Root, e.Config, e.Default)
	switch {
	case e.Target == Candidate:
		return tree.Stamp{}, c.editDeviceCandidate(ctx, e, given, touched, forward)
	case e.Target != Running && len(given) > 0:
		return tree.Stamp{}, notSupported("txids are judged only for running and the candidate, so the edit was not made")
	case e.Target != Running:
		// A datastore that we do not know may well feed running.
		touched = tree.Everything()
	}
	return c.forwardWrite(ctx, write{origin: e.Origin, conditions: given, Effect: shadow.Effect{Touched: touched}, undoFailure: e.Atomic}, forward)
}

func (c *Client) editDraft(ctx context.Context, e Edit, given conditions) error {
	if e.Config == nil {
		return notSupported("the gateway holds this candidate, and cannot read the device's URLs")
	}
	return c.changeDraft(ctx, func(_ context.Context, old draft) (draft, error) {
		result := edit.Apply(old.tree, e.Config, e.Options)
		refused := make([]error, len(result.Errors))
		for i, err := range result.Errors {
			refused[i] = err
		}
		if e.TestOnly || len(refused) > 0 && !e.ContinueOnError {
			return old, errors.Join(refused...)
		}
		next := old.edited(result, e.Origin)
		var err error
		if next.conditions, err = old.conditions.with(given); err != nil {
			return old, err
		}
		return next, errors.Join(refused...)
	})
}

func (c *Client) editDeviceCandidate(ctx context.Context, e Edit, given conditions, touched tree.Region, forward Forward) error {
	if e.TestOnly {
		return c.gated(ctx, func(ctx context.Context) error { return c.forward(ctx, forward) })
	}
	return c.changeDeviceCandidate(ctx, e.ContinueOnError, forward, func(next sharedCandidate) (_ sharedCandidate, err error) {
		next.trail = next.trail.with(e.Origin)
		if next.touched = slices.AppendSeq(next.touched, touched.Paths()); len(next.touched) > maxTouched {
			next.touched = []tree.Path{nil}
		}
		next.conditions, err = next.conditions.with(given)
		return next, err
	})
}

// changeDeviceCandidate notes what a request will do before it is sent, so that
// no edit is ever on the device without its conditions on our disk.
func (c *Client) changeDeviceCandidate(ctx context.Context, keepOnError bool, forward Forward, change func(sharedCandidate) (sharedCandidate, error)) error {
	session, err := c.session(ctx)
	if err != nil {
		return err
	}
	return c.gated(ctx, func(ctx context.Context) error {
		old := c.device.sharedState()
		next, err := change(old)
		if err != nil {
			return err
		}
		if old.holder != nil && old.holder != c {
			// The device will refuse, unless that client is just going away.
			next.holder = nil
		}
		if err := c.device.setShared(next); err != nil {
			return err
		}
		if err = forward(ctx, session); isRefusal(err) && (!keepOnError || next.holder != old.holder) {
			return errors.Join(err, c.device.setShared(old))
		}
		return err
	})
}

// Discard drops a candidate's changes. A private one returns to its last update.
func (c *Client) Discard(ctx context.Context, forward Forward) error {
	if err := c.Authorize(policy.Write); err != nil {
		return err
	}
	if c.holdsCandidate() {
		return c.changeDraft(ctx, func(_ context.Context, d draft) (draft, error) { return draftOf(d.base), nil })
	}
	return c.resetDeviceCandidate(ctx, forward)
}

func (c *Client) resetDeviceCandidate(ctx context.Context, forward Forward) error {
	return c.gated(ctx, func(ctx context.Context) error {
		if err := c.forward(ctx, forward); err != nil {
			return err
		}
		return c.device.resetShared(c.device.sharedState().holder)
	})
}

// Delete is delete-config. It destroys a private candidate.
func (c *Client) Delete(ctx context.Context, origin Origin, target Name, forward Forward) error {
	if target == Candidate && c.private != nil {
		err := c.Authorize(policy.Write)
		if err == nil {
			c.private = &privateCandidate{}
		}
		return err
	}
	if err := c.Authorize(policy.Administer); err != nil {
		return err
	}
	if c.Holds(target) {
		return netconf.Errorf(netconf.Protocol, netconf.InvalidValue, "a shared candidate cannot be deleted; use discard-changes")
	}
	_, err := c.replace(ctx, Copy{Origin: origin, Target: target, Source: Elsewhere}, nil, forward)
	return err
}
