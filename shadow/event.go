package shadow

import (
	"slices"
	"strconv"
	"time"

	"ncgw/internal/netconf"
	"ncgw/internal/schema"
	"ncgw/internal/tree"
	"ncgw/internal/xmlscan"
)

const (
	// maxQueuedEvents is where a backlog becomes one full read.
	maxQueuedEvents = 1024
	// eventWait is how long we wait for the event of a change that we have seen,
	// since it names the author.
	eventWait = 100 * time.Millisecond
)

// An event is a reason to read a part of the device again.
type event struct {
	region  tree.Region
	user    string
	session uint32 // 0 if no session is named
	arrived time.Time
	// urgent events are not subject to MaxStaleness.
	urgent bool
}

func audit() *event { return &event{region: tree.Everything(), arrived: time.Now(), urgent: true} }

// Events are never changed in place, so that a view of the state stays valid.
func (st *state) enqueue(e *event) {
	if len(st.events) >= maxQueuedEvents {
		st.events, e = nil, audit()
	}
	st.events = append(slices.Clip(st.events), e)
}

func (st *state) dequeue(done []*event) {
	st.events = slices.DeleteFunc(slices.Clone(st.events), func(e *event) bool { return slices.Contains(done, e) })
}

func (st *state) eventsOf(session uint32) (own []*event) {
	for _, e := range st.events {
		if session != 0 && e.session == session {
			own = append(own, e)
		}
	}
	return own
}

// othersTouch reports whether anyone but a session may have changed a region.
func (st *state) othersTouch(region tree.Region, session uint32, user string) bool {
	return slices.ContainsFunc(st.events, func(e *event) bool {
		same := e.session == session && (session != 0 || e.user == user)
		return !same && region.Overlaps(e.region)
	})
}

// receive takes a notification of the control subscription (RFC 6470).
func (s *Shadow) receive(message []byte) {
	root, err := xmlscan.Parse(message, xmlscan.Options{Lenient: true})
	change, confirmation := root.Child("netconf-config-change"), root.Child("netconf-confirmed-commit")
	switch {
	case err != nil:
		s.options.Logger.Warn("unreadable notification", "error", err)
		s.update(func(st *state) { st.enqueue(audit()) })
	case change != nil && change.Child("datastore").Value() != "startup":
		e := changeEvent(change, s.view().identity.Model)
		s.update(func(st *state) { st.enqueue(e) })
	case confirmation != nil:
		e := eventBy(confirmation)
		e.region, e.urgent = tree.Everything(), true
		s.update(func(st *state) {
			st.trial.follow(confirmation.Child("confirm-event").Value(), e.session, confirmTimeout(confirmation))
			st.enqueue(e)
		})
	case root.Child("notificationComplete") != nil:
		if l := s.view().link; l != nil {
			l.close()
		}
	default:
		return
	}
	signal(s.wake)
}

func eventBy(who *xmlscan.Element) *event {
	session, _ := netconf.ParseSessionID(who.Child("session-id").Value())
	return &event{user: who.Child("username").Value(), session: session, arrived: time.Now()}
}

func changeEvent(change *xmlscan.Element, model *schema.Schema) *event {
	e := eventBy(change.Child("changed-by"))
	for _, edit := range change.All("edit") {
		var path tree.Path
		if target := edit.Child("target"); target != nil {
			path = tree.Enclosing(model, target.Value(), target.Scope)
		}
		// An event does not say whether, or where to, an entry has moved.
		if len(path) > 0 && path.Last().Schema.UserOrdered {
			path = path.Member()
		}
		e.region.Add(path)
	}
	if e.region.IsEmpty() {
		e.region = tree.Everything()
	}
	return e
}

func confirmTimeout(confirmation *xmlscan.Element) time.Duration {
	seconds, err := strconv.ParseUint(confirmation.Child("timeout").Value(), 10, 32)
	if err != nil {
		return netconf.DefaultConfirmTimeout
	}
	return time.Duration(seconds) * time.Second
}
