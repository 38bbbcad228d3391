package tracing

import (
	"runtime"
	"strings"
	"testing"
	"unsafe"
	"weak"

	"go.opentelemetry.io/otel/trace"
)

func TestASpanContextDoesNotKeepAPaddedTracestate(t *testing.T) {
	padded := "a=1" + strings.Repeat(",", 1<<20)
	text := weak.Make(unsafe.StringData(padded))
	ctx, _ := Extract(t.Context(), sampled, padded)
	runtime.GC()
	if kept, state := text.Value() != nil, trace.SpanContextFromContext(ctx).TraceState().String(); kept || state != "a=1" {
		t.Errorf("the text is kept: %v; the state is %q", kept, state)
	}
}
