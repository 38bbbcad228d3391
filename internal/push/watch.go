package push

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"ncgw/internal/access"
	"ncgw/internal/datastore"
	"ncgw/internal/query"
	"ncgw/internal/tree"
	"ncgw/internal/yangpatch"
)

type watchKey struct {
	audience         datastore.Audience
	filter, excluded string
	dampening        time.Duration
}

// A position is what a subscriber has been told of.
type position struct {
	// told is absent at the start.
	told query.Tracked
	// snapshot asks for all the data.
	snapshot bool
	// gap says that changes which have been undone since may be missing.
	gap bool
	// pending is what a dampening period was holding back. It leads up to told.
	pending *content
}

// A watch turns each version of running into one patch for equal on-change subscriptions.
type watch struct {
	publisher *publisher
	key       watchKey
	viewer    *datastore.Viewer
	excluded  []yangpatch.Operation
	users     int // guarded by the publisher
	ctx       context.Context
	cancel    context.CancelFunc

	// costly says that the filter took long the last time, and waiting that it is in line for the slow lane.
	costly, waiting atomic.Bool

	mu     sync.Mutex
	filter *query.Filter // nil until the first version has been selected from
	at     *version
	view   access.View
	now    query.Tracked
	// latest is the last change that the subscribers can see.
	latest cause
	whole  *content // of now, if it has been asked for
	// broken is why now is not of the latest version, and fault why that may not be the device's.
	broken, fault error

	// Each subscription is in one of these.
	prompt  map[*Subscription]bool
	dampers map[*Subscription]*damper
	paused  map[*Subscription]position
}

type cause struct {
	stamp       tree.Stamp
	traceparent string
}

func (p *publisher) openWatch(ctx context.Context, viewer *datastore.Viewer, params Params) (source, error) {
	filter, err := viewer.Compile(ctx, datastore.Running, params.Filter)
	if err != nil {
		return nil, badFilter(err)
	}
	key := watchKey{viewer.Audience(), params.filterXML(), fmt.Sprint(params.Excluded), params.Dampening}
	p.mu.Lock()
	w := p.watches[key]
	if w == nil {
		w = &watch{
			publisher: p, key: key, viewer: viewer, excluded: params.Excluded,
			prompt: make(map[*Subscription]bool), dampers: make(map[*Subscription]*damper), paused: make(map[*Subscription]position),
		}
		w.ctx, w.cancel = background(ctx)
		w.mu.Lock() // nobody else has it yet, and the feed must not find it half made
		p.watches[key], w.at = w, p.feed.follow(w)
		w.mu.Unlock()
	}
	w.users++
	p.mu.Unlock()

	view, err := p.runningAtHead(ctx, viewer)
	if err == nil {
		err = w.prepare(ctx, filter, view)
	}
	if err != nil {
		w.release()
		return nil, err
	}
	return &watchUse{w}, nil
}

// runningAtHead waits for a version that the feed had before it was followed, and that reads have yet to return.
func (p *publisher) runningAtHead(ctx context.Context, viewer *datastore.Viewer) (access.View, error) {
	for head := p.device.Shadow.Log().Head().Seq; ; time.Sleep(linger) {
		if view, err := viewer.Running(ctx); err != nil || view.Root.Stamp().Seq >= head || ctx.Err() != nil {
			return view, cmp.Or(err, ctx.Err())
		}
	}
}

// A watchUse is not equal to another of the same watch.
type watchUse struct{ *watch }

func (w *watch) prepare(ctx context.Context, filter *query.Filter, view access.View) (err error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.filter == nil {
		if w.now, err = w.track(ctx, filter, view.Root); err != nil {
			return badFilter(err)
		}
		w.filter, w.view, w.latest = filter, view, cause{stamp: view.Root.Stamp()}
	}
	w.fault = nil // the view is fresh
	w.catchUp()
	return badFilter(w.broken)
}

func (w *watch) release() {
	p := w.publisher
	p.mu.Lock()
	defer p.mu.Unlock()
	if w.users--; w.users == 0 {
		delete(p.watches, w.key)
		p.feed.unfollow(w)
		w.cancel()
	}
}

