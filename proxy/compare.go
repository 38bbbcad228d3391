package proxy

import (
	"context"

	"ncgw/internal/datastore"
	"ncgw/internal/netconf"
)

func (c *call) compare(ctx context.Context) error {
	p, err := c.parse("source", "target", "all", "report-origin", "subtree-filter", "xpath-filter", "reference-point", "with-etag", "with-last-modified")
	if err == nil {
		err = c.takeMechanisms(p)
	}
	if err != nil {
		return err
	}
	comparison := datastore.Comparison{
		Source: datastore.NameIn(p.require("source")), Target: datastore.NameIn(p.require("target")),
		Filter: p.filterSpec(), All: p.byName["all"] != nil, Mechanisms: c.mechanisms,
		Reference: datastore.ReferencePoint(p.choice("reference-point", string(datastore.LastUpdate), string(datastore.CreationPoint))),
	}
	held := c.client.Holds(comparison.Source) || c.client.Holds(comparison.Target)
	switch adds := c.client.Adds().Compare; {
	case c.client.DeviceImplements(netconf.CompareNS) && !held && !c.client.Conceals() && (!adds || len(c.mechanisms) == 0):
		if comparison.Target == datastore.Candidate {
			comparison.Source = comparison.Target
		}
		return c.client.RelayRead(ctx, comparison.Source, c.stream)
	case !adds:
		return netconf.Errorf(netconf.Protocol, netconf.OperationNotSupported, "compare is switched off for device %s", c.device)
	case p.odd != nil:
		return p.odd
	}
	c.body, err = c.client.Compare(ctx, comparison)
	return err
}
