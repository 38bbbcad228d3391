package datastore

import (
	"context"
	"iter"
	"slices"

	"ncgw/internal/edit"
	"ncgw/internal/page"
	"ncgw/internal/query"
	"ncgw/internal/schema"
	"ncgw/internal/tree"
	"ncgw/internal/xmlscan"
	"ncgw/policy"
)

// Lookup is a read of what one address names.
type Lookup struct {
	// Read has no filter and no depth. Its Page is for a collection.
	Read
	Address query.Address
	Shape   query.Shape
}

// Found is the outcome of a Lookup. It stays valid without the client.
type Found struct {
	// Items are made as they are read, and can be read again. Nil says that nothing is there.
	Items   iter.Seq2[tree.Node, error]
	Version Version
	// Settled says that the items are the same for as long as the version is.
	Settled bool
	// Fetched is what was read from the device for this lookup alone.
	Fetched tree.Node
}

// Model is that of the operational datastore. The others share its nodes below the root.
func (c *Client) Model() *schema.Schema { return c.catalog.model }

// NeedsDevice is false if the client can answer a lookup without a device session of its own.
func (c *Client) NeedsDevice(l Lookup) bool {
	return c.ownReads || c.sourceOf(l) != Running || c.onlyDeviceKnows(l.Defaults)
}

func (c *Client) onlyDeviceKnows(mode string) bool {
	return mode == "explicit" && mode != c.basicMode()
}

// sourceOf returns Running wherever that has the same answer.
func (c *Client) sourceOf(l Lookup) Name {
	// Which entries a limit keeps depends on the device's order, as it does for get-data.
	inDeviceOrder := l.NMDA && l.Shape.SublistLimit > 0
	if !c.needsGetData(l.Read) && !inDeviceOrder && (l.Source == Intended || l.Source == Operational && !l.mayReadState(c.catalog.model.Root)) {
		return Running
	}
	return l.Source
}

func (l Lookup) mayReadState(root *schema.Node) bool {
	of, fields := l.Address.Schema(), l.Shape.Fields
	switch {
	case l.Config != nil:
		return !*l.Config
	case l.Address.IsRoot():
		return fields == nil || fieldsHoldState(root, fields)
	case of == nil || l.Page != nil && l.Page.Where.Text != "":
		return true
	case l.Page != nil && l.Page.SortBy.Text != "":
		fields = nil
	}
	return fieldsHoldState(of, fields)
}

func fieldsHoldState(of *schema.Node, fields query.Fields) bool {
	if fields == nil || !of.Config && of.Kind != schema.Root {
		return holdsState(of)
	}
	for child, below := range fields {
		if fieldsHoldState(child, below) {
			return true
		}
	}
	return false
}

// Lookup returns what the user sees at an address.
func (c *Client) Lookup(ctx context.Context, l Lookup) (found Found, err error) {
	if err := c.Authorize(policy.Read); err != nil {
		return found, err
	}
	mixed := l.Source == Operational && !l.NMDA && l.Config == nil
	if l.Source = c.sourceOf(l); l.Source != Operational && (l.Address.IsState() || l.Config != nil && !*l.Config && !l.Address.IsRoot()) {
		return found, nil
	}
	if mixed && l.Source == Operational && c.offer.Txid && !l.Address.IsState() {
		// This comes first, so that the version is never newer than the data. The device may answer without it.
		if running, err := c.Tree(ctx, Running, false); err == nil {
			found.Version = c.versionIn(running, l.Address)
		}
	}
	fetches := c.fetches
	var root tree.Node
	var items iter.Seq2[tree.Node, error]
	if l.Address.IsCollection() {
		root, items, err = c.lookUpEntries(ctx, l)
	} else {
		root, items, err = c.lookUpNode(ctx, l)
	}
	if err != nil || items == nil {
		return Found{}, err
	}
	if found.Items = shaped(ctx, items, l.Shape); c.fetches != fetches {
		found.Fetched = root
	}
	if c.NeedsDevice(l) {
		return found, nil
	}
	if found.Version = c.versionIn(root, l.Address); l.Page != nil && l.Page.Where.Text != "" {
		found.Version = c.versionIn(root, query.Address{}) // a condition may read anything
	}
	// Whether a default is in use may depend on data elsewhere.
	filled := l.Defaults != "" && l.Defaults != c.basicMode() || c.isDefaulted(l)
	found.Settled = !filled || !nearCondition(l.Address, root.Schema())
	return found, nil
}

