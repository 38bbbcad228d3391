package main

import (
	"context"
	"fmt"
	"runtime/debug"
	"strings"
	"sync"
	"time"

	"ncgw/internal/simrouter"
	"ncgw/test/lab"
	"ncgw/test/rig"
)

const (
	fleetBudget = 2 << 30
	// treeMemoryEach makes limits.tree-memory, and memoryLimitEach GOMEMLIMIT, in KiB for each device.
	treeMemoryEach, memoryLimitEach = 560, 1750
	// auditInterval is the default of sync.audit-interval.
	auditInterval = 5 * time.Minute
	// readInterval is the time between two reads, over all sessions.
	readInterval = time.Millisecond
	// atOnce is how many sessions log in at a time, well below limits.max-handshakes.
	atOnce = 16
)

// A fleetRun has devices that hang, then ones that are read from, then the rest.
// Two simulators play them all: the gateway shares only their schema.
type fleetRun struct {
	*run
	gateway          *rig.Gateway
	healthy, hangers simulator
	routes           [][]byte
	// sessions has two for each device, one after the other.
	sessions []*lab.Client
}

func deviceName(i int) string { return fmt.Sprintf("r%04d", i) }

func fleet(r *run) {
	f := &fleetRun{run: r, healthy: r.startSimulator(r.some), hangers: r.startSimulator(r.some), routes: routesIn([]byte(simrouter.GenerateConfig(r.some)))}
	// A small fleet still needs room for the program itself.
	treeMemory, memoryLimit := max(r.devices, 100)*treeMemoryEach/1000, max(r.devices, 100)*memoryLimitEach/1000
	options := rig.Options{NoWait: true, YAML: fmt.Sprintf("limits: {tree-memory: %dMiB}", treeMemory), Env: []string{fmt.Sprintf("GOMEMLIMIT=%dMiB", memoryLimit), "GODEBUG=gctrace=1"}}
	for i := range r.devices {
		address := f.healthy.address
		if i < r.hanging {
			address = f.hangers.address
		}
		options.Devices = append(options.Devices, rig.Simulated(deviceName(i), address))
	}
	began := time.Now()
	f.gateway = rig.StartWith(r, options)
	r.awaitSync(f.gateway)
	firstSync := time.Since(began)
	firstPeak := r.peakResident(f.gateway.PID())
	f.gateway.Stop()

	// The rest is after a restart, which has every store to open and every tree to load.
	began = time.Now()
	f.gateway.Start()
	r.awaitSync(f.gateway)
	restart := time.Since(began)
	f.openSessions()
	began = time.Now()
	f.inParallel(len(f.sessions), len(f.sessions), func(i int) error { _, err := f.read(f.sessions[i], i); return err })
	loading := time.Since(began)
	f.hang()
	loaded := f.sessions[2*r.hanging : 2*(r.hanging+r.loaded)]
	f.inParallel(len(loaded), atOnce, func(i int) error { _, err := f.read(loaded[i], i); return err })

	report := func(condition string, latencies []time.Duration, collections int) *figure {
		median, p99 := quantile(latencies, 0.5), quantile(latencies, 0.99)
		return r.add(fmt.Sprintf("Fleet: p99 of reads while %d devices hang%s", r.hanging, condition), times(p99, median, "the median").atMost(10),
			"%s; median %s, of %s reads from %d devices; collections: %d",
			duration(p99), duration(median), thousands(len(latencies)), r.loaded, collections)
	}
	latencies, collections := f.pacedReads(loaded)
	report("", latencies, collections).headline = true
	stop := f.auditSteadily()
	latencies, collections = f.pacedReads(loaded)
	report(fmt.Sprintf(", and %d others are audited", stop()), latencies, collections)
	f.requireStuck()

	peak := r.peakResident(f.gateway.PID())
	r.add(fmt.Sprintf("Fleet: %s devices of %s entries, %s sessions", thousands(r.devices), thousands(r.some), thousands(len(f.sessions))),
		mebibytes(max(firstPeak, peak), "at the peak").atMost(fleetBudget>>20), "first sync %s and %s MiB; restart %s; a read by every session %s; `tree-memory: %dMiB`, `GOMEMLIMIT=%dMiB`",
		duration(firstSync), thousands(int(firstPeak>>20)), duration(restart), duration(loading), treeMemory, memoryLimit).headline = true
	f.gateway.Kill() // a stop would wait for the devices that hang
}

