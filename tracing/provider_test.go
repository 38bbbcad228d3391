package tracing

import (
	"bytes"
	"context"
	"errors"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"testing"
	"time"

	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/trace"
	commonpb "go.opentelemetry.io/proto/otlp/common/v1"
	tracepb "go.opentelemetry.io/proto/otlp/trace/v1"
)

type variables = map[string]string

// setEnvironment leaves wanted as the only OTEL_* variables. By default a
// batch is not sent before Shutdown, so that a test sees exactly one.
func setEnvironment(t *testing.T, wanted variables) {
	for _, entry := range os.Environ() {
		if name, _, _ := strings.Cut(entry, "="); strings.HasPrefix(name, "OTEL_") {
			t.Setenv(name, "")
			_ = os.Unsetenv(name)
		}
	}
	t.Setenv("OTEL_BSP_SCHEDULE_DELAY", "3600000")
	for name, value := range wanted {
		t.Setenv(name, value)
	}
}

func newProvider(t *testing.T, options Options) *Provider {
	t.Helper()
	provider, err := NewProvider(t.Context(), options)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = provider.Shutdown(t.Context()) })
	return provider
}

func emit(t *testing.T, provider *Provider) trace.SpanContext {
	_, span := provider.Tracer().Start(t.Context(), "rpc")
	End(span, nil)
	return span.SpanContext()
}

func shutDown(t *testing.T, provider *Provider) {
	t.Helper()
	if err := provider.Shutdown(t.Context()); err != nil {
		t.Fatal(err)
	}
}

func lookUp(attributes []*commonpb.KeyValue, key string) string {
	for _, pair := range attributes {
		if pair.Key == key {
			return pair.Value.GetStringValue()
		}
	}
	return ""
}

func TestExport(t *testing.T) {
	for _, protocol := range []string{protocolHTTP, protocolGRPC} {
		t.Run(protocol, func(t *testing.T) {
			setEnvironment(t, variables{"OTEL_EXPORTER_OTLP_HEADERS": "authorization=Bearer%20token"})
			c := startCollector(t, protocol, nil)
			provider := newProvider(t, Options{Endpoint: c.url, Protocol: protocol, Version: "1.2"})

			ctx, _ := Extract(t.Context(), sampled, "a=1")
			ctx, span := provider.Tracer().Start(ctx, "rpc\xff")
			_, inner := Start(ctx, "device", trace.WithAttributes(
				attribute.String("bad", "a\xffb"), attribute.String("long", strings.Repeat("x", 5000))))
			End(inner, errors.New("\xff"+strings.Repeat("é", 5000)))
			End(span, nil)
			shutDown(t, provider)

			got := receive(t, c.exports)
			service := got.spans.Resource.Attributes
			if got.authorization != "Bearer token" || lookUp(service, "service.name") != "ncgw" || lookUp(service, "service.version") != "1.2" {
				t.Errorf("authorization %q, resource %v", got.authorization, service)
			}
			child, root := got.spans.ScopeSpans[0].Spans[0], got.spans.ScopeSpans[0].Spans[1]
			if trace.TraceID(root.TraceId).String() != traceID || trace.SpanID(root.ParentSpanId).String() != spanID ||
				root.TraceState != "a=1" || root.Status.GetCode() != tracepb.Status_STATUS_CODE_UNSET {
				t.Errorf("root = %v", root)
			}
			if !bytes.Equal(child.ParentSpanId, root.SpanId) || child.Status.Code != tracepb.Status_STATUS_CODE_ERROR {
				t.Errorf("child = %v", child)
			}
			if message := child.Status.Message; len(message) > maxTextLength || !strings.HasSuffix(message, "éé…") {
				t.Errorf("status = %q", message)
			}
			if len(lookUp(child.Attributes, "long")) != maxTextLength {
				t.Errorf("attributes = %v", child.Attributes)
			}
		})
	}
}

func TestEndpointChoice(t *testing.T) {
	web, rpc := startCollector(t, protocolHTTP, nil), startCollector(t, protocolGRPC, nil)
	const protocolVariable = "OTEL_EXPORTER_OTLP_PROTOCOL"
	tests := []struct {
		name      string
		options   Options
		variables variables
		want      *collector
		wantPath  string
	}{
		{"base URL", Options{Endpoint: web.url}, nil, web, "/v1/traces"},
		{"full URL", Options{Endpoint: web.url + "/v1/traces"}, nil, web, "/v1/traces"},
		{"base variable", Options{}, variables{endpointVariable: web.url + "/otlp/"}, web, "/otlp/v1/traces"},
		{"traces variable", Options{}, variables{endpointVariable: web.url, tracesEndpointVariable: web.url + "/in"}, web, "/in"},
		{"protocol variable", Options{Endpoint: rpc.url}, variables{protocolVariable: "grpc"}, rpc, ""},
		{"traces protocol variable", Options{Endpoint: rpc.url},
			variables{protocolVariable: protocolHTTP, "OTEL_EXPORTER_OTLP_TRACES_PROTOCOL": "grpc"}, rpc, ""},
		{"bare gRPC target", Options{Protocol: "grpc"},
			variables{endpointVariable: strings.TrimPrefix(rpc.url, "http://"), "OTEL_EXPORTER_OTLP_INSECURE": "true"}, rpc, ""},
		{"options win", Options{Endpoint: web.url, Protocol: protocolHTTP},
			variables{tracesEndpointVariable: rpc.url + "/in", protocolVariable: "http/json"}, web, "/v1/traces"},
	}
	for _, test := range tests {
		t.Run(test.name, func(t *testing.T) {
			setEnvironment(t, test.variables)
			provider := newProvider(t, test.options)
			emit(t, provider)
			shutDown(t, provider)
			if got := receive(t, test.want.exports).path; got != test.wantPath {
				t.Errorf("path = %q, want %q", got, test.wantPath)
			}
		})
	}
}