func shaped(ctx context.Context, items iter.Seq2[tree.Node, error], shape query.Shape) iter.Seq2[tree.Node, error] {
	return func(yield func(tree.Node, error) bool) {
		for item, err := range items {
			if err == nil {
				item, err = shape.Of(ctx, item)
			}
			if !yield(item, err) || err != nil {
				return
			}
		}
	}
}

func each(nodes iter.Seq[tree.Node]) iter.Seq2[tree.Node, error] {
	return func(yield func(tree.Node, error) bool) {
		nodes(func(node tree.Node) bool { return yield(node, nil) })
	}
}

func nearCondition(a query.Address, root *schema.Node) bool {
	var below func(*schema.Node) bool
	below = func(of *schema.Node) bool { return of.Conditional || slices.ContainsFunc(of.Children, below) }
	if len(a.Path) > 0 {
		root = a.Path.Last().Schema
	}
	return below(root) || slices.ContainsFunc(a.Path, func(step tree.Step) bool { return step.Schema.Conditional })
}

func (c *Client) lookUpEntries(ctx context.Context, l Lookup) (tree.Node, iter.Seq2[tree.Node, error], error) {
	paged, path := l.Page != nil, l.Address.Path
	if !paged {
		l.Page = &page.Params{}
	}
	answer, err := c.readPage(ctx, l.Read, query.CompileCollection(path, !c.NeedsDevice(l)))
	if err != nil {
		return tree.Node{}, nil, err
	}
	root := answer.Selection.Source()
	switch {
	case !answer.Selection.IsEmpty(), paged && query.Reaches(root, path.Parent()):
		return root, answer.Selection.Entries(), nil
	case paged:
		return root, nil, nil
	}
	items, err := c.defaultAt(ctx, root, l)
	return root, items, err
}

func (c *Client) lookUpNode(ctx context.Context, l Lookup) (tree.Node, iter.Seq2[tree.Node, error], error) {
	root, err := c.treeToLookIn(ctx, l)
	if err != nil {
		return root, nil, err
	}
	if nodes := l.Address.In(root); len(nodes) > 0 && (l.Address.Schema() == nil || !edit.IsVoid(nodes[0])) {
		return root, each(slices.Values(nodes)), nil
	}
	items, err := c.defaultAt(ctx, root, l)
	return root, items, err
}

func (c *Client) treeToLookIn(ctx context.Context, l Lookup) (root tree.Node, err error) {
	needed := l.Address.DeviceFilter()
	if l.Address.IsRoot() {
		for top := range l.Shape.Fields {
			needed += query.Address{Path: tree.Path{{Schema: top}}}.DeviceFilter()
		}
	}
	switch {
	case !c.NeedsDevice(l) || c.Holds(l.Source):
		return c.configToPage(ctx, l.Read, new(query.Filter))
	case l.Source == Operational:
		root, err = c.operationalTree(ctx, l.Read, query.Compile(&xmlscan.Element{}, nil, c.History()), needed)
	default:
		root, err = c.ask(ctx, l.Read, deviceRead{subtree: needed, root: c.offer.Model.Root, inOrder: true})
	}
	if err != nil {
		return root, err
	}
	return byConfig(root, l.Config)
}

// isDefaulted is true of an address that has a value although nothing is set (RFC 8040, section 3.5.4).
func (c *Client) isDefaulted(l Lookup) bool {
	of := l.Address.Schema()
	return of != nil && len(of.Defaults) > 0 && !l.Address.Value.Exists() && l.Defaults == "" && !c.NeedsDevice(l)
}

func (c *Client) defaultAt(ctx context.Context, root tree.Node, l Lookup) (iter.Seq2[tree.Node, error], error) {
	if !c.isDefaulted(l) {
		return nil, nil
	}
	value, err := query.DefaultAt(ctx, c.offer.Model, root, l.Address.Path)
	if value = c.lens.ViewAt(l.Address.Path, value); !value.Exists() {
		return nil, err
	}
	return each(value.Items()), nil
}
