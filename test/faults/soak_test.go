package faults_test

import (
	"fmt"
	"math/rand/v2"
	"net/http"
	"regexp"
	"strconv"
	"testing"
	"time"

	"ncgw/internal/simrouter"
	"ncgw/test/lab"
	"ncgw/test/rig"
)

const (
	soakSamples = 10
	// soakPause keeps the load to a few percent of a core.
	soakPause = 250 * time.Millisecond

	onChange = `<establish-subscription xmlns="urn:ietf:params:xml:ns:yang:ietf-subscribed-notifications"` +
		` xmlns:yp="urn:ietf:params:xml:ns:yang:ietf-yang-push" xmlns:ds="urn:ietf:params:xml:ns:yang:ietf-datastores">` +
		`<yp:datastore>ds:running</yp:datastore><yp:on-change/></establish-subscription>`
	eventStream = `<create-subscription xmlns="urn:ietf:params:xml:ns:netconf:notification:1.0"/>`
)

// visits are what a client does. None makes the configuration grow.
func (l *lane) visits(r *rand.Rand) []func() {
	t := l.site.t
	change := func() string {
		return fmt.Sprintf(`<system xmlns="%s"><location>%d</location></system>`, simrouter.Namespace, r.Uint64())
	}
	// Half of the sessions just vanish, and half of those with a request under way.
	session := func(capability []string, act func(*lab.Client)) func() {
		return func() {
			client, err := l.dial("admin", capability...)
			must(t, err)
			defer client.Close()
			switch act(client); r.IntN(4) {
			case 0:
			case 1:
				client.Send(client.Envelope("<get/>"))
			default:
				client.MustOK("<close-session/>")
			}
		}
	}
	path := "/devices/" + l.name + "/restconf/data"
	patch := func() {
		response, text, err := l.site.request(http.MethodPatch, path+"/sim-router:system", change()) //nolint:bodyclose // request has closed it
		must(t, err)
		lab.Equal(t, "the status of PATCH "+text, response.StatusCode, http.StatusNoContent)
	}
	return []func(){
		patch,
		func() { l.site.page(path + "?content=config"); l.site.page("/devices/" + l.name) },
		func() {
			request, _ := http.NewRequest(http.MethodGet, l.site.URL+path, nil)
			request.SetBasicAuth("admin", rig.Password)
			response, err := l.site.http.Do(request)
			must(t, err)
			response.Body.Close() // unread
			l.site.http.CloseIdleConnections()
		},
		session(nil, func(c *lab.Client) { c.RPC(readShadow).Data() }),
		session(nil, func(c *lab.Client) { c.RPC("<lock><target><running/></target></lock>") }),
		session([]string{privateCandidate}, func(c *lab.Client) { c.MustOK(lab.EditConfig("candidate", change())) }),
		session([]string{privateCandidate}, func(c *lab.Client) {
			c.MustOK(lab.EditConfig("candidate", change()))
			c.MustOK("<commit/>")
		}),
		session(nil, func(c *lab.Client) {
			lab.Equal(t, "the error of a subscription", c.RPC(onChange).ErrorTag(), "")
			c.Notification()
			patch()
			c.Notification()
		}),
		session(nil, func(c *lab.Client) { c.MustOK(eventStream) }),
	}
}

type usage struct{ goroutines, descriptors, heapGoal, resident, cpu float64 }

func (s *site) usage() usage {
	metrics := s.page("/metrics")
	value := func(name string) float64 {
		found := regexp.MustCompile(`(?m)^` + name + ` (\S+)$`).FindStringSubmatch(metrics)
		if found == nil {
			s.t.Fatalf("there is no metric %s", name)
		}
		number, err := strconv.ParseFloat(found[1], 64)
		must(s.t, err)
		return number
	}
	const mib = 1 << 20
	// The collector's goal is twice the live heap, and does not swing as the heap itself does.
	return usage{value("go_goroutines"), value("process_open_fds"), value("go_memstats_next_gc_bytes") / mib,
		value("process_resident_memory_bytes") / mib, value("process_cpu_seconds_total")}
}

func TestSoak(t *testing.T) {
	t.Parallel()
	s, r := newSite(t), random(t)
	s.addRouter(kind{signal: events}, "retention: {max-size: 1MiB}")
	s.addRouter(kind{signal: probe, writableRunning: true}, "retention: {max-size: 1MiB}")
	s.start()
	var visits []func()
	for _, l := range s.lanes {
		visits = append(visits, l.visits(r)...)
	}
	count, samples := 0, 2
	if *soak > 0 {
		samples = soakSamples
	}
	var first, last usage
	for sample := range samples {
		for end := time.Now().Add(*soak / soakSamples); ; {
			for _, i := range r.Perm(len(visits)) {
				visits[i]()
				if count++; *soak > 0 {
					time.Sleep(soakPause)
				}
			}
			if time.Now().After(end) {
				break
			}
		}
		s.check()
		// RESTCONF keeps a device session or two, each with a descriptor and a dozen goroutines.
		// A leak in any one kind of visit soon exceeds that in a long run.
		for deadline := time.Now().Add(lab.Patience); ; time.Sleep(20 * time.Millisecond) {
			if last = s.usage(); sample == 0 || last.goroutines <= first.goroutines+30 && last.descriptors <= first.descriptors+3 {
				break
			}
			if time.Now().After(deadline) {
				t.Fatalf("after %d visits: from %+v to %+v", count, first, last)
			}
		}
		if t.Logf("after %d visits: %+.1f", count, last); sample == 0 {
			first = last
		}
	}
	if *soak > 0 && (last.heapGoal > 1.25*first.heapGoal+2 || last.resident > 1.25*first.resident+8) {
		t.Errorf("memory has grown from %+v to %+v", first, last)
	}
}
