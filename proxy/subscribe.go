package proxy

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"sync"
	"time"

	"ncgw/internal/datastore"
	"ncgw/internal/netconf"
	"ncgw/internal/push"
	"ncgw/internal/xmlscan"
	"ncgw/policy"
)

// subscriptions are those that the gateway serves for one session.
type subscriptions struct {
	mu   sync.Mutex
	byID map[uint32]*push.Subscription

	// created says that the device has taken a create-subscription, and until is its
	// stop time, or zero. Only the session uses them.
	created bool
	until   time.Time
}

// onDevice reports whether the device serves one of RFC 5277.
func (s *subscriptions) onDevice() bool {
	return s.created && (s.until.IsZero() || s.until.After(time.Now()))
}

func (s *subscriptions) all() []*push.Subscription {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Collect(maps.Values(s.byID))
}

func (s *subscriptions) find(id uint32) *push.Subscription {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.byID[id]
}

func (s *subscriptions) forget(id uint32) {
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.byID, id)
}

// has reports whether the gateway serves one of RFC 5277, or one of RFC 8639.
func (s *subscriptions) has(legacy bool) bool {
	return slices.ContainsFunc(s.all(), func(one *push.Subscription) bool { return !one.Ended() && one.Params().Legacy == legacy })
}

// endSubscriptions tells the client why they end, unless it is leaving.
func (s *session) endSubscriptions(ctx context.Context, cause error) {
	all := s.subscriptions.all()
	if errors.Is(cause, errGoodbye) || errors.Is(cause, errClientGone) {
		gone, cancel := context.WithCancel(ctx)
		cancel()
		for _, one := range all {
			_ = one.Delete(gone) // closing the channel ends a Send
		}
		return
	}
	push.TerminateAll(context.WithoutCancel(ctx), cause, all...)
}

// subscribe starts the messages after the reply.
func (c *call) subscribe(ctx context.Context, params push.Params) (*push.Subscription, error) {
	s, xml := c.session, push.Form{Encoding: push.XML}
	abortOn := func(err error) error {
		if err != nil {
			s.abort(fmt.Errorf("a notification could not be sent: %w", err))
		}
		return err
	}
	one, err := push.Establish(ctx, c.client, params, push.Receiver{
		Name: fmt.Sprintf("%s, session %d", c.user, c.id), Encodings: []push.Encoding{push.XML},
		Send: func(m *push.Message) error {
			return abortOn(s.writer.Stream(func(out io.Writer) error { return m.Write(out, xml) }))
		},
		SendAll: func(all []*push.Message) error {
			return abortOn(s.writer.StreamAll(len(all), func(i int, out io.Writer) error { return all[i].Write(out, xml) }))
		},
	})
	if err != nil {
		return nil, err
	}
	s.subscriptions.mu.Lock()
	defer s.subscriptions.mu.Unlock()
	if s.subscriptions.byID == nil {
		s.subscriptions.byID = make(map[uint32]*push.Subscription)
	}
	s.subscriptions.byID[one.ID], c.afterReply = one, one.Start
	go func() {
		<-one.Done()
		s.subscriptions.forget(one.ID)
		// RFC 5277 has no other way to say that events were lost.
		if err := one.Err(); params.Legacy && err != nil && !errors.Is(err, push.ErrKilled) {
			s.end(fmt.Errorf("the subscription cannot go on: %w", err))
		}
	}()
	return one, nil
}

// isNative reports whether the device has RFC 8639 itself, and so gets what the gateway cannot serve.
func (c *call) isNative() bool { return c.client.DeviceImplements(netconf.SubscribedNS) }

