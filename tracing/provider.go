package tracing

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"strconv"
	"time"

	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/exporters/otlp/otlptrace"
	"go.opentelemetry.io/otel/sdk/resource"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	"go.opentelemetry.io/otel/trace"
)

const (
	defaultServiceName = "ncgw"
	defaultBatchDelay  = time.Second
)

// Options configure a Provider. Each wins over the standard OTEL_* variable
// of the same meaning, and leaves the choice to it when empty.
// OTEL_SDK_DISABLED=true and OTEL_TRACES_EXPORTER=none always stop the export.
type Options struct {
	// Endpoint is the collector's http or https URL. Over HTTP it is a base
	// URL, and gets /v1/traces unless it ends in that already.
	Endpoint string
	// Protocol is "http/protobuf", the default, or "grpc".
	Protocol string
	// Version is reported as service.version.
	Version string
	// Logger is told of failed exports, at most once a minute. It may be nil.
	Logger *slog.Logger
}

// A Provider makes spans and exports them in the background. Its spans have
// real trace and span ids even when they are not sampled or not exported.
type Provider struct {
	tracer trace.Tracer

	// Both are nil when nothing is exported.
	batcher      sdktrace.SpanProcessor
	abortUploads context.CancelFunc
}

// NewProvider returns a Provider without waiting for the collector. If neither
// options nor the environment name an endpoint, it exports nothing.
func NewProvider(ctx context.Context, options Options) (*Provider, error) {
	logger := cmp.Or(options.Logger, slog.New(slog.DiscardHandler))
	provider := &Provider{}
	settings := []sdktrace.TracerProviderOption{
		sdktrace.WithResource(describeService(ctx, options.Version, logger)),
		sdktrace.WithRawSpanLimits(spanLimits()),
	}

	client, err := newCollectorClient(options)
	if err != nil {
		return nil, fmt.Errorf("tracing: %w", err)
	}
	if client != nil {
		uploads := newUploader(client, logger)
		exporter, err := otlptrace.New(ctx, uploads)
		if err != nil {
			return nil, fmt.Errorf("tracing: start the exporter: %w", err)
		}
		provider.batcher = sdktrace.NewBatchSpanProcessor(exporter, sdktrace.WithBatchTimeout(batchDelay()))
		provider.abortUploads = uploads.abort
		settings = append(settings, sdktrace.WithSpanProcessor(provider.batcher))
	}
	provider.tracer = idTracer{}
	if client != nil || environment("OTEL_TRACES_SAMPLER") != "" {
		provider.tracer = sdktrace.NewTracerProvider(settings...).Tracer(scopeName)
	}
	return provider, nil
}

// Tracer returns the tracer for spans that have no local parent.
func (p *Provider) Tracer() trace.Tracer { return p.tracer }

// Shutdown exports the spans still queued, and gives them up when ctx ends.
// Spans started later still get ids, but are not exported.
func (p *Provider) Shutdown(ctx context.Context) error {
	if p.batcher == nil {
		return nil
	}
	defer p.abortUploads()
	if err := p.batcher.Shutdown(ctx); err != nil {
		return fmt.Errorf("tracing: export the last spans: %w", err)
	}
	return nil
}

func describeService(ctx context.Context, version string, logger *slog.Logger) *resource.Resource {
	// Later sources win over earlier ones.
	sources := []resource.Option{
		resource.WithTelemetrySDK(),
		resource.WithAttributes(attribute.String("service.name", defaultServiceName)),
		resource.WithFromEnv(),
	}
	if version != "" {
		sources = append(sources, resource.WithAttributes(attribute.String("service.version", version)))
	}
	service, err := resource.New(ctx, sources...)
	if err != nil {
		logger.Warn("ignoring the entries of OTEL_RESOURCE_ATTRIBUTES that are not key=value")
	}
	return service
}

func spanLimits() sdktrace.SpanLimits {
	limits := sdktrace.NewSpanLimits()
	if limits.AttributeValueLengthLimit < 0 {
		limits.AttributeValueLengthLimit = maxTextLength
	}
	return limits
}

func batchDelay() time.Duration {
	if millis, err := strconv.ParseInt(environment("OTEL_BSP_SCHEDULE_DELAY"), 10, 32); err == nil && millis > 0 {
		return time.Duration(millis) * time.Millisecond
	}
	return defaultBatchDelay
}
