package push

import (
	"context"
	"errors"
	"time"

	"ncgw/internal/query"
	"ncgw/internal/tree"
)

// maxLag bounds the versions that are kept for a watch whose filter is slow.
const maxLag = 1024

var errLagging = errors.New("the filter cannot keep up with the changes")

// advance frees the watch between versions, so that nobody waits for a backlog in order to leave.
func (w *watch) advance() {
	for w.stepInTurn() {
	}
}

// stepInTurn has a device's costly filters take turns, so that together they take one processor.
func (w *watch) stepInTurn() (more bool) {
	if w.costly.Load() {
		if w.waiting.Swap(true) {
			return false
		}
		select {
		case w.publisher.slowLane <- struct{}{}:
			defer func() { <-w.publisher.slowLane }()
		case <-w.ctx.Done():
			return false
		}
		w.waiting.Store(false)
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.isBehind() {
		w.step()
	}
	return w.isBehind() && w.ctx.Err() == nil
}

func (w *watch) isBehind() bool { return w.filter != nil && w.at.next.Load() != nil }

func (w *watch) catchUp() {
	for w.isBehind() {
		w.step()
	}
}

func (w *watch) step() {
	w.at = w.at.next.Load()
	switch stamp := w.at.root.Stamp(); {
	case stamp.Seq <= w.view.Root.Stamp().Seq:
	case w.publisher.device.Shadow.Log().Head().Seq > stamp.Seq+maxLag:
		w.pauseAll(errLagging)
	default:
		// Under another schema, the publisher is about to end the subscriptions.
		if view, fits := w.viewer.View(w.at.root, w.view); fits {
			w.view = view
			w.take(cause{stamp, traceparent(w.at.by)})
		}
	}
}

func (w *watch) track(ctx context.Context, filter *query.Filter, root tree.Node) (query.Tracked, error) {
	began := time.Now()
	tracked, err := filter.Track(ctx, root, w.now)
	// A change that the filter does not read says nothing of its cost.
	if slow := time.Since(began) > patience; slow || tracked.Selected != w.now.Selected {
		w.costly.Store(slow)
	}
	return tracked, err
}

// tend passes over a watch that is busy, rather than hold up the others.
func (w *watch) tend(fault error) {
	if !w.mu.TryLock() {
		return
	}
	defer w.mu.Unlock()
	if w.fault = fault; fault == nil && len(w.paused) == 0 {
		return
	}
	if !w.costly.Load() {
		w.catchUp()
	}
	if fault != nil {
		w.pauseAll(fault)
		return
	}
	for s, at := range w.paused {
		if w.broken == nil && s.mayResume() {
			delete(w.paused, s)
			w.admit(s, at)
		}
	}
}
