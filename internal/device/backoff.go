package device

import (
	"context"
	"fmt"
	"sync"
	"time"
)

const (
	firstLoginPause = 100 * time.Millisecond
	lastLoginPause  = 2 * time.Second
	// maxLoginWait is how far off a client's turn to try may be.
	maxLoginWait = 2 * lastLoginPause
)

// loginBackoff spaces out the logins for clients while they fail, since a device
// that is full or limits their rate only gets worse with more of them.
type loginBackoff struct {
	mu      sync.Mutex
	failure error // nil after a success
	pause   time.Duration
	next    time.Time
}

// await returns when it is the caller's turn, or at once with the last failure
// if too many are ahead of it.
func (b *loginBackoff) await(ctx context.Context) error {
	wait, err := b.book(time.Now())
	if err != nil || wait == 0 {
		return err
	}
	select {
	case <-time.After(wait):
		return nil
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}

func (b *loginBackoff) book(now time.Time) (wait time.Duration, err error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.failure == nil {
		return 0, nil
	}
	if wait = max(0, b.next.Sub(now)); wait > maxLoginWait {
		return 0, fmt.Errorf("logins are being held back, because the last one failed: %w", b.failure)
	}
	b.next = now.Add(wait + b.pause)
	return wait, nil
}

func (b *loginBackoff) note(outcome error, now time.Time) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.failure = outcome; outcome == nil {
		b.pause, b.next = 0, time.Time{}
		return
	}
	b.pause = min(max(2*b.pause, firstLoginPause), lastLoginPause)
	if later := now.Add(b.pause); later.After(b.next) {
		b.next = later
	}
}
