// Package metrics counts what the gateway does, and shows it to Prometheus.
// docs/operations.md lists the names.
//
// No label takes a value that a client chose. What is per device is observed at
// each scrape, because OpenTelemetry never forgets a series that was recorded.
package metrics

import (
	"context"
	"errors"
	"runtime"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"go.opentelemetry.io/otel/attribute"
	exporter "go.opentelemetry.io/otel/exporters/prometheus"
	"go.opentelemetry.io/otel/metric"
	sdk "go.opentelemetry.io/otel/sdk/metric"
	"go.opentelemetry.io/otel/sdk/metric/exemplar"
	"go.opentelemetry.io/otel/sdk/resource"
)

// durationBounds reach from an etag match to the default of timeouts.rpc.
var durationBounds = []float64{.001, .005, .025, .1, .25, 1, 2.5, 10, 60, 300}

// Options configure Metrics.
type Options struct {
	Version string
	// Devices is asked at each scrape.
	Devices func() []DeviceState
	// Cluster is too, unless it is nil.
	Cluster func() ClusterState
}

// Metrics is safe for concurrent use. A nil *Metrics takes requests and failed logins, and counts nothing.
type Metrics struct {
	options  Options
	registry *prometheus.Registry
	// gathering keeps many scrapes from each holding a fleet's worth of work at once.
	gathering sync.Mutex

	requests, failedLogins, reloads metric.Int64Counter
	duration, deviceDuration        metric.Float64Histogram
	reloadOK, loadedAt              metric.Int64Gauge

	devices sync.Map // of *Device, by name
}

// New returns metrics that share nothing with any others in the process.
func New(options Options) (*Metrics, error) {
	m := &Metrics{options: options, registry: prometheus.NewRegistry()}
	m.registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	reader, err := exporter.New(exporter.WithRegisterer(m.registry), exporter.WithoutScopeInfo(), exporter.WithoutTargetInfo())
	if err != nil {
		return nil, err
	}
	// The default limit of 2,000 series an instrument would merge a fleet's devices into one.
	provider := sdk.NewMeterProvider(sdk.WithReader(reader), sdk.WithCardinalityLimit(0),
		sdk.WithResource(resource.Empty()), sdk.WithExemplarFilter(exemplar.AlwaysOffFilter))
	b := &builder{meter: provider.Meter("ncgw")}
	m.requests = b.counter("ncgw.rpcs", "Requests of clients that have been answered.")
	m.duration = b.histogram("ncgw.rpc.duration", "Time from a client's request to the end of the reply.")
	m.deviceDuration = b.histogram("ncgw.device.latency", "Time from a request to a device to the start of its reply, over all devices.")
	m.failedLogins = b.counter("ncgw.failed_logins", "Logins that were refused.")
	m.reloads = b.counter("ncgw.config.reloads", "Attempts to reload the configuration.")
	m.reloadOK = b.gauge("ncgw.config.last_reload_successful", "0 if the last reload was refused, and otherwise 1.")
	m.loadedAt = b.gauge("ncgw.config.last_reload_success_timestamp_seconds", "When the configuration in force was loaded.")
	build := b.gauge("ncgw.build_info", "Always 1, with the versions as labels.")
	if m.observeDevices(b); options.Cluster != nil {
		m.observeCluster(b)
	}
	if b.err != nil {
		return nil, b.err
	}

	ctx := context.Background()
	build.Record(ctx, 1, metric.WithAttributes(attribute.String("version", options.Version), attribute.String("goversion", runtime.Version())))
	m.reloadOK.Record(ctx, 1)
	m.loadedAt.Record(ctx, time.Now().Unix())
	// Prometheus sees no increase in the first value of a series.
	for _, protocol := range []Protocol{Netconf, HTTP} {
		m.failedLogins.Add(ctx, 0, metric.WithAttributes(protocol.label()))
	}
	for _, outcome := range []string{succeeded, failed} {
		m.reloads.Add(ctx, 0, metric.WithAttributes(outcomeKey.String(outcome)))
	}
	return m, nil
}

// CountFailedLogin counts a refused password, or a connection that offered only wrong keys.
func (m *Metrics) CountFailedLogin(protocol Protocol) {
	if m != nil {
		m.failedLogins.Add(context.Background(), 1, metric.WithAttributes(protocol.label()))
	}
}

// CountReload counts an attempt, which was refused unless err is nil.
func (m *Metrics) CountReload(err error) {
	ctx, outcome := context.Background(), failed
	if err == nil {
		outcome = succeeded
		m.loadedAt.Record(ctx, time.Now().Unix())
	}
	m.reloadOK.Record(ctx, oneIf(err == nil))
	m.reloads.Add(ctx, 1, metric.WithAttributes(outcomeKey.String(outcome)))
}

func oneIf(condition bool) int64 {
	if condition {
		return 1
	}
	return 0
}

// builder makes instruments, and keeps their errors for the end.
type builder struct {
	meter    metric.Meter
	observed []metric.Observable
	err      error
}

func (b *builder) counter(name, help string) metric.Int64Counter {
	counter, err := b.meter.Int64Counter(name, metric.WithDescription(help))
	b.err = errors.Join(b.err, err)
	return counter
}

func (b *builder) gauge(name, help string) metric.Int64Gauge {
	gauge, err := b.meter.Int64Gauge(name, metric.WithDescription(help))
	b.err = errors.Join(b.err, err)
	return gauge
}

func (b *builder) histogram(name, help string) metric.Float64Histogram {
	histogram, err := b.meter.Float64Histogram(name, metric.WithDescription(help), metric.WithUnit("s"), metric.WithExplicitBucketBoundaries(durationBounds...))
	b.err = errors.Join(b.err, err)
	return histogram
}

func (b *builder) observedGauge(name, help string) metric.Float64Observable {
	gauge, err := b.meter.Float64ObservableGauge(name, metric.WithDescription(help))
	b.observed, b.err = append(b.observed, gauge), errors.Join(b.err, err)
	return gauge
}

func (b *builder) observedCounter(name, help string) metric.Float64Observable {
	counter, err := b.meter.Float64ObservableCounter(name, metric.WithDescription(help))
	b.observed, b.err = append(b.observed, counter), errors.Join(b.err, err)
	return counter
}

// observe has callback called at each scrape, for the observed instruments made since the last.
func (b *builder) observe(callback func(metric.Observer)) {
	_, err := b.meter.RegisterCallback(func(_ context.Context, observer metric.Observer) error {
		callback(observer)
		return nil
	}, b.observed...)
	b.observed, b.err = nil, errors.Join(b.err, err)
}
