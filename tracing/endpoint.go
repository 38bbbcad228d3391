package tracing

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"net/url"
	"os"
	"strings"

	"go.opentelemetry.io/otel/exporters/otlp/otlptrace"
	"go.opentelemetry.io/otel/exporters/otlp/otlptrace/otlptracegrpc"
	"go.opentelemetry.io/otel/exporters/otlp/otlptrace/otlptracehttp"
)

const (
	protocolHTTP = "http/protobuf"
	protocolGRPC = "grpc"

	tracesPath = "/v1/traces"

	endpointVariable       = "OTEL_EXPORTER_OTLP_ENDPOINT"
	tracesEndpointVariable = "OTEL_EXPORTER_OTLP_TRACES_ENDPOINT"
)

// newCollectorClient returns nil if nothing is to be exported. It settles
// endpoint and protocol; the client reads headers, certificates, compression
// and timeout from the environment itself.
func newCollectorClient(options Options) (otlptrace.Client, error) {
	endpoint, source := chooseEndpoint(options)
	if endpoint == "" || exportDisabled() {
		return nil, nil
	}
	protocol := cmp.Or(options.Protocol,
		environment("OTEL_EXPORTER_OTLP_TRACES_PROTOCOL"), environment("OTEL_EXPORTER_OTLP_PROTOCOL"), protocolHTTP)
	if protocol != protocolHTTP && protocol != protocolGRPC {
		return nil, fmt.Errorf("OTLP protocol %q is not supported; use %s or %s", protocol, protocolHTTP, protocolGRPC)
	}

	// OTLP allows gRPC a bare HOST:PORT, with TLS unless OTEL_EXPORTER_OTLP_INSECURE is set.
	if _, _, err := net.SplitHostPort(endpoint); err == nil && protocol == protocolGRPC && !strings.ContainsAny(endpoint, "/@") {
		return otlptracegrpc.NewClient(otlptracegrpc.WithEndpoint(endpoint)), nil
	}
	target, err := parseEndpoint(endpoint)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", source, err)
	}
	if protocol == protocolGRPC {
		return otlptracegrpc.NewClient(otlptracegrpc.WithEndpointURL(target.String())), nil
	}
	if source != tracesEndpointVariable && !strings.HasSuffix(target.Path, tracesPath) {
		target = target.JoinPath(tracesPath)
	}
	return otlptracehttp.NewClient(
		otlptracehttp.WithEndpointURL(target.String()),
		otlptracehttp.WithEncoding(otlptracehttp.EncodingProtobuf),
	), nil
}

func chooseEndpoint(options Options) (endpoint, source string) {
	if options.Endpoint != "" {
		return options.Endpoint, "OTLP endpoint"
	}
	if endpoint := environment(tracesEndpointVariable); endpoint != "" {
		return endpoint, tracesEndpointVariable
	}
	return environment(endpointVariable), endpointVariable
}

// parseEndpoint never quotes the endpoint, which may hold a credential.
func parseEndpoint(endpoint string) (*url.URL, error) {
	target, err := url.Parse(endpoint)
	if err != nil || target.Hostname() == "" || target.Scheme != "http" && target.Scheme != "https" {
		return nil, errors.New("expected a URL such as http://127.0.0.1:4318")
	}
	if target.User != nil || target.RawQuery != "" {
		return nil, errors.New("a user, password or query in the URL would not be sent; use OTEL_EXPORTER_OTLP_HEADERS")
	}
	return target, nil
}

func exportDisabled() bool {
	return strings.EqualFold(environment("OTEL_SDK_DISABLED"), "true") ||
		strings.EqualFold(environment("OTEL_TRACES_EXPORTER"), "none")
}

func environment(name string) string {
	return strings.TrimSpace(os.Getenv(name))
}
