package shadow

import (
	"bytes"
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
	// rollback says that the session's last write is not what changed the device.
	rollback bool
}

func audit() *event { return &event{region: tree.Everything(), arrived: time.Now(), urgent: true} }

// Events are never changed in place, so that a view of the state stays valid.
func queued(queue []*event, e *event) []*event {
	if len(queue) >= maxQueuedEvents {
		return []*event{audit()}
	}
	return append(slices.Clip(queue), e)
}

func (st *state) enqueue(e *event) { st.events = queued(st.events, e) }

func regionOf(events []*event) (region tree.Region) {
	for _, e := range events {
		region.Join(e.region)
	}
	return region
}

// isAnsweredBy reports whether a reading must hold the event's change.
func (e *event) isAnsweredBy(found reading) bool {
	for path := range e.region.Paths() {
		if !found.region.Covers(path) {
			return false
		}
	}
	return !found.began.Before(e.arrived)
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
	change, confirmation := runningChange(root), root.Child("netconf-confirmed-commit")
	switch identity := s.view().identity; {
	case identity == nil: // sent unasked, ahead of the first read
		return
	case err != nil:
		s.options.Logger.Warn("unreadable notification", "error", err)
		s.update(func(st *state) { st.enqueue(audit()) })
	case change != nil:
		e := changeEvent(change, identity.Model)
		s.update(func(st *state) { st.enqueue(e.under(identity, st)) })
	case confirmation != nil:
		e, stage := eventBy(confirmation), confirmation.Child("confirm-event").Value()
		e.region, e.urgent, e.rollback = tree.Everything(), true, stage == "timeout" || stage == "cancel"
		s.update(func(st *state) {
			st.trial.follow(stage, e.session, confirmTimeout(confirmation))
			st.enqueue(e)
		})
	case root.Child("notificationComplete") != nil, root.Child("netconf-capability-change") != nil:
		// Only a new session gives a new subscription, or the new hello.
		if l := s.view().link; l != nil {
			s.options.Logger.Info("reconnecting: the device has changed its capabilities or ended the subscription")
			l.close()
		}
	default:
		return
	}
	signal(s.wake)
}

// overhear takes a notification on its way to a client. Our own copy may come
// later, and a client that reads at once must not get what it was just told is old.
func (s *Shadow) overhear(message []byte) {
	if !bytes.Contains(message, []byte("netconf-conf")) {
		return
	}
	root, _ := xmlscan.Parse(message, xmlscan.Options{Lenient: true})
	e, identity := &event{region: tree.Everything(), arrived: time.Now()}, s.view().identity
	if change := runningChange(root); change != nil && identity != nil {
		e = changeEvent(change, identity.Model)
	} else if root.Child("netconf-confirmed-commit") == nil {
		return
	}
	s.update(func(st *state) { st.overheard = queued(st.overheard, e.under(identity, st)) })
}

// under gives up the paths of an event that was read just before an upgrade.
func (e *event) under(readWith *Identity, now *state) *event {
	if readWith != now.identity {
		e.region = tree.Everything()
	}
	return e
}

func runningChange(notification *xmlscan.Element) *xmlscan.Element {
	if change := notification.Child("netconf-config-change"); change.Child("datastore").Value() != "startup" {
		return change
	}
	return nil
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
