package datastore

import (
	"context"
	"io"
	"slices"

	"ncgw/internal/netconf"
	"ncgw/internal/page"
	"ncgw/internal/query"
	"ncgw/internal/schema"
	"ncgw/internal/tree"
	"ncgw/internal/xmlscan"
)

// A division splits a read of the operational datastore between the gateway's
// own trees and the device.
type division struct {
	own []*schema.Node
	// ownNodes and others are the top-level nodes of a subtree filter.
	ownNodes, others []*xmlscan.Element
	// shared is a subtree filter for the device's part in the gateway's trees.
	shared string
	// everything says that there is no filter for the device.
	everything bool
}

// divide takes the top-level nodes of a subtree filter for all the data that a
// read needs, or none for everything. That leaves out the change list, which is
// unbounded, unless the read's own filter names it.
func (c *Client) divide(filter *query.Filter, needed []*xmlscan.Element) (d division) {
	d.everything = len(needed) == 0
	for _, top := range c.catalog.tops {
		var nodes []*xmlscan.Element
		for _, node := range needed {
			if c.catalog.top(node.Name) == top {
				nodes = append(nodes, node)
			}
		}
		if nodes != nil || d.everything && (c.volunteers(top) || filter.Names(top)) {
			d.own, d.ownNodes, d.shared = append(d.own, top), append(d.ownNodes, nodes...), d.shared+c.sharedFilter(top, nodes)
		}
	}
	d.others = slices.DeleteFunc(slices.Clone(needed), func(node *xmlscan.Element) bool { return slices.Contains(d.ownNodes, node) })
	return d
}

// volunteers reports whether one of the gateway's trees is in a read that does not name it.
func (c *Client) volunteers(top *schema.Node) bool {
	if c.PlainLibrary {
		return top == c.catalog.monitoring || top.Name == "modules-state"
	}
	return top != c.catalog.changes
}

func (c *Client) sharedFilter(top *schema.Node, nodes []*xmlscan.Element) string {
	staysIn := func(parts ...string) bool {
		return !slices.ContainsFunc(nodes, func(node *xmlscan.Element) bool {
			return node.Children == nil || slices.ContainsFunc(node.Children, func(part *xmlscan.Element) bool { return !slices.Contains(parts, part.Local) })
		})
	}
	start := "<" + top.Name + ` xmlns="` + top.Namespace() + `"`
	switch {
	case !c.catalog.isJoint(top), !c.offer.implements(top.Namespace()), staysIn(ownMonitoring...):
		return ""
	case staysIn(append([]string{"datastores", "statistics"}, ownMonitoring...)...):
		return start + "><datastores/><statistics/></netconf-state>"
	}
	return start + "/>"
}

// readsOwnState reports whether the answer depends on the gateway's own trees.
func (c *Client) readsOwnState(r Read, filter *query.Filter) bool {
	return r.Source == Operational && (r.Config == nil || !*r.Config) && slices.ContainsFunc(c.catalog.tops, func(top *schema.Node) bool {
		return filter.Names(top) || top != c.catalog.changes && filter.MayRead(top)
	})
}

// readOwnState answers a read without pagination for which readsOwnState is true.
func (c *Client) readOwnState(ctx context.Context, r Read, filter *query.Filter) (Answer, error) {
	if selection := c.streamChanges(ctx, r, filter); selection != nil {
		return Answer{Selection: selection}, nil
	}
	if r.Forwardable && r.Filter.XPath == nil && r.MaxDepth == 0 {
		var nodes []*xmlscan.Element
		if r.Filter.Holder != nil {
			nodes = r.Filter.Holder.Children
		}
		// A content match at the top level decides on all its siblings.
		conditional := slices.ContainsFunc(nodes, func(node *xmlscan.Element) bool { return node.Value() != "" })
		if d := c.divide(filter, nodes); !conditional && (d.everything || len(d.others) > 0) {
			changes, err := c.loadChanges(ctx, d)
			return Answer{Forward: true, Amendment: &Amendment{d.ownNodes, d.shared, c, filter, d.own, changes}}, err
		}
	}
	root, err := c.operationalTree(ctx, r, filter, c.neededBy(r.Filter, filter))
	if err != nil {
		return Answer{}, err
	}
	selection, err := filter.Select(ctx, root)
	if err != nil || r.Config == nil {
		return Answer{Selection: selection}, err
	}
	return c.whole(ctx, selection.Tree(), r.Config)
}

