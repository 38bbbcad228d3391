package push

import (
	"context"
	"errors"
	"log/slog"
	"time"

	"ncgw/internal/datastore"
)

const (
	firstBackoff = 250 * time.Millisecond
	lastBackoff  = 30 * time.Second
	// farewellWait is how long a receiver gets for subscription-terminated.
	farewellWait = time.Second
)

// Configured is a subscription that belongs to the gateway's configuration.
type Configured struct {
	// ID is below 3221225472, where the dynamic ones begin.
	ID uint32
	// Device and User are looked up in Fleet at each start. The receiver sees what that user may.
	Fleet        *datastore.Fleet
	Device, User string
	Params       Params
	Receiver     Receiver
	Logger       *slog.Logger
}

// Keep serves the subscription until its stop-time or the end of ctx. Whenever it ends
// otherwise, it is started again, with subscription-started and a fresh sync.
func (c Configured) Keep(ctx context.Context) {
	var reported string
	for backoff := firstBackoff; c.Params.Stop.IsZero() || c.Params.Stop.After(time.Now()); backoff = min(2*backoff, lastBackoff) {
		began := time.Now()
		err := c.serve(ctx)
		if err == nil || ctx.Err() != nil {
			return
		}
		if time.Since(began) > lastBackoff {
			backoff, reported = firstBackoff, ""
		}
		if err.Error() != reported {
			reported = err.Error()
			c.Logger.Warn("a configured subscription is down", "device", c.Device, "id", c.ID, "error", err)
		}
		select {
		case <-time.After(backoff):
		case <-ctx.Done():
			return
		}
	}
}

func (c Configured) serve(ctx context.Context) error {
	device := c.Fleet.Device(c.Device)
	if device == nil {
		return errors.New("there is no such device")
	}
	open, lose := context.WithCancelCause(ctx)
	defer lose(nil)
	client, err := device.NewClient(open, datastore.ClientOptions{User: c.User, Lost: lose})
	if err != nil {
		return err
	}
	defer func() { _ = client.Close(ctx, nil) }() // only a goodbye can fail
	s, err := establish(open, client, c.Params, &Subscription{ID: c.ID, configured: true, receiver: c.Receiver})
	if err != nil {
		return err
	}
	s.Start()
	select {
	case <-s.Done():
		return s.Err()
	case <-open.Done():
	}
	if ctx.Err() != nil {
		s.end(s.farewell(noSuchSubscription), nil)
	}
	TerminateAll(context.WithoutCancel(ctx), context.Cause(open), s)
	return context.Cause(open)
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
