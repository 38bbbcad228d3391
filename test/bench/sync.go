package main

import (
	"fmt"
	"hash/maphash"
	"os"
	"slices"
	"time"

	"ncgw/internal/control"
	"ncgw/test/rig"
)

// linear is how much more an entry may cost in a configuration ten times the size.
const linear = 1.25

// wholeReads holds the elapsed and the gateway's CPU times at one size.
type wholeReads struct{ elapsed, cpu []time.Duration }

func (r *run) timeWholeRead(into *wholeReads, gateway *rig.Gateway, read func()) {
	began, cpu := time.Now(), r.cpuTime(gateway.PID())
	read()
	into.elapsed, into.cpu = append(into.elapsed, time.Since(began)), append(into.cpu, r.cpuTime(gateway.PID())-cpu)
}

// syncScaling starts a gateway on an empty data-dir for each first sync.
func syncScaling(r *run) {
	sizes := []int{r.most, r.many}
	devices := []simulator{r.startSimulator(r.most), r.startSimulator(r.many)}
	var firsts, audits [2]wholeReads
	var peaks [2]int64
	changedPages := 0
	for range r.syncs {
		for i, device := range devices {
			gateway := rig.StartWith(r, rig.Options{Devices: []rig.Device{rig.Simulated("r1", device.address)}, NoWait: true})
			r.timeWholeRead(&firsts[i], gateway, func() { r.awaitSync(gateway) })
			peaks[i] = max(peaks[i], r.peakResident(gateway.PID()))
			before, reads := r.storePages(gateway), r.countsOf(device).fullReads
			for range r.syncs {
				r.timeWholeRead(&audits[i], gateway, func() { r.must(r.audit(gateway, "r1")) })
			}
			if got := r.countsOf(device).fullReads - reads; got != r.syncs {
				r.Fatalf("%d audits read the device %d times", r.syncs, got)
			}
			for at, page := range r.storePages(gateway) {
				if at >= len(before) || page != before[at] {
					changedPages++
				}
			}
			gateway.Stop()
			r.must(os.RemoveAll(string(gateway.DataDir())))
		}
	}
	report := func(work string, of [2]wholeReads) {
		large, small := quantile(of[0].elapsed, 0.5), quantile(of[1].elapsed, 0.5)
		r.add(fmt.Sprintf("%s, %s entries against %s", work, thousands(sizes[0]), thousands(sizes[1])),
			times(large/time.Duration(sizes[0]), small/time.Duration(sizes[1]), "for each entry").atMost(linear),
			"%s and %s; CPU %s and %s", duration(large), duration(small), duration(quantile(of[0].cpu, 0.5)), duration(quantile(of[1].cpu, 0.5)))
	}
	report("First sync", firsts)
	r.add(fmt.Sprintf("First sync, peak resident set (simulator, %s)", thousands(r.many)), mebibytes(peaks[1], ""), "%s MiB at %s", thousands(int(peaks[0]>>20)), thousands(r.most))
	report("Audit", audits)
	r.add("Unchanged audit", result{value: float64(changedPages), unit: " pages written"}.atMost(0), "the store compared before and after %d audits", 2*r.syncs*r.syncs)
}

// audit reads a device whole, and expects no change.
func (r *run) audit(gateway *rig.Gateway, device string) error {
	report, err := control.Sync(r.Context(), gateway.DataDir(), device, func(string, int, int) {})
	if err == nil && (report.Err() != nil || report.Devices[0].Changed) {
		err = fmt.Errorf("the audit found %+v", report.Devices[0])
	}
	return err
}

func (r *run) storePages(gateway *rig.Gateway) (hashes []uint64) {
	content, err := os.ReadFile(gateway.DataDir().Store("r1"))
	r.must(err)
	for page := range slices.Chunk(content, os.Getpagesize()) {
		hashes = append(hashes, maphash.Bytes(seed, page))
	}
	return hashes
}
