package tracing

import (
	"context"
	"strings"

	"go.opentelemetry.io/otel/codes"
	"go.opentelemetry.io/otel/trace"
)

const (
	scopeName = "ncgw"

	// maxTextLength bounds text on a span, much of which a peer chooses.
	maxTextLength = 1024
)

// Start begins a child of the span in ctx, from that span's provider. Without
// a span in ctx, the new one does nothing.
func Start(ctx context.Context, name string, opts ...trace.SpanStartOption) (context.Context, trace.Span) {
	return trace.SpanFromContext(ctx).TracerProvider().Tracer(scopeName).Start(ctx, boundedText(name), opts...)
}

// End ends span, and first marks it as failed if err is not nil.
func End(span trace.Span, err error) {
	if err != nil && span.IsRecording() {
		span.SetStatus(codes.Error, boundedText(err.Error()))
	}
	span.End()
}

// boundedText returns valid UTF-8 of at most maxTextLength bytes.
func boundedText(text string) string {
	text = strings.ToValidUTF8(text, "\uFFFD")
	if len(text) <= maxTextLength {
		return text
	}
	const ellipsis = "…"
	return strings.ToValidUTF8(text[:maxTextLength-len(ellipsis)], "") + ellipsis
}
