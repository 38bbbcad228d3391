package tracing

import (
	"testing"

	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	"go.opentelemetry.io/otel/trace"
)

func TestSpansThatGoNowhereHaveTheContextOfTheSDKs(t *testing.T) {
	const ids = "00-0af7651916cd43dd8448eb211c80319c-b7ad6b7169203331-"
	for _, traceparent := range []string{"", ids + "00", ids + "01", ids + "03"} {
		for _, options := range [][]trace.SpanStartOption{nil, {trace.WithNewRoot()}} {
			remote, _ := Extract(t.Context(), traceparent, "a=b")
			parent := trace.SpanContextFromContext(remote)
			_, recorded := sdktrace.NewTracerProvider().Tracer("").Start(remote, "rpc", options...)
			ctx, span := idTracer{}.Start(remote, "rpc", options...)
			got, want := span.SpanContext(), recorded.SpanContext()
			if want.TraceID() != parent.TraceID() && got.TraceID() != parent.TraceID() {
				want = want.WithTraceID(got.TraceID())
			}
			if !got.IsValid() || got.SpanID() == parent.SpanID() || !got.Equal(want.WithSpanID(got.SpanID())) {
				t.Errorf("under %q: got %+v, want %+v", traceparent, got, want)
			}
			_, child := Start(ctx, "device")
			if below := child.SpanContext(); below.SpanID() == got.SpanID() || !below.WithSpanID(got.SpanID()).Equal(got) {
				t.Errorf("under %q: the child of %+v is %+v", traceparent, got, below)
			}
		}
	}
}
