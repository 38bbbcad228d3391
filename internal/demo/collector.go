package demo

import (
	"context"
	"encoding/hex"
	"errors"
	"io"
	"net"
	"net/http"
	"time"

	export "go.opentelemetry.io/proto/otlp/collector/trace/v1"
	otlp "go.opentelemetry.io/proto/otlp/trace/v1"
	"google.golang.org/protobuf/proto"
)

const (
	maxExportSize = 16 << 20
	spanBacklog   = 1024
	spanWait      = 10 * time.Second
)

// collector receives OTLP over HTTP, as Jaeger would.
type collector struct {
	url    string
	server http.Server
	spans  chan *otlp.Span
}

func startCollector() (*collector, error) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return nil, err
	}
	c := &collector{url: "http://" + listener.Addr().String(), spans: make(chan *otlp.Span, spanBacklog)}
	c.server.Handler, c.server.ReadTimeout = c, spanWait
	go func() { _ = c.server.Serve(listener) }() // it ends with close
	return c, nil
}

func (c *collector) close() { c.server.Close() }

func (c *collector) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	var request export.ExportTraceServiceRequest
	body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, maxExportSize))
	if err := errors.Join(err, proto.Unmarshal(body, &request)); err != nil {
		http.Error(w, err.Error(), http.StatusBadRequest)
		return
	}
	for _, resource := range request.ResourceSpans {
		for _, scope := range resource.ScopeSpans {
			for _, span := range scope.Spans {
				select {
				case c.spans <- span:
				default: // nobody reads them after the tour
				}
			}
		}
	}
}

// await returns the spans of a trace once the one with a name, which ends last, has come.
func (c *collector) await(ctx context.Context, traceID, last string) (spans []*otlp.Span, err error) {
	ctx, cancel := context.WithTimeout(ctx, spanWait)
	defer cancel()
	for {
		select {
		case span := <-c.spans:
			if hex.EncodeToString(span.TraceId) != traceID {
				continue
			}
			if spans = append(spans, span); span.Name == last {
				return spans, nil
			}
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
}
