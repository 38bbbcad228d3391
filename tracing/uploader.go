package tracing

import (
	"context"
	"log/slog"
	"net/url"
	"slices"
	"strings"
	"time"

	"go.opentelemetry.io/otel/exporters/otlp/otlptrace"
	tracepb "go.opentelemetry.io/proto/otlp/trace/v1"
)

const failureLogInterval = time.Minute

// uploader wraps an OTLP client to log failures and to let Shutdown abandon a
// hanging request. The batcher calls it from one goroutine.
type uploader struct {
	otlptrace.Client
	logger      *slog.Logger
	credentials *strings.Replacer

	aborted context.Context
	abort   context.CancelFunc

	nextLog  time.Time
	failures int // since the last log record
}

func newUploader(client otlptrace.Client, logger *slog.Logger) *uploader {
	aborted, abort := context.WithCancel(context.Background())
	return &uploader{Client: client, logger: logger, credentials: headerRedactor(), aborted: aborted, abort: abort}
}

// UploadTraces returns no error, since the batcher would print each one to
// standard error through OpenTelemetry's global handler.
func (u *uploader) UploadTraces(ctx context.Context, batch []*tracepb.ResourceSpans) error {
	if u.aborted.Err() != nil {
		return nil
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	defer context.AfterFunc(u.aborted, cancel)()

	if err := u.Client.UploadTraces(ctx, batch); err != nil && u.aborted.Err() == nil {
		u.logFailure(err, time.Now())
	}
	return nil
}

func (u *uploader) logFailure(err error, now time.Time) {
	u.failures++
	if now.Before(u.nextLog) {
		return
	}
	u.logger.Warn("cannot export spans", "error", boundedText(u.credentials.Replace(err.Error())), "batches", u.failures)
	u.nextLog, u.failures = now.Add(failureLogInterval), 0
}

// headerRedactor hides the values of the configured headers, which a
// collector may repeat when it refuses them.
func headerRedactor() *strings.Replacer {
	// Hiding shorter words would garble the message and protect nothing.
	const minSecretLength = 4

	var words []string
	headers := environment("OTEL_EXPORTER_OTLP_HEADERS") + "," + environment("OTEL_EXPORTER_OTLP_TRACES_HEADERS")
	for header := range strings.SplitSeq(headers, ",") {
		_, value, _ := strings.Cut(header, "=")
		if decoded, err := url.PathUnescape(value); err == nil {
			value = decoded
		}
		words = append(words, strings.Fields(value)...)
	}
	// Longest first, or a secret that starts with another would be half shown.
	slices.SortFunc(words, func(a, b string) int { return len(b) - len(a) })
	var pairs []string
	for _, word := range words {
		if len(word) >= minSecretLength {
			pairs = append(pairs, word, "[redacted]")
		}
	}
	return strings.NewReplacer(pairs...)
}
