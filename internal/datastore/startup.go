package datastore

import (
	"context"

	"ncgw/internal/edit"
	"ncgw/policy"
)

// EditStartup edits the startup datastore, which old devices can only overwrite whole.
func (c *Client) EditStartup(ctx context.Context, e Edit) error {
	if err := c.Authorize(policy.Write); err != nil {
		return err
	}
	given, err := c.conditionsIn(e.Operation, e.Config)
	switch {
	case err != nil:
		return err
	case len(given) > 0:
		return notSupported("txids are judged only for running and the candidate, so the edit was not made")
	case e.Config == nil:
		return notSupported("the gateway edits startup itself, and cannot read the device's URLs")
	}
	if err := c.requireDatastore(Startup); err != nil {
		return err
	}
	return c.withLocks(ctx, needs(Startup), func(ctx context.Context, _ heldLocks) error {
		old, err := c.Tree(ctx, Startup, false)
		if err != nil {
			return err
		}
		result := edit.Apply(old, e.Config, e.Options)
		switch {
		case len(result.Errors) > 0:
			return result.Errors[0]
		case result.Root == old:
			return nil
		}
		return c.upstream.Do(ctx, copyConfig("<target><startup/></target>", result.Root.XML()))
	})
}

func copyConfig(target, content string) string {
	return "<copy-config>" + target + "<source><config>" + content + "</config></source></copy-config>"
}
