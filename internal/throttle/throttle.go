// Package throttle bounds how often something may fail or be logged, in fixed memory.
package throttle

import (
	"context"
	"fmt"
	"hash/maphash"
	"sync"
	"time"
)

// slotCount is how many keys a table tells apart. Keys that collide share an
// allowance, so a flood of new keys can never make it forget an old one.
const slotCount = 1 << 16

// A Rate allows Count events at once, and gives them back evenly over Period.
type Rate struct {
	Count  int
	Period time.Duration
}

func (r Rate) interval() time.Duration { return max(1, r.Period/time.Duration(r.Count)) }

type slot struct {
	// whole is when the allowance is whole again, counted from the table's start.
	whole   time.Duration
	pending int
}

// left returns how many events are allowed now, and if none, when the next is.
func (s *slot) left(rate Rate, now time.Duration) (count int, wait time.Duration) {
	interval, debt := rate.interval(), max(0, s.whole-now)
	credit := interval*time.Duration(rate.Count) - debt
	return int(credit / interval), interval - credit
}

func (s *slot) spend(rate Rate, now time.Duration) { s.whole = max(s.whole, now) + rate.interval() }

// Error refuses an attempt.
type Error struct {
	// Wait is the time until the next attempt is allowed.
	Wait time.Duration
}

func (e *Error) Error() string {
	return fmt.Sprintf("too many failures; try again in %v", (e.Wait + time.Second - 1).Truncate(time.Second))
}

// Failures limits the failed attempts of each key. It is safe for concurrent use.
type Failures struct {
	rate  Rate
	seed  maphash.Seed
	start time.Time

	mu      sync.Mutex
	slots   [slotCount]slot
	settled chan struct{} // closed and replaced when an attempt ends
}

// NewFailures returns a table in which every key has its whole allowance.
func NewFailures(rate Rate) *Failures {
	return &Failures{rate: rate, seed: maphash.MakeSeed(), start: time.Now(), settled: make(chan struct{})}
}

func (f *Failures) slot(key string) *slot { return &f.slots[maphash.String(f.seed, key)%slotCount] }

// Check returns the *Error with which Begin would refuse key now, or nil.
func (f *Failures) Check(key string) error {
	f.mu.Lock()
	defer f.mu.Unlock()
	if left, wait := f.slot(key).left(f.rate, time.Since(f.start)); left <= 0 {
		return &Error{wait}
	}
	return nil
}

// Begin admits an attempt, whose outcome must be told to end. Attempts under way
// might all fail, so one beyond the allowance waits for them to end.
func (f *Failures) Begin(ctx context.Context, key string) (end func(failed bool), err error) {
	s := f.slot(key)
	for {
		f.mu.Lock()
		left, wait := s.left(f.rate, time.Since(f.start))
		admitted, settled := s.pending < left, f.settled
		if admitted {
			s.pending++
		}
		f.mu.Unlock()
		switch {
		case admitted:
			return func(failed bool) { f.end(s, failed) }, nil
		case left <= 0:
			return nil, &Error{wait}
		}
		select {
		case <-settled:
		case <-ctx.Done():
			return nil, context.Cause(ctx)
		}
	}
}

func (f *Failures) end(s *slot, failed bool) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if s.pending--; failed {
		s.spend(f.rate, time.Since(f.start))
	}
	close(f.settled)
	f.settled = make(chan struct{})
}
