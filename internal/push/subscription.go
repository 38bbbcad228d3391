package push

import (
	"context"
	"errors"
	"sync"
	"time"

	"ncgw/internal/datastore"
	"ncgw/internal/netconf"
)

var (
	errInternal = errors.New("internal error")
	errSlow     = errors.New("the receiver is too slow for its notifications")
	// ErrKilled is the Err of a subscription that Kill has ended.
	ErrKilled = errors.New("the subscription was killed")
)

// A Receiver is where the messages of a subscription go.
type Receiver struct {
	// Name is shown in /subscriptions.
	Name string
	// Encodings are those that the subscriber may ask for.
	Encodings []Encoding
	// TellModified has a modification announced among the messages, as RFC 8650 wants.
	TellModified bool
	// AddedTerms is XML that the transport adds to that announcement.
	AddedTerms string
	// Send is called for one message at a time. An error ends the subscription.
	Send func(*Message) error
	// SendAll, if set, takes the place of Send for several small messages that are waiting.
	SendAll func([]*Message) error
}

// A source makes the updates of a subscription. Each use of one is from its
// publisher's open to a leave.
type source interface {
	// join begins the updates, from where the subscription left another source, or afresh.
	join(s *Subscription, from position)
	// leave with flush first tells of every change so far, or returns the last ones as pending.
	leave(s *Subscription, flush bool) position
}

// Subscription is safe for concurrent use.
type Subscription struct {
	ID   uint32
	User string

	publisher             *publisher
	viewer                *datastore.Viewer
	receiver              Receiver
	configured, enveloped bool
	txids                 bool
	// replayRevised is where the replay begins, if that is later than was asked.
	replayRevised time.Time

	control sync.Mutex
	source  source // nil once it has ended
	stopper *time.Timer

	queue
	unlisted bool // guarded like the queue
	done     chan struct{}
	finish   func()
}

// Establish makes a dynamic subscription with the rights of a client's user.
func Establish(ctx context.Context, client *datastore.Client, params Params, receiver Receiver) (*Subscription, error) {
	return establish(ctx, client, params, &Subscription{receiver: receiver})
}

func establish(ctx context.Context, client *datastore.Client, params Params, s *Subscription) (_ *Subscription, err error) {
	if s.viewer, err = client.Viewer(); err != nil {
		return nil, err
	}
	device := s.viewer.Device()
	if !client.Adds().Subscriptions {
		return nil, unserved{netconf.Errorf(netconf.Protocol, netconf.OperationNotSupported, "subscriptions are switched off for device %s", device.Name)}
	}
	defer func() { err = withHints(err, "establish-subscription", params, device.Push) }()
	s.User, s.publisher, s.txids, s.enveloped = client.User, publisherOf(device), client.Adds().Txid, device.Push.Envelope && !params.Legacy
	s.held, s.done = true, make(chan struct{})
	s.finish = sync.OnceFunc(func() { close(s.done) })
	if s.params, err = s.accept(params); err != nil {
		return nil, err
	}
	s.control.Lock()
	defer s.control.Unlock()
	if err := s.publisher.add(s); err != nil {
		return nil, err
	}
	if s.source, err = s.publisher.open(ctx, s, s.params); err != nil {
		s.publisher.remove(s)
		return nil, err
	}
	if s.configured {
		s.post(s.noticeOf("subscription-started", s.params.termsXML(true)))
	}
	s.source.join(s, position{})
	s.awaitStop(s.params)
	return s, nil
}

func (s *Subscription) accept(params Params) (Params, error) {
	if err := params.check(s.viewer, s.receiver); err != nil {
		return params, err
	}
	params.WithEtag, params.WithLastModified = params.WithEtag && s.txids, params.WithLastModified && s.txids
	params.Filter = withModulesBound(params.Filter, s.viewer.Model())
	if s.configured {
		params.Filter = withModulesDeclared(params.Filter, s.viewer.Model())
	}
	return params.detached()
}

// Output is the content of the reply to establish-subscription.
func (s *Subscription) Output() string {
	output := inNamespace(netconf.SubscribedNS, "id", number(s.ID))
	if !s.replayRevised.IsZero() {
		output += inNamespace(netconf.SubscribedNS, "replay-start-time-revision", timeText(s.replayRevised))
	}
	return output
}

// Params are the terms in force.
func (s *Subscription) Params() Params {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.params
}

// Done is closed when the subscription has ended and its last message has been sent.
func (s *Subscription) Done() <-chan struct{} { return s.done }

// Ended reports whether it makes no more messages. Some may still be queued.
func (s *Subscription) Ended() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.closed
}

// Err says why it ended, and is nil after Delete or its stop-time.
func (s *Subscription) Err() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.cause
}

// Modify changes the filter, the trigger's timing, the stop-time or the txids. If it
// fails, the subscription goes on as it was. Otherwise Start must follow.
func (s *Subscription) Modify(ctx context.Context, params Params) (err error) {
	defer func() { err = withHints(err, "modify-subscription", params, s.publisher.device.Push) }()
	defer func() { err = s.awaitQuiet(ctx, err) }()
	s.control.Lock()
	defer s.control.Unlock()
	current := s.Params()
	switch {
	case s.source == nil:
		return NoSuchSubscription("modify-subscription", s.ID)
	case params.Datastore != current.Datastore || params.OnChange != current.OnChange:
		return netconf.Errorf(netconf.Application, netconf.InvalidValue, "a subscription keeps its datastore and its kind of trigger; establish another")
	case s.untakenNotices() > s.publisher.device.Push.MaxQueue:
		return refuse(insufficientResources, "the receiver has yet to take the news of earlier modifications (push.max-queue)")
	}
	if params, err = s.accept(params); err != nil {
		return err
	}
	return s.restart(ctx, params, !params.SkipSync && params.filterXML() != current.filterXML(), s.receiver.TellModified)
}

// Resync has an on-change subscription send all its data. Start must follow a success.
func (s *Subscription) Resync(ctx context.Context) (err error) {
	defer func() { err = s.awaitQuiet(ctx, err) }()
	s.control.Lock()
	defer s.control.Unlock()
	switch params := s.Params(); {
	case s.source == nil:
		return NoSuchSubscription("resync-subscription", s.ID)
	case !params.OnChange:
		return refuse(syncUnsupported, "subscription %d is not on-change", s.ID)
	default:
		return s.restart(ctx, params, true, false)
	}
}

// restart moves the subscription to a source for other terms. The caller holds control.
func (s *Subscription) restart(ctx context.Context, params Params, withSnapshot, tell bool) error {
	next, err := s.publisher.open(ctx, s, params)
	if err != nil {
		return err
	}
	s.hold()
	var from position
	if next != s.source {
		from = s.source.leave(s, true)
	}
	if from.snapshot = from.snapshot || withSnapshot; !params.isStream() && (withSnapshot || !params.OnChange) {
		s.dropUpdates()
	} else if from.pending != nil {
		s.post(from.pending)
	}
	from.pending = nil
	s.mu.Lock()
	s.params = params
	s.mu.Unlock()
	if tell {
		s.post(s.noticeOf("subscription-modified", params.termsXML(true)+s.receiver.AddedTerms))
	}
	s.source = next
	next.join(s, from)
	s.awaitStop(params)
	return nil
}
