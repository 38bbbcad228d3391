package proxy

import (
	"bytes"
	"context"
	"errors"
	"io"
	"slices"

	"ncgw/internal/datastore"
	"ncgw/internal/netconf"
	"ncgw/internal/page"
	"ncgw/internal/query"
	"ncgw/internal/xmlscan"
	"ncgw/policy"
)

// parseRead is parse for an operation that takes pagination, whose parameters
// are nil unless the client gave some.
func (c *call) parseRead(known ...string) (*parameters, *page.Params, error) {
	if !c.client.Adds().Pagination {
		p, err := c.parse(known...)
		return p, nil, err
	}
	paging, found, err := page.ParseNETCONF(c.Operation)
	if err != nil {
		return nil, nil, err
	}
	for _, element := range page.Elements(c.Operation) {
		known = append(known, element.Local)
	}
	p, err := c.parse(known...)
	if !found {
		return p, nil, err
	}
	return p, &paging, err
}

func (c *call) getConfig(ctx context.Context) error {
	p, paging, err := c.parseRead("source", "filter", "with-defaults")
	if err != nil {
		return err
	}
	read := datastore.Read{
		Source: p.datastore("source"), Operation: c.Operation, Filter: p.filter(),
		Defaults: p.byName["with-defaults"].Value(), Page: paging, Forwardable: true,
	}
	if p.byName["source"].Child("url") != nil {
		// That reads a file on the device, which is more than its configuration.
		return c.client.Relay(ctx, policy.Write, c.stream)
	}
	_, hasID := c.Envelope.Attr(netconf.MessageID)
	strange := !hasID || slices.ContainsFunc(c.Operation.Attrs, func(attr xmlscan.Attr) bool { return !netconf.IsTxid(attr) }) ||
		p.byName["source"].Child("datastore") != nil
	switch held := c.client.Holds(read.Source) || paging != nil; {
	case held && p.odd != nil:
		return p.odd
	case !held && (p.odd != nil || strange):
		return c.client.RelayRead(ctx, read.Source, c.stream)
	}
	return c.read(ctx, read, netconf.BaseNS)
}

func (c *call) read(ctx context.Context, read datastore.Read, namespace string) error {
	answer, err := c.client.Read(ctx, read)
	if err != nil {
		return err
	}
	if answer.Forward {
		var failure *netconf.Error
		err = c.client.RelayRead(ctx, read.Source, c.stream)
		if answer.Selection == nil || !errors.As(err, &failure) || failure.AppTag != netconf.DeviceUnreachable {
			return err
		}
	}
	c.body = func(out io.Writer) error { return answer.Selection.WriteData(out, namespace) }
	return nil
}

// get is the device's, but for filter nodes that name the gateway's own state.
func (c *call) get(ctx context.Context) error {
	p, paging, err := c.parseRead("filter", "with-defaults")
	if err != nil {
		return err
	}
	read := datastore.Read{
		Source: datastore.Operational, Operation: c.Operation, Filter: p.filter(),
		Defaults: p.byName["with-defaults"].Value(), Page: paging, Forwardable: true,
	}
	if paging != nil && p.odd != nil {
		return p.odd
	}
	return c.readState(ctx, read.Filter, netconf.BaseNS, func() error {
		if paging == nil && read.Filter.XPath == nil {
			return c.relayRead(ctx)
		}
		return c.read(ctx, read, netconf.BaseNS)
	})
}

// readState adds the gateway's own state to what rest reads of the device.
func (c *call) readState(ctx context.Context, filter datastore.Filter, namespace string, rest func() error) error {
	var own []*xmlscan.Element
	if filter.Holder != nil && filter.XPath == nil {
		filter.Holder.Children = slices.DeleteFunc(filter.Holder.Children, func(node *xmlscan.Element) bool {
			if datastore.IsChangeList(node) {
				own = append(own, node)
				c.replace(node, "")
			}
			return datastore.IsChangeList(node)
		})
	}
	if own == nil {
		return rest()
	}
	selection, err := c.client.ChangeList(ctx, own)
	if err != nil {
		return err
	}
	if len(filter.Holder.Children) == 0 {
		c.body = func(out io.Writer) error { return selection.WriteData(out, namespace) }
		return nil
	}
	if err := rest(); err != nil {
		return err
	}
	return c.addToData(selection)
}

func (c *call) addToData(selection *query.Selection) error {
	var content bytes.Buffer
	if err := selection.WriteContent(&content); err != nil {
		return err
	}
	if body := c.body; body != nil {
		var whole bytes.Buffer
		if err := body(&whole); err != nil {
			return err
		}
		c.body = netconf.Content(slices.Concat(bytes.TrimSuffix(whole.Bytes(), []byte("</data>")), content.Bytes(), []byte("</data>")))
		return nil
	}
	data, err := c.reply.FirstChild()
	if err == nil && data.Local != "data" {
		err = errors.New("the device's reply does not begin with <data>")
	}
	c.replySplices = append(c.replySplices, xmlscan.Prepend(&data, content.String()))
	return err
}
