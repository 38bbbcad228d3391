package push

import (
	"context"
	"errors"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"ncgw/internal/datastore"
	"ncgw/internal/tree"
	"ncgw/txidlog"
)

const (
	// tendInterval is how often the device's health is looked at, and suspended subscriptions are resumed.
	tendInterval = 250 * time.Millisecond
	// pollShare keeps polls from taking more than one part in so many of a device's time.
	pollShare = 10
)

// A version is running after one record of the change log.
type version struct {
	root tree.Node
	by   txidlog.Author
	next atomic.Pointer[version]
}

// A follower is a source that goes by the change log.
type follower interface {
	// advance takes up the records that are new.
	advance()
	// tend is told why changes may go unnoticed, or nil.
	tend(fault error)
}

// The feed chains the versions while anybody follows them. Each follower holds its
// own place, so the writer's part is to add one link.
type feed struct {
	publisher *publisher
	changed   atomic.Pointer[time.Time]

	mu        sync.Mutex
	last      *version
	followers map[follower]bool // true while the pacer has its advance
	announced bool              // the pacer has announce
	stop      func()
}

// follow returns the link before the next version.
func (f *feed) follow(by follower) *version {
	f.mu.Lock()
	defer f.mu.Unlock()
	if len(f.followers) == 0 {
		f.followers, f.last = make(map[follower]bool), &version{}
		f.stop = f.publisher.device.Shadow.Observe(f.add)
	}
	f.followers[by] = false
	return f.last
}

func (f *feed) unfollow(by follower) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if delete(f.followers, by); len(f.followers) == 0 {
		f.stop()
		f.last = nil
	}
}

func (f *feed) add(running tree.Node, by txidlog.Author) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.last == nil {
		return
	}
	f.changed.Store(new(time.Now()))
	v := &version{root: running, by: by}
	f.last.next.Store(v)
	if f.last = v; !f.announced {
		f.announced = true
		go f.publisher.pacer.addAfterWrites(f.announce)
	}
}

// writing bridges the gap between two writes of a series.
func (f *feed) writing() bool {
	changed := f.changed.Load()
	return f.publisher.device.Writing() || changed != nil && time.Since(*changed) < linger
}

func (f *feed) announce() {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.announced = false
	for one, due := range f.followers {
		if !due {
			f.followers[one] = true
			f.publisher.pacer.add(func() { f.advance(one) })
		}
	}
}

func (f *feed) advance(one follower) {
	f.mu.Lock()
	_, follows := f.followers[one]
	if follows {
		f.followers[one] = false
	}
	f.mu.Unlock()
	if follows {
		one.advance()
	}
}

func (f *feed) all() []follower {
	f.mu.Lock()
	defer f.mu.Unlock()
	return slices.Collect(maps.Keys(f.followers))
}

// tend keeps subscriptions from seeming well while the gateway cannot follow the device.
func (p *publisher) tend(ctx context.Context) {
	defer p.events.forget()
	var fault error
	for ticks := time.Tick(tendInterval); ; {
		select {
		case <-ticks:
		case <-ctx.Done():
			return
		}
		fault = p.tendOnce(ctx, fault)
	}
}

func (p *publisher) tendOnce(ctx context.Context, fault error) error {
	defer p.guard()
	switch status := p.device.Shadow.Status(); {
	case !status.Connected:
		fault = errors.New("the device is unreachable")
	case status.Error != "":
		fault = errors.New("the device is out of sync")
	case status.InSync:
		fault = nil
	}
	for _, s := range p.outdated(ctx) {
		s.Terminate(datastore.ErrReplaced)
	}
	for _, one := range p.feed.all() {
		one.tend(fault)
	}
	return fault
}

// outdated are the subscriptions that began under other capabilities or modules.
func (p *publisher) outdated(ctx context.Context) (found []*Subscription) {
	identity, err := p.device.Shadow.Identity(ctx)
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, s := range p.subscriptions {
		// The identity may have changed again, and the subscription be newer than it.
		if err == nil && s.viewer.Identity() != identity && s.viewer.Outdated(ctx) {
			found = append(found, s)
		}
	}
	return found
}

// poll finds the changes that a device without events does not announce.
func (p *publisher) poll(ctx context.Context) {
	defer p.guard()
	interval := p.device.Push.PollInterval
	for pause := interval; interval > 0; {
		select {
		case <-time.After(pause):
		case <-ctx.Done():
			return
		}
		began := time.Now()
		if status := p.device.Shadow.Status(); status.Connected && status.Signal != "events" && len(p.feed.all()) > 0 {
			_, _ = p.device.Shadow.Read(ctx) // a failure shows in the status
		}
		pause = max(interval, (pollShare-1)*time.Since(began))
	}
}
