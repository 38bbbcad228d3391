package restconf

import (
	"context"
	"net/http"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"ncgw/internal/datastore"
	"ncgw/internal/device"
	"ncgw/internal/netconf"
)

const (
	// sessionsPerLane is how many of one user's requests are with one device at once.
	// Half of them may be writes, which can spend long waiting for a lock.
	sessionsPerLane = 4
	dataLinger      = time.Minute
	// operationLinger is short, since an operation may have left a lock with its session.
	operationLinger = 5 * time.Second
	goodbyeTimeout  = 2 * time.Second
)

// purpose is what a request needs a device session for.
type purpose int

const (
	toRead purpose = iota
	toWrite
	toCall
)

// sessions keeps clients, and so their device sessions, from one request to the next.
type sessions struct {
	mu    sync.Mutex
	lanes map[laneKey]*lane
}

// A laneKey says who may share a session. Nobody knows what an operation leaves in one.
type laneKey struct {
	device     *datastore.Device
	user       string
	operations bool
}

type lane struct {
	seats, writers chan struct{}
	// The mutex of sessions guards these. The latest to be used is last.
	idle     []*session
	requests int
}

type session struct {
	*datastore.Client
	lost   atomic.Bool
	expiry *time.Timer
}

// onDevice runs the part of a request that needs a device session.
func (x *exchange) onDevice(ctx context.Context, p purpose, run func(*datastore.Client) error) error {
	all, key := &x.server.sessions, laneKey{x.device, x.user, p == toCall}
	l := all.enter(key)
	defer all.change(key, func(l *lane) { l.requests-- })
	gates := []chan struct{}{l.seats}
	if p == toWrite {
		gates = []chan struct{}{l.writers, l.seats}
	}
	patience := time.NewTimer(x.device.Target.RPCTimeout)
	defer patience.Stop()
	for _, gate := range gates {
		select {
		case gate <- struct{}{}:
			defer func() { <-gate }()
		case <-patience.C:
			return refuse(http.StatusServiceUnavailable, netconf.ResourceDenied,
				"this user's other requests have kept device %s busy for %v; nothing was done", x.device.Name, x.device.Target.RPCTimeout)
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}
	s, err := all.take(ctx, key)
	if err != nil {
		return err
	}
	finished := false // a panic may leave anything behind
	defer func() { all.keep(key, s, finished) }()
	if err = x.client.Check(ctx); err == nil && s.Model() != x.client.Model() {
		err = datastore.ErrReplaced
	}
	if err != nil {
		return err
	}
	x.forwarded = p != toRead
	err = run(s.Client)
	finished = true
	return err
}

func (all *sessions) enter(key laneKey) *lane {
	all.mu.Lock()
	defer all.mu.Unlock()
	if all.lanes == nil {
		all.lanes = make(map[laneKey]*lane)
	}
	if all.lanes[key] == nil {
		size := sessionsPerLane
		if budget := key.device.Target.Budget.Max; budget > 0 {
			// More would take each other's places, at a login each. The gateway may need two itself.
			size = max(1, min(size, budget-2))
		}
		all.lanes[key] = &lane{seats: make(chan struct{}, size), writers: make(chan struct{}, max(1, size/2))}
	}
	all.lanes[key].requests++
	return all.lanes[key]
}

// change forgets a lane that is no longer in use.
func (all *sessions) change(key laneKey, alter func(*lane)) {
	all.mu.Lock()
	defer all.mu.Unlock()
	if l := all.lanes[key]; l != nil {
		if alter(l); l.requests == 0 && len(l.idle) == 0 {
			delete(all.lanes, key)
		}
	}
}

func (all *sessions) take(ctx context.Context, key laneKey) (s *session, err error) {
	for {
		s = nil
		all.change(key, func(l *lane) {
			if last := len(l.idle) - 1; last >= 0 {
				s = l.idle[last]
				l.idle = slices.Delete(l.idle, last, last+1)
			}
		})
		if s == nil {
			break
		}
		if s.expiry.Stop(); !s.lost.Load() && s.Check(ctx) == nil {
			return s, nil
		}
		s.end()
	}
	s = &session{}
	s.Client, err = key.device.NewClient(ctx, datastore.ClientOptions{User: key.user, Lost: func(error) {
		s.lost.Store(true)
		go all.drop(key, s)
	}})
	return s, err
}

func (all *sessions) keep(key laneKey, s *session, reusable bool) {
	linger := dataLinger
	if key.operations {
		linger = operationLinger
	}
	if reusable {
		s.Yield()
	}
	all.change(key, func(l *lane) {
		if reusable = reusable && !s.lost.Load(); reusable {
			s.expiry, l.idle = time.AfterFunc(linger, func() { all.drop(key, s) }), append(l.idle, s)
		}
	})
	if !reusable {
		s.end()
	}
}

// drop ends a session unless a request has it.
func (all *sessions) drop(key laneKey, s *session) {
	at := -1
	all.change(key, func(l *lane) {
		if at = slices.Index(l.idle, s); at >= 0 {
			l.idle = slices.Delete(l.idle, at, at+1)
			s.expiry.Stop()
		}
	})
	if at >= 0 {
		s.end()
	}
}

func (s *session) end() {
	ctx, cancel := context.WithTimeout(context.Background(), goodbyeTimeout)
	defer cancel()
	// It ends whatever the answer is.
	_ = s.Close(ctx, func(ctx context.Context, session *device.Session) error { return session.Do(ctx, "<close-session/>") })
}
