package datastore

import (
	"context"
	"regexp"

	"ncgw/internal/edit"
	"ncgw/policy"
)

// EditStartup edits the startup datastore, which old devices can only overwrite whole.
func (c *Client) EditStartup(ctx context.Context, e Edit) (err error) {
	defer c.noteRefusal(c.editAttempt(e), &err)
	if err := c.Authorize(policy.Write); err != nil {
		return err
	}
	if err := c.admitEdit(Startup, e.Config); err != nil {
		return err
	}
	given, err := c.conditionsIn(e.Operation, e.Config)
	switch {
	case err != nil:
		return err
	case len(given) > 0:
		return notSupported("txids are judged only for running and the candidate, so the edit was not made")
	case c.Account != nil:
		// Writing back what one account may read would delete the rest.
		return notSupported("the gateway edits startup by overwriting it, which it does not do under a pass-through login; use copy-config")
	case e.Config == nil:
		return notSupported("the gateway edits startup itself, and cannot read the device's URLs")
	}
	if err := c.requireDatastore(Startup); err != nil {
		return err
	}
	return c.withLocks(ctx, needs(Startup), func(ctx context.Context, _ heldLocks) error {
		old, err := c.wholeTree(ctx, Startup, false)
		if err == nil {
			err = c.permitEditOf(ctx, old, c.lens.viewNearRunning, e)
		}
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
		content := result.Root.XML()
		if err := c.refusePlaceholdersIn(content); err != nil {
			return err
		}
		return c.upstream.Do(ctx, copyConfig("<target><startup/></target>", content))
	})
}

// afterElement finds the places where white space is no part of a value.
var afterElement = regexp.MustCompile(`(</[^>]*>|/>)<`)

// copyConfig breaks lines, since some devices stall on a long request without any.
func copyConfig(target, content string) string {
	// Two neighbours share a "<", so one pass finds only every other place.
	content = afterElement.ReplaceAllString(afterElement.ReplaceAllString(content, "$1\n<"), "$1\n<")
	return "<copy-config>" + target + "<source><config>" + content + "</config></source></copy-config>"
}
