package datastore

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"ncgw/internal/netconf"
	"ncgw/internal/schema"
	"ncgw/internal/tree"
	"ncgw/internal/xpath"
)

// checkHarmless refuses an edit of the gateway's own that is known to crash the device.
func (c *Client) checkHarmless(ctx context.Context, before, after tree.Node) error {
	if !c.upstream.Profile().Defects.Fragile {
		return nil
	}
	evaluator, direct := xpath.NewEvaluator(ctx, xpath.Budget{}), !c.offer.has(netconf.CapCandidate)
	root := xpath.Root(after)
	return eachChanged(nil, before, after, func(path tree.Path, node tree.Node) error {
		step := path.Last()
		if step.Entry.Exists() && slices.ContainsFunc(step.Entry.Keys(), func(key tree.Node) bool { return strings.Contains(key.Value(), "'") }) {
			return notSupported("device %s crashes on edits of an entry with an apostrophe in its key: %s", c.device.Name, path)
		}
		if !direct || !step.Schema.Conditional || isVoid(node) {
			return nil
		}
		if met, err := xpath.When(evaluator, c.offer.Model, root.At(path.Parent()), step.Schema); err == nil && !met {
			return notTakenAt(path, "the when condition of %s is false, so the device would not make the change")
		}
		return nil
	})
}

// eachChanged visits every modelled node that differs, or has a difference
// below it, from the top down. It gives the node as it is after.
func eachChanged(path tree.Path, before, after tree.Node, visit func(tree.Path, tree.Node) error) error {
	enter := func(old, current tree.Node) error {
		named := cmp.Or(current, old)
		if named.Schema() == nil {
			return nil
		}
		below := path.To(tree.StepTo(named))
		if err := visit(below, current); err != nil || !current.Versioned() {
			return err
		}
		return eachChanged(below, old, current, visit)
	}
	for old, current := range tree.ChangedMembers(before, after) {
		if of := cmp.Or(current.Schema(), old.Schema()); of == nil || of.Kind != schema.List {
			if err := enter(old, current); err != nil {
				return err
			}
			continue
		}
		for old, current := range tree.ChangedEntries(old, current) {
			if err := enter(old, current); err != nil {
				return err
			}
		}
	}
	return nil
}
