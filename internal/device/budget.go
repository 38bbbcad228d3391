package device

import (
	"context"
	"slices"
	"sync"
	"time"

	"ncgw/internal/netconf"
)

const (
	// maxWaiting bounds the queue for one device's sessions.
	maxWaiting = 256
	// minTenure is the age below which no session is closed to make room, so
	// that contention does not become a flood of logins.
	minTenure      = time.Second
	goodbyeTimeout = 2 * time.Second
)

// Budget bounds the sessions that are open to a device. The control session is
// counted whether it is open or not, so that it can always come back. The zero
// value sets no bound.
type Budget struct {
	Max int
	// Wait is how long a client waits for its turn.
	Wait time.Duration

	mu       sync.Mutex
	taken    int  // seats other than the control session's
	retiring int  // of those, the ones whose session is being closed to make room
	reserved bool // one of them is kept for a second session of the gateway's own
	idle     []*Lease
	waiting  []*waiter
}

type waiter struct {
	kind sessionKind
	// granted gets a session to take over, or nil for an empty seat.
	granted chan *seat
}

// admit waits for an empty seat, which is nil, or for a session of that kind.
func (b *Budget) admit(ctx context.Context, kind sessionKind) (*seat, error) {
	w := &waiter{kind, make(chan *seat, 1)}
	full := false
	b.change(func() {
		if full = len(b.waiting) >= maxWaiting; !full {
			b.waiting = append(b.waiting, w)
		}
	})
	if full {
		return nil, b.exhausted("%d requests are already waiting for one", maxWaiting)
	}
	limit := time.NewTimer(b.Wait)
	defer limit.Stop()
	var err error
	select {
	case granted := <-w.granted:
		return granted, nil
	case <-limit.C:
		err = b.exhausted("none came free within %v", b.Wait)
	case <-ctx.Done():
		err = context.Cause(ctx)
	}
	b.change(func() { b.waiting = slices.DeleteFunc(b.waiting, func(other *waiter) bool { return other == w }) })
	select {
	case granted := <-w.granted:
		return granted, nil
	default:
		return nil, err
	}
}

func (b *Budget) exhausted(format string, detail any) error {
	return netconf.Errorf(netconf.Application, netconf.ResourceDenied,
		"the %d sessions that the gateway may have with this device (max-sessions) are in use, and "+format, b.Max, detail).
		WithAppTag(netconf.SessionsExhausted)
}

// Reserve keeps a seat for a second session of the gateway's own from now on.
// It fails rather than leave clients none. Calls must not overlap.
func (b *Budget) Reserve(ctx context.Context) error {
	switch {
	case b.reserved:
		return nil
	case b.Max == 2:
		return b.exhausted("%s", "clients need one of them")
	}
	_, err := b.admit(ctx, sessionKind{})
	b.reserved = err == nil
	return err
}

// change alters the budget, and then serves whom it can, in order of arrival.
func (b *Budget) change(alter func()) {
	b.mu.Lock()
	defer b.mu.Unlock()
	alter()
	aboutToBeFree := b.retiring
	b.waiting = slices.DeleteFunc(b.waiting, func(w *waiter) (served bool) {
		if b.Max == 0 || b.taken < b.Max-1 {
			b.taken++
			w.granted <- nil
			return true
		}
		if aboutToBeFree > 0 {
			aboutToBeFree--
			return false
		}
		if s := b.revoke(func(s *seat) bool { return s.suits(w.kind) }); s != nil {
			close(s.holder.Load().handedOn)
			w.granted <- s
			return true
		}
		if s := b.revoke(func(s *seat) bool { return time.Since(s.opened) >= minTenure }); s != nil {
			s.retiring = true
			b.retiring++
			go s.retire()
		}
		return false
	})
}

// revoke takes the longest idle of the acceptable sessions from its holder.
func (b *Budget) revoke(acceptable func(*seat) bool) *seat {
	at := slices.IndexFunc(b.idle, func(l *Lease) bool { return l.Err() == nil && acceptable(l.seat) })
	if at < 0 {
		return nil
	}
	l := b.idle[at]
	b.idle = slices.Delete(b.idle, at, at+1)
	l.revoked.Store(true)
	return l.seat
}

func (b *Budget) vacate(s *seat) {
	b.change(func() {
		b.taken--
		if s.retiring {
			b.retiring--
		}
		b.idle = slices.DeleteFunc(b.idle, func(l *Lease) bool { return l.seat == s })
	})
}
