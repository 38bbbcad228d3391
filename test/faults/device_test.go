package faults_test

import (
	"fmt"
	"strings"
	"testing"

	"ncgw/internal/simrouter"
	"ncgw/test/lab"
	"ncgw/txidlog"
)

func TestTheDeviceReboots(t *testing.T) {
	t.Parallel()
	breakAtEachMoment(t, moments, func(l *lane, h *halt, at moment) *write {
		if h.decisive && at.executed {
			// It goes down with the change made, and the reply unsent.
			before := l.router.Running()
			l.router.relay.Stall()
			h.proceed <- simrouter.Fault{}
			lab.Eventually(t, "the change", func() bool { return l.router.Running() != before })
		}
		l.router.reboot(func() {})
		return <-h.finished
	})
}

func TestTheDeviceIsUpgraded(t *testing.T) {
	t.Parallel()
	s, r := newSite(t), random(t)
	for _, k := range kindsFor(r, private) {
		s.addRouter(k)
	}
	s.start()
	s.each(func(l *lane) {
		l.mustWrite(pick(random(t), stagingWays))
		l.check()
		// The upgrade comes between a commit and its read-back, and brings a leaf of its own.
		h := l.haltAt(private, func(_ int, h *halt) bool { return h.late })
		l.router.reboot(func() {
			model := strings.NewReplacer("revision 2026-12-18", "revision 2027-01-01", "leaf enabled {", "leaf speed { type uint32; } leaf enabled {")
			l.router.options.Modules = []string{model.Replace(simrouter.Model)}
			l.router.options.Config = strings.Replace(l.router.options.Config, "<name>eth0</name>", "<name>eth0</name><speed>10</speed>", 1)
		})
		lab.Equal(t, "the answer", (<-h.finished).outcome, unknown)
		l.check()
		lab.Equal(t, "a write of the new leaf", l.prepare(restconf, "<speed>40</speed>")().outcome, acknowledged)
	})
	s.Kill()
	s.Start()
	s.verify()
}

func TestEventsAreLost(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	s.addRouter(kind{signal: events}, "sync: {audit-interval: 300ms}")
	s.addRouter(kind{signal: events, writableRunning: true}, "sync: {audit-interval: 300ms}")
	s.start()
	s.each(func(l *lane) {
		l.router.DropEvents(true)
		for _, how := range ways {
			if how != conditional { // an audit has yet to find what it would conflict with
				l.mustWrite(how)
			}
			l.writes = append(l.writes, &write{effect: effect{"create", l.editDirectly()}, source: txidlog.OutOfBand})
			lab.Eventually(t, "an audit", func() bool { return strings.Contains(content(l.read()), fmt.Sprintf("mark%05d", l.marks)) })
		}
	})
	s.verify()
}

func TestAConfirmedCommitIsPendingAcrossARestart(t *testing.T) {
	t.Parallel()
	const persistent, settle = "<persist>token</persist>", "<persist-id>token</persist-id>"
	type trial struct {
		parameters string
		// end is sent through the gateway, or with direct to the device, which announces nothing.
		end            string
		direct, stands bool
	}
	s, r, trials := newSite(t), random(t), map[*lane]trial{}
	for _, each := range []trial{
		{}, // ends with its session
		{parameters: persistent, end: "<commit>" + settle + "</commit>", stands: true},
		{parameters: persistent, end: "<cancel-commit>" + settle + "</cancel-commit>"},
		{parameters: persistent, end: "<cancel-commit>" + settle + "</cancel-commit>", direct: true},
		{parameters: persistent + "<confirm-timeout>8</confirm-timeout>"}, // outlasts its read-back on a busy machine
	} {
		for _, signal := range append(sample(r, signals[1:]), events) {
			trials[s.addRouter(kind{signal: signal})] = each
		}
	}
	s.start()
	s.each(func(l *lane) {
		w := &write{effect: effect{"create", l.nextMark()}, user: "operator", source: txidlog.Netconf, outcome: acknowledged}
		client, err := l.dial(w.user, privateCandidate)
		must(t, err)
		client.MustOK(lab.EditConfig("candidate", l.peer.entry(w.mark, "")))
		client.MustOK("<commit><confirmed/>" + trials[l].parameters + "</commit>")
		l.writes = append(l.writes, w)
		l.router.DropEvents(true)
	})
	s.Kill()
	s.Start()
	s.each(func(l *lane) {
		trial, undone := trials[l], effect{"delete", l.writes[0].mark}
		if trial.end != "" {
			l.check()
			client, err := l.dial("admin")
			if must(t, err); trial.direct {
				client = l.router.dial()
			}
			client.MustOK(trial.end)
		}
		lab.Eventually(t, "the end of the commit", func() bool { return (l.peer.testify().made[undone] == 0) == trial.stands })
		rolledBack := &write{effect: undone, source: txidlog.OutOfBand}
		if trial.end != "" && !trial.direct {
			rolledBack.user, rolledBack.source = "admin", txidlog.Netconf
		}
		l.writes = append(l.writes, rolledBack)
		l.check()
	})
}
