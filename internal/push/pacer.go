package push

import (
	"sync"
	"time"
)

const (
	// maxDeferral is how long tasks give way to writes.
	maxDeferral = 200 * time.Millisecond
	// linger lets a write's reply out, and its client send the next request.
	linger = 2 * time.Millisecond
	// patience is how long a task has the pacer to itself. One that takes longer is
	// most likely waiting for its receiver.
	patience = 2 * time.Millisecond
)

// A pacer runs a device's fan-out one task at a time and between writes, so that
// it takes one processor at most, and none from a writer.
type pacer struct {
	writing func() bool
	// guard is deferred around each task.
	guard func()

	mu      sync.Mutex
	tasks   []task
	running bool
}

type task struct {
	run func()
	// deadline is when it ceases to give way.
	deadline time.Time
}

// add never blocks.
func (p *pacer) add(run func()) { p.enqueue(task{run, time.Now().Add(maxDeferral)}) }

// addAfterWrites waits outside the queue, so that the backlog can drain while a series of writes gathers.
func (p *pacer) addAfterWrites(run func()) {
	t := task{run, time.Now().Add(maxDeferral)}
	p.giveWay(t.deadline)
	p.enqueue(t)
}

func (p *pacer) giveWay(deadline time.Time) {
	for time.Now().Before(deadline) && p.writing() {
		for time.Now().Before(deadline) && p.writing() {
			time.Sleep(linger)
		}
		time.Sleep(linger)
	}
}

func (p *pacer) enqueue(t task) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.tasks = append(p.tasks, t); !p.running {
		p.running = true
		go p.work(time.Time{})
	}
}

func (p *pacer) next() (_ task, ok bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.running = len(p.tasks) > 0; !p.running {
		p.tasks = nil
		return task{}, false
	}
	first := p.tasks[0]
	p.tasks[0], p.tasks = task{}, p.tasks[1:]
	return first, true
}

// work runs tasks until none is left, or one is slow and another worker has taken
// over. Once a task has waited its longest, all give way no more until the backlog is gone.
func (p *pacer) work(deadline time.Time) {
	for {
		t, ok := p.next()
		if !ok {
			return
		}
		if deadline.IsZero() || t.deadline.Before(deadline) {
			deadline = t.deadline
		}
		p.giveWay(deadline)
		inherited := deadline
		relief := time.AfterFunc(patience, func() { p.work(inherited) })
		p.run(t)
		if !relief.Stop() {
			return
		}
	}
}

func (p *pacer) run(t task) {
	defer p.guard()
	t.run()
}
