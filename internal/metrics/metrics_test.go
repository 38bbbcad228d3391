package metrics

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"ncgw/shadow"
	"ncgw/txidlog"
)

func fleetOf(t testing.TB, size int) (*Metrics, *[]DeviceState) {
	t.Helper()
	var states []DeviceState
	m, err := New(Options{Version: "v1", Devices: func() []DeviceState { return states }})
	if err != nil {
		t.Fatal(err)
	}
	for i := range size {
		states = append(states, DeviceState{Status: shadow.Status{Name: fmt.Sprint("r", i), Signal: "none"}})
		m.Device(states[i].Name).CountChange(txidlog.OutOfBand)
	}
	return m, &states
}

func scrape(m *Metrics) string {
	reply := httptest.NewRecorder()
	m.Serve(reply, httptest.NewRequest(http.MethodGet, "/metrics", nil), func(string) bool { return true })
	return reply.Body.String()
}

func TestFleetBeyondTheDefaultCardinalityLimit(t *testing.T) {
	const size = 520 // with four sources each
	m, _ := fleetOf(t, size)
	text := scrape(m)
	if got := strings.Count(text, `source="out-of-band"} 1`); got != size || strings.Contains(text, "overflow") {
		t.Errorf("%d of %d devices have their own series", got, size)
	}
}

func TestRemovedDeviceDisappears(t *testing.T) {
	m, states := fleetOf(t, 2)
	if !strings.Contains(scrape(m), `device="r1"`) {
		t.Fatal("r1 has no series")
	}
	*states = (*states)[:1]
	m.Forget("r1")
	if text := scrape(m); strings.Contains(text, `device="r1"`) || !strings.Contains(text, `device="r0"`) {
		t.Errorf("after the removal of r1:\n%s", text)
	}
}

func TestClientsChooseNoLabel(t *testing.T) {
	m, _ := fleetOf(t, 1)
	for i := range 3 {
		m.CountRequest(Request{Protocol: Netconf, Operation: fmt.Sprint("made-up", i), Device: "made-up", Began: time.Now()})
		m.Device("r0").CountReply(fmt.Sprint("made-up", i), time.Second)
	}
	const want = `ncgw_rpcs_total{answer="shadow",operation="other",outcome="ok",protocol="netconf"} 3`
	if text := scrape(m); strings.Contains(text, "made-up") || !strings.Contains(text, want) {
		t.Errorf("got:\n%s", text)
	}
}

func TestSyncAge(t *testing.T) {
	at := func(seconds int64) time.Time { return time.Unix(1000+seconds, 0) }
	d := &Device{current: at(0)}
	for _, step := range []struct {
		what      string
		status    shadow.Status
		now, want int64
	}{
		{"never reached", shadow.Status{Signal: "none"}, 5, 5},
		{"read, without events", shadow.Status{InSync: true, Signal: "none", LastFullRead: at(10)}, 40, 30},
		{"quiet on events", shadow.Status{InSync: true, Signal: "events", LastFullRead: at(10)}, 100, 0},
		{"behind on events", shadow.Status{Signal: "events", LastFullRead: at(10)}, 115, 15},
		{"unreachable", shadow.Status{Signal: "none", LastFullRead: at(10)}, 160, 60},
	} {
		if got := d.syncAge(step.status, at(step.now)); got != time.Duration(step.want)*time.Second {
			t.Errorf("%s: the age is %v, want %d s", step.what, got, step.want)
		}
	}
}

func BenchmarkScrapeOf1000Devices(b *testing.B) {
	m, _ := fleetOf(b, 1000)
	for b.Loop() {
		b.SetBytes(int64(len(scrape(m))))
	}
}
