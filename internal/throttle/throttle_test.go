package throttle

import (
	"bytes"
	"errors"
	"log/slog"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
)

// attempts makes count attempts at once, and returns how many were admitted.
func attempts(t *testing.T, f *Failures, key string, count int, fail bool) int {
	var admitted atomic.Int32
	var all sync.WaitGroup
	for range count {
		all.Go(func() {
			if end, err := f.Begin(t.Context(), key); err == nil {
				admitted.Add(1)
				time.Sleep(time.Millisecond)
				end(fail)
			}
		})
	}
	all.Wait()
	return int(admitted.Load())
}

func TestOnlyFailuresUseTheAllowance(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := NewFailures(Rate{Count: 5, Period: 5 * time.Minute})
		for _, step := range []struct {
			pause time.Duration
			fail  bool
			want  int
		}{{0, false, 50}, {0, true, 5}, {59 * time.Second, false, 0}, {time.Second, true, 1}, {time.Hour, true, 5}} {
			time.Sleep(step.pause)
			if got := attempts(t, f, "ann", 50, step.fail); got != step.want {
				t.Errorf("%+v: %d attempts were admitted", step, got)
			}
		}
		if refusal, ok := errors.AsType[*Error](f.Check("ann")); !ok || !strings.HasSuffix(refusal.Error(), "in 1m0s") {
			t.Errorf("the refusal is %v", refusal)
		}
	})
}

func TestAFloodOfKeysErasesNoFailure(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := NewFailures(Rate{Count: 1, Period: time.Minute})
		attempts(t, f, "ann", 1, true)
		admitted := 0
		for i := range 2 * slotCount {
			if end, err := f.Begin(t.Context(), strconv.Itoa(i)); err == nil {
				admitted++
				end(true)
			}
		}
		if f.Check("ann") == nil || admitted < slotCount/2 {
			t.Errorf("after %d other keys, the first gives %v", admitted, f.Check("ann"))
		}
	})
}

type lockedBuffer struct {
	sync.Mutex
	bytes.Buffer
}

func (b *lockedBuffer) Write(p []byte) (int, error) {
	b.Lock()
	defer b.Unlock()
	return b.Buffer.Write(p)
}

func TestLogCountsWhatItLeavesOut(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var out lockedBuffer
		log := NewLog(slog.New(slog.NewTextHandler(&out, nil)), "logins")
		for range 500 {
			log.Warn("noisy", "first")
		}
		for i := range 5000 {
			log.Warn(strconv.Itoa(i), "second")
		}
		time.Sleep(2 * summaryDelay)
		out.Lock()
		defer out.Unlock()
		for text, want := range map[string]int{"msg=first": 100, "msg=second": 900, "about=logins omitted=4500": 1} {
			if got := strings.Count(out.String(), text); got != want {
				t.Errorf("%d lines have %s, want %d", got, text, want)
			}
		}
	})
}
