package faults_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"ncgw/internal/simrouter"
	"ncgw/test/lab"
)

// kindsFor gives a device that keeps its candidate only to the ways in which the
// gateway stages. What a client leaves there itself is its own affair.
func kindsFor(r *rand.Rand, how way) (kinds []kind) {
	for _, s := range sample(r, signals) {
		kinds = append(kinds, kind{signal: s, keepsCandidate: slices.Contains(stagingWays, how)})
	}
	for _, s := range sample(r, signals) {
		kinds = append(kinds, kind{signal: s, writableRunning: true})
	}
	if *long && slices.Contains(stagingWays, how) {
		for _, s := range signals {
			kinds = append(kinds, kind{signal: s})
		}
	}
	return kinds
}

// A march takes one way of writing through all its steps.
type march struct {
	way
	at     step
	halt   *halt
	done   bool
	passed []string
}

func TestKillAtEachStep(t *testing.T) {
	t.Parallel()
	s, r, marches := newSite(t), random(t), map[*lane]*march{}
	for _, how := range ways {
		for _, k := range kindsFor(r, how) {
			marches[s.addRouter(k)] = &march{way: how}
		}
	}
	all, count := s.start().lanes, 0
	for ; len(s.lanes) > 0; count++ {
		s.each(func(l *lane) { marches[l].halt = l.haltAtStep(marches[l].way, marches[l].at) })
		s.Kill()
		s.each(func(l *lane) {
			m := marches[l]
			w := m.halt.resume(m.at.fault())
			if m.done = m.halt.operation == ""; m.done && w.outcome != acknowledged {
				t.Errorf("%s: without a fault: %v", l.name, w)
			}
			m.passed, m.at = append(m.passed, m.halt.operation), m.at.after(m.halt)
		})
		s.Start()
		s.check()
		s.lanes = slices.DeleteFunc(slices.Clone(s.lanes), func(l *lane) bool { return marches[l].done })
	}
	s.lanes = all
	s.verify()
	steps := 0
	for _, l := range all {
		m := marches[l]
		steps += len(m.passed)
		t.Logf("%s on %s: %s", m.way, l.kind, strings.Join(m.passed, " "))
		if !slices.Contains(m.passed, "edit-config") || slices.Contains(m.passed, "commit") == l.writableRunning {
			t.Errorf("%s: the steps lack the write itself", l.name)
		}
	}
	t.Logf("%d kills, at %d steps of %d devices", count, steps, len(all))
	lab.Contains(t, s.Output(), "took an interrupted edit out of the device's candidate")
}

// killAtRandom kills the gateway while all lanes are being written to.
func (s *site) killAtRandom(r *rand.Rand) {
	var killed atomic.Bool
	var ready, writing sync.WaitGroup
	begin, answered := make(chan struct{}), make(chan struct{})
	noteAnswer := sync.OnceFunc(func() { close(answered) })
	for _, l := range s.lanes {
		choices := ways
		if l.keepsCandidate {
			choices = stagingWays
		}
		first, own := pick(r, choices), rand.New(rand.NewPCG(r.Uint64(), 0))
		// Preparing a rollback needs the gateway.
		choices = slices.DeleteFunc(slices.Clone(choices), func(how way) bool { return how == rollback })
		ready.Add(1)
		writing.Go(func() {
			prepared := sync.OnceFunc(ready.Done)
			defer prepared()
			defer noteAnswer()
			run := l.prepare(first, "")
			prepared()
			for <-begin; run().outcome == acknowledged && !killed.Load(); {
				noteAnswer()
				run = l.prepare(pick(own, choices), "")
			}
		})
	}
	ready.Wait()
	close(begin)
	// The first answer tells how long a write takes on this machine, now.
	began := time.Now()
	<-answered
	time.Sleep(time.Duration(1.5 * r.Float64() * float64(time.Since(began))))
	killed.Store(true)
	s.Kill()
	writing.Wait()
	for _, l := range s.lanes {
		if name := r.IntN(1000); l.router != nil && name%4 == 0 {
			// A lock that the device has yet to free may be in the way.
			_ = l.router.Edit("cli", fmt.Sprintf(`<system xmlns="%s"><hostname>r%d</hostname></system>`, simrouter.Namespace, name))
		}
	}
	s.Start()
	if r.IntN(8) == 0 {
		// Once more, while it is settling.
		time.Sleep(time.Duration(r.Int64N(int64(30 * time.Millisecond))))
		s.Kill()
		s.Start()
	}
	s.check()
}

