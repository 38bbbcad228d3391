package push

import (
	"context"
	"fmt"
	"slices"
	"sync"
	"time"

	"ncgw/internal/netconf"
	"ncgw/internal/xmlscan"
)

// maxBatch bounds the messages of one SendAll, which a transport may gather in memory.
const maxBatch = 64 << 10

// queue is the part of a Subscription that its source and its receiver meet in.
type queue struct {
	mu     sync.Mutex
	params Params

	messages []*Message
	size     int64
	// held keeps messages back until Start.
	held bool
	// due says that the pacer has been asked to pump, and sending that Send is running.
	due, sending bool
	// progress, if somebody waits on it, is closed when a Send returns.
	progress chan struct{}

	suspended bool
	// closed says that no more messages are taken, and cause why.
	closed bool
	cause  error

	nextPatch, sequence uint32
	sent, excluded      uint64
}

func (s *Subscription) noticeOf(name, leaves string) *content {
	return &content{kind: notice, Time: time.Now(), xml: inNamespace(netconf.SubscribedNS, name, xmlscan.Leaf("id", number(s.ID))+leaves)}
}

// post queues a message whatever the limit.
func (s *Subscription) post(c *content) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.postLocked(c)
}

func (s *Subscription) postLocked(c *content) {
	if s.closed {
		return
	}
	m := &Message{content: c, subscription: s}
	switch log := s.publisher.device.Shadow.Log(); c.kind {
	case snapshot:
		s.nextPatch = 0
	case patch:
		m.patchID = s.nextPatch
		if s.nextPatch++; s.params.WithEtag {
			m.etag = log.Etag(c.stamp)
		}
		if s.params.WithLastModified {
			m.lastModified = log.LastModified(c.stamp)
		}
	case notice, event:
	}
	s.messages, s.size = append(s.messages, m), s.size+c.cost()
	s.kick()
}

// offer queues an update if there is room. An empty queue has room for any.
func (s *Subscription) offer(c *content) bool {
	cost := c.cost()
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.messages) > 0 && s.size+cost > s.publisher.device.Push.MaxQueue {
		return false
	}
	s.postLocked(c)
	return true
}

// await waits for a condition on the queue that only a Send can bring about.
func (s *Subscription) await(ctx context.Context, met func() bool) error {
	for {
		s.mu.Lock()
		if met() {
			s.mu.Unlock()
			return nil
		}
		if s.progress == nil {
			s.progress = make(chan struct{})
		}
		progress := s.progress
		s.mu.Unlock()
		select {
		case <-progress:
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}
}

// hold keeps messages back until Start.
func (s *Subscription) hold() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.held = true
}

// awaitQuiet lets a Send that is under way go before the reply to a request that has succeeded.
// That may take long, so the caller must not hold control.
func (s *Subscription) awaitQuiet(ctx context.Context, outcome error) error {
	if outcome == nil {
		_ = s.await(ctx, func() bool { return !s.sending }) // the request stands
	}
	return outcome
}

// untakenNotices is the size of those in the queue, which no offer limits.
func (s *Subscription) untakenNotices() (size int64) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, m := range s.messages {
		if m.kind == notice {
			size += m.cost()
		}
	}
	return size
}

// dropUpdates is for when a snapshot is about to take their place.
func (s *Subscription) dropUpdates() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.messages = slices.DeleteFunc(s.messages, func(m *Message) bool {
		if m.kind != notice {
			s.size -= m.cost()
		}
		return m.kind != notice
	})
}

// Start lets messages go to the receiver.
func (s *Subscription) Start() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.held = false
	s.kick()
}

func (s *Subscription) kick() {
	if !s.held && !s.due && len(s.messages) > 0 {
		s.due = true
		s.publisher.pacer.add(s.pump)
	}
}

// pump sends once, and leaves the rest to another turn.
func (s *Subscription) pump() {
	s.mu.Lock()
	if s.due = !s.held && len(s.messages) > 0; !s.due {
		s.mu.Unlock()
		return
	}
	batch := s.takeBatch()
	s.sending = true
	s.mu.Unlock()

	err := errInternal // unless Send returns
	defer func() { s.noteSent(batch, err) }()
	if len(batch) == 1 {
		err = s.receiver.Send(batch[0])
	} else {
		err = s.receiver.SendAll(batch)
	}
}

// takeBatch takes the first message, and with it those that can share its write.
func (s *Subscription) takeBatch() []*Message {
	count, size := 1, s.messages[0].cost()
	for s.receiver.SendAll != nil && !s.messages[0].free && count < len(s.messages) {
		next := s.messages[count]
		if next.free || size+next.cost() > maxBatch {
			break
		}
		count, size = count+1, size+next.cost()
	}
	batch := slices.Clone(s.messages[:count])
	clear(s.messages[:count])
	s.messages, s.size = s.messages[count:], s.size-size
	for _, m := range batch {
		s.sequence++
		m.sequence = s.sequence
	}
	return batch
}

func (s *Subscription) noteSent(batch []*Message, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.due, s.sending = false, false; err != nil {
		s.closed, s.cause, s.messages, s.size = true, fmt.Errorf("a notification could not be sent: %w", err), nil, 0
		go s.end(nil, nil)
	}
	for _, m := range batch {
		if err == nil && m.kind != notice {
			s.sent++
		}
	}
	s.kick()
	s.settle()
}

// settle tells those who wait.
func (s *Subscription) settle() {
	if s.progress != nil {
		close(s.progress)
		s.progress = nil
	}
	if s.closed && s.unlisted && !s.sending && len(s.messages) == 0 {
		s.finish()
	}
}

// suspend tells the receiver, unless it knows, that updates have stopped.
func (s *Subscription) suspend(reason identity, cause error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.suspended || s.closed {
		return
	}
	s.suspended = true
	s.publisher.noteSuspension(s, cause)
	if s.params.Legacy {
		s.closed, s.cause = true, cause
		go s.end(nil, nil)
		return
	}
	s.postLocked(s.noticeOf("subscription-suspended", reason.reasonXML()))
}

func (s *Subscription) resume() {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.suspended {
		s.suspended = false
		s.postLocked(s.noticeOf("subscription-resumed", ""))
	}
}

// mayResume reports whether a suspended subscription's receiver has caught up.
func (s *Subscription) mayResume() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return len(s.messages) == 0 && !s.sending
}

func (s *Subscription) isSuspended() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.suspended
}
