package shadow

import (
	"context"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
)

func TestOnlyBusyWorkHoldsAPlace(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p := newPacer(2)
		var waiting [6]atomic.Bool
		entered := make(chan func(), len(waiting))
		ctx, cancel := context.WithCancel(t.Context())
		defer cancel()
		for i := range waiting {
			go func() {
				if leave, err := p.enter(ctx, waiting[i].Load); err == nil {
					entered <- leave
				}
			}()
			synctest.Wait()
		}
		expect := func(count int, when string) {
			time.Sleep(time.Minute)
			if len(entered) != count {
				t.Fatalf("%s: %d are under way, want %d", when, len(entered), count)
			}
		}
		expect(2, "at first")
		(<-entered)()
		expect(2, "after one has left")
		waiting[1].Store(true)
		expect(3, "while one waits for its device")
		waiting[1].Store(false)
		(<-entered)()
		expect(2, "after that one has left")
		cancel()
		expect(2, "after the others have given up")
	})
}
