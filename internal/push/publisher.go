package push

import (
	"context"
	"maps"
	"regexp"
	"runtime/debug"
	"slices"
	"sync"
	"sync/atomic"

	"ncgw/internal/datastore"
	"ncgw/internal/throttle"
	"ncgw/internal/xpath"
)

// firstDynamicID is in the upper half of the range, as RFC 8639 wants, and far
// from where devices with their own YANG-Push begin.
const firstDynamicID = 3 << 30

// hostnameSyntax is that of inet:host-name.
var hostnameSyntax = regexp.MustCompile(`(?i)^(` + label + `(\.` + label + `)+|[a-z0-9][a-z0-9-]{0,61}[a-z0-9])$`)

const label = `[a-z0-9]([a-z0-9-]{0,61}[a-z0-9])?`

type settings = datastore.PushSettings

// A publisher has the subscriptions to one device, and what they share.
type publisher struct {
	device *datastore.Device
	// hostname is for the envelope, and empty if the device's name is none.
	hostname string
	pacer    pacer
	feed     feed
	taps     taps
	events   eventCache
	// slowLane is held while a costly filter runs.
	slowLane chan struct{}

	suspensions   atomic.Int64
	suspensionLog *throttle.Log

	mu            sync.Mutex
	subscriptions map[subscriptionKey]*Subscription
	listings      map[subscriptionKey]*listing
	dynamic       int
	byUser        map[string]int // of the dynamic ones
	lastID        uint32
	watches       map[watchKey]*watch
	schedules     map[scheduleKey]*schedule
	// stopTending is nil while there are no subscriptions.
	stopTending context.CancelFunc
}

func publisherOf(device *datastore.Device) *publisher {
	return device.Publisher(func() datastore.Publisher {
		p := &publisher{
			device: device, suspensionLog: throttle.NewLog(device.Logger, "suspensions"),
			subscriptions: make(map[subscriptionKey]*Subscription), listings: make(map[subscriptionKey]*listing), byUser: make(map[string]int),
			watches: make(map[watchKey]*watch), schedules: make(map[scheduleKey]*schedule),
			slowLane: make(chan struct{}, 1), taps: taps{turn: make(chan struct{}, 1), shared: make(map[datastore.Audience]*tap)},
		}
		p.pacer.writing, p.pacer.guard = p.feed.writing, p.guard
		p.feed.publisher, p.hostname = p, hostnameSyntax.FindString(device.Name)
		return p
	}).(*publisher)
}

// guard is deferred in each goroutine. After a defect nobody knows which updates are missing.
func (p *publisher) guard() {
	if defect := recover(); defect != nil {
		p.device.Logger.Error("internal error", "panic", defect, "stack", string(debug.Stack()))
		for _, s := range p.all() {
			go s.Terminate(errInternal)
		}
	}
}

// all are sorted by id.
func (p *publisher) all() []*Subscription {
	p.mu.Lock()
	defer p.mu.Unlock()
	all := make([]*Subscription, 0, len(p.subscriptions))
	for _, key := range slices.SortedFunc(maps.Keys(p.subscriptions), subscriptionKey.compare) {
		all = append(all, p.subscriptions[key])
	}
	return all
}

// add gives a dynamic subscription its id.
func (p *publisher) add(s *Subscription) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	switch limits := p.device.Push; {
	case s.configured && (s.ID >= firstDynamicID || p.subscriptions[s.key()] != nil):
		return refuse(insufficientResources, "the id %d is in use, or not below %d", s.ID, uint32(firstDynamicID))
	case s.configured:
	case p.dynamic >= limits.MaxSubscriptions:
		return refuse(insufficientResources, "device %s has its %d subscriptions (push.max-subscriptions)", p.device.Name, limits.MaxSubscriptions)
	case p.byUser[s.User] >= limits.MaxSubscriptionsPerUser:
		return refuse(insufficientResources, "a user may have %d subscriptions to device %s (push.max-subscriptions-per-user)", limits.MaxSubscriptionsPerUser, p.device.Name)
	default:
		for s.ID == 0 || p.subscriptions[s.key()] != nil {
			p.lastID = max(p.lastID+1, firstDynamicID)
			s.ID = p.lastID
		}
		p.dynamic++
		p.byUser[s.User]++
	}
	if p.subscriptions[s.key()] = s; p.stopTending == nil {
		ctx, stop := context.WithCancel(context.Background())
		p.stopTending = stop
		go p.tend(ctx)
		go p.poll(ctx)
	}
	return nil
}

func (p *publisher) remove(s *Subscription) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if !s.configured {
		p.dynamic--
		if p.byUser[s.User]--; p.byUser[s.User] == 0 {
			delete(p.byUser, s.User)
		}
	}
	if delete(p.subscriptions, s.key()); len(p.subscriptions) == 0 {
		p.stopTending()
		p.stopTending = nil
	}
}

// open returns a source that has been seen to work for some terms.
func (p *publisher) open(ctx context.Context, s *Subscription, params Params) (source, error) {
	// Compiling may alter a filter, which /subscriptions shows meanwhile.
	params, err := params.detached()
	switch {
	case err != nil:
		return nil, err
	case params.isStream():
		return p.openStream(ctx, s, params)
	case params.OnChange:
		return p.openWatch(ctx, s.viewer, params)
	default:
		return p.openSchedule(ctx, s.viewer, params)
	}
}

// background outlives a request, and takes from it only the limit on XPath.
func background(request context.Context) (context.Context, context.CancelFunc) {
	return context.WithCancel(xpath.WithBudget(context.Background(), xpath.Budget{Steps: xpath.BudgetOf(request).Steps}))
}

func (p *publisher) noteSuspension(s *Subscription, cause error) {
	if p.suspensions.Add(1); p.suspensionLog.Allow(s.User) {
		p.device.Logger.Warn("subscription suspended", "id", s.ID, "user", s.User, "reason", cause)
	}
}