func TestResourceVariablesAndDefaultDelay(t *testing.T) {
	setEnvironment(t, variables{"OTEL_SERVICE_NAME": "edge", "OTEL_RESOURCE_ATTRIBUTES": "site=lab", "OTEL_BSP_SCHEDULE_DELAY": ""})
	c := startCollector(t, protocolHTTP, nil)
	emit(t, newProvider(t, Options{Endpoint: c.url}))
	if service := receive(t, c.exports).spans.Resource.Attributes; lookUp(service, "service.name") != "edge" || lookUp(service, "site") != "lab" {
		t.Errorf("resource = %v", service)
	}
}

func TestIDsWithoutExport(t *testing.T) {
	for name, value := range (variables{"OTEL_SDK_DISABLED": "TRUE", "OTEL_TRACES_EXPORTER": "none", "OTEL_TRACES_SAMPLER": "always_off"}) {
		t.Run(name, func(t *testing.T) {
			setEnvironment(t, variables{name: value})
			c := startCollector(t, protocolHTTP, nil)
			provider := newProvider(t, Options{Endpoint: c.url})
			before := emit(t, provider)
			shutDown(t, provider)
			if after := emit(t, provider); !before.IsValid() || !after.IsValid() || len(c.exports) != 0 {
				t.Errorf("spans %v and %v, %d exports", before.SpanID(), after.SpanID(), len(c.exports))
			}
		})
	}
	setEnvironment(t, nil)
	if client, err := newCollectorClient(Options{Protocol: protocolGRPC}); client != nil || err != nil {
		t.Errorf("without an endpoint: client %v, error %v", client, err)
	}
}

func TestBadOptions(t *testing.T) {
	setEnvironment(t, nil)
	address := strings.TrimPrefix(startCollector(t, protocolHTTP, nil).url, "http://")
	for want, options := range map[string]Options{
		"expected a URL":             {Endpoint: address},
		"OTEL_EXPORTER_OTLP_HEADERS": {Endpoint: "http://me:hunter2@" + address},
		`"udp" is not supported`:     {Endpoint: "http://" + address, Protocol: "udp"},
	} {
		_, err := NewProvider(t.Context(), options)
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestHangingCollectorBlocksNothing(t *testing.T) {
	for _, protocol := range []string{protocolHTTP, protocolGRPC} {
		t.Run(protocol, func(t *testing.T) {
			// With timeouts this long, only Shutdown can end the request.
			setEnvironment(t, variables{
				"OTEL_BSP_MAX_QUEUE_SIZE": "4", "OTEL_BSP_MAX_EXPORT_BATCH_SIZE": "1",
				"OTEL_BSP_EXPORT_TIMEOUT": "3600000", "OTEL_EXPORTER_OTLP_TIMEOUT": "3600000",
			})
			c := startCollector(t, protocol, make(chan struct{}, 100))
			provider := newProvider(t, Options{Endpoint: c.url, Protocol: protocol})
			emit(t, provider)
			receive(t, c.exports)
			for range 100 {
				emit(t, provider)
			}

			ctx, cancel := context.WithCancel(t.Context())
			cancel()
			if err := provider.Shutdown(ctx); !errors.Is(err, context.Canceled) {
				t.Errorf("Shutdown = %v", err)
			}
			receive(t, c.abandoned)
		})
	}
}

func TestFailuresAreLoggedOnceWithoutCredentials(t *testing.T) {
	setEnvironment(t, variables{"OTEL_EXPORTER_OTLP_HEADERS": "authorization=Bearer%20hunter2", "OTEL_BSP_MAX_EXPORT_BATCH_SIZE": "1"})
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		http.Error(w, "refused "+r.Header.Get("Authorization"), http.StatusUnauthorized)
	}))
	defer server.Close()
	var log bytes.Buffer
	provider := newProvider(t, Options{Endpoint: server.URL, Logger: slog.New(slog.NewTextHandler(&log, nil))})
	for range 5 {
		emit(t, provider)
	}
	shutDown(t, provider)
	if got := log.String(); strings.Count(got, "\n") != 1 || !strings.Contains(got, "401") || strings.Contains(got, "hunter2") {
		t.Errorf("log = %s", got)
	}
}

func TestFailureLogResumesWithACount(t *testing.T) {
	var log bytes.Buffer
	uploads := newUploader(nil, slog.New(slog.NewTextHandler(&log, nil)))
	start := time.Now()
	for _, elapsed := range []time.Duration{0, time.Second, 2 * time.Second, failureLogInterval} {
		uploads.logFailure(errors.New("refused"), start.Add(elapsed))
	}
	if got := log.String(); strings.Count(got, "\n") != 2 || !strings.HasSuffix(got, "batches=3\n") {
		t.Errorf("log = %s", got)
	}
}
