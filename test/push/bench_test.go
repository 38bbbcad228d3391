package push_test

import (
	"fmt"
	"slices"
	"sync"
	"testing"
	"time"

	"ncgw/internal/simrouter"
	"ncgw/test/lab"
)

// BenchmarkFanOut times a one-leaf write through two gateways in turns, one without
// subscribers and one with 1,000 that each have a session. It reports the medians and
// their ratio, and how long after its reply a write had reached the last subscriber.
func BenchmarkFanOut(b *testing.B) {
	const subscribers = 1000
	var writers [2]*lab.Client
	var pending sync.WaitGroup
	for side := range writers {
		s := start(b, simrouter.Options{Config: simrouter.GenerateConfig(10_000)})
		s.Stop()
		s.options.YAML += "limits: {max-sessions: 2000, max-sessions-per-user: 2000}\n"
		s.Configure(s.options)
		s.Start()
		writers[side] = s.Dial(b, "admin")
		for range side * subscribers {
			c := s.Dial(b, "viewer")
			subscribe(b, c, establish("running", noSync))
			go func() {
				for _, err := c.ReceiveRaw(); err == nil; _, err = c.ReceiveRaw() {
					pending.Done()
				}
			}()
		}
	}
	turn := 0
	for _, burst := range []int{1, 20} {
		b.Run(fmt.Sprint("writes-in-a-row-", burst), func(b *testing.B) {
			var times [3][]time.Duration
			for b.Loop() {
				for side, writer := range writers {
					pending.Add(side * subscribers * burst)
					for range burst {
						turn++
						began := time.Now()
						write(writer, hostname(fmt.Sprint("h", turn)))
						times[side] = append(times[side], time.Since(began))
					}
					began := time.Now()
					if pending.Wait(); side == 1 {
						times[2] = append(times[2], time.Since(began))
					}
					// Both sides begin from an idle machine.
					time.Sleep(20 * time.Millisecond)
				}
			}
			median := func(i int) float64 { return float64(slices.Sorted(slices.Values(times[i]))[len(times[i])/2]) / 1e3 }
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(median(0), "µs/alone")
			b.ReportMetric(median(1), "µs/subscribed")
			b.ReportMetric(median(1)/median(0), "ratio")
			b.ReportMetric(median(2)/1e3, "ms/delivered")
		})
	}
}
