package push

import (
	"context"
	"errors"
	"sync"
	"time"

	"ncgw/internal/datastore"
)

// lateness is how far behind, beyond one period, a schedule may be before it skips updates.
const lateness = 2 * time.Second

var errOverrun = errors.New("reading the data takes longer than the period")

// rhythm is the same data at the same interval.
type rhythm struct {
	datastore datastore.Name
	filter    string
	period    time.Duration
}

type scheduleKey struct {
	rhythm
	audience datastore.Audience
	// phase is how long after a multiple of the period since 1970 updates are due.
	phase time.Duration
}

// A schedule makes one update each period for equal periodic subscriptions.
type schedule struct {
	key    scheduleKey
	users  int // guarded by the publisher
	cancel context.CancelFunc

	mu sync.Mutex
	// members have the time after which they are due updates.
	members map[*Subscription]time.Time
}

// A scheduleUse has the first update, for a subscription without an anchor-time.
type scheduleUse struct {
	*schedule
	publisher *publisher
	first     *content
}

func phaseOf(at time.Time, period time.Duration) time.Duration {
	length := period.Microseconds()
	return time.Duration((at.UnixMicro()%length+length)%length) * time.Microsecond
}

func (p *publisher) openSchedule(ctx context.Context, viewer *datastore.Viewer, params Params) (source, error) {
	sampling, err := viewer.Sampling(ctx, params.Datastore, params.Filter)
	if err != nil {
		return nil, badFilter(err)
	}
	now := time.Now()
	root, err := sampling.Read(ctx, now)
	if err != nil {
		sampling.Close()
		return nil, badFilter(err)
	}
	use := &scheduleUse{publisher: p}
	key := scheduleKey{rhythm{params.Datastore, params.filterXML(), params.Period}, viewer.Audience(), phaseOf(params.Anchor, params.Period)}

	p.mu.Lock()
	if params.Anchor.IsZero() {
		use.first, key.phase = &content{kind: snapshot, Time: now, root: root, free: true}, p.phaseFor(key.rhythm, now)
	}
	if use.schedule = p.schedules[key]; use.schedule != nil {
		defer sampling.Close()
	} else {
		life, cancel := background(ctx)
		use.schedule = &schedule{key: key, cancel: cancel, members: make(map[*Subscription]time.Time)}
		p.schedules[key] = use.schedule
		go func() {
			defer p.guard()
			defer sampling.Close()
			use.run(life, sampling)
		}()
	}
	use.users++
	p.mu.Unlock()
	return use, nil
}

// phaseFor puts a subscription that names no anchor in step with others, so that one read serves them.
func (p *publisher) phaseFor(wanted rhythm, now time.Time) time.Duration {
	for key := range p.schedules {
		if key.rhythm == wanted {
			return key.phase
		}
	}
	return phaseOf(now, wanted.period)
}

func (u *scheduleUse) join(s *Subscription, _ position) {
	u.mu.Lock()
	defer u.mu.Unlock()
	s.resume()
	if u.members[s] = time.Now(); u.first != nil {
		s.post(u.first)
		u.first = nil
	}
}

func (u *scheduleUse) leave(s *Subscription, _ bool) position {
	u.mu.Lock()
	delete(u.members, s)
	u.mu.Unlock()
	u.publisher.mu.Lock()
	defer u.publisher.mu.Unlock()
	if u.users--; u.users == 0 {
		delete(u.publisher.schedules, u.key)
		u.cancel()
	}
	return position{}
}

// after goes by the wall clock, so that all schedules of a rhythm agree on the time.
func (c *schedule) after(at time.Time) time.Time {
	at = at.Round(0).Truncate(time.Microsecond)
	return at.Add(c.key.period - phaseOf(at.Add(-c.key.phase), c.key.period))
}

func (c *schedule) run(ctx context.Context, sampling *datastore.Sampling) {
	for due := c.after(time.Now()); ; {
		select {
		case <-time.After(time.Until(due)):
		case <-ctx.Done():
			return
		}
		update := &content{kind: snapshot, Time: time.Now()}
		var err error
		if update.root, err = sampling.Read(ctx, due); err != nil {
			c.suspend(insufficientResources, err)
		} else {
			c.send(update, due)
		}
		now := time.Now()
		switch due = due.Add(c.key.period); {
		case now.Sub(due) > c.key.period+lateness:
			c.suspend(periodUnsupported, errOverrun)
			due = c.after(now)
		case err != nil, due.Sub(now) > c.key.period: // or the clock has been put back
			due = c.after(now)
		}
	}
}

func (c *schedule) send(update *content, due time.Time) {
	update.measure()
	c.mu.Lock()
	defer c.mu.Unlock()
	for s, since := range c.members {
		if since.After(due) && since.Before(time.Now().Round(0)) || s.isSuspended() && !s.mayResume() {
			continue
		}
		if s.isSuspended() {
			s.resume()
			s.post(update)
		} else if !s.offer(update) {
			s.suspend(unsupportableVolume, errSlow)
		}
	}
}

func (c *schedule) suspend(reason identity, why error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for s := range c.members {
		s.suspend(reason, why)
	}
}
