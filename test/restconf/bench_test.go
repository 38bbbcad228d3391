package restconf_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"ncgw/internal/simrouter"
	"ncgw/test/lab"
	"ncgw/test/rig"
)

// BenchmarkSize reports the median at each size, taking turns so that the machine's load falls on both alike.
func BenchmarkSize(b *testing.B) {
	sizes := []int{1_000, 100_000}
	var devices []rig.Device
	for _, size := range sizes {
		devices = append(devices, rig.Simulated(fmt.Sprint("r", size), rig.Simulator(b, simrouter.Options{Config: simrouter.GenerateConfig(size)}).Addr()))
	}
	gateway := rig.StartWith(b, rig.Options{HTTP: true, Devices: devices})
	unchanged := func(path string) func(client, int) func() {
		return func(c client, _ int) func() {
			condition := "If-None-Match: " + c.do("HEAD", path, "").etag()
			return func() { c.get(path, condition).is(304) }
		}
	}
	page := func(query, accept string) func(client, int) func() {
		return func(c client, size int) func() {
			return func() {
				lab.Equal(b, "entries", strings.Count(c.get(fmt.Sprint(routes, "/route?limit=100&offset=", size/2, query), accept).body, "route "), 100+100*strings.Count(accept, "xml"))
			}
		}
	}
	for _, c := range []struct {
		name    string
		prepare func(client, int) func()
	}{
		{"304/datastore", unchanged("/data?content=config")}, {"304/container", unchanged(routes)}, {"304/list", unchanged(routes + "/route")},
		{"page/where", page("&where=metric>0", wantJSON)}, {"page/json", page("", wantJSON)}, {"page/xml", page("", wantXMLList)}, {"page/sorted", page("&sort-by=description", wantJSON)},
	} {
		b.Run(c.name, func(b *testing.B) {
			var requests [2]func()
			var times [2][]time.Duration
			for i, size := range sizes {
				requests[i] = c.prepare(connect(b, gateway, fmt.Sprint("r", size)), size)
				requests[i]()
			}
			for b.Loop() {
				for i, request := range requests {
					began := time.Now()
					request()
					times[i] = append(times[i], time.Since(began))
				}
			}
			median := func(i int) float64 { return slices.Sorted(slices.Values(times[i]))[len(times[i])/2].Seconds() * 1000 }
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(median(0), "1k-ms")
			b.ReportMetric(median(1), "100k-ms")
			b.ReportMetric(median(1)/median(0), "ratio")
		})
	}
}
