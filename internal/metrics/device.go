package metrics

import (
	"context"
	"sync"
	"time"

	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/metric"

	"ncgw/shadow"
	"ncgw/txidlog"
)

const deviceLabel = "device"

// sources have a series from the start, so that the first change is an increase.
var sources = []txidlog.Source{txidlog.Netconf, txidlog.Restconf, txidlog.Rollback, txidlog.OutOfBand}

// DeviceState is a device at the time of a scrape.
type DeviceState struct {
	shadow.Status
	Sessions      int
	Subscriptions Subscriptions
}

// Subscriptions counts those that the gateway serves for a device.
type Subscriptions struct{ Active, Suspended, Suspensions int }

// Device holds one device's counters. It is safe for concurrent use.
type Device struct {
	latency metric.Float64Histogram

	mu       sync.Mutex
	changes  map[txidlog.Source]int64
	outcomes map[string]int64
	replies  int64
	waited   time.Duration
	// current is the latest time at which the shadow is known to have equalled the device.
	current time.Time
}

// Device returns the counters under a name, which begin with the first call and last until Forget.
func (m *Metrics) Device(name string) *Device {
	d, _ := m.devices.LoadOrStore(name, &Device{
		latency: m.deviceDuration, changes: make(map[txidlog.Source]int64), outcomes: make(map[string]int64), current: time.Now(),
	})
	return d.(*Device)
}

// Forget drops a device's counters.
func (m *Metrics) Forget(name string) { m.devices.Delete(name) }

// CountChange counts a record of the change log.
func (d *Device) CountChange(source txidlog.Source) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.changes[source]++
}

// CountReply takes the time that the device needed to begin a reply.
func (d *Device) CountReply(operation string, waited time.Duration) {
	d.latency.Record(context.Background(), waited.Seconds(), labelsOf(requestKind{operation: namedOperation(operation)}).latency...)
	d.mu.Lock()
	defer d.mu.Unlock()
	d.replies++
	d.waited += waited
}

func (d *Device) countOutcome(outcome string) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.outcomes[outcome]++
}

// syncAge takes silence on a live subscription for confirmation, as reads do. The caller holds mu.
func (d *Device) syncAge(status shadow.Status, now time.Time) time.Duration {
	if status.InSync && status.Signal == "events" {
		d.current = now
	} else if status.LastFullRead.After(d.current) {
		d.current = status.LastFullRead
	}
	return max(0, now.Sub(d.current))
}

func (m *Metrics) observeDevices(b *builder) {
	var (
		up          = b.observedGauge("ncgw.device.up", "1 while the gateway has its control session with the device.")
		inSync      = b.observedGauge("ncgw.device.in_sync", "1 if the device has been read whole, and nothing that it signalled since is outstanding.")
		age         = b.observedGauge("ncgw.device.sync_age_seconds", "Time since the shadow was last known to equal the device; 0 while in sync on events.")
		fullRead    = b.observedGauge("ncgw.device.last_full_read_timestamp_seconds", "When the last successful read of the whole configuration began.")
		signal      = b.observedGauge("ncgw.device.signal_info", "Always 1, with the change signal in use as a label.")
		sessions    = b.observedGauge("ncgw.sessions", "Open sessions of clients.")
		subscribed  = b.observedGauge("ncgw.subscriptions", "Subscriptions that the gateway serves, by state.")
		suspensions = b.observedCounter("ncgw.subscription.suspensions", "Times that a subscription was suspended.")
		storeSize   = b.observedGauge("ncgw.store.size_bytes", "Size of the device's store.")
		storeFailed = b.observedGauge("ncgw.store.failed", "1 while the device's store cannot be used.")
		setAside    = b.observedGauge("ncgw.store.set_aside_files", "Damaged stores of the device that were set aside, and are still there.")
		changes     = b.observedCounter("ncgw.changes", "Changes of the running configuration.")
		conflicts   = b.observedCounter("ncgw.conflicts", "Commits and updates of private candidates that met a conflict.")
		conditions  = b.observedCounter("ncgw.failed_conditions", "Writes refused because their etag or last-modified value no longer held.")
		unknowns    = b.observedCounter("ncgw.unknown_outcomes", "Writes whose reply or read-back was lost.")
		replies     = b.observedCounter("ncgw.device.replies", "Replies from the device.")
		waited      = b.observedCounter("ncgw.device.wait_seconds", "Time spent waiting for those replies to begin.")
	)
	observe := func(observer metric.Observer, d *Device, state DeviceState) {
		name := attribute.String(deviceLabel, state.Name)
		labels := metric.WithAttributeSet(attribute.NewSet(name))
		d.mu.Lock()
		defer d.mu.Unlock()
		observer.ObserveFloat64(up, float64(oneIf(state.Connected)), labels)
		observer.ObserveFloat64(inSync, float64(oneIf(state.InSync)), labels)
		observer.ObserveFloat64(age, d.syncAge(state.Status, time.Now()).Seconds(), labels)
		if !state.LastFullRead.IsZero() {
			observer.ObserveFloat64(fullRead, float64(state.LastFullRead.Unix()), labels)
		}
		observer.ObserveFloat64(signal, 1, metric.WithAttributes(name, attribute.String("signal", state.Signal)))
		observer.ObserveFloat64(sessions, float64(state.Sessions), labels)
		observer.ObserveFloat64(subscribed, float64(state.Subscriptions.Active), metric.WithAttributes(name, attribute.String("state", "active")))
		observer.ObserveFloat64(subscribed, float64(state.Subscriptions.Suspended), metric.WithAttributes(name, attribute.String("state", "suspended")))
		observer.ObserveFloat64(suspensions, float64(state.Subscriptions.Suspensions), labels)
		observer.ObserveFloat64(storeSize, float64(state.StoreSize), labels)
		observer.ObserveFloat64(storeFailed, float64(oneIf(state.StoreFailed)), labels)
		observer.ObserveFloat64(setAside, float64(len(state.SetAside)), labels)
		for _, source := range sources {
			observer.ObserveFloat64(changes, float64(d.changes[source]), metric.WithAttributes(name, attribute.String("source", string(source))))
		}
		observer.ObserveFloat64(conflicts, float64(d.outcomes[conflict]), labels)
		observer.ObserveFloat64(conditions, float64(d.outcomes[failedCondition]), labels)
		observer.ObserveFloat64(unknowns, float64(d.outcomes[unknown]), labels)
		observer.ObserveFloat64(replies, float64(d.replies), labels)
		observer.ObserveFloat64(waited, d.waited.Seconds(), labels)
	}
	b.observe(func(observer metric.Observer) {
		for _, state := range m.options.Devices() {
			if d, ok := m.devices.Load(state.Name); ok {
				observe(observer, d.(*Device), state)
			}
		}
	})
}
