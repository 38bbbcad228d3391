package proxy

import (
	"math/rand/v2"
	"sync"
)

// The gateway's session ids lie in [firstID, 2*firstID), from a random start.
// Devices count from 1, so the id of a session that bypasses the gateway can be
// passed on unchanged, even by a chain of gateways.
const firstID = 1 << 30

// registry holds the open sessions.
type registry struct {
	mu       sync.Mutex
	sessions map[uint32]*session
	last     uint32
}

func newRegistry() *registry {
	return &registry{sessions: make(map[uint32]*session), last: rand.Uint32N(firstID)}
}

// add gives the session its id.
func (r *registry) add(s *session) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for s.id == 0 || r.sessions[s.id] != nil {
		r.last++
		s.id = firstID + r.last%firstID
	}
	r.sessions[s.id] = s
}

func (r *registry) remove(s *session) {
	r.mu.Lock()
	defer r.mu.Unlock()
	delete(r.sessions, s.id)
}

// find returns a session with one device, or nil.
func (r *registry) find(device string, id uint32) *session {
	r.mu.Lock()
	defer r.mu.Unlock()
	if s := r.sessions[id]; s != nil && s.device == device {
		return s
	}
	return nil
}

// behind returns the session that a device knows by an id, or nil.
func (r *registry) behind(device string, deviceID uint32) *session {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, s := range r.sessions {
		if s.device == device && deviceID != 0 && s.deviceSessionID() == deviceID {
			return s
		}
	}
	return nil
}