func (r *run) inParallel(count, width int, do func(i int) error) {
	var workers sync.WaitGroup
	failures := make([]error, width)
	for w := range width {
		workers.Go(func() {
			for i := w; i < count && failures[w] == nil; i += width {
				failures[w] = do(i)
			}
		})
	}
	workers.Wait()
	for _, err := range failures {
		r.must(err)
	}
}

func (f *fleetRun) openSessions() {
	f.sessions = make([]*lab.Client, 2*f.devices)
	key := lab.KeyAuth(f, f.gateway.KeyFile)
	f.inParallel(len(f.sessions), atOnce, func(i int) (err error) {
		if f.sessions[i], err = lab.TryDial(f, f.gateway.Addr, "admin@"+deviceName(i/2), key); err == nil {
			f.sessions[i].Patience = syncPatience // the last of the first reads waits for all trees to load
		}
		return err
	})
}

// read asks for one entry.
func (f *fleetRun) read(session *lab.Client, turn int) (time.Duration, error) {
	i := scattered(turn, len(f.routes))
	request, wire := session.Frame(session.Envelope(getConfig("", simulatedRoutes(route(i, ""))))), make([]byte, 0, 8<<10)
	began := time.Now()
	err := session.SendRaw(request)
	if err == nil {
		wire, err = session.ReceiveWire(wire)
	}
	took := time.Since(began)
	if err == nil {
		if err = checkWire(wire, holds(f.routes[i])); err != nil {
			err = fmt.Errorf("%w: %.600q", err, wire)
		}
	}
	return took, err
}

// hang leaves an audit and a forwarded get stuck in each of those devices, and a write waiting behind the audit.
func (f *fleetRun) hang() {
	f.hangers.MustOK("<hang/>")
	for i := range f.hanging {
		go f.audit(f.gateway, deviceName(i)) //nolint:errcheck // it ends with the gateway
		reader := f.sessions[2*i]
		reader.Send(reader.Envelope(getHostname.operations[0]))
	}
	lab.Eventually(f, "the requests to be stuck", func() bool {
		c := f.countsOf(f.hangers)
		return c.stuckGets >= f.hanging && c.stuckFullReads >= f.hanging
	})
	for i := range f.hanging {
		writer := f.sessions[2*i+1]
		writer.Send(writer.Envelope(lab.EditConfig("running", simulatedRoutes(route(0, metric(1000))))))
	}
}

// requireStuck checks that the gateway has not given up on the devices, and so is still waiting.
func (f *fleetRun) requireStuck() {
	for _, status := range f.status(f.gateway).Devices[:f.hanging] {
		if !status.Connected || status.Error != "" {
			f.Fatalf("the gateway is no longer waiting for %+v", status)
		}
	}
}

// pacedReads sends each read when it is due, whether or not others have been
// answered, so that a stall counts for every read that it delays. It also counts the gateway's collections.
func (f *fleetRun) pacedReads(sessions []*lab.Client) (latencies []time.Duration, collections int) {
	latencies = make([]time.Duration, f.fleetReads/readInterval)
	// The client's own would be timed as the gateway's.
	defer debug.SetGCPercent(debug.SetGCPercent(-1))
	collected := func() int { return strings.Count(f.gateway.Output(), " ms clock, ") }
	before := collected()
	began := time.Now()
	f.inParallel(len(latencies), len(sessions), func(i int) (err error) {
		time.Sleep(time.Until(began.Add(time.Duration(i) * readInterval)))
		latencies[i], err = f.read(sessions[i%len(sessions)], i)
		return err
	})
	return latencies, collected() - before
}

// auditSteadily audits the devices that nobody reads, at the fleet's mean rate. Stop returns how many.
func (f *fleetRun) auditSteadily() (stop func() int) {
	ctx, cancel := context.WithCancel(f.Context())
	var audits sync.WaitGroup
	count, first := 0, f.hanging+f.loaded
	audits.Go(func() {
		for due := time.Tick(auditInterval / time.Duration(f.devices)); ctx.Err() == nil; {
			name := deviceName(first + count%(f.devices-first))
			count++
			audits.Go(func() {
				if err := f.audit(f.gateway, name); err != nil {
					f.Error(err)
				}
			})
			select {
			case <-due:
			case <-ctx.Done():
			}
		}
	})
	return func() int {
		cancel()
		audits.Wait()
		return count
	}
}
