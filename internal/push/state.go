package push

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"sync"

	"ncgw/internal/datastore"
	"ncgw/internal/netconf"
	"ncgw/internal/xmlscan"
)

// A subscriptionKey has a receiver only for a configured subscription.
type subscriptionKey struct {
	id       uint32
	receiver string
}

func (k subscriptionKey) compare(other subscriptionKey) int {
	return cmp.Or(cmp.Compare(k.id, other.id), cmp.Compare(k.receiver, other.receiver))
}

func (s *Subscription) key() subscriptionKey {
	if s.configured {
		return subscriptionKey{s.ID, s.receiver.Name}
	}
	return subscriptionKey{id: s.ID}
}

// receiverState is that of RFC 8639, section 2.5.1.
type receiverState string

const (
	active     receiverState = "active"
	suspended  receiverState = "suspended"
	connecting receiverState = "connecting"
	// disconnected is for a subscription that is invalid.
	disconnected receiverState = "disconnected"
)

// A listing keeps a configured subscription in /subscriptions, also while it does not run.
type listing struct {
	key      subscriptionKey
	instance string
	// changed has a value when terms has not returned the latest params.
	changed chan struct{}
	// publisher is Keep's alone.
	publisher *publisher

	mu      sync.Mutex
	params  Params
	running *Subscription
	// down is the state while nothing is running. Empty is connecting.
	down receiverState
}

func (l *listing) moveTo(p *publisher) {
	if old := l.publisher; old != nil && old != p {
		old.mu.Lock()
		delete(old.listings, l.key)
		old.mu.Unlock()
	}
	if l.publisher = p; p != nil {
		p.mu.Lock()
		p.listings[l.key] = l
		p.mu.Unlock()
	}
}

func (l *listing) follow(ctx context.Context, modified <-chan Params) {
	for {
		select {
		case <-ctx.Done():
			return
		case params := <-modified:
			l.mu.Lock()
			if l.params = params; len(l.changed) == 0 {
				l.changed <- struct{}{}
			}
			l.mu.Unlock()
		}
	}
}

func (l *listing) terms() Params {
	l.mu.Lock()
	defer l.mu.Unlock()
	select {
	case <-l.changed:
	default:
	}
	return l.params
}

func (l *listing) noteUp(s *Subscription) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.running = s
}

func (l *listing) noteDown(state receiverState) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.running, l.down = nil, state
}

// A standing is what /subscriptions says of a subscription and one of its receivers.
type standing struct {
	subscriptionKey
	params         Params
	owner          datastore.Audience
	state          receiverState
	sent, excluded uint64
	configured     bool
	instance       string
}

func (s *Subscription) standing() standing {
	s.mu.Lock()
	defer s.mu.Unlock()
	now := standing{subscriptionKey: subscriptionKey{s.ID, s.receiver.Name}, params: s.params, owner: s.viewer.Audience(), state: active, sent: s.sent, excluded: s.excluded}
	if s.suspended {
		now.state = suspended
	}
	return now
}

func (l *listing) standing() standing {
	l.mu.Lock()
	now, running := standing{subscriptionKey: l.key, params: l.params, state: cmp.Or(l.down, connecting)}, l.running
	l.mu.Unlock()
	if running != nil {
		now = running.standing()
	}
	now.configured, now.instance = true, l.instance
	return now
}

// standings are sorted, since dynamic ids are the higher.
func (p *publisher) standings() (all []standing) {
	p.mu.Lock()
	listings := slices.SortedFunc(maps.Values(p.listings), func(a, b *listing) int { return a.key.compare(b.key) })
	p.mu.Unlock()
	for _, l := range listings {
		all = append(all, l.standing())
	}
	for _, s := range p.all() {
		if !s.configured {
			all = append(all, s.standing())
		}
	}
	return all
}

// AppendState implements datastore.Publisher.
func (p *publisher) AppendState(dst []byte, shows func(datastore.Audience, datastore.Filter) bool) []byte {
	var instances string
	described := make(map[string]bool)
	for rest := p.standings(); len(rest) > 0; {
		first, receivers := rest[0], ""
		for ; len(rest) > 0 && rest[0].id == first.id; rest = rest[1:] {
			one := rest[0]
			if one.state == active {
				first = one // its terms are in force
			}
			if receivers += one.receiverXML(); one.instance != "" && !described[one.receiver] {
				described[one.receiver] = true
				instances += "<receiver-instance>" + xmlscan.Leaf("name", one.receiver) + one.instance + "</receiver-instance>"
			}
		}
		dst = append(dst, first.entryXML(shows(first.owner, first.params.Filter), receivers)...)
	}
	if instances != "" {
		dst = append(dst, inNamespace(netconf.ReceiversNS, "receiver-instances", instances)...)
	}
	return dst
}

// Counts implements datastore.Publisher. A configured subscription that is down counts as suspended.
func (p *publisher) Counts() datastore.SubscriptionCounts {
	counts := datastore.SubscriptionCounts{Suspensions: int(p.suspensions.Load())}
	for _, s := range p.standings() {
		if s.state == active {
			counts.Active++
		} else {
			counts.Suspended++
		}
	}
	return counts
}

func (s standing) receiverXML() string {
	xml := xmlscan.Leaf("name", s.receiver) + xmlscan.Leaf("sent-event-records", number(s.sent)) +
		xmlscan.Leaf("excluded-event-records", number(s.excluded)) + xmlscan.Leaf("state", string(s.state))
	if s.instance != "" {
		xml += inNamespace(netconf.ReceiversNS, "receiver-instance-ref", s.receiver)
	}
	return "<receiver>" + xml + "</receiver>"
}

func (s standing) entryXML(withFilter bool, receivers string) string {
	entry := xmlscan.Leaf("id", number(s.id)) + s.params.termsXML(withFilter)
	if s.state == disconnected {
		entry += xmlscan.Leaf("configured-subscription-state", "invalid")
	} else if s.configured {
		entry += xmlscan.Leaf("configured-subscription-state", "valid")
	}
	entry += "<receivers>" + receivers + "</receivers>"
	if s.params.WithEtag {
		entry += inNamespace(netconf.TxidPushNS, "with-etag", "true")
	}
	if s.params.WithLastModified {
		entry += inNamespace(netconf.TxidPushNS, "with-last-modified", "true")
	}
	return "<subscription>" + entry + "</subscription>"
}
