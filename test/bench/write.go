package main

import (
	"fmt"

	"ncgw/internal/simrouter"
	"ncgw/test/lab"
	"ncgw/txidlog"
)

// writes gives a route a metric that none has had, and commits that if the target is the candidate.
func writes(target string, wrap func(string) string, routes int) func(turn int) task {
	return func(turn int) task {
		t := one(lab.EditConfig(target, wrap(route(scattered(turn, routes), metric(1000+turn)))), isOK)
		if target == "candidate" {
			t.operations = append(t.operations, "<commit/>")
		}
		return t
	}
}

// requireLogged checks that each write is on record as one change of its leaf.
func (r *run) requireLogged(s *site, count int) {
	records := s.process.Log()[1:]
	for turn, record := range records {
		if record.Source != txidlog.Netconf || len(record.Changes) != 1 || record.Changes[0].New == nil || *record.Changes[0].New != fmt.Sprint(1000+turn) {
			r.Fatalf("write %d is logged as %+v", turn, record)
		}
	}
	if len(records) != count {
		r.Fatalf("%d writes made %d records", count, len(records))
	}
}

// writeOverhead writes directly to a twin of the device, since the gateway would
// follow those writes up, and slow them down.
func writeOverhead(r *run) {
	batch := max(r.batch/20, 1)
	for _, target := range []string{"candidate", "running"} {
		options := lab.Options{Entries: r.few, WritableRunning: target == "running"}
		s := r.netconfdSite(options)
		tasks := writes(target, s.wrap, len(routesIn([]byte(s.config))))
		work := "One-leaf edit of running"
		if target == "candidate" {
			work = "One-leaf edit and commit"
		}
		t := newTrio(work, s, nil, tasks)
		t.limit, t.device.server = nil, r.server(lab.Start(r, options).Dial(r), 0)
		r.compare(r.rounds, batch, t.sides()...)
		r.requireLogged(s, (r.rounds+1)*batch)
		r.trios = append(r.trios, t)
		r.add(t.work, times(t.gateway.median(), t.device.median(), "direct").atMost(1.25), "%s; direct %s; CPU %s",
			duration(t.gateway.median()), duration(t.device.median()), duration(t.gateway.cpuEach())).headline = true
	}
}

// writeScaling takes totals over the whole comparison, so that collections and checkpoints count.
func writeScaling(r *run) {
	sites := []*site{r.simulatedSite(r.many), r.simulatedSite(r.few)}
	var sides []*side
	var cpu, written [2]int64
	sample := func(sign int64) {
		for i, s := range sites {
			cpu[i] += sign * int64(r.cpuTime(s.gateway.pid))
			written[i] += sign * r.written(s.gateway.pid)
		}
	}
	for _, s := range sites {
		sides = append(sides, &side{server: s.gateway, task: writes("running", s.wrap, simrouter.RouteCount(s.entries))})
	}
	rounds := 2 * r.rounds
	sample(-1)
	r.compare(rounds, r.batch, sides...)
	sample(1)
	count := (rounds + 1) * r.batch
	for _, s := range sites {
		r.requireLogged(s, count)
	}
	work := fmt.Sprintf("One-leaf write, %s entries against %s: ", thousands(r.many), thousands(r.few))
	r.add(work+"CPU", times(cpu[0], cpu[1], "").atMost(2), "%s and %s; elapsed %s and %s",
		duration(cpu[0]/int64(count)), duration(cpu[1]/int64(count)), duration(sides[0].median()), duration(sides[1].median()))
	r.add(work+"bytes written", times(written[0], written[1], "").atMost(2), "%s and %s", decimalSize(int(written[0])/count), decimalSize(int(written[1])/count))
}
