package proxy

import (
	"context"
	"strconv"

	"ncgw/internal/datastore"
	"ncgw/internal/netconf"
	"ncgw/internal/xmlscan"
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
	p, err := c.parse("datastore", "subtree-filter", "xpath-filter", "config-filter", "max-depth", "with-defaults", "with-origin")
	if err != nil {
		return err
	}
	read := datastore.Read{
		Source: datastoreIdentity(p.require("datastore")), Operation: c.Operation, Filter: p.filterSpec(),
		Defaults: p.byName["with-defaults"].Value(), Forwardable: !c.addsNMDA(),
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
	answer := func() error { return c.read(ctx, read, netconf.NMDANS) }
	switch {
	case p.odd != nil && read.Forwardable && !c.client.Holds(read.Source):
		return c.relayRead(ctx)
	case p.odd != nil:
		return p.odd
	case read.Source == datastore.Operational && (read.Config == nil || !*read.Config):
		return c.readState(ctx, read.Filter, netconf.NMDANS, answer)
	default:
		return answer()
	}
}

func (c *call) editData(ctx context.Context) error {
	if err := c.requireNMDA(); err != nil {
		return err
	}
	p, err := c.parseWrite("datastore", "default-operation", "config", "url")
	if err != nil {
		return err
	}
	e := c.parseEdit(p, datastoreIdentity(p.require("datastore")))
	switch {
	case !c.addsNMDA() || c.client.Holds(e.Target):
		return c.edit(ctx, p, e)
	case p.odd != nil:
		return p.odd
	case e.Target == datastore.Startup:
		return c.client.EditStartup(ctx, e)
	case e.Target == datastore.Running && c.client.DeviceHas(netconf.CapWritableRunning):
	case e.Target == datastore.Candidate && c.client.DeviceHas(netconf.CapCandidate):
	default:
		return netconf.Errorf(netconf.Protocol, netconf.InvalidValue, "that datastore is not writable on device %s", c.device)
	}
	// Unlike edit-config, edit-data is all or nothing.
	operation := `<edit-config xmlns="` + netconf.BaseNS + `"><target><` + string(e.Target) + "/></target>"
	if e.Default != "" {
		operation += "<default-operation>" + string(e.Default) + "</default-operation>"
	}
	if e.Atomic = !c.client.DeviceHas(netconf.CapRollbackOnError); !e.Atomic {
		operation += "<error-option>rollback-on-error</error-option>"
	}
	if e.Config != nil {
		operation += "<config>" + netconf.Payload(e.Config) + "</config>"
	} else {
		operation += "<url>" + string(xmlscan.AppendText(nil, p.byName["url"].Value())) + "</url>"
	}
	c.replace(c.Operation, operation+"</edit-config>")
	return c.edit(ctx, p, e)
}

func (c *call) compare(ctx context.Context) error {
	p, err := c.parse("source", "target", "all", "report-origin", "subtree-filter", "xpath-filter", "reference-point", "with-etag", "with-last-modified")
	if err == nil {
		err = c.takeMechanisms(p)
	}
	if err != nil {
		return err
	}
	comparison := datastore.Comparison{
		Source: datastoreIdentity(p.require("source")), Target: datastoreIdentity(p.require("target")),
		Filter: p.filterSpec(), All: p.byName["all"] != nil, Mechanisms: c.mechanisms,
		Reference: datastore.ReferencePoint(p.choice("reference-point", string(datastore.LastUpdate), string(datastore.CreationPoint))),
	}
	held := c.client.Holds(comparison.Source) || c.client.Holds(comparison.Target)
	switch adds := c.client.Adds().Compare; {
	case c.client.DeviceImplements(netconf.CompareNS) && !held && (!adds || len(c.mechanisms) == 0):
		return c.relayRead(ctx)
	case !adds:
		return netconf.Errorf(netconf.Protocol, netconf.OperationNotSupported, "compare is switched off for device %s", c.device)
	case p.odd != nil:
		return p.odd
	}
	c.body, err = c.client.Compare(ctx, comparison)
	return err
}
