package tracing

import (
	"context"
	"encoding/binary"
	"math/rand/v2"

	"go.opentelemetry.io/otel/trace"
	"go.opentelemetry.io/otel/trace/embedded"
	"go.opentelemetry.io/otel/trace/noop"
)

// idTracer is for spans that go nowhere. They get the ids and flags that the SDK
// would give them by default, without the cost of a recording.
type idTracer struct{ embedded.Tracer }

func (idTracer) Start(ctx context.Context, _ string, options ...trace.SpanStartOption) (context.Context, trace.Span) {
	own := trace.SpanContextFromContext(ctx).WithRemote(false)
	if config := trace.NewSpanStartConfig(options...); !own.IsValid() || config.NewRoot() {
		var id trace.TraceID
		fillID(id[:8])
		fillID(id[8:])
		own = trace.NewSpanContext(trace.SpanContextConfig{TraceID: id, TraceFlags: trace.FlagsSampled})
	}
	var id trace.SpanID
	fillID(id[:])
	span := &idSpan{context: own.WithSpanID(id)}
	return trace.ContextWithSpan(ctx, span), span
}

func fillID(id []byte) { binary.BigEndian.PutUint64(id, max(rand.Uint64(), 1)) }

type idSpan struct {
	noop.Span
	context trace.SpanContext
}

func (s *idSpan) SpanContext() trace.SpanContext     { return s.context }
func (*idSpan) TracerProvider() trace.TracerProvider { return idProvider{} }

type idProvider struct{ embedded.TracerProvider }

func (idProvider) Tracer(string, ...trace.TracerOption) trace.Tracer { return idTracer{} }
