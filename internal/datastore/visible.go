package datastore

import (
	"context"
	"slices"
	"strings"

	"ncgw/internal/access"
	"ncgw/internal/tree"
	"ncgw/internal/xmlscan"
	"ncgw/txidlog"
)

// Conceals reports whether the user's role may be kept from seeing anything of the device.
func (c *Client) Conceals() bool { return c.lens.Conceals() }

// Restricted reports whether the user's role has rules that limit what it reads or writes.
func (c *Client) Restricted() bool { return c.lens.Restricts() }

// Tree returns what the user sees of a whole configuration datastore. With txids,
// each node that looks as in running has running's stamp, and all others have none.
func (c *Client) Tree(ctx context.Context, source Name, txids bool) (tree.Node, error) {
	if !c.Conceals() {
		return c.wholeTree(ctx, source, txids)
	}
	root, err := c.wholeTree(ctx, source, false)
	switch {
	case err != nil:
		return root, err
	case c.ownReads:
		return c.seen(root), nil
	case source == Running || source == Intended:
		return c.lens.viewOfRunning(root).Root, nil
	case c.Holds(source):
		root = c.viewOfDraft(root).Root
	default:
		root = c.seen(root)
	}
	if !txids {
		return root, nil
	}
	// Stamps from the data itself would tell whether a guess at a secret had changed it.
	running, err := c.Tree(ctx, Running, false)
	if err != nil {
		return tree.Node{}, err
	}
	return tree.Reconcile(running, root, tree.Stamp{}), nil
}

// seen is for a tree that shares nothing with running.
func (c *Client) seen(root tree.Node) tree.Node { return c.lens.View(root, access.View{}).Root }

func (c *Client) viewOfDraft(root tree.Node) access.View {
	switch {
	case c.private == nil:
		return c.lens.viewNearRunning(root)
	case c.private.view.Root.Exists():
		c.private.view = c.lens.View(root, c.private.view)
	default:
		c.private.view = c.lens.viewNearRunning(root)
	}
	return c.private.view
}

// guards reports whether a filter must be kept from the device, which would apply it to more than the user sees.
func (c *Client) guards(f Filter) bool {
	switch {
	case c.lens.Hides():
		return true
	case f.Holder == nil:
		return false
	case f.XPath != nil:
		return c.lens.XPathTestsSecrets(*f.XPath, f.Holder.Scope)
	default:
		return c.lens.TestsSecrets(f.Holder.Children)
	}
}

// ask returns what the user sees of a read from the device. That may be more than
// a subtree asks for, so the caller filters it again.
func (c *Client) ask(ctx context.Context, r Read, how deviceRead) (tree.Node, error) {
	if !c.Conceals() {
		return c.askDevice(ctx, r, how)
	}
	// Which defaults are in use can depend on any data, so the device is not asked for them.
	mode := r.Defaults
	fillsHere := c.lens.Hides() && strings.HasPrefix(mode, "report-all") && mode != c.basicMode()
	if fillsHere {
		r.Defaults, how.subtree = "", ""
	}
	nodes, err := xmlscan.ParseFragment(how.subtree)
	if err != nil {
		return tree.Node{}, err
	}
	if c.lens.Hides() || c.lens.TestsSecrets(nodes) {
		needed := c.lens.Needed(nodes)
		if how.own, how.subtree = (Filter{}), needed.Filter(); needed.IsEmpty() {
			return tree.New(how.root), c.requireDatastore(r.Source)
		}
	}
	root, err := c.askDevice(ctx, r, how)
	switch {
	case err != nil:
		return root, err
	case fillsHere:
		return c.withDefaults(ctx, c.seen(root), mode)
	default:
		return c.seen(root), nil
	}
}

// maySeeChange reports whether a record of the log touched anything that the user can read.
func (c *Client) maySeeChange(record txidlog.Record) bool {
	return len(record.Changes) == 0 || slices.ContainsFunc(record.Changes, func(change txidlog.Change) bool {
		return c.lens.MaySee(tree.Enclosing(c.offer.Model, change.Path, nil))
	})
}
