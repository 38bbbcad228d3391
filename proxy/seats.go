package proxy

import (
	"errors"
	"fmt"
	"sync"

	"ncgw/internal/quota"
)

// maxChannels bounds the channels of one connection.
const maxChannels = 64

// seats are one connection's part of the session limits: one for each channel,
// which can buffer input whether or not it becomes a session, and at least one.
type seats struct {
	pool  *quota.Pool
	claim *quota.Claim

	mu       sync.Mutex
	channels int64
}

// change adds or removes channels. With 0 it takes the connection's first seat.
func (s *seats) change(channels int64) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.channels+channels > maxChannels {
		return fmt.Errorf("a connection has at most %d channels", maxChannels)
	}
	switch err := s.claim.Resize(max(1, s.channels+channels)); {
	case errors.Is(err, quota.ErrPerUser):
		return fmt.Errorf("the user has the limit of %d sessions (limits.max-sessions-per-user)", s.pool.PerUser())
	case err != nil:
		return fmt.Errorf("the gateway has its limit of %d sessions (limits.max-sessions)", s.pool.Total())
	}
	s.channels += channels
	return nil
}