// streamChanges returns nil unless the log's indexes can answer the filter.
func (c *Client) streamChanges(ctx context.Context, r Read, filter *query.Filter) *query.Selection {
	list := changeListIn(c.catalog.changes)
	if filter.IsOnly(c.catalog.changes) && r.MaxDepth == 0 {
		entries := &xmlscan.Element{Tag: xmlscan.Tag{Name: xmlscan.Name{Local: list.Name}}}
		top := &xmlscan.Element{Tag: xmlscan.Tag{Name: xmlscan.Name{Space: list.Namespace(), Local: list.Parent.Name}}, Children: []*xmlscan.Element{entries}}
		filter = query.Compile(&xmlscan.Element{}, &xmlscan.Element{Children: []*xmlscan.Element{top}}, c.History())
	}
	request, err := c.device.Paging.pager.Prepare(page.Params{}, filter, c.catalog.model, "")
	if err != nil || request.List() != list.Node || c.lens.Hides() || c.ownReads {
		return nil
	}
	answer, _ := c.pageChanges(ctx, request) // the way through a tree reports what is wrong
	return answer.Selection
}

// operationalTree returns a root with the gateway's state and the device's data,
// as far as a subtree filter's content needs them. An empty one needs everything.
func (c *Client) operationalTree(ctx context.Context, r Read, filter *query.Filter, needed string) (tree.Node, error) {
	nodes, err := xmlscan.ParseFragment(needed)
	if err != nil {
		return tree.Node{}, err
	}
	d := c.divide(filter, nodes)
	changes, err := c.loadChanges(ctx, d)
	if err != nil {
		return tree.Node{}, err
	}
	root := tree.New(c.catalog.model.Root)
	if needed = ""; !d.everything {
		needed = netconf.Payload(&xmlscan.Element{Children: d.others}) + d.shared
	}
	if needed != "" || d.everything {
		if root, err = c.ask(ctx, r, deviceRead{subtree: needed, root: root.Schema(), inOrder: true}); err != nil {
			return tree.Node{}, err
		}
	}
	var replaced string
	for _, top := range c.catalog.tops {
		if member := root.Member(top); member.Exists() && c.catalog.isJoint(top) {
			replaced += member.XML()
		}
		root = root.WithMember(top, tree.Node{})
	}
	if nodes, err = xmlscan.ParseFragment(replaced); err != nil {
		return tree.Node{}, err
	}
	return c.withOwnState(root, d.own, changes, nodes)
}

// withOwnState is where the gateway's own trees are made. Those that the device
// has a part in take it from among the device's top-level elements.
func (c *Client) withOwnState(root tree.Node, tops []*schema.Node, changes tree.Node, devices []*xmlscan.Element) (_ tree.Node, err error) {
	holder := &xmlscan.Element{Children: devices}
	for _, top := range tops {
		var made tree.Node
		switch top {
		case c.catalog.changes:
			made = changes
		case c.catalog.monitoring:
			made, err = tree.Parse(root.Schema(), c.monitoringXML(holder.Child(top.Name)))
		case c.catalog.capabilities:
			made, err = tree.Parse(root.Schema(), c.catalog.capabilitiesXML(holder.Child(top.Name)))
		default:
			if isPushState(top) {
				made, err = tree.Parse(root.Schema(), c.pushStateXML(top, holder.Child(top.Name)))
			} else if c.PlainLibrary {
				made, err = c.catalog.plainLibraryTree()
			} else {
				made, err = c.catalog.libraryTree()
			}
		}
		if err != nil {
			return tree.Node{}, err
		}
		root = root.WithMember(top, made.Member(top))
	}
	return c.seen(root), nil
}

// An Amendment puts the gateway's own state into a reply that the device streams.
type Amendment struct {
	// Withheld are the top-level filter nodes that are not for the device, and
	// Instead is XML to send in their place.
	Withheld []*xmlscan.Element
	Instead  string

	client  *Client
	filter  *query.Filter
	tops    []*schema.Node
	changes tree.Node
}

// Replaces reports whether a top-level element of the device's data is to be left
// out, and whether Write needs it.
func (a *Amendment) Replaces(name xmlscan.Name) (replaced, needed bool) {
	catalog := a.client.catalog
	top := catalog.top(name)
	replaced = top != nil && top.Namespace() == name.Space
	return replaced, replaced && catalog.isJoint(top)
}

// Write writes the top-level elements that the gateway adds.
func (a *Amendment) Write(ctx context.Context, out io.Writer, devices []*xmlscan.Element) error {
	root, err := a.client.withOwnState(tree.New(a.client.catalog.model.Root), a.tops, a.changes, devices)
	if err != nil {
		return err
	}
	selection, err := a.filter.Select(ctx, root)
	if err != nil {
		return err
	}
	return selection.WriteContent(out)
}
