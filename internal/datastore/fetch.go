package datastore

import (
	"context"

	"ncgw/internal/device"
	"ncgw/internal/netconf"
	"ncgw/internal/query"
	"ncgw/internal/schema"
	"ncgw/internal/tree"
	"ncgw/internal/xmlscan"
)

// fetch reads on the client's own session, where a candidate may be the session's own.
func (c *Client) fetch(ctx context.Context, operation string) (tree.Node, error) {
	return c.fetchAs(ctx, operation, deviceRead{root: c.offer.Model.Root})
}

// deviceRead says which part of a Read's datastore the device is asked for.
type deviceRead struct {
	// subtree is the content of a filter, or empty for everything.
	subtree string
	// own, if it has a Holder, is the client's filter, which is sent instead.
	own  Filter
	root *schema.Node
	// inOrder keeps the device's order of every list.
	inOrder bool
}

func (c *Client) fetchAs(ctx context.Context, operation string, how deviceRead) (root tree.Node, err error) {
	if c.fetchShared != nil {
		return c.fetchShared(ctx, operation, how)
	}
	session, err := c.session(ctx)
	switch c.fetches++; {
	case err != nil:
	case how.inOrder:
		root, err = session.ReadTreeInOrder(ctx, operation, how.root)
	default:
		root, err = session.ReadTree(ctx, operation, how.root)
	}
	return root, err
}

func (c *Client) askDevice(ctx context.Context, r Read, how deviceRead) (root tree.Node, err error) {
	operation, err := c.readOperation(r, how)
	if err != nil {
		return root, err
	}
	err = c.looking(ctx, r.Source, func(ctx context.Context) (err error) {
		root, err = c.fetchAs(ctx, operation, how)
		return err
	})
	return root, err
}

// needsGetData reports whether the datastore is one that the device has itself,
// and that no old operation reads.
func (c *Client) needsGetData(r Read) bool {
	return r.NMDA && (r.Source == Intended || r.Source == Operational) && c.offer.implements(netconf.NMDANS)
}

func (c *Client) readOperation(r Read, how deviceRead) (string, error) {
	if r.Defaults != "" {
		if err := c.requireMode(r.Defaults); err != nil {
			return "", err
		}
	}
	if c.needsGetData(r) {
		return `<get-data xmlns="` + netconf.NMDANS + `"><datastore xmlns:ds="` + netconf.DatastoresNS + `">ds:` + string(r.Source) + "</datastore>" +
			how.filterSpec() + xmlscan.OptionalLeaf("with-defaults", r.Defaults) + "</get-data>", nil
	}
	parameters := how.filter()
	if r.Defaults != "" {
		parameters += `<with-defaults xmlns="` + netconf.WithDefaultsNS + `">` + r.Defaults + "</with-defaults>"
	}
	switch r.Source {
	case Operational:
		return "<get>" + parameters + "</get>", nil
	case Intended:
		r.Source = Running
	}
	return device.GetConfig(string(r.Source), parameters), c.requireDatastore(r.Source)
}

// content returns that of the subtree filter, and whether there is one.
func (how deviceRead) content() (string, bool) {
	if how.own.Holder != nil {
		return netconf.Payload(how.own.Holder), true
	}
	return how.subtree, how.subtree != ""
}

func (how deviceRead) bindings() (xml []byte) {
	for _, binding := range how.own.Holder.Scope.UsedBy(*how.own.XPath) {
		xml = xmlscan.AppendBinding(xml, binding)
	}
	return xml
}

// filter is the parameter of get and get-config.
func (how deviceRead) filter() string {
	if how.own.XPath != nil {
		return `<filter type="xpath"` + string(xmlscan.AppendAttr(how.bindings(), "", "select", *how.own.XPath)) + "/>"
	}
	if content, filtered := how.content(); filtered {
		return device.SubtreeFilter(content)
	}
	return ""
}

// filterSpec is the parameter of get-data.
func (how deviceRead) filterSpec() string {
	if how.own.XPath != nil {
		return "<xpath-filter" + string(how.bindings()) + ">" + string(xmlscan.AppendText(nil, *how.own.XPath)) + "</xpath-filter>"
	}
	if content, filtered := how.content(); filtered {
		return "<subtree-filter>" + content + "</subtree-filter>"
	}
	return ""
}

// neededBy returns the content of a subtree filter for all that a filter reads, or "" for everything.
func (c *Client) neededBy(given Filter, filter *query.Filter) string {
	switch {
	case given.Holder == nil:
		return ""
	case given.XPath == nil:
		return netconf.Payload(given.Holder)
	}
	return filter.DeviceFilter(c.catalog.model)
}

// readDevice asks the device in a way that it understands, and does the rest here.
func (c *Client) readDevice(ctx context.Context, r Read, filter *query.Filter) (Answer, error) {
	// A client sees the device's order; a comparison must not.
	how := deviceRead{own: r.Filter, root: c.offer.Model.Root, inOrder: r.Forwardable || r.NMDA}
	// Which nodes an expression selected, and so their depth, cannot be told from its result.
	evaluatesHere := !c.deviceFilters(r.Filter) || r.Filter.XPath != nil && r.MaxDepth > 0
	if evaluatesHere {
		how.own, how.subtree = Filter{}, filter.DeviceFilter(c.offer.Model)
	} else if evaluatesHere = c.guards(r.Filter); evaluatesHere {
		how.own, how.subtree = Filter{}, c.neededBy(r.Filter, filter)
	}
	root, err := c.ask(ctx, r, how)
	if err != nil {
		return Answer{}, err
	}
	if evaluatesHere || r.MaxDepth > 0 {
		selection, err := filter.Select(ctx, root)
		if err != nil {
			return Answer{}, err
		}
		root = selection.Tree()
	}
	return c.whole(ctx, root, r.Config)
}

// whole answers with all of a tree that passes a config filter.
func (c *Client) whole(ctx context.Context, root tree.Node, config *bool) (Answer, error) {
	root, err := byConfig(root, config)
	if err != nil {
		return Answer{}, err
	}
	selection, err := query.Compile(&xmlscan.Element{}, nil, c.History()).Select(ctx, root)
	return Answer{Selection: selection}, err
}

func byConfig(root tree.Node, config *bool) (tree.Node, error) {
	switch {
	case config == nil:
		return root, nil
	case *config:
		return query.OnlyConfig(root), nil
	default:
		return query.OnlyState(root)
	}
}
