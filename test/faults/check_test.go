package faults_test

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/beevik/etree"

	"ncgw/test/lab"
	"ncgw/txidlog"
)

// An invariant holds after every fault.
type invariant string

const (
	loggedOnce   invariant = "each change is in the log once, with its author"
	oneState     invariant = "no txid names two states"
	sentOnce     invariant = "no edit is sent twice"
	nothingLeft  invariant = "no lock or dirty candidate is left"
	shadowEquals invariant = "the shadow equals the device"
)

type violation struct {
	invariant
	detail string
}

// A testimony is a device's own account.
type testimony struct {
	// made counts changes of running. sent counts edits, and commits those that followed each.
	made, sent, commits map[effect]int
	locked, dirty       bool
}

func (l *lane) violate(broken invariant, format string, args ...any) {
	l.violations = append(l.violations, violation{broken, fmt.Sprintf(format, args...)})
}

func (l *lane) check() {
	for _, v := range l.inspect(lab.Patience) {
		l.site.t.Errorf("%s: not so that %s: %s", l.name, v.invariant, v.detail)
	}
}

// inspect gives the gateway some time to clear up, and returns what has been violated since the last call.
func (l *lane) inspect(patience time.Duration) []violation {
	var seen testimony
	var served *etree.Element
	for deadline := time.Now().Add(patience); ; time.Sleep(5 * time.Millisecond) {
		l.awaitSync()
		seen = l.peer.testify()
		if late := time.Now().After(deadline); late || !seen.locked && !seen.dirty {
			if served = l.read(); served != nil || late {
				break
			}
		}
	}
	if seen.locked || seen.dirty {
		l.violate(nothingLeft, "locked: %v, dirty: %v", seen.locked, seen.dirty)
	}
	if served == nil {
		l.violate(shadowEquals, "it cannot be read")
	} else {
		if difference := lab.Difference(l.peer.running(), content(served)); difference != "" {
			l.violate(shadowEquals, "%s", difference)
		}
		l.noteState(etagOf(served), content(served))
		for _, top := range served.ChildElements() {
			l.noteState(top.Tag+" "+etagOf(top), content(top))
		}
	}
	log := l.log()
	l.checkTxids(log)
	for _, w := range l.writes {
		l.checkLogged(w, seen.made[w.effect], log)
		if sent, commits := seen.sent[w.effect], seen.commits[w.effect]; sent > 1 || commits > 1 {
			l.violate(sentOnce, "%v: %d edits, %d commits", w, sent, commits)
		}
	}
	found := l.violations
	l.violations = nil
	return found
}

// read returns nil if the gateway answers with an error.
func (l *lane) read() *etree.Element {
	client, err := l.dial("admin")
	if err != nil {
		return nil
	}
	defer client.Close()
	reply, err := client.TryRPC(readShadow)
	if err != nil {
		return nil
	}
	return reply.Root.SelectElement("data")
}

func (l *lane) noteState(txid, state string) {
	if earlier, known := l.states[txid]; known && earlier != state {
		l.violate(oneState, "%s: %s", txid, lab.Difference(earlier, state))
	}
	l.states[txid] = state
}

func (l *lane) checkTxids(log []txidlog.Record) {
	for i, record := range log {
		text, _ := json.Marshal(record)
		if earlier, known := l.records[record.Txid]; known && earlier != string(text) {
			l.violate(oneState, "the record %s has become %s", earlier, text)
		}
		l.records[record.Txid] = string(text)
		// A last-modified value is a txid too.
		if i > 0 && !record.Time.After(log[i-1].Time) {
			l.violate(oneState, "%s is not later than %s", record.Txid, log[i-1].Txid)
		}
	}
}

