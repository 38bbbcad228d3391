package tracing

import (
	"context"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"testing"
	"time"

	collectorpb "go.opentelemetry.io/proto/otlp/collector/trace/v1"
	tracepb "go.opentelemetry.io/proto/otlp/trace/v1"
	"google.golang.org/grpc"
	"google.golang.org/grpc/metadata"
	"google.golang.org/protobuf/proto"
)

type export struct {
	path, authorization string
	spans               *tracepb.ResourceSpans
}

// collector is an OTLP receiver on loopback.
type collector struct {
	collectorpb.UnimplementedTraceServiceServer
	url     string
	exports chan export
	// If not nil, no request is answered, and each is reported here when its sender gives up.
	abandoned chan struct{}
}

func startCollector(t *testing.T, protocol string, abandoned chan struct{}) *collector {
	c := &collector{exports: make(chan export, 100), abandoned: abandoned}
	if protocol == protocolHTTP {
		server := httptest.NewServer(c)
		t.Cleanup(server.Close)
		c.url = server.URL
		return c
	}
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	server := grpc.NewServer()
	collectorpb.RegisterTraceServiceServer(server, c)
	go func() { _ = server.Serve(listener) }()
	t.Cleanup(server.Stop)
	c.url = "http://" + listener.Addr().String()
	return c
}

func (c *collector) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	var request collectorpb.ExportTraceServiceRequest
	if body, err := io.ReadAll(r.Body); err != nil || proto.Unmarshal(body, &request) != nil {
		w.WriteHeader(http.StatusBadRequest)
		return
	}
	c.accept(r.Context(), export{r.URL.Path, r.Header.Get("Authorization"), request.ResourceSpans[0]})
}

func (c *collector) Export(ctx context.Context, request *collectorpb.ExportTraceServiceRequest) (*collectorpb.ExportTraceServiceResponse, error) {
	received := export{spans: request.ResourceSpans[0]}
	if values := metadata.ValueFromIncomingContext(ctx, "authorization"); len(values) > 0 {
		received.authorization = values[0]
	}
	c.accept(ctx, received)
	return &collectorpb.ExportTraceServiceResponse{}, nil
}

func (c *collector) accept(ctx context.Context, received export) {
	c.exports <- received
	if c.abandoned != nil {
		<-ctx.Done()
		c.abandoned <- struct{}{}
	}
}

func receive[T any](t *testing.T, from <-chan T) T {
	t.Helper()
	select {
	case received := <-from:
		return received
	case <-time.After(time.Minute):
		t.Fatal("nothing arrived")
		panic("unreachable")
	}
}
