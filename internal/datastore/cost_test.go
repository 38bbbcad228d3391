package datastore_test

import (
	"fmt"
	"log/slog"
	"path/filepath"
	"runtime"
	"slices"
	"testing"
	"time"

	"go.opentelemetry.io/otel/trace/noop"

	"ncgw/internal/datastore"
	"ncgw/internal/device"
	"ncgw/internal/edit"
	"ncgw/internal/netconf"
	"ncgw/internal/schema"
	"ncgw/internal/simrouter"
	"ncgw/internal/xmlscan"
	"ncgw/policy"
	"ncgw/shadow"
)

// shadowed is a simulated router with some number of list entries, behind a datastore.
type shadowed struct {
	testing.TB
	device  *datastore.Device
	entries int
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func newShadowed(t testing.TB, entries int) shadowed {
	router := must(simrouter.Start(simrouter.Options{Username: "u", Password: "p", Config: simrouter.GenerateConfig(entries)}))
	t.Cleanup(router.Close)
	dir := t.TempDir()
	target := &device.Target{
		Address: router.Addr(), Username: "u", Password: "p", KnownHostsFile: filepath.Join(dir, "known_hosts"), PinHostKey: true,
		ConnectTimeout: time.Minute, RPCTimeout: time.Minute, MaxDataSize: 1 << 30,
	}
	copied := must(shadow.Open(shadow.Options{
		Name: "r1", Path: filepath.Join(dir, "r1.db"), Target: target, Library: must(schema.NewLibrary(filepath.Join(dir, "yang"), nil)),
		Cache: shadow.NewCache(1 << 40), Logger: slog.New(slog.DiscardHandler), Tracer: noop.NewTracerProvider().Tracer(""),
	}))
	t.Cleanup(func() { copied.Close() })
	must(copied.Read(t.Context()))
	return shadowed{t, must(datastore.NewDevice(datastore.Options{
		Name: "r1", Shadow: copied, Target: target, Features: datastore.Features{PrivateCandidate: true}, LockWait: time.Minute,
		Policy: must(policy.New([]policy.User{{Name: "u", Role: policy.Operator, Password: "p"}})),
	})), entries}
}

// open begins a session, and makes its private candidate.
func (s shadowed) open() *datastore.Client {
	client := must(s.device.NewClient(s.Context(), datastore.ClientOptions{User: "u", Lost: func(error) {}}))
	client.Greet(netconf.Capabilities{netconf.Base11, netconf.CapPrivateCandidate})
	must(client.Tree(s.Context(), datastore.Candidate, false))
	return client
}

// edit changes one leaf of a route.
func (s shadowed) edit(client *datastore.Client, route int, text string) {
	config := must(xmlscan.Parse(fmt.Appendf(nil,
		`<config><routes xmlns=%q><route><vrf>default</vrf><prefix>%s</prefix><description>%s</description></route></routes></config>`,
		simrouter.Namespace, simrouter.RoutePrefix(route*7919%simrouter.RouteCount(s.entries)), text), xmlscan.Options{}))
	must(client.Edit(s.Context(), datastore.Edit{Target: datastore.Candidate, Config: config}, nil))
}

// batch is how many operations are timed together.
const batch = 200

// compareSizes alternates between the two sizes, so that both meet the same
// load. prepare returns the work for one batch, which alone is timed.
func compareSizes(b *testing.B, prepare func(s shadowed, round int) func(i int)) {
	sizes := []shadowed{newShadowed(b, 1000), newShadowed(b, 100_000)}
	var times [2][]time.Duration
	for round := 0; b.Loop(); round++ {
		for size, s := range sizes {
			work, began := prepare(s, round), time.Now()
			for i := range batch {
				work(i)
			}
			times[size] = append(times[size], time.Since(began)/batch)
		}
	}
	median := func(of []time.Duration) float64 { return float64(slices.Sorted(slices.Values(of))[len(of)/2]) }
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(median(times[0]), "ns@1k")
	b.ReportMetric(median(times[1]), "ns@100k")
	b.ReportMetric(median(times[1])/median(times[0]), "ratio")
}

func BenchmarkOpenPrivateCandidate(b *testing.B) {
	compareSizes(b, func(s shadowed, _ int) func(int) { return func(int) { s.open() } })
}

func BenchmarkEditOneLeaf(b *testing.B) {
	compareSizes(b, func(s shadowed, round int) func(int) {
		client := s.open()
		return func(i int) { s.edit(client, round*batch+i, "ours") }
	})
}

func BenchmarkUpdateAfterOneCommit(b *testing.B) {
	compareSizes(b, func(s shadowed, round int) func(int) {
		clients := make([]*datastore.Client, batch)
		for i := range clients {
			clients[i] = s.open()
			s.edit(clients[i], 1+i, "ours")
		}
		other := s.open()
		s.edit(other, 0, fmt.Sprint("theirs ", round))
		must(other.Commit(s.Context(), datastore.Commit{}, nil))
		must(other, other.Close(s.Context(), nil))
		return func(i int) { must(i, clients[i].Update(s.Context(), edit.RevertOnConflict)) }
	})
}

// bytesPerCandidate is the heap that a session with one edit in its candidate holds.
func (s shadowed) bytesPerCandidate() float64 {
	heap := func() float64 {
		var stats runtime.MemStats
		runtime.GC()
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return float64(stats.HeapAlloc)
	}
	clients, before := make([]*datastore.Client, 1000), heap()
	for i := range clients {
		clients[i] = s.open()
		s.edit(clients[i], i, "ours")
	}
	defer runtime.KeepAlive(clients)
	return (heap() - before) / float64(len(clients))
}

func BenchmarkCandidateMemory(b *testing.B) {
	s := newShadowed(b, 100_000)
	var held float64
	for b.Loop() {
		held = s.bytesPerCandidate()
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(held, "B/candidate@100k")
}

func TestCandidateSharesRunning(t *testing.T) {
	if held := newShadowed(t, 10_000).bytesPerCandidate(); held > 64<<10 {
		t.Errorf("a candidate with one edit holds %.0f bytes", held)
	}
}
