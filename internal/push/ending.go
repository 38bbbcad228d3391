package push

import (
	"cmp"
	"context"
	"errors"
	"time"

	"ncgw/internal/datastore"
	"ncgw/internal/netconf"
	"ncgw/policy"
)

// awaitStop leaves a stream to its reader, which first finishes the replay.
func (s *Subscription) awaitStop(params Params) {
	if s.stopper != nil {
		s.stopper.Stop()
	}
	if !params.Stop.IsZero() && !params.isStream() {
		s.stopper = time.AfterFunc(time.Until(params.Stop), s.complete)
	}
}

// complete also tells of the changes before the stop-time that dampening was holding back.
func (s *Subscription) complete() {
	last := s.farewell(noSuchSubscription)
	if s.configured {
		last = s.noticeOf("subscription-completed", "")
	}
	s.conclude(last, nil, true)
}

func (s *Subscription) farewell(reason identity) *content {
	switch {
	case !s.Params().Legacy:
		return s.noticeOf("subscription-terminated", reason.reasonXML())
	case reason == noSuchSubscription:
		return &content{kind: notice, Time: time.Now(), xml: inNamespace(netconf.StreamsNS, "notificationComplete", "")}
	default:
		return nil
	}
}

// Terminate ends the subscription and tells the receiver, after what is queued. The
// cause is what the client's Lost was called with, or anything else.
func (s *Subscription) Terminate(cause error) {
	reason := notSubscribable
	if s.Params().isStream() {
		reason = streamUnavailable
	} else if errors.Is(cause, datastore.ErrRightsChanged) {
		reason = unchangingSelection
	}
	s.end(s.farewell(reason), cause)
}

// Delete ends the subscription without a word, and drops what is queued. Unless ctx
// ends first, it returns when nothing more will be sent.
func (s *Subscription) Delete(ctx context.Context) error {
	s.mu.Lock()
	s.closed, s.messages, s.size = true, nil, 0
	s.mu.Unlock()
	s.end(nil, nil)
	select {
	case <-s.done:
		return nil
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}

// end may be called again, and must not be called by a source that holds its lock.
func (s *Subscription) end(last *content, cause error) { s.conclude(last, cause, false) }

func (s *Subscription) conclude(last *content, cause error, flush bool) {
	s.control.Lock()
	defer s.control.Unlock()
	if s.source != nil {
		if pending := s.source.leave(s, flush).pending; pending != nil {
			s.post(pending)
		}
		s.source = nil
		s.awaitStop(Params{})
		s.publisher.remove(s)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if last != nil {
		last.Time = time.Now()
		s.postLocked(last)
	}
	if !s.closed {
		s.closed, s.cause = true, cause
	}
	s.unlisted = true
	s.settle()
}

// Find returns the dynamic subscription of a device that has an id, whoever made it, or nil.
func Find(device *datastore.Device, id uint32) *Subscription {
	p := publisherOf(device)
	p.mu.Lock()
	defer p.mu.Unlock()
	if s := p.subscriptions[subscriptionKey{id: id}]; s != nil && !s.configured {
		return s
	}
	return nil
}

// Kill ends any user's dynamic subscription, if the client's user may administer the device.
func Kill(client *datastore.Client, id uint32) error {
	viewer, err := client.Viewer()
	if err = cmp.Or(client.Authorize(policy.Administer), err); err != nil {
		return err
	}
	s := Find(viewer.Device(), id)
	if s == nil {
		return unserved{refuse(noSuchSubscription, "there is no dynamic subscription %d", id)}
	}
	s.end(s.farewell(noSuchSubscription), ErrKilled)
	return nil
}
