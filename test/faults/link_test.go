package faults_test

import (
	"slices"
	"strings"
	"testing"

	"ncgw/internal/simrouter"
	"ncgw/test/lab"
)

// A moment is when, in a write, the link fails.
type moment struct {
	name     string
	stops    func(number int, h *halt) bool
	executed bool
	made     int
	told     outcome
}

const afterTheCommit = "after the commit"

var moments = []moment{
	{"at the edit of the candidate", func(_ int, h *halt) bool { return h.operation == "edit-config" }, true, 0, refused},
	{"before the commit", atDecisive, false, 0, unknown},
	{"during the commit", atDecisive, true, 1, unknown},
	{afterTheCommit, func(_ int, h *halt) bool { return h.late }, true, 1, unknown},
}

// A breakage is done while the device holds a request. It returns the client's answer.
type breakage func(l *lane, h *halt, at moment) *write

func afterDoing(act func(*lane)) breakage {
	return func(l *lane, h *halt, at moment) *write {
		act(l)
		return h.resume(step{executed: at.executed}.fault())
	}
}

// breakAtEachMoment gives the further keys to each device.
func breakAtEachMoment(t *testing.T, moments []moment, breaks breakage, keys ...string) *site {
	type trial struct {
		way
		moment
	}
	s, r, trials := newSite(t), random(t), map[*lane]trial{}
	for i, at := range moments {
		choices := ways
		if at.told == refused {
			choices = stagingWays
		}
		tried := sample(r, choices)
		if at.name == afterTheCommit && !slices.Contains(tried, forwarded) {
			// Only then is a session idle, with its client's lock, while the link fails.
			tried = append(tried, forwarded)
		}
		for _, how := range tried {
			for _, k := range kindsFor(r, how) {
				if !k.writableRunning || at.told != refused && (*long || i%2 == 0) {
					trials[s.addRouter(k, keys...)] = trial{how, at}
				}
			}
		}
	}
	s.start()
	// A few at a time, so that the timeouts are those of the link and not of the machine.
	places := make(chan struct{}, 8)
	s.each(func(l *lane) {
		places <- struct{}{}
		defer func() { <-places }()
		at := trials[l].moment
		var h *halt
		// On a busy machine, a short timeout can end the write ahead of its fault.
		lab.Eventually(t, "a write to come to "+at.name, func() bool {
			if h = l.haltAt(trials[l].way, at.stops); h.operation == "" {
				l.check()
			}
			return h.operation != ""
		})
		w := breaks(l, h, at)
		lab.Equal(t, l.name+", "+at.name+": the answer to "+w.String(), w.outcome, at.told)
		l.check()
		lab.Equal(t, l.name+", "+at.name+": times made", l.peer.testify().made[w.effect], at.made)
		// A session that RESTCONF has kept may be on the dead link too.
		lab.Eventually(t, "a write to "+l.name, func() bool { return l.prepare(restconf, "")().outcome == acknowledged })
	})
	s.verify()
	return s
}

func TestTheLinkIsCut(t *testing.T) {
	t.Parallel()
	breakAtEachMoment(t, moments, afterDoing(func(l *lane) { l.router.relay.Cut() }))
}

const shortTimeout = "timeouts: {rpc: 2s}"

// The device never learns that its sessions are dead, and keeps their locks.
func TestTheLinkStalls(t *testing.T) {
	t.Parallel()
	s := breakAtEachMoment(t, moments, afterDoing(func(l *lane) { l.router.relay.Stall() }), shortTimeout)
	lab.Contains(t, s.Output(), "ended a lost session")
}

func TestAReplyIsTruncated(t *testing.T) {
	t.Parallel()
	breakAtEachMoment(t, moments, func(_ *lane, h *halt, at moment) *write {
		if at.executed {
			return h.resume(simrouter.Fault{Cut: simrouter.CutInReply})
		}
		return h.resume(simrouter.Fault{Body: "<ok>"})
	})
}

func TestTheReadBackIsRefused(t *testing.T) {
	t.Parallel()
	_, l := oneRouter(t, kind{signal: pick(random(t), signals)})
	h := l.haltAt(forwarded, atDecisive)
	l.router.setFault(func(call simrouter.Call) simrouter.Fault {
		return step{executed: call.Operation != "get-config"}.fault()
	})
	lab.Equal(t, "the answer", h.resume(simrouter.Fault{}).outcome, unknown)
	lab.Equal(t, "a read is answered", l.read() != nil, false)
	l.router.setFault(nil)
	l.check()
}

func TestAClientThatLeavesDoesNotCutItsWriteShort(t *testing.T) {
	t.Parallel()
	s, l := oneRouter(t, kind{signal: events})
	l.router.DropEvents(true)
	h := l.haltAt(forwarded, atDecisive)
	l.client.Close()
	w := <-h.finished
	lab.Equal(t, "a read is answered during the write", l.read() != nil, true)
	h.resume(simrouter.Fault{})
	l.check()
	lab.Equal(t, "times made", l.peer.testify().made[w.effect], 1)
	lab.Equal(t, "an outcome was unknown", strings.Contains(s.Output(), "unknown"), false)
}
