package simrouter

import (
	"bytes"
	"context"
	"sync"
	"time"

	"ncgw/internal/netconf"
	"ncgw/internal/query"
	"ncgw/internal/schema"
	"ncgw/internal/tree"
)

// maxBacklog is how many bytes of events may wait before the subscriber is cut off.
const maxBacklog = 64 << 20

// subscription queues events, so that no publisher waits for a subscriber.
type subscription struct {
	filter *query.Filter // nil passes everything
	wake   chan struct{}

	// Guarded by the router's mutex.
	queue   []notification
	backlog int
}

type notification struct {
	time    time.Time
	content string
}

// HoldEvents makes events queue until every hold is released.
func (r *Router) HoldEvents() (release func()) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.eventHolds++
	return sync.OnceFunc(func() {
		r.mu.Lock()
		defer r.mu.Unlock()
		r.eventHolds--
		for _, s := range r.subscribers() {
			s.subscription.signal()
		}
	})
}

// DropEvents says whether changes from now on go unannounced.
func (r *Router) DropEvents(drop bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.dropsEvents = drop
}

func (c *call) subscribe() (body, *netconf.Error) {
	filter, err := c.filter()
	if err == nil {
		_, err = c.oneOf("stream", "NETCONF")
	}
	switch {
	case err != nil:
		return nil, err
	case c.optional("startTime") != nil || c.optional("stopTime") != nil:
		return nil, netconf.Errorf(netconf.Protocol, netconf.OperationFailed, "the stream has no replay")
	case c.subscription != nil:
		return nil, netconf.Errorf(netconf.Protocol, netconf.OperationFailed, "the session already has a subscription")
	case c.optional("filter") == nil:
		filter = nil
	}
	c.subscription = &subscription{filter: filter, wake: make(chan struct{}, 1)}
	c.subscribed = c.subscription
	return ok, nil
}

func (r *Router) subscribers() (subscribers []*session) {
	for _, s := range r.sessions {
		if s.subscription != nil {
			subscribers = append(subscribers, s)
		}
	}
	return subscribers
}

// publish builds an event only if somebody will get it. An empty one is not sent.
func (r *Router) publish(build func() string) {
	subscribers := r.subscribers()
	if len(subscribers) == 0 || r.dropsEvents {
		return
	}
	n := notification{time.Now(), build()}
	if n.content == "" {
		return
	}
	for _, s := range subscribers {
		sub := s.subscription
		if sub.backlog > maxBacklog {
			_ = s.connection.Close()
			continue
		}
		sub.queue, sub.backlog = append(sub.queue, n), sub.backlog+len(n.content)
		sub.signal()
	}
}

func (sub *subscription) signal() {
	select {
	case sub.wake <- struct{}{}:
	default:
	}
}

func (r *Router) takeEvents(sub *subscription) (due []notification) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.eventHolds == 0 {
		due, sub.queue, sub.backlog = sub.queue, nil, 0
	}
	return due
}

// deliver sends a subscription's events until the session ends.
func (s *session) deliver(sub *subscription) {
	for {
		select {
		case <-s.ended:
			return
		case <-sub.wake:
		}
		for _, n := range s.router.takeEvents(sub) {
			if sub.passes(n) && s.writer.WriteMessage(n.message()) != nil {
				return
			}
		}
	}
}

// passes reports whether the filter selects anything of an event, which is then sent whole.
func (sub *subscription) passes(n notification) bool {
	if sub.filter == nil {
		return true
	}
	root, err := tree.Parse(schema.Empty().Root, n.content)
	if err != nil {
		return false
	}
	var selected bytes.Buffer
	selection, err := sub.filter.Select(context.Background(), root)
	return err == nil && selection.WriteContent(&selected) == nil && selected.Len() > 0
}

func (n notification) message() []byte {
	message := appendLeaf([]byte(`<notification xmlns="`+netconf.NotificationNS+`">`), "eventTime", n.time.UTC().Format(time.RFC3339Nano))
	return append(append(message, n.content...), "</notification>"...)
}