func (w *watch) join(s *Subscription, from position) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.catchUp()
	if !from.told.Source.Exists() {
		from.told, from.snapshot = w.now, !s.Params().SkipSync
	} else if !from.snapshot {
		// The filter may be another than that of the last update.
		if told, err := w.filter.Track(w.ctx, from.told.Source, w.now); err == nil {
			from.told = told
		}
	}
	w.admit(s, from)
}

// admit brings a subscription up to date, and takes it on from there.
func (w *watch) admit(s *Subscription, from position) {
	s.resume()
	w.prompt[s] = true
	switch {
	case w.broken != nil || w.fault != nil:
		w.pause(s, from, insufficientResources, errors.Join(w.broken, w.fault))
	case from.snapshot || from.gap && !s.Params().SkipSync:
		if w.whole == nil || time.Since(w.whole.Time) > time.Second {
			w.whole = &content{kind: snapshot, Time: time.Now(), root: w.now.Selected, free: true}
		}
		s.post(w.whole)
	default:
		if edits := w.wanted(w.diff(from.told)); len(edits) > 0 {
			update := w.patch(edits)
			update.incomplete, update.free = from.gap, from.gap
			w.send(update, from.told, map[*Subscription]bool{s: true})
		}
	}
}

func (w *watch) leave(s *Subscription, flush bool) position {
	defer w.release()
	w.mu.Lock()
	defer w.mu.Unlock()
	if flush || !w.costly.Load() {
		w.catchUp()
	}
	d := w.dampers[s]
	at := w.drop(s)
	if d != nil && flush {
		at.told, at.pending = w.now, w.heldBack(d)
	}
	return at
}

func (w *watch) drop(s *Subscription) position {
	at, paused := w.paused[s]
	if d := w.dampers[s]; d != nil {
		at.told = d.told
		d.remove(s)
	} else if !paused {
		at.told = w.now
	}
	delete(w.prompt, s)
	delete(w.dampers, s)
	delete(w.paused, s)
	return at
}

func (w *watch) pause(s *Subscription, at position, reason identity, why error) {
	w.drop(s)
	at.gap = true
	w.paused[s] = at
	s.suspend(reason, why)
}

func (w *watch) pauseAll(why error) {
	for s := range w.prompt {
		w.pause(s, position{told: w.now}, insufficientResources, why)
	}
	for s, d := range w.dampers {
		w.pause(s, position{told: d.told}, insufficientResources, why)
	}
}

// take tells the subscriptions how the view has changed.
func (w *watch) take(change cause) {
	before := w.now
	if w.now, w.broken = w.track(w.ctx, w.filter, w.view.Root); w.broken != nil {
		w.pauseAll(w.broken)
		return
	}
	if w.now.Selected == before.Selected {
		return
	}
	w.whole = nil
	edits := w.wanted(w.diff(before))
	if len(edits) == 0 {
		return
	}
	w.latest = change
	noted := make(map[*damper]bool)
	for _, d := range w.dampers {
		if !noted[d] {
			noted[d] = true
			d.note(edits)
		}
	}
	w.send(w.patch(edits), before, w.prompt)
}

func (w *watch) diff(told query.Tracked) []yangpatch.Edit {
	return yangpatch.Edits(w.viewer.Model(), told.Selected, w.now.Selected)
}

func (w *watch) wanted(edits []yangpatch.Edit) []yangpatch.Edit {
	return slices.DeleteFunc(edits, func(edit yangpatch.Edit) bool { return slices.Contains(w.excluded, edit.Operation) })
}

func (w *watch) patch(edits []yangpatch.Edit) *content {
	return &content{kind: patch, Time: time.UnixMicro(w.latest.stamp.Micros), Traceparent: w.latest.traceparent, stamp: w.latest.stamp, edits: edits}
}

// send gives an update to subscriptions that were told the same, and starts their dampening period.
func (w *watch) send(update *content, told query.Tracked, to map[*Subscription]bool) {
	var d *damper
	for s := range to {
		if !s.offer(update) {
			w.pause(s, position{told: told}, unsupportableVolume, errSlow)
		} else if w.key.dampening > 0 {
			if d == nil {
				d = w.newDamper()
			}
			delete(w.prompt, s)
			w.dampers[s], d.members[s] = d, true
		}
	}
}
