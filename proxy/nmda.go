package proxy

import (
	"context"
	"strconv"

	"ncgw/internal/datastore"
	"ncgw/internal/netconf"
)

// addsNMDA reports whether the gateway puts RFC 8526 into old operations for the device.
func (c *call) addsNMDA() bool {
	return c.client.Adds().NMDA && !c.client.DeviceImplements(netconf.NMDANS)
}

// requireNMDA refuses the operation if neither the device nor the gateway has it.
func (c *call) requireNMDA() error {
	if !c.client.Adds().NMDA && !c.client.DeviceImplements(netconf.NMDANS) {
		return netconf.Errorf(netconf.Protocol, netconf.OperationNotSupported, "NMDA is switched off for device %s", c.device)
	}
	return nil
}

func (c *call) getData(ctx context.Context) error {
	if err := c.requireNMDA(); err != nil {
		return err
	}
	p, paging, err := c.parseRead("datastore", "subtree-filter", "xpath-filter", "config-filter", "max-depth", "with-defaults", "with-origin")
	if err != nil {
		return err
	}
	read := datastore.Read{
		Source: datastore.NameIn(p.require("datastore")), Operation: c.Operation, Filter: p.filterSpec(),
		Defaults: p.byName["with-defaults"].Value(), Page: paging, NMDA: true, Forwardable: !c.addsNMDA() && paging == nil,
	}
	if value := p.choice("config-filter", "true", "false"); value != "" {
		read.Config = new(value == "true")
	}
	if depth := p.byName["max-depth"]; depth != nil && depth.Value() != "unbounded" {
		levels, err := strconv.ParseUint(depth.Value(), 10, 16)
		if read.MaxDepth = int(levels); err != nil || levels == 0 {
			p.invalid("max-depth", "unbounded, or from 1 to 65535")
		}
	}
	if p.byName["with-origin"] != nil {
		p.invalid("with-origin", "left out: the gateway cannot tell where data comes from")
	}
	if p.odd != nil && read.Source != datastore.Operational {
		if read.Forwardable && !c.client.Holds(read.Source) {
			return c.client.RelayRead(ctx, read.Source, c.stream)
		}
		return p.odd
	}
	return c.read(ctx, read, p.strict(), netconf.NMDANS)
}