// tally counts the writes by what the client was told, and whether they were made.
func (s *site) tally(counts map[string]int) {
	for _, l := range s.lanes {
		made := l.peer.testify().made
		for _, w := range l.writes {
			counts[fmt.Sprintf("%s and made %d times", w.outcome, made[w.effect])]++
		}
	}
}

func TestKillAtRandom(t *testing.T) {
	t.Parallel()
	// A check reads the whole log, so a long run begins anew now and then.
	const killsPerSite = 50
	counts, done := map[string]int{}, 0
	for first := 0; first < *kills && !t.Failed(); first += killsPerSite {
		t.Run(fmt.Sprint("from", first), func(t *testing.T) {
			s, r := newSite(t), random(t)
			for _, signal := range signals {
				s.addRouter(kind{signal: signal, keepsCandidate: r.IntN(2) == 0})
				s.addRouter(kind{signal: signal, writableRunning: true})
			}
			s.start()
			for range min(killsPerSite, *kills-first) {
				s.killAtRandom(r)
				done++
			}
			s.verify()
			s.tally(counts)
		})
	}
	t.Logf("%d kills; writes: %v", done, counts)
}

func atDecisive(_ int, h *halt) bool { return h.decisive }

func TestAnIntentWaitsForASessionThatIsStillAtWork(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	makes, fails := s.addRouter(kind{signal: events}), s.addRouter(kind{signal: noSignal})
	s.start()
	halts := map[*lane]*halt{makes: makes.haltAt(forwarded, atDecisive), fails: fails.haltAt(private, atDecisive)}
	s.Kill()
	s.Start()
	s.each(func(l *lane) {
		lab.Eventually(t, "the gateway to wait", func() bool { return strings.Contains(l.status().Error, "is still open on the device") })
		client, err := l.dial("viewer")
		must(t, err)
		lab.Equal(t, "a read meanwhile", client.RPC(readShadow).ErrorTag(), "in-use")
		w := halts[l].resume(step{executed: l == makes}.fault())
		l.check()
		lab.Equal(t, "made", l.peer.testify().made[w.effect] == 1, l == makes)
	})
}

func TestWhatOthersStageWhileTheGatewayIsDownStays(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	beside, instead := s.addRouter(kind{signal: events, keepsCandidate: true}), s.addRouter(kind{signal: events})
	s.start()
	halts := map[*lane]*halt{beside: beside.haltAt(private, atDecisive), instead: instead.haltAt(restconf, atDecisive)}
	s.Kill()
	ours := map[*lane]string{}
	for l, h := range halts {
		ours[l] = h.resume(simrouter.Fault{Cut: simrouter.CutBefore}).mark
		lab.Eventually(t, "the lock to be free", func() bool { return !l.peer.testify().locked })
	}
	lab.Equal(t, "the device has kept our edit", beside.peer.testify().dirty, true)
	beside.router.dial().MustOK(lab.EditConfig("candidate", beside.peer.entry("theirs", "")))
	instead.router.dial().MustOK(lab.EditConfig("candidate", instead.peer.entry(ours[instead], "<description>theirs</description>")))
	instead.writes = nil // the device cannot tell that edit from a second sending of ours
	s.Start()
	s.each(func(l *lane) {
		l.awaitSync()
		lab.Contains(t, l.router.Candidate().XML(), "theirs")
		lab.Equal(t, "our mark is in the candidate of "+l.name, strings.Contains(l.router.Candidate().XML(), ours[l]), l == instead)
		l.router.dial().MustOK("<discard-changes/>")
		l.check()
	})
}
