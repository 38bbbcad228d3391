package proxy

import (
	"fmt"
	"sync"
)

// maxBacklog bounds the notifications that wait for a client while it is writing.
const maxBacklog = 16 << 20

// outbox passes a device's notifications on at the client's pace, which holds the
// device session up. While others wait for that session, it queues them instead.
type outbox struct {
	write func(message []byte) error
	fail  func(cause error)

	mu      sync.Mutex
	changed sync.Cond
	queue   [][]byte // the first is being written
	size    int
	// Counts of messages since the session began.
	posted, written int
	hurried, failed bool
}

func newOutbox(write func([]byte) error, fail func(error)) *outbox {
	o := &outbox{write: write, fail: fail}
	o.changed.L = &o.mu
	return o
}

func (o *outbox) post(message []byte) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.size > maxBacklog {
		o.giveUp(fmt.Errorf("more than %d bytes of notifications were waiting for the client", maxBacklog))
	}
	if o.failed {
		return
	}
	o.posted++
	if o.queue, o.size = append(o.queue, message), o.size+len(message); len(o.queue) == 1 {
		go o.deliver()
	}
	for len(o.queue) > 0 && !o.hurried && !o.failed {
		o.changed.Wait()
	}
}

func (o *outbox) deliver() {
	o.mu.Lock()
	defer o.mu.Unlock()
	for len(o.queue) > 0 && !o.failed {
		message := o.queue[0]
		o.mu.Unlock()
		err := o.write(message)
		o.mu.Lock()
		if err != nil {
			o.giveUp(fmt.Errorf("a notification could not be passed on: %w", err))
		}
		if !o.failed {
			o.queue[0], o.queue, o.size = nil, o.queue[1:], o.size-len(message)
			o.written++
			o.changed.Broadcast()
		}
	}
}

func (o *outbox) giveUp(cause error) {
	o.failed, o.queue, o.size = true, nil, 0
	o.changed.Broadcast()
	o.fail(cause)
}

// hurry says whether others are waiting for the device session.
func (o *outbox) hurry(hurried bool) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.hurried = hurried
	o.changed.Broadcast()
}

// flush waits for the notifications posted so far, so that a reply does not overtake them.
func (o *outbox) flush() {
	o.mu.Lock()
	defer o.mu.Unlock()
	for due := o.posted; o.written < due && !o.failed; {
		o.changed.Wait()
	}
}
