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
// subscribers and one with 1,000 that each have a session. It reports the ratios of the
// medians and of the means, and how long after its last reply a series had reached everybody.
// Short series are over before the fan-out begins; in the longest the two run side by side.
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
	for _, burst := range []int{1, 20, 1000} {
		b.Run(fmt.Sprint("writes-in-a-row-", burst), func(b *testing.B) {
			var times [3][]time.Duration
			for b.Loop() {
				// Neither side always follows the other.
				for _, side := range []int{len(times[2]) % 2, 1 - len(times[2])%2} {
					pending.Add(side * subscribers * burst)
					for range burst {
						turn++
						began := time.Now()
						write(writers[side], hostname(fmt.Sprint("h", turn)))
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
			total := func(i int) (sum float64) {
				for _, one := range times[i] {
					sum += float64(one)
				}
				return sum
			}
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(total(1)/total(0), "ratio-of-means")
			b.ReportMetric(median(0), "µs/alone")
			b.ReportMetric(median(1), "µs/subscribed")
			b.ReportMetric(median(1)/median(0), "ratio")
			b.ReportMetric(median(2)/1e3, "ms/delivered")
		})
	}
}
