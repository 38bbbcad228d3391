package datastore

import (
	"bytes"
	"context"

	"ncgw/internal/device"
	"ncgw/internal/netconf"
	"ncgw/internal/tree"
	"ncgw/internal/xmlscan"
)

// Call has the device carry out an RPC that the gateway does not know, or an action of
// the node at a path. It returns the reply as the user may see it.
func (c *Client) Call(ctx context.Context, origin Origin, path tree.Path, operation *xmlscan.Element) (reply *xmlscan.Element, err error) {
	if len(path) > 0 {
		operation = inside(xmlscan.Name{Space: netconf.YANGNS, Local: "action"}, path, operation)
	}
	onlyReads := c.OnlyReads(operation.Local)
	forward := func(ctx context.Context, session *device.Session) (err error) {
		if err := c.checkFiltersIn(operation, onlyReads); err != nil {
			return err
		}
		reply, err = session.Call(ctx, string(xmlscan.AppendElement(nil, operation)))
		return err
	}
	if err = RefusePlaceholder(operation); err != nil {
		return nil, err
	}
	if onlyReads {
		err = c.Consult(ctx, operation.Local, forward)
	} else {
		err = c.Invoke(ctx, origin, forward)
	}
	if err != nil || !c.Conceals() {
		return reply, err
	}
	var masked bytes.Buffer
	if err := c.Mask(&masked, bytes.NewReader(xmlscan.AppendElement(nil, reply))); err != nil {
		return nil, err
	}
	return xmlscan.Parse(masked.Bytes(), xmlscan.Options{Lenient: true})
}

// checkFiltersIn takes an unknown RPC for a read of whatever it might select.
func (c *Client) checkFiltersIn(operation *xmlscan.Element, onlyReads bool) error {
	if !c.Conceals() {
		return nil
	}
	filters := append(FiltersIn(operation), Filter{})
	if onlyReads {
		filters = append(filters, Filter{Holder: operation})
	}
	for _, filter := range filters {
		if err := c.CheckReadFilter(filter); err != nil {
			return err
		}
	}
	return nil
}

// Yield is Rest for a client that needs nothing of what its device session holds.
// If that is anything, the session is closed rather than given to another client.
func (c *Client) Yield() {
	if c.upstream != nil {
		c.upstream = nil
		c.lease.Load().Yield()
	}
}
