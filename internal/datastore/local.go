package datastore

import (
	"context"
	"slices"

	"ncgw/internal/access"
	"ncgw/internal/tree"
	"ncgw/policy"
)

// NewLocalClient begins a session that policy does not limit. It is for the control
// socket alone: whoever can open that owns data-dir, and so the gateway. The user
// is only a name for the log.
func (d *Device) NewLocalClient(ctx context.Context, user string) (*Client, error) {
	identity, err := d.Shadow.Identity(ctx)
	if err != nil {
		return nil, err
	}
	options := ClientOptions{User: user, Notify: func([]byte) {}, Lost: func(error) {}, local: true}
	c := &Client{ClientOptions: options, device: d, offer: d.offer(identity), shared: &d.shared, locks: make(map[Name]bool)}
	c.catalog = d.catalogOf(c.offer)
	owner := policy.RoleDefinition{Rules: []policy.Rule{{Path: "/", Access: policy.AllData, Permit: true}}, ShowSecrets: true}
	rights, _ := access.Compile(owner, nil, identity.Model)
	c.lens = &lens{Rights: rights, shadow: d.Shadow}
	c.policy = d.Policy()
	// So that a reload or a shutdown waits for its write.
	if err := d.admissions.admit(c); err != nil {
		return nil, err
	}
	return c, nil
}

// Rehearse returns what the gateway itself would refuse in a Rewrite from one tree
// to another, and whether it would have anything to send. It changes nothing.
func (c *Client) Rehearse(ctx context.Context, before, want tree.Node) (sends bool, err error) {
	if _, err := c.session(ctx); err != nil {
		return false, err
	}
	script, err := c.scriptFor(ctx, before, want, tree.Everything())
	return script != "", err
}

// Doomed returns the data of want that the device would delete unasked, because the
// changes from before make its when condition false.
func (c *Client) Doomed(ctx context.Context, before, want tree.Node) []tree.Path {
	doomed, _ := doomedBy(ctx, c.offer.Model, tree.Diff(before, want), want)
	return slices.DeleteFunc(doomed, func(path tree.Path) bool { return isVoid(want.At(path)) })
}
