package push

import (
	"context"
	"errors"
	"sync/atomic"
	"time"

	"ncgw/internal/datastore"
	"ncgw/txidlog"
)

// retryPause is the time between attempts to hear a device's events again.
const retryPause = time.Second

// A reader is the source of one subscription to the event stream. It goes through
// the change log at its receiver's pace, and adds the device's own events.
type reader struct {
	s      *Subscription
	viewer *datastore.Viewer
	log    *txidlog.Log
	inbox  inbox
	filter atomic.Pointer[eventFilter]
	fault  atomic.Pointer[error]

	// These belong to whoever holds the subscription's control.
	nextFilter eventFilter
	life       context.Context
	cancel     context.CancelFunc
	stopped    chan struct{} // nil until run has begun

	// These belong to run.
	next, lastReplayed uint64 // records
	tap                *tap   // nil if the device has no events
	past               history
	seam               seam
}

func (p *publisher) openStream(ctx context.Context, s *Subscription, params Params) (source, error) {
	filter, err := compileEventFilter(s.viewer, params.Filter)
	if err != nil {
		return nil, err
	}
	if r, modified := s.source.(*reader); modified {
		r.nextFilter = filter
		return r, nil
	}
	r := &reader{s: s, viewer: s.viewer, log: p.device.Shadow.Log(), nextFilter: filter}
	r.inbox.limit, r.inbox.wake = p.device.Push.MaxQueue, make(chan struct{}, 1)
	if r.viewer.SeesLog() {
		// What changed before now belongs to a replay.
		if _, err := r.viewer.Running(ctx); err != nil {
			return nil, err
		}
		if err := r.seek(params.ReplayFrom); err != nil {
			return nil, err
		}
	}
	if r.viewer.DeviceNotifies() {
		if r.tap, r.past, err = p.taps.attach(ctx, r, params.ReplayFrom); err != nil {
			return nil, err
		}
		if r.past.cut.After(s.replayRevised) {
			s.replayRevised = r.past.cut
		}
	}
	r.life, r.cancel = background(ctx)
	return r, nil
}

func (r *reader) seek(from time.Time) error {
	r.lastReplayed = r.log.Head().Seq
	if r.next = r.lastReplayed + 1; from.IsZero() {
		return nil
	}
	if oldest := time.UnixMicro(r.log.Oldest().Micros); from.Before(oldest) {
		r.s.replayRevised, from = oldest, oldest
	}
	for record, err := range r.log.Find(txidlog.Query{Since: from, OmitChanges: true}) {
		r.next = min(r.next, r.log.ResolveEtag(record.Txid).Seq)
		return err
	}
	return nil
}

func (r *reader) join(*Subscription, position) {
	r.filter.Store(new(r.nextFilter))
	if r.inbox.signal(); r.stopped != nil {
		return
	}
	r.stopped = make(chan struct{})
	if r.viewer.SeesLog() {
		r.s.publisher.feed.follow(r)
	}
	go func() {
		defer close(r.stopped)
		defer r.s.publisher.guard()
		if err := r.run(r.life); err == nil {
			go r.s.complete()
		} else if r.life.Err() == nil {
			go r.s.Terminate(err)
		}
	}()
}

func (r *reader) leave(*Subscription, bool) position {
	r.cancel()
	if <-r.stopped; r.viewer.SeesLog() {
		r.s.publisher.feed.unfollow(r)
	}
	r.detach()
	return position{}
}

func (r *reader) detach() {
	if r.tap != nil {
		r.s.publisher.taps.detach(r.tap, r)
		r.tap = nil
	}
}

func (r *reader) advance() { r.inbox.signal() }

func (r *reader) tend(fault error) {
	if before := r.fault.Swap(&fault); fault != nil || before != nil && *before != nil {
		r.inbox.signal()
	}
}

// run returns nil at the stop-time.
func (r *reader) run(ctx context.Context) error {
	if !r.s.Params().ReplayFrom.IsZero() {
		if err := r.replay(ctx); err != nil {
			return err
		}
	}
	for {
		stop := r.s.Params().Stop
		over := !stop.IsZero() && !stop.After(time.Now())
		if err := r.readLog(ctx, r.log.Head().Seq, stop); err != nil {
			return err
		}
		// Nothing may follow subscription-suspended.
		events, broken := r.inbox.take(r.s.isSuspended())
		if err := r.relay(ctx, events); err != nil {
			return err
		}
		if broken != nil {
			r.loseTap(broken)
		}
		if over {
			return nil
		}
		var wake <-chan time.Time
		if !stop.IsZero() {
			wake = time.After(time.Until(stop))
		}
		if broken != nil || !r.keepWell(ctx) {
			wake = time.After(retryPause)
		}
		select {
		case <-r.inbox.wake:
		case <-wake:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

func (r *reader) loseTap(broken error) {
	if errors.Is(broken, errSlow) {
		r.s.suspend(unsupportableVolume, broken)
	} else {
		r.s.suspend(insufficientResources, broken)
	}
	r.detach()
	r.inbox.reset()
}

// keepWell suspends the subscription while events may be missed, and reports whether it is active.
func (r *reader) keepWell(ctx context.Context) bool {
	if fault := r.fault.Load(); fault != nil && *fault != nil {
		r.s.suspend(insufficientResources, *fault)
		return false
	}
	if !r.s.isSuspended() {
		return true
	}
	if !r.s.mayResume() {
		return false
	}
	if r.viewer.DeviceNotifies() && r.tap == nil {
		if r.tap, _, _ = r.s.publisher.taps.attach(ctx, r, time.Time{}); r.tap == nil {
			return false
		}
	}
	r.s.resume()
	r.inbox.signal()
	return true
}

func (r *reader) relay(ctx context.Context, events []*streamEvent) error {
	for _, e := range events {
		if r.seam.repeats(e) {
			continue
		}
		if err := r.send(ctx, e); err != nil {
			return err
		}
	}
	return nil
}

// readLog goes up to a record, and up to a time unless that is zero. It waits while the
// subscription is suspended, since the log keeps what it misses.
func (r *reader) readLog(ctx context.Context, last uint64, until time.Time) error {
	for r.viewer.SeesLog() && r.next <= last && !r.s.isSuspended() {
		e, err := r.s.publisher.events.of(r.viewer, r.next)
		switch {
		case errors.Is(err, errPruned):
			err = r.skipPruned(ctx)
		case err != nil:
		case !until.IsZero() && e.at.After(until):
			return nil
		default:
			r.next++
			err = r.send(ctx, e)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// skipPruned tells of the gap at its place, so that a replay goes on after it.
func (r *reader) skipPruned(ctx context.Context) error {
	r.s.suspend(unsupportableVolume, errPruned)
	err := r.s.await(ctx, func() bool { return len(r.s.messages) == 0 })
	r.next = max(r.next+1, r.log.Oldest().Seq)
	r.s.resume()
	return err
}

func (r *reader) send(ctx context.Context, e *streamEvent) error {
	s := r.s
	if stop := s.Params().Stop; e.content == nil || !stop.IsZero() && e.at.After(stop) {
		return ctx.Err()
	}
	passes, err := r.filter.Load().passes(ctx, e)
	if err != nil || !passes {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.excluded++
		return err
	}
	for !s.offer(e.content) {
		if err := s.await(ctx, func() bool { return len(s.messages) == 0 }); err != nil {
			return err
		}
	}
	return ctx.Err()
}
