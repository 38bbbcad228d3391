package proxy

import (
	"context"
	"errors"
	"strings"

	"ncgw/internal/netconf"
	"ncgw/internal/schema"
	"ncgw/internal/xmlscan"
)

// getSchema answers from the gateway's texts, and leaves the rest to a device that can.
func (c *call) getSchema(ctx context.Context) error {
	if !c.client.Adds().YANGLibrary {
		return c.relayRead(ctx)
	}
	p, err := c.parse("identifier", "version", "format")
	if err != nil {
		return err
	}
	identifier := p.require("identifier").Value()
	if format := p.byName["format"].Value(); format != "" && format[strings.IndexByte(format, ':')+1:] != "yang" {
		p.invalid("format", "yang")
	}
	if p.odd == nil {
		text, err := c.client.Schema(identifier, p.byName["version"].Value())
		if err == nil {
			c.body = netconf.Content(append(xmlscan.AppendText([]byte(`<data xmlns="`+netconf.MonitoringNS+`">`), text), "</data>"...))
		}
		if !errors.Is(err, schema.ErrNotFound) {
			return err
		}
		p.invalid("identifier", "that of a schema in /netconf-state/schemas, with its version")
	}
	if c.client.DeviceImplements(netconf.MonitoringNS) {
		return c.relayRead(ctx)
	}
	return p.odd
}
