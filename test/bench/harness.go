package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"runtime"
	"sync"
	"testing"
)

// harness lets a command use the lab and the rig, which are made for tests.
// It has those methods of testing.TB that they call.
type harness struct {
	testing.TB
	ctx context.Context
	dir string

	mu       sync.Mutex
	cleanups []func()
	failures []error
}

// harnessed cleans up after work, or as soon as ctx ends.
func harnessed(ctx context.Context, dir string, work func(testing.TB)) error {
	ctx, cancel := context.WithCancel(ctx)
	h := &harness{ctx: ctx, dir: dir}
	go func() {
		defer cancel()
		work(h)
	}()
	<-ctx.Done()
	for {
		h.mu.Lock()
		last := len(h.cleanups) - 1
		if last < 0 {
			defer h.mu.Unlock()
			return errors.Join(h.failures...)
		}
		cleanup := h.cleanups[last]
		h.cleanups = h.cleanups[:last]
		h.mu.Unlock()
		var step sync.WaitGroup
		step.Go(cleanup) // it may call Fatal
		step.Wait()
	}
}

func (h *harness) Cleanup(cleanup func()) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.cleanups = append(h.cleanups, cleanup)
}

func (h *harness) Errorf(format string, args ...any) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.failures = append(h.failures, fmt.Errorf(format, args...))
}

func (h *harness) Failed() bool {
	h.mu.Lock()
	defer h.mu.Unlock()
	return len(h.failures) > 0
}

func (h *harness) Fatalf(format string, args ...any) {
	h.Errorf(format, args...)
	runtime.Goexit()
}

func (h *harness) TempDir() string {
	dir, err := os.MkdirTemp(h.dir, "")
	if err != nil {
		h.Fatal(err)
	}
	h.Cleanup(func() { os.RemoveAll(dir) })
	return dir
}

func (h *harness) Context() context.Context         { return h.ctx }
func (h *harness) Helper()                          {}
func (h *harness) Error(args ...any)                { h.Errorf("%s", fmt.Sprint(args...)) }
func (h *harness) Fatal(args ...any)                { h.Fatalf("%s", fmt.Sprint(args...)) }
func (h *harness) Skipf(format string, args ...any) { h.Fatalf(format, args...) }
func (h *harness) Logf(format string, args ...any)  { fmt.Fprintf(os.Stderr, format+"\n", args...) }
