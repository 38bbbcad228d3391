package datastore

import (
	"context"
	"errors"
	"math/rand/v2"
	"slices"
	"time"

	"ncgw/internal/device"
	"ncgw/internal/netconf"
	"ncgw/policy"
)

const (
	firstLockPause = 5 * time.Millisecond
	lastLockPause  = 100 * time.Millisecond
	// unconfirmedWait lets the event arrive that says a confirmed commit is over.
	unconfirmedWait = 500 * time.Millisecond
)

var errUnconfirmed = netconf.Errorf(netconf.Protocol, netconf.InUse, "another session's confirmed commit is pending")

// Lock locks a datastore for the client.
func (c *Client) Lock(ctx context.Context, target Name, forward Forward) error {
	if err := c.Authorize(policy.Lock); err != nil {
		return err
	}
	if target == Candidate && c.private != nil {
		return c.lockPrivate(ctx)
	}
	return c.gatedFor(ctx, target, func(ctx context.Context) error {
		if c.Holds(target) {
			return c.shared.lock(c)
		}
		if err := c.forward(ctx, forward); err != nil {
			return err
		}
		if c.locks[target] = true; target == Candidate {
			// A device grants this lock only on a candidate without changes.
			return c.shared.reset(c)
		}
		return nil
	})
}

// Unlock releases a lock. That of a candidate takes the changes made under it along.
func (c *Client) Unlock(ctx context.Context, target Name, forward Forward) error {
	if err := c.Authorize(policy.Lock); err != nil {
		return err
	}
	if target == Candidate && c.private != nil {
		return c.unlockPrivate()
	}
	return c.gatedFor(ctx, target, func(ctx context.Context) error {
		if c.Holds(target) {
			if c.shared.state().holder != c {
				return errNotLocked()
			}
		} else if err := c.forward(ctx, forward); err != nil {
			return err
		}
		if delete(c.locks, target); target == Candidate {
			return c.shared.reset(nil)
		}
		return nil
	})
}

// LockPart forwards a partial lock or unlock (RFC 5717).
func (c *Client) LockPart(ctx context.Context, forward Forward) error {
	if err := c.Authorize(policy.Lock); err != nil {
		return err
	}
	return c.gatedOnDevice(ctx, func(ctx context.Context) error { return c.forward(ctx, forward) })
}

func errNotLocked() error {
	return netconf.Errorf(netconf.Protocol, netconf.OperationFailed, "this session does not hold the lock on the candidate")
}

func lockDenied(holder uint32, reason string) error {
	return netconf.Errorf(netconf.Protocol, netconf.LockDenied, "%s", reason).WithInfo("session-id", netconf.FormatSessionID(holder))
}

// gated runs an operation behind the gate. Once begun it is not cancelled, so
// that a client that goes away leaves no write half done.
func (c *Client) gated(ctx context.Context, operation func(context.Context) error) error {
	leave, err := c.device.enter(ctx)
	if err != nil {
		return err
	}
	defer leave()
	if c.Hurry != nil {
		c.Hurry(true)
		defer c.Hurry(false)
	}
	c.behindGate = true
	defer func() { c.behindGate = false }()
	return operation(context.WithoutCancel(ctx))
}

// A lockPlan is asked, behind the gate, which device locks an operation needs.
type lockPlan func() (wantedLocks, error)

type wantedLocks struct {
	datastores []Name
	// persistID says that the device takes the request only while a confirmed commit is pending.
	persistID bool
}

// heldLocks are those that the client's device session has, whoever took them.
type heldLocks struct{ running, candidate bool }

func needs(datastores ...Name) lockPlan {
	return func() (wantedLocks, error) { return wantedLocks{datastores: datastores}, nil }
}

// withLocks is gated with device locks, which it waits for at most LockWait. It
// goes without those that the client's own confirmed commit stands in the way of.
func (c *Client) withLocks(ctx context.Context, plan lockPlan, operation func(context.Context, heldLocks) error) error {
	session, err := c.session(ctx)
	if err != nil {
		return err
	}
	var firstRefusal time.Time
	for pause := firstLockPause; ; pause = min(2*pause, lastLockPause) {
		var obstacle error
		err := c.gated(ctx, func(ctx context.Context) error {
			var wanted wantedLocks
			var taken []Name
			defer func() { release(ctx, session, taken) }()
			if wanted, obstacle = plan(); obstacle == nil {
				taken, obstacle = c.take(ctx, session, wanted)
			}
			if obstacle != nil {
				return obstacle
			}
			has := func(name Name) bool { return c.locks[name] || slices.Contains(taken, name) }
			return operation(ctx, heldLocks{running: has(Running), candidate: has(Candidate)})
		})
		unconfirmed := errors.Is(obstacle, errUnconfirmed)
		if !unconfirmed && !isBusy(obstacle) {
			return err
		}
		if firstRefusal.IsZero() {
			firstRefusal = time.Now()
		}
		switch waited := time.Since(firstRefusal); {
		case unconfirmed && waited >= min(unconfirmedWait, c.device.LockWait):
			return obstacle
		case waited >= c.device.LockWait:
			return netconf.Errorf(netconf.Protocol, netconf.InUse,
				"device %s stayed locked, or its candidate held someone's uncommitted changes, for %v: %v", c.device.Name, c.device.LockWait, obstacle)
		}
		select {
		case <-time.After(pause/2 + rand.N(pause)):
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}
}

func isBusy(err error) bool {
	return device.RefusedWith(err, netconf.LockDenied, netconf.InUse, netconf.ResourceDenied, netconf.OperationFailed)
}

func (c *Client) take(ctx context.Context, session *device.Session, wanted wantedLocks) (taken []Name, err error) {
	for _, name := range wanted.datastores {
		// An RPC that we do not know may have released the client's lock on running.
		if c.locks[name] && (name != Running || !c.invoked) {
			continue
		}
		var refusal *device.Refusal
		switch err := session.Do(ctx, device.Lock(string(name))); {
		case err == nil:
			delete(c.locks, name)
			taken = append(taken, name)
		case c.locks[name] && errors.As(err, &refusal) && refusal.First.InfoValue("session-id") == netconf.FormatSessionID(session.ID()):
		case wanted.persistID && isBusy(err), c.ownsTrial() && device.RefusedWith(err, netconf.InUse):
			// netconfd grants no lock while a confirmed commit is pending, even
			// to its owner. But then nobody else can change running either.
		default:
			return taken, err
		}
	}
	return taken, nil
}

func release(ctx context.Context, session *device.Session, taken []Name) {
	for _, name := range slices.Backward(taken) {
		if session.Do(ctx, device.Unlock(string(name))) != nil {
			session.Close() // the one other way to leave no lock behind
		}
	}
}
