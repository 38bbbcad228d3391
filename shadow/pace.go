package shadow

import (
	"context"
	"runtime"
	"sync"
	"sync/atomic"
	"time"
)

// paceGrace is how long new work keeps its place whatever it does, and how often the others are looked at.
const paceGrace = 50 * time.Millisecond

// pacers bound the work on whole trees over all shadows, which would otherwise
// hold a fleet's trees in memory at once.
type pacers struct {
	// demanded is for clients, and signalled for first reads and events.
	demanded, signalled, audits *pacer
}

func newPacers() pacers {
	processors := runtime.GOMAXPROCS(0)
	// Some work waits for the disk. Audits can take their time, and leave room for readers.
	return pacers{newPacer(2 * processors), newPacer(2 * processors), newPacer(max(processors/2, 1))}
}

// A pacer lets work begin, in the order of arrival, while few others are busy.
// Work that waits for its device does not count, so a slow one holds up nobody.
type pacer struct {
	places int
	head   chan struct{} // held by the first in line
	freed  chan struct{}

	mu    sync.Mutex
	works map[*work]bool
}

type work struct {
	began   time.Time
	waiting func() bool
}

func newPacer(places int) *pacer {
	return &pacer{places: places, head: make(chan struct{}, 1), freed: make(chan struct{}, 1), works: make(map[*work]bool)}
}

func (p *pacer) enter(ctx context.Context, waiting func() bool) (leave func(), err error) {
	select {
	case p.head <- struct{}{}:
		defer func() { <-p.head }()
	case <-ctx.Done():
		return nil, context.Cause(ctx)
	}
	w := &work{waiting: waiting}
	for !p.admit(w) {
		if !rest(ctx, paceGrace, p.freed) {
			return nil, context.Cause(ctx)
		}
	}
	return func() {
		p.mu.Lock()
		defer p.mu.Unlock()
		delete(p.works, w)
		signal(p.freed)
	}, nil
}

func (p *pacer) admit(w *work) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	busy := 0
	for other := range p.works {
		if time.Since(other.began) < paceGrace || !other.waiting() {
			busy++
		}
	}
	if busy < p.places {
		w.began, p.works[w] = time.Now(), true
	}
	return busy < p.places
}

func (s *Shadow) waitsForDevice() bool {
	l := s.view().link
	return l != nil && l.control.Waiting()
}

// takePacedTurn waits for a place before the turn, so that clients of the device do not wait with it.
func (s *Shadow) takePacedTurn(ctx context.Context, p *pacer) (release func(), err error) {
	var hasTurn atomic.Bool
	leave, err := p.enter(ctx, func() bool { return !hasTurn.Load() || s.waitsForDevice() })
	if err != nil {
		return nil, err
	}
	yield, err := s.takeTurn(ctx)
	if err != nil {
		leave()
		return nil, err
	}
	hasTurn.Store(true)
	return func() {
		yield()
		leave()
	}, nil
}

// paceClient is for a client that holds the turn, and may have to wait for a whole tree.
func (s *Shadow) paceClient(ctx context.Context) (leave func(), err error) {
	if s.view().root.Exists() {
		return func() {}, nil
	}
	return s.options.Cache.pacers.demanded.enter(ctx, s.waitsForDevice)
}
