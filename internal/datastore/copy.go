package datastore

import (
	"context"

	"ncgw/internal/device"
	"ncgw/internal/edit"
	"ncgw/internal/netconf"
	"ncgw/internal/tree"
	"ncgw/internal/xmlscan"
	"ncgw/policy"
	"ncgw/shadow"
)

// Copy is a copy-config.
type Copy struct {
	Origin
	Source, Target Name
	// Config is an inline source, and Operation may carry a txid for the root.
	Operation, Config *xmlscan.Element
	// TargetElement is the <target> as it was written.
	TargetElement *xmlscan.Element

	// sent is the source if the gateway holds it. A shared one may change before the copy is judged.
	sent tree.Node
}

// Copy replaces a whole datastore. For running it returns the stamp of the result.
func (c *Client) Copy(ctx context.Context, cp Copy, forward Forward) (_ tree.Stamp, err error) {
	defer c.noteRefusal(attempt{origin: cp.Origin, operation: "copy to " + string(cp.Target)}, &err)
	if err := c.Authorize(policy.Write); err != nil {
		return tree.Stamp{}, err
	}
	if err := c.prepareEdit(ctx, cp.Target, cp.Config); err != nil {
		return tree.Stamp{}, err
	}
	if err := c.admitCopy(ctx, cp); err != nil {
		return tree.Stamp{}, err
	}
	given, err := c.conditionsIn(cp.Operation, cp.Config)
	switch {
	case err != nil:
		return tree.Stamp{}, err
	case len(given) > 0 && cp.Target != Running && cp.Target != Candidate:
		return tree.Stamp{}, notSupported("txids are judged only for running and the candidate, so the copy was not made")
	case !c.holdsCandidate() && cp.Source == Candidate && cp.Target == Running:
		return c.commitDeviceCandidate(ctx, Commit{Origin: cp.Origin, overwrite: true}, given, forward)
	case !c.holdsCandidate() || cp.Source != Candidate && cp.Target != Candidate:
		return c.replace(ctx, cp, given, forward)
	case cp.Source == cp.Target:
		return tree.Stamp{}, invalid("the source and the target are the same")
	case cp.Target == Candidate:
		return tree.Stamp{}, c.copyToDraft(ctx, cp, given)
	default:
		return c.copyFromDraft(ctx, cp, given)
	}
}

// replace forwards a request that overwrites a whole datastore of the device.
func (c *Client) replace(ctx context.Context, cp Copy, given conditions, forward Forward) (tree.Stamp, error) {
	switch check := c.permitCopy(cp); {
	case cp.Target == Startup && check != nil && c.Restricted():
		return tree.Stamp{}, c.withLocks(ctx, needs(Startup), func(ctx context.Context, _ heldLocks) error { return c.forward(ctx, check.before(forward)) })
	case cp.Target == Startup:
		return tree.Stamp{}, c.gatedOnDevice(ctx, func(ctx context.Context) error { return c.forward(ctx, check.before(forward)) })
	case cp.Target != Candidate:
		w := write{origin: cp.Origin, conditions: given, Effect: shadow.Effect{Touched: tree.Everything(), Size: requestSize(cp.Config)}, permit: check, judged: c.Restricted()}
		return c.forwardWrite(ctx, w, forward)
	case cp.Source == Running && len(given) == 0:
		return tree.Stamp{}, c.resetDeviceCandidate(ctx, forward)
	default:
		return tree.Stamp{}, c.editDeviceCandidate(ctx, Edit{Origin: cp.Origin, permit: check}, requestSize(cp.Config), given, tree.Everything(), forward)
	}
}

func (c *Client) copyToDraft(ctx context.Context, cp Copy, given conditions) error {
	if cp.Config != nil {
		return c.editDraft(ctx, Edit{Origin: cp.Origin, Config: cp.Config, Options: edit.Options{Default: edit.Replace}}, given)
	}
	if cp.Source == Elsewhere {
		return notSupported("the gateway holds this candidate, and cannot read the device's URLs")
	}
	if cp.Source != Running && c.Account != nil {
		// The commit would delete what that account may not read.
		return notSupported("the gateway holds this candidate, and under a pass-through login fills it only from running")
	}
	if cp.Source != Running {
		// As in gatedOnDevice, the wait for a session comes ahead of the gate.
		if _, err := c.session(ctx); err != nil {
			return err
		}
	}
	return c.changeDraft(ctx, func(ctx context.Context, old draft) (draft, error) {
		running, err := c.running(ctx)
		if err != nil {
			return old, err
		}
		if err := c.permitDraftReset(ctx, old); err != nil {
			return old, err
		}
		next := draftOf(running)
		if next.conditions = given; cp.Source != Running {
			source, err := c.fetchConfig(ctx, cp.Source, "")
			if err == nil {
				err = c.permitChange(ctx, running, source)
			}
			if err != nil {
				return old, err
			}
			next.tree, next.trail = tree.Reconcile(running, source, tree.Stamp{}), next.trail.with(cp.Origin)
		}
		return next, nil
	})
}

func (c *Client) copyFromDraft(ctx context.Context, cp Copy, given conditions) (stamp tree.Stamp, err error) {
	d, err := c.draft(ctx)
	if err != nil {
		return stamp, err
	}
	if cp.Target != Running {
		cp.sent = d.tree
		content := d.tree.XML()
		if err := c.refusePlaceholdersIn(content); err != nil {
			return stamp, err
		}
		operation := copyConfig(string(xmlscan.AppendElement(nil, cp.TargetElement)), content)
		return c.replace(ctx, cp, nil, func(ctx context.Context, session *device.Session) error { return session.Do(ctx, operation) })
	}
	if !c.offer.has(netconf.CapWritableRunning) {
		return stamp, notSupported("running is not writable on device %s; use commit", c.device.Name)
	}
	// Unlike a commit this overwrites what others changed, as the client asked.
	return c.commitDraft(ctx, Commit{Origin: cp.Origin, overwrite: true}, given)
}
