package pagination

import (
	"bytes"
	"fmt"
	"slices"
	"testing"
	"time"

	"ncgw/internal/simrouter"
	"ncgw/test/lab"
	"ncgw/test/rig"
)

// timed leaves parsing out, which would hide the gateway's share.
func timed(b *testing.B, client *lab.Client, operation string) time.Duration {
	began := time.Now()
	client.Send(client.Envelope(operation))
	reply, err := client.ReceiveRaw()
	took := time.Since(began)
	if err != nil || bytes.Count(reply, []byte("</route>")) < 100 {
		b.Fatalf("%v: %.500s", err, reply)
	}
	return took
}

// compare takes turns, so that the machine's load falls on both alike, and reports medians.
func compare(b *testing.B, baseName string, base func() time.Duration, name string, measured func() time.Duration) {
	var bases, results []time.Duration
	for b.Loop() {
		bases, results = append(bases, base()), append(results, measured())
	}
	median := func(all []time.Duration) float64 {
		return float64(slices.Sorted(slices.Values(all))[len(all)/2]) / float64(time.Millisecond)
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(median(bases), baseName+"-ms")
	b.ReportMetric(median(results), name+"-ms")
	b.ReportMetric(median(results)/median(bases), "ratio")
}

func BenchmarkPages(b *testing.B) {
	const few, many = 1_000, 100_000
	start := func(name string, entries int) rig.Device {
		return rig.Simulated(name, rig.Simulator(b, simrouter.Options{Config: simrouter.GenerateConfig(entries), WritableRunning: true}).Addr())
	}
	gateway := rig.Start(b, start("few", few), start("many", many))
	small, large, read := gateway.Dial(b, "admin@few"), gateway.Dial(b, "admin@many"), getConfig("running")

	for _, c := range [][]string{{"cached", "sort-by=description"}, {"cached-where", "where=metric > 10"}} {
		b.Run("middle/"+c[0], func(b *testing.B) {
			page := func(client *lab.Client, entries int) func() time.Duration {
				operation := read(simRoutes, slices.Concat(c[1:], []string{"limit=100", fmt.Sprint("offset=", entries/2)})...)
				timed(b, client, operation)
				return func() time.Duration { return timed(b, client, operation) }
			}
			compare(b, "1k", page(small, few), "100k", page(large, many))
		})
	}
	edits := 0
	for _, c := range [][]string{{"number", "sort-by=metric"}, {"text", "sort-by=description"}, {"locale", "sort-by=description", "locale=sv_SE"}} {
		b.Run("first-sorted/"+c[0], func(b *testing.B) {
			compare(b, "full-read", func() time.Duration { return timed(b, large, read("")) }, "page", func() time.Duration {
				edits++
				large.MustOK(editRoute("merge", 0, 1000+edits)) // so that no cached view fits
				return timed(b, large, read(simRoutes, slices.Concat(c[1:], []string{"limit=100"})...))
			})
		})
	}
}
