package shadow

import (
	"maps"
	"time"
)

// rollbackGrace is how long after its cause a rollback may still be going on.
const rollbackGrace = 2 * time.Second

// A trial is a confirmed commit. Its rollback is a change that devices do not
// announce as one, so events are not trusted until it is surely over.
type trial struct {
	owner   uint32 // the device session
	persist bool
	// deadline is zero once the commit is known to be confirmed or cancelled.
	deadline time.Time
	// distrustUntil is zero once the device has been read whole after that time.
	distrustUntil time.Time
}

func (t *trial) begin(owner uint32, timeout time.Duration) {
	t.owner, t.deadline = owner, time.Now().Add(timeout)
	t.distrustUntil = t.deadline.Add(rollbackGrace)
}

func (t *trial) end(grace time.Duration) { *t = trial{distrustUntil: time.Now().Add(grace)} }

func (t *trial) follow(confirmEvent string, session uint32, timeout time.Duration) {
	switch confirmEvent {
	case "start", "extend":
		t.begin(session, timeout)
	case "complete":
		t.end(0)
	default:
		t.end(rollbackGrace)
	}
}

// timer fires when a full read can restore trust.
func (t trial) timer() <-chan time.Time {
	if t.distrustUntil.IsZero() {
		return nil
	}
	return time.After(max(time.Until(t.distrustUntil), firstBackoff))
}

// Unconfirmed returns the device session whose confirmed commit is pending, if any.
func (s *Shadow) Unconfirmed() (owner uint32, pending bool) {
	t := s.view().trial
	return t.owner, time.Now().Before(t.deadline)
}

// SessionEnded says that a device session that was given to Write is gone.
func (s *Shadow) SessionEnded(id uint32) {
	s.update(func(st *state) {
		if st.trial.owner == id && !st.trial.persist && !st.trial.deadline.IsZero() {
			st.trial.end(rollbackGrace)
		}
		st.authors = maps.Clone(st.authors)
		delete(st.authors, id)
	})
	signal(s.wake)
}
