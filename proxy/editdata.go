package proxy

import (
	"context"

	"ncgw/internal/datastore"
	"ncgw/internal/netconf"
	"ncgw/internal/xmlscan"
)

func (c *call) editData(ctx context.Context) error {
	if err := c.requireNMDA(); err != nil {
		return err
	}
	p, err := c.parseWrite("datastore", "default-operation", "config", "url")
	if err != nil {
		return err
	}
	e := c.parseEdit(p, datastore.NameIn(p.require("datastore")))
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
