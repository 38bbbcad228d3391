package faults_test

import (
	"errors"
	"testing"

	"ncgw/test/lab"
	"ncgw/test/rig"
)

// A realDevice is netconfd. It keeps no record of requests, so whether an edit was
// sent twice is not seen, and what was made is told from the states that it is seen in.
type realDevice struct {
	*lab.Device
	direct *lab.Client
	made   map[effect]int
	marks  map[string]bool
}

func (d *realDevice) entry(mark, leaves string) string {
	return `<router xmlns="` + lab.Namespace + `"><ports><port><name>` + mark + "</name><kind>loopback</kind>" + leaves + "</port></ports></router>"
}

func (d *realDevice) resource() string { return "lab-router:router" }

func (d *realDevice) editDirectly(content string) error {
	for _, request := range []string{lab.EditConfig("candidate", content), "<commit/>"} {
		if reply := d.direct.RPC(request); !reply.OK() {
			return errors.New(reply.String())
		}
	}
	d.running()
	return nil
}

func (d *realDevice) running() string {
	reply := d.direct.GetConfig("running")
	marks := marksIn(reply.Raw)
	countChanges(d.made, d.marks, marks)
	d.marks = marks
	return content(reply.Data())
}

func (d *realDevice) testify() testimony {
	d.running()
	seen := testimony{made: d.made}
	// netconfd grants no lock on a candidate with changes.
	for _, datastore := range []string{"candidate", "running"} {
		target := "<target><" + datastore + "/></target>"
		switch tag := d.direct.RPC("<lock>" + target + "</lock>").ErrorTag(); tag {
		case "":
			d.direct.MustOK("<unlock>" + target + "</unlock>")
		case "resource-denied":
			seen.dirty = true
		default:
			seen.locked = true
		}
	}
	return seen
}

func TestKillsAndARebootWithNetconfd(t *testing.T) {
	t.Parallel()
	s, r := newSite(t), random(t)
	d := &realDevice{Device: lab.Start(t, lab.Options{Entries: 20}), made: map[effect]int{}}
	d.direct = d.Dial(t)
	l := s.add(kind{signal: events}, d, func(name string) rig.Device { return rig.Netconfd(name, d.Device) })
	s.start()
	for _, how := range ways {
		l.mustWrite(how)
		l.check()
	}
	for range max(2, *kills/10) {
		s.killAtRandom(r)
	}
	d.Restart()
	d.direct = d.Dial(t)
	lab.Eventually(t, "a write after the reboot", func() bool { return l.prepare(private, "")().outcome == acknowledged })
	s.verify()
	counts := map[string]int{}
	s.tally(counts)
	t.Logf("%d kills; writes: %v", max(2, *kills/10), counts)
}