func (c *call) establishSubscription(ctx context.Context) error {
	if !c.client.Adds().Subscriptions {
		return c.relayRead(ctx)
	}
	if c.subscriptions.has(true) || c.subscriptions.onDevice() {
		return netconf.Errorf(netconf.Protocol, netconf.OperationNotSupported, "this session has used create-subscription; establish-subscription needs another")
	}
	params, err := push.ParseEstablish(c.Operation)
	// The gateway hears a device's events by RFC 5277, and adds nothing to those of RFC 6470.
	devices := params.Stream != "" && c.isNative() && (c.client.DeviceAnnouncesChanges() || !c.client.DeviceHas(netconf.CapNotification))
	if err == nil && !devices {
		var one *push.Subscription
		if one, err = c.subscribe(ctx, params); err == nil {
			c.body = netconf.Content([]byte(one.Output()))
		}
	}
	if devices || push.Unserved(err) && c.isNative() {
		return c.relayRead(ctx)
	}
	return err
}

// onSubscription runs an operation on one of the session's, or leaves the id to the device.
func (c *call) onSubscription(ctx context.Context, operation func(*push.Subscription) error) error {
	id, err := push.ParseID(c.Operation)
	one := c.subscriptions.find(id)
	switch {
	case one != nil && !one.Ended() && !one.Params().Legacy:
		return operation(one)
	case c.isNative() || !c.client.Adds().Subscriptions:
		return c.relayRead(ctx)
	case err != nil:
		return err
	default:
		return push.NoSuchSubscription(c.Operation.Local, id)
	}
}

func (c *call) modifySubscription(ctx context.Context) error {
	return c.onSubscription(ctx, func(one *push.Subscription) error {
		params, err := push.ParseModify(c.Operation, one.Params())
		if c.afterReply = one.Start; err != nil {
			return err
		}
		return one.Modify(ctx, params)
	})
}

func (c *call) resyncSubscription(ctx context.Context) error {
	return c.onSubscription(ctx, func(one *push.Subscription) error {
		c.afterReply = one.Start
		return one.Resync(ctx)
	})
}

func (c *call) deleteSubscription(ctx context.Context) error {
	return c.onSubscription(ctx, func(one *push.Subscription) error { return one.Delete(ctx) })
}

func (c *call) killSubscription(ctx context.Context) error {
	id, err := push.ParseID(c.Operation)
	if err == nil {
		err = push.Kill(c.client, id)
	}
	if !c.client.Adds().Subscriptions || push.Unserved(err) && c.isNative() {
		return c.client.Relay(ctx, policy.Administer, c.stream)
	}
	return err
}

// createSubscription leaves to the device all but a NETCONF stream that lacks netconf-config-change.
func (c *call) createSubscription(ctx context.Context) error {
	switch {
	case c.subscriptions.has(false):
		return netconf.Errorf(netconf.Protocol, netconf.OperationNotSupported, "this session has used establish-subscription; create-subscription needs another")
	case c.subscriptions.has(true):
		return netconf.Errorf(netconf.Protocol, netconf.OperationFailed, "the session already has a subscription")
	}
	p := &parameters{byName: map[string]*xmlscan.Element{"filter": c.Operation.Child("filter")}}
	params, err := push.ParseCreate(c.Operation)
	params.Filter = p.filter()
	devices := c.client.DeviceHas(netconf.CapNotification) &&
		(c.client.DeviceAnnouncesChanges() || params.Stream != datastore.Stream || push.Unserved(err) || c.subscriptions.onDevice())
	if c.client.Adds().Subscriptions && c.client.SeesLog() && !devices {
		if err = cmp.Or(err, p.strict()); err == nil {
			_, err = c.subscribe(ctx, params)
		}
		return err
	}
	// This is the one XPath filter that the gateway does not evaluate for a device.
	if params.Filter.XPath != nil && !c.client.DeviceHas(netconf.CapXPath) {
		return netconf.Errorf(netconf.Protocol, netconf.OperationNotSupported,
			"device %s cannot filter notifications by XPath; use a subtree filter", c.device)
	}
	if err = c.relayRead(ctx); err == nil {
		c.subscriptions.created, c.subscriptions.until = true, params.Stop
	}
	return err
}
