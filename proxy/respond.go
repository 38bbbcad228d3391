package proxy

import (
	"errors"
	"io"

	"ncgw/internal/device"
	"ncgw/internal/netconf"
	"ncgw/internal/query"
	"ncgw/internal/tree"
)

// respond sends the reply for a handler's outcome. An error ends the session.
func (c *call) respond(outcome error) error {
	var err error
	switch causes := flatten(outcome); {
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
	for _, cause := range flatten(outcome) {
		if refusal := (*device.Refusal)(nil); errors.As(cause, &refusal) && !errors.As(cause, new(*netconf.Error)) {
			body = append(body, s.client.TellRefusal(refusal)...)
			continue
		}
		rpcError := s.client.Tell(*firstError(cause))
		if rpcError.Tag == netconf.MalformedMessage && !s.base11 {
			rpcError.Tag = netconf.OperationFailed // base:1.0 does not have that tag
		}
		body = rpcError.Append(body)
	}
	return s.writer.Stream(func(out io.Writer) error { return request.WriteReply(out, netconf.Content(body)) })
}

// flatten takes errors.Join apart, so that each part becomes an rpc-error.
func flatten(err error) (causes []error) {
	joined, ok := err.(interface{ Unwrap() []error }) //nolint:errorlint // only the outermost counts
	if !ok || errors.Is(err, device.ErrNoReply) {
		return []error{err}
	}
	for _, part := range joined.Unwrap() {
		causes = append(causes, flatten(part)...)
	}
	return causes
}

func firstError(err error) *netconf.Error {
	var own *netconf.Error
	var refusal *device.Refusal
	switch {
	case errors.As(err, &own):
		return own
	case errors.As(err, &refusal):
		return refusal.First
	default:
		return netconf.Errorf(netconf.Application, netconf.OperationFailed, "%v", err)
	}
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
