package datastore

import (
	"sync"

	"ncgw/internal/netconf"
	"ncgw/internal/tree"
	"ncgw/shadow"
)

// sharedState is what the gateway knows of the candidate that clients share.
type sharedState struct {
	holder *Client // of the lock
	// draft has a tree only where the gateway holds the candidate, and there
	// only while it has changes. Without any it is running.
	draft
	// touched is what has been edited through the gateway in the device's candidate.
	touched []tree.Path
	// size is the bytes of those edits.
	size int64
}

// maxTouched is where a commit reads everything back instead.
const maxTouched = 100_000

// durable returns the conditions whose edits would outlive the gateway. Those
// under a lock do not: the device discards them with the holder's session.
func (s sharedState) durable() conditions {
	if s.tree.Exists() || s.holder != nil {
		return nil
	}
	return s.conditions
}

// sharedCandidate changes only behind the gate, except when its holder goes away.
type sharedCandidate struct {
	// store is nil for a candidate that the device keeps for one session.
	store *shadow.Shadow

	mu      sync.Mutex
	current sharedState
}

func (s *sharedCandidate) state() sharedState {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.current
}

// set stores the conditions that go with the device's candidate before it takes effect.
func (s *sharedCandidate) set(next sharedState) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	was, is := s.current.durable(), next.durable()
	if s.store != nil && (len(was) != len(is) || len(is) > 0 && &was[0] != &is[0]) {
		if err := is.save(s.store); err != nil {
			return netconf.Errorf(netconf.Application, netconf.ResourceDenied, "the candidate's txids could not be stored: %v", err)
		}
	}
	s.current = next
	return nil
}

// reset notes that the candidate equals running.
func (s *sharedCandidate) reset(holder *Client) error { return s.set(sharedState{holder: holder}) }

// release discards the changes that a departing client made under its lock.
func (s *sharedCandidate) release(c *Client) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.current.holder == c {
		s.current = sharedState{}
	}
}

func (s *sharedCandidate) lock(c *Client) error {
	switch now := s.state(); {
	case now.holder != nil:
		return lockDenied(now.holder.ID, "the candidate is already locked")
	case now.tree.Exists():
		return lockDenied(0, "the candidate holds uncommitted changes")
	default:
		c.device.attendance.noteCandidateLock(c)
		return s.reset(c)
	}
}

// checkFree refuses a client while another holds the lock.
func (s *sharedCandidate) checkFree(c *Client) error {
	if holder := s.state().holder; holder != nil && holder != c {
		return netconf.Errorf(netconf.Protocol, netconf.InUse, "the candidate is locked by session %d", holder.ID)
	}
	return nil
}
