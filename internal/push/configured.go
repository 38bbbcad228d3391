package push

import (
	"context"
	"errors"
	"log/slog"
	"time"

	"ncgw/internal/datastore"
	"ncgw/internal/netconf"
)

const (
	firstBackoff = 250 * time.Millisecond
	lastBackoff  = 30 * time.Second
	// farewellWait is how long a receiver gets for subscription-terminated.
	farewellWait = time.Second
)

var (
	// ErrTooBig is wrapped by a Link for a message that is beyond its transport.
	ErrTooBig = errors.New("an update was not sent")

	errLinkLost = errors.New("the transport was lost")
	errNewTerms = errors.New("the subscription has other terms")
)

// Configured is a subscription that belongs to the gateway's configuration, for one
// of its receivers. Those of several receivers share the ID.
type Configured struct {
	// ID is below 3221225472, where the dynamic ones begin.
	ID uint32
	// Device and User are looked up in Fleet at each start. The receiver sees what that user may.
	Fleet        *datastore.Fleet
	Device, User string
	Params       Params
	// Modified brings Params to take their place, and may be nil.
	Modified <-chan Params
	Receiver Receiver
	// Connect waits for the transport, whose Send takes the place of the receiver's. It may be nil.
	Connect func(context.Context) (Link, error)
	// Instance is the XML that describes the receiver in /subscriptions/receiver-instances, or empty.
	Instance string
	Logger   *slog.Logger
}

// A Link is a session of a transport. When it is lost, its subscriptions start again on the next.
type Link struct {
	Send func(context.Context, *Message) error
	Lost <-chan struct{}
}

func (l Link) isLost() bool {
	select {
	case <-l.Lost:
		return true
	default:
		return false
	}
}

// Keep serves the subscription until its stop-time or the end of ctx. Whenever it ends
// otherwise, it is started again, with subscription-started and a fresh sync. The receiver
// is told that it is deleted, unless the cause of ctx is datastore.ErrStopping.
func (c Configured) Keep(ctx context.Context) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	l := &listing{key: subscriptionKey{c.ID, c.Receiver.Name}, instance: c.Instance, params: c.Params, changed: make(chan struct{}, 1)}
	defer l.moveTo(nil)
	go l.follow(ctx, c.Modified)
	var reported string
	for backoff := firstBackoff; c.Params.Stop.IsZero() || c.Params.Stop.After(time.Now()); {
		lasted, err := c.serve(ctx, l)
		switch {
		case err == nil || ctx.Err() != nil:
			return
		case lasted > lastBackoff, errors.Is(err, errNewTerms):
			backoff, reported = firstBackoff, ""
		}
		if errors.Is(err, errLinkLost) || errors.Is(err, errNewTerms) {
			continue // a transport has its own backoff and log
		}
		if err.Error() != reported {
			reported = err.Error()
			c.Logger.Warn("a configured subscription is down", "device", c.Device, "id", c.ID, "receiver", c.Receiver.Name, "error", err)
		}
		select {
		case <-time.After(backoff):
			backoff = min(2*backoff, lastBackoff)
		case <-l.changed:
			backoff, reported = firstBackoff, ""
		case <-ctx.Done():
			return
		}
	}
}

// serve starts the subscription once, and tells how long it ran.
func (c Configured) serve(ctx context.Context, l *listing) (time.Duration, error) {
	// In a cluster, it is the owner that sends.
	device := c.Fleet.AwaitDevice(ctx, c.Device)
	if device == nil {
		return 0, context.Cause(ctx)
	}
	l.moveTo(publisherOf(device))
	open, lose := context.WithCancelCause(ctx)
	defer lose(nil)
	client, err := device.NewClient(open, datastore.ClientOptions{User: c.User, Lost: lose})
	if err != nil {
		l.noteDown(stateAfter(err))
		return 0, err
	}
	defer func() { _ = client.Close(ctx, nil) }() // only a goodbye can fail
	link := Link{Send: func(_ context.Context, m *Message) error { return c.Receiver.Send(m) }}
	if c.Connect != nil {
		if link, err = c.Connect(open); err != nil {
			return 0, err
		}
	}
	// Sending outlives ctx by the farewell.
	sending, stopSending := context.WithCancel(context.WithoutCancel(ctx))
	defer stopSending()
	receiver := c.Receiver
	receiver.TellModified, receiver.Send = true, func(m *Message) error { return sendOrExcuse(sending, link, m) }
	s, err := establish(open, client, l.terms(), &Subscription{ID: c.ID, configured: true, receiver: receiver})
	if err != nil {
		l.noteDown(stateAfter(err))
		return 0, err
	}
	began := time.Now()
	l.noteUp(s)
	err = attend(open, s, link, l)
	if ctx.Err() != nil && !errors.Is(context.Cause(ctx), datastore.ErrStopping) || errors.Is(err, errNewTerms) {
		s.end(s.farewell(noSuchSubscription), nil)
	}
	TerminateAll(context.WithoutCancel(ctx), err, s)
	if link.isLost() {
		err = errLinkLost
	}
	if errors.As(err, new(excused)) {
		l.noteDown(suspended)
	} else {
		l.noteDown(connecting)
	}
	return time.Since(began), err
}

// attend returns when a subscription has ended, or has to.
func attend(ctx context.Context, s *Subscription, link Link, l *listing) error {
	for {
		s.Start()
		select {
		case <-s.Done():
			return s.Err()
		case <-ctx.Done():
			return context.Cause(ctx)
		case <-link.Lost:
			return errLinkLost
		case <-l.changed:
			if s.Modify(ctx, l.terms()) != nil {
				return errNewTerms // the next start finds out what is wrong with them, if anything
			}
		}
	}
}

// stateAfter tells terms that cannot be served from a device that cannot be asked.
func stateAfter(err error) receiverState {
	refusal, ok := errors.AsType[*netconf.Error](err)
	if Unserved(err) || ok && (refusal.Tag == netconf.InvalidValue || refusal.Tag == netconf.AccessDenied) {
		return disconnected
	}
	return connecting
}

// excused is the failure of a message whose receiver has been told.
type excused struct{ error }

// sendOrExcuse sends subscription-suspended in the place of an update that cannot be sent.
func sendOrExcuse(ctx context.Context, link Link, m *Message) error {
	err := link.Send(ctx, m)
	if err == nil || ctx.Err() != nil || link.Lost == nil || link.isLost() {
		return err
	}
	reason := insufficientResources
	if s := m.subscription; errors.Is(err, ErrTooBig) && m.kind == snapshot && s.Params().OnChange {
		reason = syncTooBig
	} else if errors.Is(err, ErrTooBig) {
		reason = updateTooBig
	}
	excuse := &Message{content: m.subscription.noticeOf("subscription-suspended", reason.reasonXML()), subscription: m.subscription, sequence: m.sequence}
	return errors.Join(excused{err}, link.Send(ctx, excuse))
}

// TerminateAll is Terminate that gives the receivers a second to take the news, and
// then drops what is left.
func TerminateAll(ctx context.Context, cause error, subscriptions ...*Subscription) {
	ctx, cancel := context.WithTimeout(ctx, farewellWait)
	defer cancel()
	for _, s := range subscriptions {
		s.Terminate(cause)
	}
	for _, s := range subscriptions {
		select {
		case <-s.Done():
		case <-ctx.Done():
			_ = s.Delete(ctx) // a Send that is under way is its transport's to end
		}
	}
}
