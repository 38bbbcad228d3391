package datastore

import (
	"context"
	"errors"

	"ncgw/internal/edit"
	"ncgw/internal/netconf"
	"ncgw/internal/tree"
	"ncgw/policy"
)

// Validate checks a datastore or an inline configuration on the device.
func (c *Client) Validate(ctx context.Context, source Name, forward Forward) error {
	if err := c.Authorize(policy.Write); err != nil {
		return err
	}
	if source == Elsewhere && c.Restricted() {
		return c.Deny("validate anything but a datastore")
	}
	if !c.Holds(source) {
		return c.looking(ctx, source, func(ctx context.Context) error { return c.forward(ctx, forward) })
	}
	if !c.offer.has(netconf.CapValidate10, netconf.CapValidate11) {
		return notSupported("device %s cannot validate", c.device.Name)
	}
	d, err := c.draft(ctx)
	if err != nil {
		return err
	}
	if !c.offer.has(netconf.CapCandidate) {
		return c.gatedOnDevice(ctx, func(ctx context.Context) error { return c.tryOnRunning(ctx, d) })
	}
	return c.withLocks(ctx, needs(Candidate), func(ctx context.Context, held heldLocks) error {
		r, err := c.rehearse(ctx, d)
		if err != nil {
			return err
		}
		s := stage{client: c, locked: held.candidate}
		if err := s.begin(ctx, r.running, c.reach(tree.Diff(r.running, r.merged))); err != nil {
			return err
		}
		if err = s.edit(ctx, r.script); err == nil {
			err = c.upstream.Do(ctx, "<validate><source><candidate/></source></validate>")
		}
		return errors.Join(err, s.clear(ctx))
	})
}

// A rehearsal is what a commit would do if the draft won every conflict.
type rehearsal struct {
	running, merged tree.Node
	script          string
}

func (c *Client) rehearse(ctx context.Context, d draft) (r rehearsal, err error) {
	if r.running, err = c.running(ctx); err != nil {
		return r, err
	}
	r.merged, _ = edit.Rebase(d.ancestor, d.tree, r.running, edit.PreferCandidate)
	// Nothing is committed, so a replace can lose nothing.
	r.script, err = c.scriptFor(ctx, r.running, r.merged, tree.Everything())
	return r, err
}

func (c *Client) tryOnRunning(ctx context.Context, d draft) error {
	session := c.upstream
	switch r, err := c.rehearse(ctx, d); {
	case err != nil:
		return err
	case r.script == "":
		return session.Do(ctx, "<validate><source><running/></source></validate>")
	case c.offer.has(netconf.CapValidate11) && !session.Profile().Defects.TestsShallowly:
		return session.Do(ctx, editConfig(Running, "<test-option>test-only</test-option>", r.script))
	default:
		_, whole := doomedBy(ctx, c.offer.Model, tree.Diff(r.running, r.merged), r.merged)
		return session.Do(ctx, "<validate><source><config>"+whole.XML()+"</config></source></validate>")
	}
}
