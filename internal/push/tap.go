package push

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"ncgw/internal/datastore"
	"ncgw/internal/xmlscan"
)

// A tap is one subscription to the device's own events, shared by an audience.
type tap struct {
	viewer *datastore.Viewer
	stop   func()
	// replays says that the device has agreed to a replay, so that the tap has one reader.
	replays bool

	mu      sync.Mutex
	readers map[*reader]bool
	lost    bool
}

type taps struct {
	mu     sync.Mutex
	shared map[datastore.Audience]*tap
}

// attach has a reader hear the device's events, from a time on if that is not zero.
func (all *taps) attach(ctx context.Context, r *reader, since time.Time) (_ *tap, err error) {
	all.mu.Lock()
	defer all.mu.Unlock()
	audience := r.viewer.Audience()
	if t := all.shared[audience]; t != nil && since.IsZero() && t.add(r) {
		return t, nil
	}
	t := &tap{viewer: r.viewer, readers: map[*reader]bool{r: true}}
	if t.stop, t.replays, err = r.viewer.Listen(ctx, datastore.Listening{Since: since, Notify: t.hear, Lost: t.lose}); err != nil {
		return nil, err
	}
	if all.shared == nil {
		all.shared = make(map[datastore.Audience]*tap)
	}
	if !t.replays {
		all.shared[audience] = t
	}
	return t, nil
}

func (t *tap) add(r *reader) bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	if !t.lost {
		t.readers[r] = true
	}
	return !t.lost
}

func (all *taps) detach(t *tap, r *reader) {
	t.mu.Lock()
	delete(t.readers, r)
	last := len(t.readers) == 0
	t.lost = t.lost || last
	t.mu.Unlock()
	if !last {
		return
	}
	t.stop()
	// The lock may be held over a login to a device that does not answer.
	go func() {
		all.mu.Lock()
		defer all.mu.Unlock()
		if all.shared[t.viewer.Audience()] == t {
			delete(all.shared, t.viewer.Audience())
		}
	}()
}

func (t *tap) lose(cause error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.lost = true
	for r := range t.readers {
		r.inbox.fail(fmt.Errorf("the device's events have stopped: %w", cause))
	}
}

func (t *tap) hear(message []byte) {
	root, err := xmlscan.Parse(message, xmlscan.Options{Lenient: true})
	if err != nil {
		t.lose(err)
		return
	}
	at, err := time.Parse(time.RFC3339Nano, root.Child("eventTime").Value())
	if err != nil {
		at = time.Now()
	}
	var xml []byte
	for _, element := range root.Children {
		switch element.Local {
		case "eventTime":
		case "notificationComplete":
			t.lose(errors.New("it has ended the subscription"))
		case "replayComplete":
			t.tell(nil)
		default:
			// The change log tells of those, once.
			if element.Local != "netconf-config-change" || element.Child("datastore").Value() == "startup" || !t.viewer.SeesLog() {
				xml = xmlscan.AppendElement(xml, element)
			}
		}
	}
	if xml != nil {
		t.tell(newEvent(t.viewer, at, string(xml), ""))
	}
}

func (t *tap) tell(e *streamEvent) {
	t.mu.Lock()
	defer t.mu.Unlock()
	for r := range t.readers {
		r.inbox.put(e)
	}
}

// An inbox has the device's events until a reader gets to them. A nil one ends the replay.
type inbox struct {
	limit int64
	wake  chan struct{}

	mu     sync.Mutex
	events []*streamEvent
	size   int64
	// broken says why events are missing after those.
	broken error
}

func (in *inbox) signal() {
	select {
	case in.wake <- struct{}{}:
	default:
	}
}

func (in *inbox) put(e *streamEvent) {
	in.mu.Lock()
	defer in.mu.Unlock()
	defer in.signal()
	switch {
	case in.broken != nil:
	case in.size > in.limit:
		in.broken = errSlow
	case e == nil:
		in.events = append(in.events, e)
	default:
		in.events, in.size = append(in.events, e), in.size+e.cost()
	}
}

func (in *inbox) fail(cause error) {
	in.mu.Lock()
	defer in.mu.Unlock()
	in.broken = cause
	in.signal()
}

// take empties the inbox. It stays broken until it is reset.
func (in *inbox) take() (events []*streamEvent, broken error) {
	in.mu.Lock()
	defer in.mu.Unlock()
	events, in.events, in.size = in.events, nil, 0
	return events, in.broken
}

func (in *inbox) reset() {
	in.mu.Lock()
	defer in.mu.Unlock()
	in.events, in.size, in.broken = nil, 0, nil
}
