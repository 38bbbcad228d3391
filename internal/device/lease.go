package device

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"fmt"
	"slices"
	"sync/atomic"
	"time"
)

// A sessionKind stands for a login and a hello. The zero value equals no session's.
type sessionKind [sha256.Size]byte

func kindOf(options SessionOptions) sessionKind {
	if options.attempt != nil {
		// A session under a client's own account is never another's.
		return sha256.Sum256([]byte(rand.Text()))
	}
	return sha256.Sum256(fmt.Appendf(nil, "%q", slices.Sorted(slices.Values(options.Capabilities))))
}

// A seat is a place in a Budget, with the session that fills it.
type seat struct {
	session  *Session
	kind     sessionKind
	opened   time.Time
	holder   atomic.Pointer[Lease]
	retiring bool // the Budget guards it
}

func (s *seat) suits(kind sessionKind) bool {
	return s.kind == kind && s.session.residue.isAsNew()
}

// retire says goodbye, so that the device has room again before the next login.
func (s *seat) retire() {
	ctx, cancel := context.WithTimeout(context.Background(), goodbyeTimeout)
	defer cancel()
	if !s.session.options.attempt.defersHello() {
		_ = s.session.Do(ctx, "<close-session/>") // it ends either way
	}
	s.session.Close()
}

// A Lease is one client's use of a session. Between Rest and Resume, a session
// that holds nothing may be taken away for a client that is waiting.
type Lease struct {
	*Session
	budget   *Budget
	seat     *seat
	notify   func(message []byte)
	pinned   bool // the Budget guards it
	revoked  atomic.Bool
	handedOn chan struct{}
}

// Lease waits for room in the Budget, and gets a session for a client. If there
// is none to be had, the error is a *netconf.Error.
func (t *Target) Lease(ctx context.Context, options SessionOptions) (*Lease, error) {
	kind := kindOf(options)
	s, err := t.Budget.admit(ctx, kind)
	if err != nil {
		return nil, err
	}
	l := &Lease{budget: &t.Budget, seat: s, notify: options.Notify, handedOn: make(chan struct{})}
	if s != nil {
		l.Session = s.session
		s.holder.Store(l)
		return l, nil
	}
	s = &seat{kind: kind}
	s.holder.Store(l)
	options.Notify = func(message []byte) {
		if holder := s.holder.Load(); holder.notify != nil && !holder.revoked.Load() {
			holder.notify(message)
		}
	}
	if err = t.logins.await(ctx); err == nil {
		s.session, err = t.Open(ctx, options)
	}
	if err != nil {
		t.Budget.vacate(s)
		return nil, err
	}
	l.Session, l.seat, s.opened = s.session, s, time.Now()
	time.AfterFunc(minTenure, func() { t.Budget.change(func() {}) })
	context.AfterFunc(s.session.life, func() { t.Budget.vacate(s) })
	return l, nil
}

// Rest says that no request is under way. Resume must come before the next.
func (l *Lease) Rest() {
	if !l.residue.holdsState() {
		l.becomeIdle()
	}
}

func (l *Lease) becomeIdle() {
	l.budget.change(func() {
		if !l.pinned && !l.revoked.Load() && l.Err() == nil && !slices.Contains(l.budget.idle, l) {
			l.budget.idle = append(l.budget.idle, l)
		}
	})
}

// Resume reports whether the session is still the holder's.
func (l *Lease) Resume() bool { return l.claim(false) }

// Pin is Resume for good. Anyone may call it at any time.
func (l *Lease) Pin() bool { return l.claim(true) }

func (l *Lease) claim(pin bool) bool {
	l.budget.mu.Lock()
	defer l.budget.mu.Unlock()
	l.pinned = l.pinned || pin
	l.budget.idle = slices.DeleteFunc(l.budget.idle, func(other *Lease) bool { return other == l })
	return !l.revoked.Load()
}

// Revoked reports whether the session has been taken away.
func (l *Lease) Revoked() bool { return l.revoked.Load() }

// Await returns true when the session has ended, or false when it is another's.
func (l *Lease) Await() (ended bool) {
	select {
	case <-l.Done():
		return true
	case <-l.handedOn:
		return false
	}
}
