package core_test

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"ncgw/internal/simrouter"
	"ncgw/test/lab"
	"ncgw/test/rig"
)

// BenchmarkScaling times requests through a gateway at 1,000 and at 100,000
// entries, in turns, and reports the medians and their ratio.
func BenchmarkScaling(b *testing.B) {
	sizes := []int{1_000, 100_000}
	var clients []*lab.Client
	for _, size := range sizes {
		router := rig.Simulator(b, simrouter.Options{WritableRunning: true, Config: simrouter.GenerateConfig(size)})
		clients = append(clients, rig.Start(b, rig.Simulated("r1", router.Addr())).Dial(b, "admin"))
	}
	measure := func(name string, request func(side, turn int) string, correct func(*lab.Message) bool) {
		b.Run(name, func(b *testing.B) {
			var times [2][]time.Duration
			for turn := 0; b.Loop(); turn++ {
				for side, client := range clients {
					operation, began := request(side, turn), time.Now()
					reply, err := client.TryRPC(operation)
					if times[side] = append(times[side], time.Since(began)); err != nil || !correct(reply) {
						b.Fatal(err, reply)
					}
				}
			}
			median := func(side int) float64 {
				return float64(slices.Sorted(slices.Values(times[side]))[len(times[side])/2]) / 1e3
			}
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(median(0), "µs/1k")
			b.ReportMetric(median(1), "µs/100k")
			b.ReportMetric(median(1)/median(0), "ratio")
		})
	}
	someRoute := func(side, turn int) int { return turn * 7919 % simrouter.RouteCount(sizes[side]) }

	var etags []string
	for _, client := range clients {
		etags = append(etags, etagOf(client.RPC("<get-config"+txidPrefix+` txid:etag="?"><source><running/></source><filter>`+system("")+"</filter></get-config>").Data()))
	}
	measure("etag-match", func(side, _ int) string { return since("etag", etags[side]) },
		func(reply *lab.Message) bool { return etagOf(reply.Data()) == "=" })
	measure("entry-by-key", func(side, turn int) string {
		return "<get-config><source><running/></source><filter>" + route(someRoute(side, turn), "") + "</filter></get-config>"
	}, func(reply *lab.Message) bool { return len(reply.Root.FindElements("//route")) == 1 })
	// This is the whole write: read, store the intent, forward, read back, and store tree and record.
	metric := 1000
	measure("one-leaf-change", func(side, turn int) string {
		metric++
		return lab.EditConfig("running", route(someRoute(side, turn), fmt.Sprint("<metric>", metric, "</metric>")))
	}, (*lab.Message).OK)
}
