package operate_test

import (
	"fmt"
	"net/http"
	"testing"
	"time"

	"ncgw/internal/simrouter"
	"ncgw/test/rig"
)

// BenchmarkFleet reloads, scrapes and stops a gateway with 1,000 devices, which are all one simulated router.
func BenchmarkFleet(b *testing.B) {
	router := rig.Simulator(b, simrouter.Options{Config: simrouter.GenerateConfig(100)})
	options := rig.Options{HTTP: true, NoWait: true}
	for i := range 1000 {
		options.Devices = append(options.Devices, rig.Simulated(fmt.Sprint("r", i), router.Addr()))
	}
	gateway := rig.StartWith(b, options)
	gateway.AwaitSync()
	gateway.Stop()
	scraper, spent := visitorOf(gateway, "admin"), make(map[string]time.Duration)
	measure := func(name string, step func()) {
		began := time.Now()
		step()
		spent[name] += time.Since(began)
	}
	for b.Loop() {
		gateway.Start()
		gateway.AwaitSync()
		measure("reload", func() { reloadWith(b, gateway, options) })
		measure("scrape", func() {
			b.ReportMetric(float64(len(scraper.expect(b, gateway.URL+"/metrics", http.StatusOK))), "scrape-B")
		})
		measure("stop", gateway.Stop)
	}
	for name, total := range spent {
		b.ReportMetric(total.Seconds()/float64(b.N), name+"-s")
	}
}