func (l *lane) checkLogged(w *write, made int, log []txidlog.Record) {
	if made == 0 && w.outcome == acknowledged || made > 0 && w.outcome == refused {
		l.violate(loggedOnce, "%v was made %d times", w, made)
	}
	var records []txidlog.Record
	for _, record := range log {
		if effectsOf(record)[w.effect] {
			records = append(records, record)
		}
	}
	if len(records) > made || len(records) < made && !w.forgotten {
		l.violate(loggedOnce, "%v was made %d times, and has %d records", w, made, len(records))
	}
	for _, r := range records {
		right := r.User == w.user && r.Source == w.source && (w.traceID == "" || r.TraceID == w.traceID) && (w.txid == "" || r.Txid == w.txid)
		if w.forgotten {
			right = r.User == "" && r.Source == txidlog.OutOfBand
		}
		if !right {
			l.violate(loggedOnce, "%v has the record %s, %s, user %q, trace %s", w, r.Txid, r.Source, r.User, r.TraceID)
		}
	}
}

func effectsOf(record txidlog.Record) map[effect]bool {
	effects := map[effect]bool{}
	for _, change := range record.Changes {
		if at := strings.LastIndex(change.Path, "mark"); at >= 0 && strings.HasSuffix(change.Path, "']") {
			effects[effect{change.Op, change.Path[at : len(change.Path)-len("']")]}] = true
		}
	}
	return effects
}

func etagOf(element *etree.Element) string { return element.SelectAttrValue("txid:etag", "") }

// content is the canonical form of an element's children without their etags.
func content(element *etree.Element) string {
	bare := element.Copy()
	for _, below := range bare.FindElements("//*") {
		below.RemoveAttr("txid:etag")
	}
	return lab.Canonical(bare, lab.OrderOf("ace", "rule", "dns-server"))
}

// Each case does on the device what a faulty gateway would.
func TestEachInvariantCanFail(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	const lockCandidate = "<lock><target><candidate/></target></lock>"
	cases := map[*lane]func(*lane) []invariant{}
	for _, misbehave := range []func(*lane) []invariant{
		func(l *lane) []invariant { // acknowledged, and not made
			l.writes = append(l.writes, &write{effect: effect{"create", l.nextMark()}, outcome: acknowledged})
			return []invariant{loggedOnce}
		},
		func(l *lane) []invariant { // logged as someone else's
			l.writes = append(l.writes, &write{effect: effect{"create", l.editDirectly()}, user: "operator", outcome: acknowledged})
			s.succeed("sync", "--device", l.name)
			return []invariant{loggedOnce}
		},
		func(l *lane) []invariant { // made, and not logged
			l.router.DropEvents(true)
			l.writes = append(l.writes, &write{effect: effect{"create", l.editDirectly()}, outcome: acknowledged})
			return []invariant{loggedOnce, shadowEquals}
		},
		func(l *lane) []invariant {
			txid := l.status().Txid // not that of a write, whose event could come late and start a read
			l.router.DropEvents(true)
			l.editDirectly()
			l.noteState(txid, l.peer.running())
			return []invariant{oneState, shadowEquals}
		},
		func(l *lane) []invariant {
			w, direct := l.mustWrite(restconf), l.router.dial()
			direct.MustOK(lab.EditConfig("candidate", l.peer.entry(w.mark, "")))
			direct.MustOK("<commit/>")
			return []invariant{sentOnce}
		},
		func(l *lane) []invariant {
			l.router.dial().MustOK(lockCandidate)
			return []invariant{nothingLeft}
		},
		func(l *lane) []invariant {
			l.router.dial().MustOK(lab.EditConfig("candidate", l.peer.entry(l.nextMark(), "")))
			return []invariant{nothingLeft}
		},
	} {
		cases[s.addRouter(kind{signal: events})] = misbehave
	}
	s.start().check()
	s.each(func(l *lane) {
		want, broken := cases[l](l), []invariant(nil)
		for _, v := range l.inspect(0) {
			broken = append(broken, v.invariant)
		}
		slices.Sort(broken)
		lab.Equal(t, "violated on "+l.name, fmt.Sprint(slices.Compact(broken)), fmt.Sprint(want))
	})
}
