package proxy

import (
	"context"
	"errors"
	"io"
	"slices"

	"ncgw/internal/device"
	"ncgw/internal/netconf"
	"ncgw/internal/xmlscan"
	"ncgw/tracing"
)

const (
	// maxHeldReply is how much of a reply to a write or lock is held back.
	maxHeldReply = 64 << 20
	// maxPeek is how much of any other reply is looked at before it is streamed.
	maxPeek = 64 << 10
)

// isOurs is true of the envelope attributes that the gateway consumes.
func isOurs(attr xmlscan.Attr) bool {
	return attr.Space == tracing.Namespace || attr.Name == clientIDAttr || netconf.IsTxid(attr)
}

// forward is the datastore.Forward for requests with a short reply. It holds
// that, and leaves the device session free for the gateway's own requests.
func (c *call) forward(ctx context.Context, session *device.Session) error {
	err := c.send(ctx, session, maxHeldReply)
	if c.closeReply(); err == nil && c.replyRoot == nil {
		// Without a readable reply nobody knows what the device did.
		session.Close()
		return errors.Join(device.ErrNoReply, errors.New("its reply is not well-formed XML"))
	}
	return err
}

// stream is the datastore.Forward for requests whose reply may be large. No
// notification can overtake the reply, because it stays open until it is relayed.
func (c *call) stream(ctx context.Context, session *device.Session) error {
	return c.send(ctx, session, maxPeek)
}

func (c *call) send(ctx context.Context, session *device.Session, hold int) error {
	if err := c.checkForwarding(); err != nil {
		return err
	}
	reply, err := session.Send(ctx, c.Operation.Local, func(ctx context.Context) []byte {
		return c.forDevice(session.TraceAttrs(ctx))
	})
	if err != nil {
		return err
	}
	if c.replyRoot, err = reply.Inspect(hold); err != nil {
		reply.Close()
		return err
	}
	c.reply = reply
	return reply.Refusal()
}

func (c *call) closeReply() {
	if c.reply != nil {
		c.reply.Close()
	}
}

// forDevice returns the client's bytes, less what only the gateway understands.
func (c *call) forDevice(traceAttrs []xmlscan.Attr) []byte {
	splices := slices.Concat(c.splices, exchangeAttrs(&c.Envelope, traceAttrs))
	c.Operation.Walk(func(element *xmlscan.Element) {
		for _, attr := range element.Attrs {
			if netconf.IsTxid(attr) {
				splices = append(splices, xmlscan.Splice{Span: attr.Span})
			}
		}
	})
	return xmlscan.ApplySplices(c.Raw, splices)
}

// exchangeAttrs puts others in the place of the gateway's attributes on an envelope.
func exchangeAttrs(envelope *xmlscan.Tag, others []xmlscan.Attr) (splices []xmlscan.Splice) {
	for _, attr := range envelope.Attrs {
		if isOurs(attr) {
			splices = append(splices, xmlscan.Splice{Span: attr.Span})
		}
	}
	if len(others) > 0 {
		splices = append(splices, xmlscan.Insert(envelope.AttrsEnd(), string(netconf.AppendAttrs(nil, envelope.Scope, others))))
	}
	return splices
}

// replace changes an element of the request for the device.
func (c *call) replace(element *xmlscan.Element, xml string) {
	c.splices = append(c.splices, xmlscan.Splice{Span: element.Extent(), Text: xml})
}

// relay writes the device's bytes, with the attributes that it never saw echoed
// and session ids as clients know them.
func (c *call) relay(out io.Writer) error {
	var splices []xmlscan.Splice
	if c.reply.Envelope.Local == "rpc-reply" {
		stripped := slices.DeleteFunc(slices.Clone(c.Envelope.Attrs), func(attr xmlscan.Attr) bool { return !isOurs(attr) })
		splices = append(splices, exchangeAttrs(&c.reply.Envelope, stripped)...)
	}
	if ok := c.replyRoot.Child("ok"); ok != nil && c.okAttrs != nil {
		splices = append(splices, xmlscan.Splice{Span: ok.Extent(), Text: `<ok xmlns="` + netconf.BaseNS + `"` + string(c.okAttrs) + "/>"})
	}
	for _, rpcError := range c.replyRoot.All("rpc-error") {
		holder := rpcError.Child("error-info").Child("session-id")
		id, _ := netconf.ParseSessionID(holder.Value())
		if session := c.server.sessions.behind(c.device, id); session != nil {
			splices = append(splices, withText(holder, netconf.FormatSessionID(session.id)))
		}
	}
	if c.amend != nil {
		return c.relayAmended(out, splices)
	}
	return c.reply.CopyTo(out, splices)
}

// withText is the splice that gives a leaf another value.
func withText(leaf *xmlscan.Element, text string) xmlscan.Splice {
	return xmlscan.Splice{Span: xmlscan.Span{From: leaf.Span.To, To: leaf.End}, Text: text + "</" + leaf.QualifiedName() + ">"}
}
