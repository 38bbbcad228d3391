package proxy

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/trace"

	"ncgw/internal/datastore"
	"ncgw/internal/device"
	"ncgw/internal/metrics"
	"ncgw/internal/netconf"
	"ncgw/internal/query"
	"ncgw/internal/xmlscan"
	"ncgw/tracing"
	"ncgw/txidlog"
)

// Bounds, in characters, on a client's text in the change log and in spans.
const (
	maxClientID = 1024
	maxSpanName = 128
)

var (
	traceparentAttr = xmlscan.Name{Space: tracing.Namespace, Local: "traceparent"}
	tracestateAttr  = xmlscan.Name{Space: tracing.Namespace, Local: "tracestate"}
	clientIDAttr    = xmlscan.Name{Space: netconf.ExternalTxidNS, Local: "client-id"}
)

// A call is one RPC on its way. A handler ends it by forwarding it, by setting
// body, or with an error; with none of those the answer is <ok/>.
type call struct {
	*session
	*netconf.Request
	origin datastore.Origin
	// standard says that the operation is one of those that the gateway knows.
	standard bool

	// splices change the request for the device, beyond its txid and trace attributes.
	splices []xmlscan.Splice
	// reply is the device's, if the request was forwarded.
	reply     *device.Reply
	replyRoot *xmlscan.Element // nil if the reply is large or no XML
	// amend, if set, copies the reply from in to out with the gateway's own state.
	amend func(out io.Writer, in io.Reader) error

	body func(io.Writer) error
	// mechanisms are those whose txid the client wants on <ok>, and okAttrs those txids.
	mechanisms []query.Mechanism
	okAttrs    []byte
	// afterReply, if set, is called once the reply is out.
	afterReply func()
	// last ends the session after the reply.
	last error
}

// handle answers one message. An error ends the session.
func (s *session) handle(ctx context.Context, message []byte) error {
	began := time.Now()
	request, malformed := netconf.ParseRequest(message, s.xmlOptions())
	c := &call{session: s, Request: request}
	ctx, span := c.startTrace(ctx)
	defer c.closeReply()

	var outcome error
	if malformed != nil {
		outcome = malformed
	} else if outcome = s.client.Check(ctx); outcome != nil {
		c.last = outcome
	} else if outcome = s.intake.chargeNamespaces(c.Operation); outcome == nil {
		outcome = c.dispatch(s.withXPathBudget(ctx))
	}
	s.outbox.flush()
	err := c.respond(outcome)
	c.closeReply()
	if c.afterReply != nil {
		c.afterReply()
	}
	s.client.Rest()
	c.endTrace(span, errors.Join(outcome, err))
	c.count(began, errors.Join(outcome, err))
	if err != nil {
		return err
	}
	return c.last
}

func (c *call) startTrace(ctx context.Context) (context.Context, trace.Span) {
	traceparent, _ := c.Envelope.Attr(traceparentAttr)
	tracestate, _ := c.Envelope.Attr(tracestateAttr)
	clientID, _ := c.Envelope.Attr(clientIDAttr)
	messageID, _ := c.Envelope.Attr(netconf.MessageID)
	clientID, messageID = clipped(clientID, maxClientID), clipped(messageID, maxClientID)
	name := "malformed"
	if c.Operation != nil {
		name = clipped(c.Operation.Local, maxSpanName)
	}
	ctx, traced := tracing.Extract(ctx, traceparent, tracestate)
	parent := trace.SpanContextFromContext(ctx)
	ctx, span := c.server.options.Tracer.Start(ctx, name, trace.WithSpanKind(trace.SpanKindServer))
	if span.IsRecording() {
		span.SetAttributes(
			attribute.String("rpc.system", "netconf"), attribute.String("rpc.method", name),
			attribute.String("ncgw.device", c.device), attribute.String("user.name", c.user),
			attribute.Int64("netconf.session_id", int64(c.id)), attribute.String("netconf.message_id", messageID),
		)
	}
	if clientID != "" {
		span.SetAttributes(attribute.String("netconf.client_id", clientID))
	}
	if !traced {
		parent = span.SpanContext()
	}
	c.origin = datastore.Origin{Traced: traced, Author: txidlog.Author{
		User: c.user, ClientID: clientID, SessionID: c.id,
		TraceID: parent.TraceID().String(), ParentID: parent.SpanID().String(), TraceFlags: parent.TraceFlags().String(),
	}}
	c.traceID = c.origin.TraceID
	return device.WithClientID(ctx, clientID), span
}

// clipped copies what it shortens. The SDK would slice, and keep all of the text in its queue.
func clipped(text string, characters int) string {
	if len(text) <= characters {
		return text
	}
	return fmt.Sprintf("%.*s", characters, text)
}

// endTrace gives the span an error's tag alone, since messages can quote secret values.
func (c *call) endTrace(span trace.Span, outcome error) {
	span.SetAttributes(attribute.Bool("ncgw.forwarded", c.reply != nil))
	if outcome != nil {
		first := datastore.FirstError(outcome)
		switch {
		case errors.As(outcome, new(*device.Refusal)):
		case first.Tag != netconf.AccessDenied && first.Tag != netconf.ResourceDenied && first.Type != netconf.RPCLayer, !c.server.refusalLog.Allow(c.user):
		case first.Tag == netconf.AccessDenied:
			c.logger.Warn("access denied", "operation", c.Operation.Local, "reason", first.Message, "trace-id", c.origin.TraceID)
		default:
			c.logger.Warn("request refused", "reason", first, "trace-id", c.origin.TraceID)
		}
		if outcome = errors.New(string(first.Tag)); first.AppTag != "" {
			span.SetAttributes(attribute.String("netconf.error_app_tag", first.AppTag))
		}
	}
	tracing.End(span, outcome)
}

func (c *call) count(began time.Time, outcome error) {
	request := metrics.Request{Protocol: metrics.Netconf, Device: c.device, Forwarded: c.reply != nil, Began: began, Err: outcome}
	if c.Operation != nil {
		request.Operation = c.Operation.Local
	}
	c.server.options.Metrics.CountRequest(request)
}
