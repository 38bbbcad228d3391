package datastore

import (
	"context"
	"slices"
	"strconv"

	"ncgw/internal/page"
	"ncgw/internal/query"
	"ncgw/internal/schema"
	"ncgw/internal/tree"
	"ncgw/internal/xmlscan"
)

// readPage answers a read with pagination, which no old device can.
func (c *Client) readPage(ctx context.Context, r Read, filter *query.Filter) (Answer, error) {
	model := c.modelOf(r.Source)
	request, err := c.device.Paging.pager.Prepare(*r.Page, filter, model, c.cursorScope(r))
	if err != nil {
		return Answer{}, err
	}
	if request.List() == changeListIn(c.catalog.changes).Node && (r.Config == nil || !*r.Config) && !c.lens.Hides() && !c.ownReads {
		return c.pageChanges(ctx, request)
	}
	data := page.Data{Rights: c.sight(), SnapshotID: request.SnapshotID()}
	if data.SnapshotID != "" {
		if data.Root, err = c.device.Paging.find(c.User, data.Rights, data.SnapshotID); err == nil && data.Root.Schema() != model.Root {
			err = page.CursorNotFound("the device's modules have changed since its snapshot")
		}
	} else if data.Root, err = c.treeToPage(ctx, r, filter, request); err == nil && r.Page.Snapshot {
		data.SnapshotID, err = c.device.Paging.keep(c.User, data.Rights, data.Root)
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

// cursorScope names all that decides which tree is paged.
func (c *Client) cursorScope(r Read) string {
	scope := c.device.Name + "/" + string(r.Source) + "/" + r.Defaults
	if r.Config != nil {
		scope += "/" + strconv.FormatBool(*r.Config)
	}
	return scope
}

// treeToPage reads the gateway's copy where that holds all that the page needs,
// and otherwise as little of the device as will do.
func (c *Client) treeToPage(ctx context.Context, r Read, filter *query.Filter, request *page.Request) (root tree.Node, err error) {
	needed := request.DeviceFilter()
	if request.List() == nil {
		needed = c.neededBy(r.Filter, filter)
	}
	asRunning := r.Source == Intended || r.Source == Operational && isAllConfig(c.catalog.model.Root, needed)
	if asRunning && request.List() != nil && !c.needsGetData(r) {
		r.Source = Running
	}
	narrowIsCheaper := r.Source == Running && needed != "" && (c.ownReads || c.device.Shadow.NeedsFullRead())
	switch {
	case c.Holds(r.Source) || filter.WantsTxids() || r.Source == Running && !narrowIsCheaper:
		return c.configToPage(ctx, r, filter)
	case r.Source == Operational:
		root, err = c.operationalTree(ctx, r, filter, needed)
	default:
		// Running is in the shadow's order, whichever way it is read.
		root, err = c.ask(ctx, r, deviceRead{subtree: needed, root: c.offer.Model.Root, inOrder: r.Source != Running})
	}
	if err != nil {
		return root, err
	}
	return byConfig(root, r.Config)
}

func (c *Client) configToPage(ctx context.Context, r Read, filter *query.Filter) (tree.Node, error) {
	root, err := c.treeFor(ctx, r.Source, filter)
	switch {
	case err != nil:
		return root, err
	case r.Config != nil && !*r.Config:
		return root.WithOnly(nil), nil
	case r.Defaults != "" && r.Defaults != c.basicMode():
		return c.withDefaults(ctx, root, r.Defaults)
	}
	return root, nil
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
