package proxy

import (
	"context"
	"errors"
	"io"
	"slices"

	"ncgw/internal/datastore"
	"ncgw/internal/netconf"
	"ncgw/internal/page"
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
	return c.read(ctx, read, nil, netconf.BaseNS)
}

// read takes what is odd in the request for an error unless the device answers.
func (c *call) read(ctx context.Context, read datastore.Read, odd error, namespace string) error {
	if odd != nil && (!read.Forwardable || read.Page != nil) {
		return odd
	}
	answer, err := c.client.Read(ctx, read)
	switch {
	case odd != nil && !answer.Forward:
		return odd
	case err != nil:
		return err
	case answer.Forward:
		if answer.Amendment != nil {
			c.prepareAmendment(ctx, answer.Amendment)
		}
		var failure *netconf.Error
		err = c.client.RelayRead(ctx, read.Source, c.stream)
		if answer.Selection == nil || !errors.As(err, &failure) || failure.AppTag != netconf.DeviceUnreachable {
			return err
		}
	}
	c.body = func(out io.Writer) error { return answer.Selection.WriteData(out, namespace) }
	return nil
}

func (c *call) get(ctx context.Context) error {
	p, paging, err := c.parseRead("filter", "with-defaults")
	if err != nil {
		return err
	}
	read := datastore.Read{
		Source: datastore.Operational, Operation: c.Operation, Filter: p.filter(),
		Defaults: p.byName["with-defaults"].Value(), Page: paging, Forwardable: true,
	}
	return c.read(ctx, read, p.strict(), netconf.BaseNS)
}
