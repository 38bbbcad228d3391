package push

import (
	"cmp"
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

	mu      sync.Mutex
	readers map[*reader]bool
	lost    bool
	// replay takes the events in the place of the readers, until it is over.
	replay *deviceReplay
}

type taps struct {
	// turn guards shared, and is held over a login and a replay.
	turn   chan struct{}
	shared map[datastore.Audience]*tap
}

// attach has a reader hear the device's events, and returns those since a time if that is
// not zero. An audience keeps one device session, however many replays it asks for.
func (all *taps) attach(ctx context.Context, r *reader, since time.Time) (*tap, history, error) {
	select {
	case all.turn <- struct{}{}:
		defer func() { <-all.turn }()
	case <-ctx.Done():
		return nil, history{}, context.Cause(ctx)
	}
	audience := r.viewer.Audience()
	t := all.shared[audience]
	if t == nil || !t.add(r) {
		t = &tap{viewer: r.viewer, readers: map[*reader]bool{r: true}}
		past, err := t.open(ctx, since)
		if err != nil {
			return nil, past, err
		}
		all.shared[audience] = t
		return t, past, nil
	}
	if since.IsZero() {
		return t, history{}, nil
	}
	brief := &tap{viewer: r.viewer}
	past, err := brief.open(ctx, since)
	if err != nil {
		all.detach(t, r)
		return nil, past, err
	}
	brief.stop()
	past.overlaps = true
	return t, past, nil
}

func (t *tap) open(ctx context.Context, since time.Time) (past history, err error) {
	replay := newDeviceReplay(t.viewer.Device().Push.MaxQueue)
	if !since.IsZero() {
		t.replay = replay
	}
	var replays bool
	if t.stop, replays, err = t.viewer.Listen(ctx, datastore.Listening{Since: since, Notify: t.hear, Lost: t.lose}); err != nil {
		return past, err
	}
	if replays {
		err = replay.await(ctx)
	}
	t.mu.Lock()
	t.replay, past, err = nil, replay.history, cmp.Or(err, replay.failure)
	t.mu.Unlock()
	if err != nil {
		t.stop()
	}
	return past, err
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
	go func() {
		all.turn <- struct{}{}
		defer func() { <-all.turn }()
		if all.shared[t.viewer.Audience()] == t {
			delete(all.shared, t.viewer.Audience())
		}
	}()
}

func (t *tap) lose(cause error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.lost, cause = true, fmt.Errorf("the device's events have stopped: %w", cause)
	t.endReplay(cause)
	for r := range t.readers {
		r.inbox.fail(cause)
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
		switch changed := element.Child("datastore").Value(); {
		case element.Local == "eventTime":
		case element.Local == "notificationComplete":
			t.lose(errors.New("it has ended the subscription"))
			return
		case element.Local == "replayComplete":
			t.mu.Lock()
			t.endReplay(nil)
			t.mu.Unlock()
			return
		case element.Local == "netconf-config-change" && (changed == "" || changed == "running") && t.viewer.SeesLog():
			return // the change log tells of those, once
		default:
			xml = xmlscan.AppendElement(xml, element)
		}
	}
	if xml != nil {
		t.tell(newEvent(t.viewer, at, string(xml), ""))
	}
}

// endReplay needs the lock.
func (t *tap) endReplay(failure error) {
	if t.replay != nil {
		t.replay.failure = failure
		close(t.replay.over)
		t.replay = nil
	}
}

func (t *tap) tell(e *streamEvent) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.replay != nil {
		t.replay.add(e)
		return
	}
	for r := range t.readers {
		r.inbox.put(e)
	}
}

// An inbox has the device's events until a reader gets to them.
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

// take empties the inbox, unless it is to keep the events. It stays broken until it is reset.
func (in *inbox) take(keep bool) (events []*streamEvent, broken error) {
	in.mu.Lock()
	defer in.mu.Unlock()
	if !keep {
		events, in.events, in.size = in.events, nil, 0
	}
	return events, in.broken
}

func (in *inbox) reset() {
	in.mu.Lock()
	defer in.mu.Unlock()
	in.events, in.size, in.broken = nil, 0, nil
}
