package restconf

import (
	"context"
	"crypto/rand"
	"errors"
	"net/http"
	"sync"
	"sync/atomic"
	"time"

	"ncgw/internal/datastore"
	"ncgw/internal/netconf"
	"ncgw/internal/push"
	"ncgw/internal/quota"
)

const (
	// maxUnfetched is how many of a user's subscriptions may wait for their GET, each with a queue.
	maxUnfetched = 64
	// farewell is how long a reader gets for the last messages of a subscription that has to end.
	farewell = time.Second
)

var (
	errDeleted    = errors.New("the subscription was deleted")
	errUnfetched  = errors.New("nobody fetched the subscription's uri")
	errReaderGone = errors.New("the subscription's reader has gone")
)

// subscriptions are those that were established over RESTCONF.
type subscriptions struct {
	all, unfetched *quota.Pool
	fetchTimeout   time.Duration

	mu      sync.Mutex
	byToken map[string]*subscription
	byID    map[subscriptionID]*subscription
}

type subscriptionID struct {
	device *datastore.Device
	id     uint32
}

// A subscription belongs to its user, and once it is fetched, ends with that request.
type subscription struct {
	*push.Subscription
	device        *datastore.Device
	token, uri    string
	seat, waiting *quota.Claim
	// claimed is set by the one GET, and started once that takes messages.
	claimed, started atomic.Bool

	// ending says that the subscription has to end, and cutoff that its reader's time is up too.
	ending, cutoff context.Context
	end, cut       context.CancelCauseFunc
	// The reader takes each of messages, and answers on written.
	messages chan *push.Message
	written  chan struct{}
	released chan struct{}
}

// newSubscriptions leaves half of the connections to other requests.
func newSubscriptions(options Options) *subscriptions {
	total := int64(max(1, options.MaxRequests/2))
	return &subscriptions{
		all: quota.NewPool(total, int64(max(1, options.MaxRequestsPerUser/2))), unfetched: quota.NewPool(total, maxUnfetched),
		fetchTimeout: options.FetchTimeout, byToken: make(map[string]*subscription), byID: make(map[subscriptionID]*subscription),
	}
}

// reserve returns a subscription that is not yet established, for keep or release.
func (all *subscriptions) reserve(device *datastore.Device, user string) (*subscription, error) {
	s := &subscription{
		device: device, token: rand.Text(), seat: all.all.Claim(user), waiting: all.unfetched.Claim(user),
		messages: make(chan *push.Message), written: make(chan struct{}, 1), released: make(chan struct{}),
	}
	if s.seat.Resize(1) != nil {
		return nil, noRoom("RESTCONF has room for %d subscriptions, and %d of one user (half of limits.max-sessions and max-sessions-per-user)", all.all.Total(), all.all.PerUser())
	}
	if s.waiting.Resize(1) != nil {
		s.seat.Release()
		return nil, noRoom("a user may have %d subscriptions whose uri has not been fetched", maxUnfetched)
	}
	s.ending, s.end = context.WithCancelCause(context.Background())
	s.cutoff, s.cut = context.WithCancelCause(context.Background())
	return s, nil
}

func noRoom(format string, args ...any) error {
	return netconf.Errorf(netconf.Application, netconf.ResourceDenied, format, args...).WithAppTag("ietf-subscribed-notifications:insufficient-resources")
}

// keep leaves the client open until the end, so that a reload or the shutdown reaches the subscription.
func (all *subscriptions) keep(s *subscription, client *datastore.Client) {
	all.mu.Lock()
	defer all.mu.Unlock()
	all.byToken[s.token], all.byID[subscriptionID{s.device, s.ID}] = s, s
	go func() {
		defer s.release(client)
		s.awaitEnd(all.fetchTimeout)
		all.mu.Lock()
		defer all.mu.Unlock()
		delete(all.byToken, s.token)
		delete(all.byID, subscriptionID{s.device, s.ID})
	}()
}

// release takes nil for a client that could not be made.
func (s *subscription) release(client *datastore.Client) {
	if client != nil {
		_ = client.Close(s.ending, nil) // without a goodbye it cannot fail
	}
	s.end(nil)
	s.seat.Release()
	s.waiting.Release()
	close(s.released)
}

func (s *subscription) awaitEnd(fetchTimeout time.Duration) {
	defer time.AfterFunc(fetchTimeout, func() {
		if !s.claimed.Swap(true) {
			s.end(errUnfetched)
		}
	}).Stop()
	select {
	case <-s.Done():
		return
	case <-s.ending.Done():
	}
	cause := context.Cause(s.ending)
	// A write that is stuck holds up all that follows.
	time.AfterFunc(farewell, func() { s.cut(cause) })
	if s.claimed.Swap(true) && !errors.Is(cause, errDeleted) && !errors.Is(cause, errUnfetched) {
		push.TerminateAll(s.cutoff, cause, s.Subscription)
	}
	_ = s.Delete(context.Background()) // send returns at the cutoff
}

// withID returns nil unless the subscription is the user's.
func (all *subscriptions) withID(device *datastore.Device, user string, id uint32) *subscription {
	all.mu.Lock()
	defer all.mu.Unlock()
	return all.byID[subscriptionID{device, id}].of(device, user)
}

func (all *subscriptions) withToken(device *datastore.Device, user, token string) *subscription {
	all.mu.Lock()
	defer all.mu.Unlock()
	return all.byToken[token].of(device, user)
}

func (s *subscription) of(device *datastore.Device, user string) *subscription {
	if s == nil || s.device != device || s.User != user || s.ending.Err() != nil {
		return nil
	}
	return s
}

// claim lets one request be the reader.
func (s *subscription) claim() error {
	if s.claimed.Swap(true) {
		return errHasReader()
	}
	s.waiting.Release()
	return nil
}

func errHasReader() error {
	return refuse(http.StatusConflict, netconf.InUse, "another request is reading this subscription")
}

func (s *subscription) startIfFetched() {
	if s.started.Load() {
		s.Start()
	}
}

// send is the Send of the subscription's receiver.
func (s *subscription) send(m *push.Message) error {
	select {
	case s.messages <- m:
	case <-s.cutoff.Done():
		return context.Cause(s.cutoff)
	}
	select {
	case <-s.written:
		return nil
	case <-s.cutoff.Done():
		return context.Cause(s.cutoff)
	}
}

// delete returns when the subscription no longer counts against any limit.
func (s *subscription) delete(ctx context.Context) error {
	s.end(errDeleted)
	select {
	case <-s.released:
		return nil
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}
