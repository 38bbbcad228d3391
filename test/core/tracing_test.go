package core_test

import (
	"context"
	"encoding/hex"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"testing"

	export "go.opentelemetry.io/proto/otlp/collector/trace/v1"
	otlp "go.opentelemetry.io/proto/otlp/trace/v1"
	"google.golang.org/grpc"
	"google.golang.org/protobuf/proto"

	"ncgw/internal/simrouter"
	"ncgw/test/lab"
	"ncgw/test/rig"
)

const (
	callerSpan = "00f067aa0ba902b7"
	changesNS  = "urn:ietf:params:xml:ns:yang:ietf-external-transaction-id"
)

func traceID(n int) string         { return fmt.Sprintf("4bf92f35%024x", n) }
func traceparent(id string) string { return "00-" + id + "-" + callerSpan + "-01" }
func traced(id string) string      { return withTraceparent(traceparent(id)) }

func withTraceparent(value string) string {
	return `xmlns:w3ctc="urn:ietf:params:xml:ns:netconf:w3ctc:1.0" w3ctc:traceparent="` + value + `"`
}

func clientID(escaped string) string {
	return `xmlns:x="` + changesNS + `" x:client-id="` + escaped + `"`
}

// spanStore keeps all that is exported to it.
type spanStore struct {
	export.UnimplementedTraceServiceServer
	mu    sync.Mutex
	spans []*otlp.Span
}

// collectSpans returns a store and the YAML that sends spans there.
func collectSpans(t *testing.T, protocol string) (*spanStore, string) {
	store := &spanStore{}
	server := httptest.NewUnstartedServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		var request export.ExportTraceServiceRequest
		if body, _ := io.ReadAll(r.Body); proto.Unmarshal(body, &request) == nil {
			_, _ = store.Export(r.Context(), &request)
		}
	}))
	if t.Cleanup(server.Close); protocol == "grpc" {
		rpcServer := grpc.NewServer()
		export.RegisterTraceServiceServer(rpcServer, store)
		go func() { _ = rpcServer.Serve(server.Listener) }()
		t.Cleanup(rpcServer.Stop)
	} else {
		server.Start()
	}
	return store, fmt.Sprintf("telemetry: {otlp-endpoint: 'http://%s', otlp-protocol: %s}", server.Listener.Addr(), protocol)
}

func (s *spanStore) Export(_ context.Context, request *export.ExportTraceServiceRequest) (*export.ExportTraceServiceResponse, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, resource := range request.ResourceSpans {
		for _, scope := range resource.ScopeSpans {
			s.spans = append(s.spans, scope.Spans...)
		}
	}
	return &export.ExportTraceServiceResponse{}, nil
}

// lineages names each span of a trace by the way to it from the caller's.
func (s *spanStore) lineages(id string) (lineages []string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	var descend func(parent, lineage string)
	descend = func(parent, lineage string) {
		for _, span := range s.spans {
			if hex.EncodeToString(span.TraceId) == id && hex.EncodeToString(span.ParentSpanId) == parent {
				lineages = append(lineages, lineage+span.Name)
				descend(hex.EncodeToString(span.SpanId), lineage+span.Name+" > ")
			}
		}
	}
	descend(callerSpan, "")
	return lineages
}

func (s *spanStore) await(t *testing.T, id string, lineages ...string) {
	t.Helper()
	for _, lineage := range lineages {
		lab.Eventually(t, "the span "+lineage, func() bool { return slices.Contains(s.lineages(id), lineage) })
	}
}

var promptExport = []string{"OTEL_BSP_SCHEDULE_DELAY=20"}

