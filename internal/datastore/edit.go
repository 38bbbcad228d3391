package datastore

import (
	"context"
	"errors"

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
	// Atomic asks the gateway to undo a failed edit if the device does not.
	Atomic bool

	permit permit
}

// Edit changes a datastore. For running it returns the stamp of the result.
func (c *Client) Edit(ctx context.Context, e Edit, forward Forward) (_ tree.Stamp, err error) {
	if !e.TestOnly {
		defer c.noteRefusal(c.editAttempt(e), &err)
	}
	if err := c.Authorize(policy.Write); err != nil {
		return tree.Stamp{}, err
	}
	if err := c.prepareEdit(ctx, e.Target, e.Config); err != nil {
		return tree.Stamp{}, err
	}
	if err := c.admitEdit(e.Target, e.Config); err != nil {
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
	switch e.permit = c.permitEdit(e); {
	case e.Target == Candidate:
		return tree.Stamp{}, c.editDeviceCandidate(ctx, e, requestSize(e.Config), given, touched, forward)
	case e.Target != Running && len(given) > 0:
		return tree.Stamp{}, notSupported("txids are judged only for running and the candidate, so the edit was not made")
	case e.Target != Running:
		// A datastore that we do not know may well feed running.
		touched = tree.Everything()
	}
	w := write{origin: e.Origin, conditions: given, Effect: shadow.Effect{Touched: touched, Size: requestSize(e.Config)}, undoFailure: e.Atomic, permit: e.permit, judged: c.Restricted()}
	return c.forwardWrite(ctx, w, forward)
}

func (c *Client) editDraft(ctx context.Context, e Edit, given conditions) error {
	if e.Config == nil {
		return notSupported("the gateway holds this candidate, and cannot read the device's URLs")
	}
	return c.changeDraft(ctx, func(ctx context.Context, old draft) (draft, error) {
		e.Base = old.base
		if err := c.permitEditOf(ctx, old.tree, c.viewOfDraft, e); err != nil {
			return old, err
		}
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

// Discard drops a candidate's changes. A private one returns to its last update.
func (c *Client) Discard(ctx context.Context, forward Forward) (err error) {
	defer c.noteRefusal(attemptIn(ctx, "discard-changes"), &err)
	if err := c.Authorize(policy.Write); err != nil {
		return err
	}
	if c.holdsCandidate() {
		return c.changeDraft(ctx, func(ctx context.Context, d draft) (draft, error) {
			if err := c.permitDraftReset(ctx, d); err != nil {
				return d, err
			}
			return draftOf(d.base), c.restartDraft(d.base)
		})
	}
	return c.resetDeviceCandidate(ctx, forward)
}

// Delete is delete-config. It destroys a private candidate.
func (c *Client) Delete(ctx context.Context, origin Origin, target Name, forward Forward) (err error) {
	defer c.noteRefusal(attempt{origin: origin, operation: "delete " + string(target)}, &err)
	if target == Candidate && c.private != nil {
		err := c.Authorize(policy.Write)
		if err == nil {
			c.private.destroy()
		}
		return err
	}
	if err := c.Authorize(policy.Administer); err != nil {
		return err
	}
	if err := c.refuseUnforeseen("delete a datastore"); err != nil {
		return err
	}
	if c.Holds(target) {
		return netconf.Errorf(netconf.Protocol, netconf.InvalidValue, "a shared candidate cannot be deleted; use discard-changes")
	}
	_, err = c.replace(ctx, Copy{Origin: origin, Target: target, Source: Elsewhere}, nil, forward)
	return err
}
