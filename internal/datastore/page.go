package datastore

import (
	"context"
	"slices"

	"ncgw/internal/device"
	"ncgw/internal/page"
	"ncgw/internal/query"
	"ncgw/internal/schema"
	"ncgw/internal/tree"
	"ncgw/internal/xmlscan"
)

// readPage answers a read with pagination, which no old device can.
func (c *Client) readPage(ctx context.Context, r Read, filter *query.Filter) (Answer, error) {
	request, err := c.preparePage(r, filter, c.offer.Model)
	if err != nil {
		return Answer{}, err
	}
	data := page.Data{SnapshotID: request.SnapshotID()}
	if data.SnapshotID != "" {
		if data.Root, err = c.device.Paging.find(c.User, data.SnapshotID); err == nil && data.Root.Schema() != c.offer.Model.Root {
			err = page.CursorNotFound("the device's modules have changed since its snapshot")
		}
	} else if data.Root, err = c.treeToPage(ctx, r, request, filter.WantsTxids()); err == nil && r.Page.Snapshot {
		data.SnapshotID, err = c.device.Paging.keep(c.User, data.Root)
	}
	if err != nil {
		return Answer{}, err
	}
	result, err := request.FromTree(ctx, data)
	if err != nil {
		return Answer{}, err
	}
	return Answer{Selection: result.Selection}, nil
}

func (c *Client) preparePage(r Read, filter *query.Filter, model *schema.Schema) (*page.Request, error) {
	return c.device.Paging.pager.Prepare(*r.Page, filter, model, c.device.Name+"/"+string(r.Source))
}

// treeToPage reads the gateway's copy where that holds all that the page needs,
// and otherwise as little of the device as will do.
func (c *Client) treeToPage(ctx context.Context, r Read, request *page.Request, txids bool) (root tree.Node, err error) {
	needed := request.DeviceFilter()
	source, local := r.Source, r.Source == Running || c.Holds(r.Source) || txids && r.Source != Operational
	if (source == Intended || source == Operational) && request.List() != nil && isAllConfig(c.offer.Model.Root, needed) {
		source, local = Running, true
	}
	if local {
		if root, err = c.Tree(ctx, source, txids); err == nil && r.Defaults != "" && r.Defaults != c.basicMode() {
			root, err = c.withDefaults(ctx, root, r.Defaults)
		}
	} else {
		root, err = c.fetchInOrder(ctx, source, needed, r.Defaults)
	}
	if err != nil {
		return root, err
	}
	return byConfig(root, r.Config)
}

// fetchInOrder keeps the device's order of every list.
func (c *Client) fetchInOrder(ctx context.Context, source Name, subtree, defaults string) (tree.Node, error) {
	if subtree != "" {
		subtree = device.SubtreeFilter(subtree)
	}
	if source == Intended {
		source = Running
	}
	operation, err := c.readOperation(source, subtree, defaults)
	if err != nil {
		return tree.Node{}, err
	}
	session, err := c.session(ctx)
	if err != nil {
		return tree.Node{}, err
	}
	return session.ReadTreeInOrder(ctx, operation, c.offer.Model.Root)
}

// isAllConfig reports whether a subtree filter's content can neither select nor test any state.
func isAllConfig(root *schema.Node, filter string) bool {
	var configOnly func(of *schema.Node, nodes []*xmlscan.Element) bool
	configOnly = func(of *schema.Node, nodes []*xmlscan.Element) bool {
		if !slices.ContainsFunc(nodes, func(node *xmlscan.Element) bool { return node.Value() == "" }) {
			return !holdsState(of) // it is selected whole
		}
		return !slices.ContainsFunc(nodes, func(node *xmlscan.Element) bool {
			child := of.Child(node.Space, node.Local)
			return child == nil || !child.Config || !configOnly(child, node.Children)
		})
	}
	nodes, err := xmlscan.ParseFragment(filter)
	return err == nil && len(nodes) > 0 && configOnly(root, nodes)
}

func holdsState(of *schema.Node) bool {
	return !of.Config || slices.ContainsFunc(of.Children, holdsState)
}
