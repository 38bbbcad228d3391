// Package tracing carries W3C trace context across NETCONF and exports spans
// by OTLP.
//
// It uses none of OpenTelemetry's global state. The first span of a piece of
// work comes from [Provider.Tracer]; code below it calls [Start], which finds
// the provider through the context.
package tracing

import (
	"context"
	"encoding/hex"
	"regexp"
	"strings"

	"go.opentelemetry.io/otel/propagation"
	"go.opentelemetry.io/otel/trace"
	"go.opentelemetry.io/otel/trace/noop"
)

const (
	// Namespace is that of the traceparent and tracestate attributes of an RPC.
	Namespace = "urn:ietf:params:xml:ns:netconf:w3ctc:1.0"
	// Capability is announced by a server that understands those attributes.
	Capability = "urn:ietf:params:netconf:capability:w3ctc:1.0"
)

// Extract returns a context whose parent span is the remote one that
// traceparent names. If traceparent is missing or malformed, it returns false
// and a context with no parent span, so that the next span starts a new trace.
// A malformed tracestate is dropped alone, and a long one is cut to 32 members.
func Extract(ctx context.Context, traceparent, tracestate string) (context.Context, bool) {
	remote := parseTraceparent(strings.TrimSpace(traceparent))
	if remote.IsValid() {
		if state, err := trace.ParseTraceState(leadingMembers(tracestate)); err == nil {
			remote = remote.WithTraceState(state)
		}
	}
	parent := remoteSpan{context: remote, provider: trace.SpanFromContext(ctx).TracerProvider()}
	return trace.ContextWithSpan(ctx, parent), remote.IsValid()
}

// maxStateMembers is the W3C's limit, which NETCONF does not have.
const maxStateMembers = 32

// leadingMembers keeps a long tracestate from being dropped whole. The newest members come first.
func leadingMembers(tracestate string) string {
	var members []string
	for member := range strings.SplitSeq(tracestate, ",") {
		if member = strings.TrimSpace(member); member != "" && len(members) < maxStateMembers {
			members = append(members, member)
		}
	}
	// Join does not copy a single member, which would keep all of the text with each queued span.
	return strings.Clone(strings.Join(members, ","))
}

// Inject returns the trace context of the current span, or empty strings if
// there is none.
func Inject(ctx context.Context) (traceparent, tracestate string) {
	fields := propagation.MapCarrier{}
	propagation.TraceContext{}.Inject(ctx, fields)
	return fields["traceparent"], fields["tracestate"]
}

var traceparentSyntax = regexp.MustCompile(`^([0-9a-f]{2})-([0-9a-f]{32})-([0-9a-f]{16})-([0-9a-f]{2})(-|$)`)

// parseTraceparent returns the zero context for a malformed value. It ignores
// unknown flags, where OpenTelemetry's propagator would break the trace.
func parseTraceparent(text string) trace.SpanContext {
	parts := traceparentSyntax.FindStringSubmatch(text)
	if parts == nil {
		return trace.SpanContext{}
	}
	// Only versions later than 00 may append fields.
	if version, hasMore := parts[1], parts[5] != ""; version == "ff" || version == "00" && hasMore {
		return trace.SpanContext{}
	}
	traceID, traceErr := trace.TraceIDFromHex(parts[2])
	spanID, spanErr := trace.SpanIDFromHex(parts[3])
	flags, flagsErr := hex.DecodeString(parts[4])
	if traceErr != nil || spanErr != nil || flagsErr != nil {
		return trace.SpanContext{}
	}
	return trace.NewSpanContext(trace.SpanContextConfig{
		TraceID:    traceID,
		SpanID:     spanID,
		TraceFlags: trace.TraceFlags(flags[0]) & (trace.FlagsSampled | trace.FlagsRandom),
		Remote:     true,
	})
}

// remoteSpan stands for the caller's span. Unlike OpenTelemetry's own
// placeholder it keeps the provider, so Start still works after Extract.
type remoteSpan struct {
	noop.Span
	context  trace.SpanContext
	provider trace.TracerProvider
}

func (s remoteSpan) SpanContext() trace.SpanContext       { return s.context }
func (s remoteSpan) TracerProvider() trace.TracerProvider { return s.provider }
