package proxy

import (
	"errors"
	"io"

	"ncgw/internal/datastore"
	"ncgw/internal/device"
	"ncgw/internal/netconf"
	"ncgw/internal/query"
	"ncgw/internal/tree"
)

// respond sends the reply for a handler's outcome. An error ends the session.
func (c *call) respond(outcome error) error {
	var err error
	switch causes := datastore.Causes(outcome); {
	case c.reply != nil && c.body == nil && (outcome == nil || len(causes) == 1 && errors.Is(outcome, c.reply.Refusal())):
		err = c.writer.Stream(c.relayMasked)
	case outcome != nil:
		return c.sendError(c.Request, outcome)
	case c.body != nil:
		err = c.writer.Stream(func(out io.Writer) error { return c.WriteReply(out, c.body) })
	default:
		ok := netconf.Content([]byte("<ok" + string(c.okAttrs) + "/>"))
		err = c.writer.Stream(func(out io.Writer) error { return c.WriteReply(out, ok) })
	}
	if err != nil && !errors.Is(err, netconf.ErrBroken) {
		// Nothing has gone out, so the client can still be told.
		return c.sendError(c.Request, err)
	}
	return err
}

func (s *session) sendError(request *netconf.Request, outcome error) error {
	var body []byte
	for _, cause := range datastore.Causes(outcome) {
		if refusal := (*device.Refusal)(nil); errors.As(cause, &refusal) && !errors.As(cause, new(*netconf.Error)) {
			body = append(body, s.client.TellRefusal(refusal)...)
			continue
		}
		rpcError := s.client.Tell(*datastore.FirstError(cause))
		if rpcError.Tag == netconf.MalformedMessage && !s.base11 {
			rpcError.Tag = netconf.OperationFailed // base:1.0 does not have that tag
		}
		body = rpcError.Append(body)
	}
	return s.writer.Stream(func(out io.Writer) error { return request.WriteReply(out, netconf.Content(body)) })
}

// stampOK puts the txids that the client asked for on <ok>.
func (c *call) stampOK(stamp tree.Stamp) {
	if len(c.mechanisms) == 0 {
		return
	}
	c.okAttrs = []byte(query.TxidBinding)
	for _, mechanism := range c.mechanisms {
		c.okAttrs = query.TxidAttr(c.okAttrs, mechanism, mechanism.Txid(c.client.History(), stamp))
	}
}
