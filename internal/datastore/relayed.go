package datastore

import (
	"bytes"
	"io"
	"strings"

	"ncgw/internal/device"
	"ncgw/internal/netconf"
	"ncgw/internal/xmlscan"
)

// Deny returns the access-denied error for something that the user's role may not do.
func (c *Client) Deny(format string, args ...any) error { return c.lens.Deny(format, args...) }

// CheckReadFilter returns nil if the device's own answer to a read may be masked and relayed.
func (c *Client) CheckReadFilter(f Filter) error {
	switch {
	case c.lens.Hides():
		return c.Deny("send this request to the device, whose answer could hold data that it cannot see")
	case c.guards(f):
		return c.Deny("test a secret in a request that the gateway cannot answer itself")
	}
	return nil
}

// CheckEventFilter returns nil if the device may filter the user's notifications.
func (c *Client) CheckEventFilter(f Filter) error {
	safe := c.lens.MayFilterEvents(f.Holder, f.XPath) && !c.lens.TestsSecrets(f.Holder.Children)
	if !safe && (c.lens.Hides() || c.lens.known().Any) {
		return c.Deny("filter notifications by values that it may not see; select them by name")
	}
	return nil
}

// CheckLockFilter returns nil if the device may list the nodes that a partial lock selects.
func (c *Client) CheckLockFilter(f Filter) error {
	if c.lens.Hides() || f.XPath == nil || c.lens.XPathSelectsSecrets(*f.XPath, f.Holder.Scope) {
		return c.Deny("have the device select from data that it may not see")
	}
	return nil
}

// CheckWatch returns nil if the device may push the changes of all that a filter selects. Those cannot be masked.
func (c *Client) CheckWatch(f Filter) error {
	var reaches bool
	switch {
	case c.lens.Hides() || f.Holder == nil:
		reaches = c.Conceals()
	case f.XPath != nil:
		reaches = c.lens.XPathReachesSecrets(*f.XPath, f.Holder.Scope)
	default:
		reaches = !c.lens.IsOpen(c.lens.Needed(f.Holder.Children))
	}
	if reaches {
		return c.Deny("have the device select from data that it may not see")
	}
	return nil
}

// Mask copies a reply of the device as the user may see it.
func (c *Client) Mask(out io.Writer, reply io.Reader) error {
	return c.lens.Relay(out, reply, c.lens.known)
}

// TellRefusal returns the rpc-errors of a refusal as the user may see them.
func (c *Client) TellRefusal(refusal *device.Refusal) []byte {
	if !c.Conceals() {
		return refusal.XML
	}
	const start, end = "<errors>", "</errors>"
	var told bytes.Buffer
	if c.Mask(&told, strings.NewReader(start+string(refusal.XML)+end)) != nil {
		return netconf.Errorf(refusal.First.Type, refusal.First.Tag, "the device's error could not be read").Append(nil)
	}
	return told.Bytes()[len(start) : told.Len()-len(end)]
}

// Tell returns an error of the gateway's own as the user may see it.
func (c *Client) Tell(own netconf.Error) netconf.Error {
	if (c.lens.Hides() || c.ownReads) && (own.AppTag == notApplied || own.Tag == netconf.RollbackFailed) {
		// These may be about what the device did, or failed to do, to hidden data.
		own.Message, own.Path, own.PathBindings = "the device did not do exactly as it was asked; an administrator can see where", "", nil
	}
	if before, _, quotes := strings.Cut(own.Message, device.RefusalWords); quotes && c.ownReads && own.Tag != netconf.InUse {
		// Unless it is about the client's own lock, that may be an answer to the gateway's account.
		own.Message = before + "the device's answer is withheld"
	}
	if !c.Conceals() {
		return own
	}
	return c.lens.Error(own, device.RefusalWords, c.lens.known)
}

// notify passes on what the user may see of a notification.
func (c *Client) notify(message []byte) {
	if c.Conceals() {
		message = c.lens.Notification(message, c.lens.known)
	}
	if message != nil && c.Notify != nil {
		c.Notify(message)
	}
}

// XPathIn is the filter of an element that holds an expression as its text.
func XPathIn(holder *xmlscan.Element) Filter {
	return Filter{Holder: holder, XPath: new(holder.Value())}
}

// FiltersIn returns whatever a device might take for a filter.
func FiltersIn(operation *xmlscan.Element) (filters []Filter) {
	for _, p := range operation.Children {
		switch {
		case p.Local == "select" || strings.HasSuffix(p.Local, "xpath-filter"):
			filters = append(filters, XPathIn(p))
		case strings.HasSuffix(p.Local, "filter"):
			before := len(filters)
			for _, attr := range p.Attrs {
				if attr.Local == "select" {
					filters = append(filters, Filter{Holder: p, XPath: &attr.Value})
				}
			}
			if len(filters) == before || len(p.Children) > 0 {
				filters = append(filters, Filter{Holder: p})
			}
		}
	}
	return filters
}
