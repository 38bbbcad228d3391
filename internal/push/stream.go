package push

import (
	"context"
	"errors"
	"sync/atomic"
	"time"

	"ncgw/internal/datastore"
	"ncgw/internal/netconf"
	"ncgw/txidlog"
)

const (
	// replayWait is how long a device may be silent in its replay before that counts as over.
	replayWait = 5 * time.Second
	// retryPause is the time between attempts to hear a device's events again.
	retryPause = time.Second
)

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
	next      uint64 // the record to send
	tap       *tap   // nil if the device has no events
	replaying bool   // the device is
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
		if r.tap, err = p.taps.attach(ctx, r, params.ReplayFrom); err != nil {
			return nil, err
		}
	}
	r.life, r.cancel = background(ctx)
	return r, nil
}

func (r *reader) seek(from time.Time) error {
	if r.next = r.log.Head().Seq + 1; from.IsZero() {
		return nil
	}
	if oldest := time.UnixMicro(r.log.Oldest().Micros); from.Before(oldest) {
		r.s.replayRevised, from = oldest, oldest
	}
	for record, err := range r.log.Find(txidlog.Query{Since: from, OmitChanges: true}) {
		r.next = r.log.ResolveEtag(record.Txid).Seq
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

func (r *reader) leave(*Subscription) position {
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
		if err := r.readLog(ctx, r.log.Head().Seq); err != nil {
			return err
		}
		events, broken := r.inbox.take()
		if _, err := r.relay(ctx, events); err != nil || over {
			return err
		}
		var wake <-chan time.Time
		if !stop.IsZero() {
			wake = time.After(time.Until(stop))
		}
		if !r.keepWell(ctx, broken) {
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

// keepWell suspends the subscription while events may be missed, and reports whether it is active.
func (r *reader) keepWell(ctx context.Context, broken error) bool {
	if errors.Is(broken, errSlow) {
		r.s.suspend(unsupportableVolume, broken)
	} else if broken != nil {
		r.s.suspend(insufficientResources, broken)
	}
	if broken != nil {
		r.detach()
		r.inbox.reset()
		return false
	}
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
		if r.tap, _ = r.s.publisher.taps.attach(ctx, r, time.Time{}); r.tap == nil {
			return false
		}
	}
	r.s.resume()
	r.inbox.signal()
	return true
}

// replay sends the log's part, and then the device's if it has one.
func (r *reader) replay(ctx context.Context) error {
	if err := r.readLog(ctx, r.log.Head().Seq); err != nil {
		return err
	}
	var live []*streamEvent
	for r.replaying = r.tap != nil && r.tap.replays; r.replaying && live == nil; {
		events, broken := r.inbox.take()
		var err error
		if live, err = r.relay(ctx, events); err != nil {
			return err
		}
		if live != nil || broken != nil {
			break
		}
		select {
		case <-r.inbox.wake:
		case <-time.After(replayWait):
			live = []*streamEvent{}
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	if r.s.Params().Legacy {
		r.s.post(&content{kind: notice, Time: time.Now(), xml: inNamespace(netconf.StreamsNS, "replayComplete", "")})
	} else {
		r.s.post(r.s.noticeOf("replay-completed", ""))
	}
	r.replaying = false
	_, err := r.relay(ctx, live)
	return err
}

// relay sends the device's events. In a replay it stops at the end of that, and returns the rest.
func (r *reader) relay(ctx context.Context, events []*streamEvent) (rest []*streamEvent, err error) {
	for i, e := range events {
		if e == nil && r.replaying {
			return events[i+1:], nil
		}
		if e != nil {
			if err := r.send(ctx, e); err != nil {
				return nil, err
			}
		}
	}
	return nil, nil
}

// readLog waits while the subscription is suspended, since the log keeps what it misses.
func (r *reader) readLog(ctx context.Context, last uint64) error {
	for ; r.viewer.SeesLog() && r.next <= last && !r.s.isSuspended(); r.next++ {
		e, err := r.s.publisher.events.of(r.viewer, r.next)
		switch stop := r.s.Params().Stop; {
		case errors.Is(err, errPruned):
			r.s.suspend(unsupportableVolume, err)
			r.next = max(r.next+1, r.log.Oldest().Seq)
			return nil
		case err != nil:
			return err
		case !stop.IsZero() && e.at.After(stop):
			return nil
		}
		if err := r.send(ctx, e); err != nil {
			return err
		}
	}
	return nil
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
