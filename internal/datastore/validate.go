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
		if _, err := c.session(ctx); err != nil {
			return err
		}
		return c.gated(ctx, func(ctx context.Context) error { return c.tryOnRunning(ctx, d) })
	}
	return c.withLocks(ctx, needs(Candidate), func(ctx context.Context, _ bool) error {
		script, _, err := c.trialScript(ctx, d)
		if err != nil {
			return err
		}
		if err = c.stage(ctx, script); err == nil {
			err = c.upstream.Do(ctx, "<validate><source><candidate/></source></validate>")
		}
		return errors.Join(err, c.unstage(ctx))
	})
}

// trialScript is the edit that a commit would send if the draft won every conflict.
func (c *Client) trialScript(ctx context.Context, d draft) (script string, merged tree.Node, err error) {
	running, err := c.running(ctx)
	if err != nil {
		return "", merged, err
	}
	merged, _ = edit.Rebase(d.ancestor, d.tree, running, edit.PreferCandidate)
	script, err = c.script(running, withoutDoomedEdits(ctx, c.offer.Model, running, merged), tree.Everything())
	return script, merged, err
}

func (c *Client) tryOnRunning(ctx context.Context, d draft) error {
	session := c.upstream
	script, merged, err := c.trialScript(ctx, d)
	switch {
	case err != nil:
		return err
	case script == "":
		return session.Do(ctx, "<validate><source><running/></source></validate>")
	case c.offer.has(netconf.CapValidate11):
		return session.Do(ctx, editConfig(Running, "<test-option>test-only</test-option>", script))
	default:
		return session.Do(ctx, "<validate><source><config>"+merged.XML()+"</config></source></validate>")
	}
}
