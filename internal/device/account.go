package device

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"
)

// spareLifetime is how long the session that checked a password waits to be needed.
const spareLifetime = 30 * time.Second

// ErrPasswordLapsed says that an Account's password is not sent any more.
var ErrPasswordLapsed = errors.New("the device no longer accepts the password of this connection; log in again")

// An Account opens sessions under a client's own login. It is safe for concurrent use.
type Account struct {
	target *Target

	// mu is held over a login, so that a password that has lapsed fails only once.
	mu    sync.Mutex
	login *Login // nil once it has been forgotten
	// spare checked the password, and has had the device's hello but no answer to it.
	spare *Lease
}

// LogIn has the device check a client's password, and its right to NETCONF.
// The error wraps ErrLoginRefused only if the device refused the password.
func (t *Target) LogIn(ctx context.Context, login Login) (*Account, error) {
	spare, err := t.Lease(ctx, SessionOptions{attempt: &attempt{Login: login, ctx: ctx, checking: true}})
	if err != nil {
		return nil, err
	}
	login.Permit = nil
	a := &Account{target: t, login: &login, spare: spare}
	spare.Rest()
	time.AfterFunc(spareLifetime, a.dropSpare)
	return a, nil
}

// Lease is Target.Lease under the account.
func (a *Account) Lease(ctx context.Context, options SessionOptions) (*Lease, error) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if spare := a.spare; spare != nil {
		// It may have made room for another, or the device may have tired of waiting for the hello.
		if a.spare = nil; spare.Resume() && spare.greet(ctx, options) == nil {
			return spare, nil
		}
	}
	if a.login == nil {
		return nil, ErrPasswordLapsed
	}
	options.attempt = &attempt{Login: *a.login, ctx: ctx}
	lease, err := a.target.Lease(ctx, options)
	if err != nil && options.attempt.sent && !options.attempt.accepted {
		a.login = nil
		return nil, ErrPasswordLapsed
	}
	return lease, err
}

// greet answers the device's hello, now that the client's is known.
func (l *Lease) greet(ctx context.Context, options SessionOptions) error {
	limit := l.target.ConnectTimeout
	ctx, cancel := context.WithTimeoutCause(ctx, limit, fmt.Errorf("no NETCONF session within %v", limit))
	defer cancel()
	l.options.attempt.checking = false
	l.notify, l.residue.ownCandidate = options.Notify, asksForOwnCandidate(options.Capabilities)
	interrupt := context.AfterFunc(ctx, l.Close)
	err := l.sendHello(options.Capabilities)
	if !interrupt() {
		err = context.Cause(ctx)
	}
	if err != nil {
		l.Close()
		return err
	}
	go l.receive()
	go l.keepAlive()
	return nil
}

func (a *Account) dropSpare() {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.spare != nil {
		a.spare.Close()
		a.spare = nil
	}
}

// Close forgets the password. Sessions that were handed out go on.
func (a *Account) Close() {
	a.dropSpare()
	a.mu.Lock()
	defer a.mu.Unlock()
	a.login = nil
}
