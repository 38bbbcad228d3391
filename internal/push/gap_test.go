package push

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"ncgw/internal/datastore"
	"ncgw/internal/xmlscan"
	"ncgw/test/lab"
	"ncgw/txidlog"
)

func (b *bench) client() *datastore.Client {
	return must(b.fleet.Device("r1").NewClient(b.Context(), datastore.ClientOptions{User: "u"}))
}

// establish leaves Start to the caller.
func (b *bench) establish(params Params, receiver Receiver) *Subscription {
	s := must(Establish(b.Context(), b.client(), params, receiver))
	b.Cleanup(func() { _ = s.Delete(b.Context()) })
	return s
}

// rename returns once the change is in the log.
func (b *bench) rename(hostname string) {
	copied := b.fleet.Device("r1").Shadow
	must(copied.Read(b.Context()))
	appended := copied.Log().Appended()
	b.edit("<system NS><hostname>" + hostname + "</hostname></system>")
	<-appended
	must(copied.Read(b.Context()))
}

func TestDampenedChangesOutliveTheirTerms(t *testing.T) {
	t.Parallel()
	b := newBench(t, false)
	params := Params{Datastore: datastore.Running, OnChange: true, SkipSync: true, Dampening: time.Hour}
	s := b.establish(params, b.receiver())
	s.Start()
	b.rename("first")
	b.next("push-change-update")
	b.rename("interim")
	b.rename("first")
	params.Dampening = 2 * time.Hour
	if err := s.Modify(t.Context(), params); err != nil {
		t.Fatal(err)
	}
	s.Start()
	expectIn(t, b.encode(b.next("push-change-update"), XML), ">first<")
	b.next("subscription-modified")

	b.rename("second")
	b.next("push-change-update")
	b.rename("last")
	s.complete()
	expectIn(t, b.encode(b.next("push-change-update"), XML), ">last<")
	b.next("subscription-terminated")
}

func TestAStuckReceiverCanBeKilledDuringAResync(t *testing.T) {
	t.Parallel()
	b := newBench(t, false)
	s := b.establish(Params{Datastore: datastore.Running, OnChange: true}, Receiver{Send: func(m *Message) error {
		b.messages <- m
		<-t.Context().Done()
		return nil
	}})
	s.Start()
	b.next("push-update")
	go func() { _ = s.Resync(t.Context()) }()
	lab.Eventually(t, "the resync", func() bool {
		s.mu.Lock()
		defer s.mu.Unlock()
		return s.held
	})
	go func() { _ = Kill(b.client(), s.ID) }()
	lab.Eventually(t, "the end", s.Ended)
}

func TestModificationsDoNotPileUp(t *testing.T) {
	t.Parallel()
	b := newBench(t, false)
	b.fleet.Device("r1").Push.MaxQueue = 1
	s := b.establish(Params{Datastore: datastore.Running, OnChange: true}, b.receiver())
	if first, second := s.Modify(t.Context(), s.Params()), s.Modify(t.Context(), s.Params()); first != nil || !strings.Contains(fmt.Sprint(second), "max-queue") {
		t.Error(first, second)
	}
}

func TestCostlyFiltersTakeTurns(t *testing.T) {
	t.Parallel()
	b := newBench(t, false)
	params := Params{Datastore: datastore.Running, OnChange: true, SkipSync: true}
	params.Filter = datastore.XPathIn(must(xmlscan.ParseFragment(`<f>/sim-router:system</f>`))[0])
	s := b.establish(params, b.receiver())
	w := s.source.(*watchUse)
	w.costly.Store(true)
	s.Start()
	s.publisher.slowLane <- struct{}{}
	b.rename("one")
	lab.Eventually(t, "a place in the line", w.waiting.Load)
	if len(b.messages) > 0 {
		t.Error("the filter ran out of turn")
	}
	b.rename("two")
	<-s.publisher.slowLane
	expectIn(t, b.encode(b.next("push-change-update"), XML), ">one<")
	expectIn(t, b.encode(b.next("push-change-update"), XML), ">two<")
}

func TestAReplayGoesOnAfterAGap(t *testing.T) {
	t.Parallel()
	b := newBenchRetaining(t, false, txidlog.Retention{MaxSize: 1})
	for _, name := range []string{"pruned", "older", "newer"} {
		b.rename(name)
	}
	log := b.fleet.Device("r1").Shadow.Log()
	lab.Eventually(t, "the pruning", func() bool { return log.Oldest().Seq == 3 })
	// The reader is one that retention has overtaken.
	s := b.establish(Params{Datastore: datastore.Running, OnChange: true, SkipSync: true}, b.receiver())
	r := &reader{s: s, viewer: s.viewer, log: log, next: 2, lastReplayed: 4}
	r.filter.Store(new(eventFilter))
	r.past.events = []*streamEvent{newEvent(s.viewer, time.Unix(1, 0), `<early xmlns="urn:e"/>`, ""), newEvent(s.viewer, time.Now(), `<late xmlns="urn:e"/>`, "")}
	s.Start()
	if err := r.replay(t.Context()); err != nil {
		t.Fatal(err)
	}
	for _, name := range []string{"subscription-suspended", "subscription-resumed", "early", "netconf-config-change", "netconf-config-change", "late", "replay-completed"} {
		b.next(name)
	}
}

func TestADeviceReplayKeepsTheNewestAndRepeatsNone(t *testing.T) {
	t.Parallel()
	at := func(second int64, xml string) *streamEvent { return newEvent(nil, time.Unix(second, 0), xml, "") }
	replay := newDeviceReplay(3 * at(0, "a").cost())
	for _, e := range []*streamEvent{at(1, "a"), at(2, "a"), at(3, "b"), at(3, "b")} {
		replay.add(e)
	}
	if replay.overlaps = true; len(replay.events) != 3 || replay.cut.Unix() != 1 {
		t.Errorf("%d events after %v", len(replay.events), replay.cut)
	}
	seam := replay.seam()
	for i, e := range []*streamEvent{at(3, "unlogged"), at(3, "b"), at(3, "b"), at(3, "b"), at(4, "a")} {
		if want := i == 1 || i == 2; seam.repeats(e) != want {
			t.Errorf("want event %d to be a repeat: %t", i, want)
		}
	}
}