func TestSpansReachACollectorWithTheirParentsAndNoSecrets(t *testing.T) {
	t.Parallel()
	for _, protocol := range []string{"http/protobuf", "grpc"} {
		store, yaml := collectSpans(t, protocol)
		router := startRouter(t, simrouter.Options{WritableRunning: true})
		gateway := rig.StartWith(t, rig.Options{YAML: yaml + "\nlog: {level: debug}", Env: promptExport, Devices: []rig.Device{rig.Simulated("r1", router.Addr())}})
		client := gateway.Dial(t, "admin")
		client.MustOK(lab.EditConfig("running", system("<contact>s3cret</contact>")), traced(traceID(1)), `w3ctc:tracestate="vendor=x"`)
		router.fail("edit-config", simrouter.Fault{Body: "<rpc-error><error-tag>invalid-value</error-tag><error-message>s3cret is weak</error-message></rpc-error>"})
		refused(t, client.RPC(lab.EditConfig("running", system("<contact>s3cret too</contact>")), traced(traceID(2))), "invalid-value")
		client.RPC(getAll, traced(traceID(3))).Data()

		store.await(t, traceID(1), "edit-config", "edit-config > device connect", "edit-config > sync > device get-config",
			"edit-config > store intent", "edit-config > device edit-config", "edit-config > store commit")
		store.await(t, traceID(3), "get-config")
		gateway.Stop()
		lab.Equal(t, "the spans of a read", fmt.Sprint(store.lineages(traceID(3))), "[get-config]")
		text := gateway.Output()
		store.mu.Lock()
		for _, span := range store.spans {
			if text += span.String(); span.Name == "edit-config" {
				failed := hex.EncodeToString(span.TraceId) == traceID(2)
				lab.Equal(t, "failed", span.Status.GetCode() == otlp.Status_STATUS_CODE_ERROR, failed)
				lab.Equal(t, "has the tracestate", span.TraceState == "vendor=x", !failed)
			}
		}
		store.mu.Unlock()
		if strings.Contains(text, "s3cret") || strings.Contains(text, rig.Password) {
			t.Errorf("a secret is in the log or the spans:\n%s", text)
		}
	}
}

func TestACollectorThatNeverAnswersHoldsNothingUp(t *testing.T) {
	t.Parallel()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	defer listener.Close()
	router := startRouter(t, simrouter.Options{WritableRunning: true})
	gateway := rig.StartWith(t, rig.Options{
		YAML: "telemetry: {otlp-endpoint: 'http://" + listener.Addr().String() + "'}", Devices: []rig.Device{rig.Simulated("r1", router.Addr())},
		// A request that waited for the export would outlast the test's patience.
		Env: append([]string{"OTEL_BSP_MAX_QUEUE_SIZE=4", "OTEL_BSP_EXPORT_TIMEOUT=600000", "OTEL_EXPORTER_OTLP_TIMEOUT=600000"}, promptExport...),
	})
	stalled, err := listener.Accept()
	must(t, err)
	defer stalled.Close()
	client := gateway.Dial(t, "admin")
	for i := range 10 {
		client.MustOK(lab.EditConfig("running", hostname(fmt.Sprint("h", i))), traced(traceID(1)))
	}
	gateway.Stop()
	lab.Equal(t, "records", len(gateway.Log("--trace-id", traceID(1))), 10)
}

func TestChainedGatewaysFormOneTrace(t *testing.T) {
	t.Parallel()
	store, yaml := collectSpans(t, "http/protobuf")
	router := startRouter(t, simrouter.Options{})
	inner := rig.StartWith(t, rig.Options{YAML: yaml, Env: promptExport, Devices: []rig.Device{rig.Simulated("r1", router.Addr())}})
	outer := rig.StartWith(t, rig.Options{YAML: yaml, Env: promptExport, Devices: []rig.Device{rig.Behind("r1", inner, "operator")}})
	client := outer.Dial(t, "admin")
	client.MustOK(lab.EditConfig("candidate", hostname("chained")))
	client.MustOK(commit, traced(traceID(1)), clientID("nms"))
	store.await(t, traceID(1), "commit > device commit > commit > device commit")

	for user, gateway := range map[string]*rig.Gateway{"admin": outer, "operator": inner} {
		records := gateway.Log("--trace-id", traceID(1))
		if len(records) != 1 || records[0].User != user || records[0].ClientID != "nms" || (records[0].ParentID == callerSpan) != (gateway == outer) {
			t.Errorf("the log with %s has %+v", user, records)
		}
	}
	must(t, router.Edit("cli", hostname("from-below")))
	awaitHostname(t, client, "from-below")
}
