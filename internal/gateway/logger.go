package gateway

import (
	"context"
	"io"
	"log/slog"

	"go.opentelemetry.io/otel/trace"

	"ncgw/internal/config"
)

const traceIDKey = "trace-id"

// NewLogger returns the logger that a configuration asks for.
func NewLogger(out io.Writer, log config.Log) *slog.Logger {
	level := new(slog.LevelVar)
	level.Set(log.Level)
	options := &slog.HandlerOptions{Level: level}
	if log.JSON {
		return slog.New(logHandler{slog.NewJSONHandler(out, options), level})
	}
	return slog.New(logHandler{slog.NewTextHandler(out, options), level})
}

// setLevel is for a logger from NewLogger, and all that were derived from it.
func setLevel(logger *slog.Logger, level slog.Level) {
	if handler, ours := logger.Handler().(logHandler); ours {
		handler.level.Set(level)
	}
}

// logHandler gives a line the trace id of its context, unless it names one itself.
type logHandler struct {
	slog.Handler
	level *slog.LevelVar
}

func (h logHandler) Handle(ctx context.Context, record slog.Record) error {
	span := trace.SpanContextFromContext(ctx)
	lacksID := span.HasTraceID()
	for attr := range record.Attrs {
		lacksID = lacksID && attr.Key != traceIDKey
	}
	if lacksID {
		record = record.Clone()
		record.AddAttrs(slog.String(traceIDKey, span.TraceID().String()))
	}
	return h.Handler.Handle(ctx, record)
}

func (h logHandler) WithAttrs(attrs []slog.Attr) slog.Handler {
	return logHandler{h.Handler.WithAttrs(attrs), h.level}
}

func (h logHandler) WithGroup(name string) slog.Handler {
	return logHandler{h.Handler.WithGroup(name), h.level}
}
