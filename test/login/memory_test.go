package login_test

import (
	"fmt"
	"os"
	"strings"
	"sync"
	"testing"
	"time"

	"ncgw/internal/simrouter"
	"ncgw/test/lab"
	"ncgw/test/rig"
)

// BenchmarkMemoryUnderLargeRequests has many sessions of one user send a request
// near the size limit at once, while another user keeps reading.
func BenchmarkMemoryUnderLargeRequests(b *testing.B) {
	const size = 63 << 20
	routes := func(count int) string {
		config := simrouter.GenerateConfig(count)
		return lab.EditConfig("candidate", config[strings.Index(config, "<routes"):])
	}
	for _, load := range []struct {
		name     string
		sessions int
		request  func() string
	}{
		{"text", 32, func() string { return lab.EditConfig("candidate", system("contact", strings.Repeat("x", size))) }},
		{"elements", 32, func() string { return filled("<a/>", size/4) }},
		{"attributes", 32, func() string { return filled(`<a b="" c="" d="" e="" f=""/>`, size/29) }},
		{"fitting-elements", 32, func() string { return filled("<a/>", 3_500_000) }},
		{"routes", 32, func() string { return routes(size / 162) }},
		{"one-with-routes", 1, func() string { return routes(size / 162) }},
		{"many-sessions", 1000, func() string { return filled("<a/>", 1<<19) }},
	} {
		b.Run(load.name, func(b *testing.B) {
			gateway := rig.Start(b, rig.Simulated("r1", rig.Simulator(b, simrouter.Options{}).Addr()))
			bystander := gateway.Dial(b, "viewer")
			framed := bystander.Frame(bystander.Envelope(load.request()))
			var senders []*lab.Client
			for range load.sessions {
				senders = append(senders, gateway.Dial(b, "admin", private))
			}
			outcomes, slowest := map[string]int{}, time.Duration(0)
			for b.Loop() {
				var sending sync.WaitGroup
				var mu sync.Mutex
				done := make(chan struct{})
				for _, sender := range senders {
					sending.Go(func() {
						outcome := "lost"
						if sender.SendRaw(framed) == nil {
							if reply, err := sender.TryReceive(); err == nil {
								outcome = "answered " + reply.ErrorTag()
							}
						}
						mu.Lock()
						defer mu.Unlock()
						outcomes[outcome]++
					})
				}
				go func() { sending.Wait(); close(done) }()
				for finished := false; !finished; {
					began := time.Now()
					bystander.RPC(getAll).Data()
					slowest = max(slowest, time.Since(began))
					select {
					case <-done:
						finished = true
					case <-time.After(20 * time.Millisecond):
					}
				}
			}
			b.Log(len(framed)>>20, "MiB each:", outcomes)
			b.ReportMetric(peakMiB(b, gateway.PID()), "peak-MiB")
			b.ReportMetric(float64(slowest.Milliseconds()), "slowest-read-ms")
		})
	}
}

func peakMiB(t testing.TB, pid int) (peak float64) {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))
	if err != nil {
		t.Skip("needs /proc")
	}
	_, line, _ := strings.Cut(string(status), "VmHWM:")
	_, err = fmt.Sscan(line, &peak)
	must(t, err)
	return peak / 1024
}
