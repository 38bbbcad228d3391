package push

import (
	"ncgw/internal/datastore"
	"ncgw/internal/netconf"
	"ncgw/internal/xmlscan"
)

// AppendState implements datastore.Publisher.
func (p *publisher) AppendState(dst []byte, shows func(datastore.Audience, datastore.Filter) bool) []byte {
	for _, s := range p.all() {
		dst = s.appendState(dst, shows)
	}
	return dst
}

// Counts implements datastore.Publisher.
func (p *publisher) Counts() datastore.SubscriptionCounts {
	counts := datastore.SubscriptionCounts{Suspensions: int(p.suspensions.Load())}
	for _, s := range p.all() {
		if s.isSuspended() {
			counts.Suspended++
		} else {
			counts.Active++
		}
	}
	return counts
}

func (s *Subscription) appendState(dst []byte, shows func(datastore.Audience, datastore.Filter) bool) []byte {
	s.mu.Lock()
	params, sent, excluded, state := s.params, s.sent, s.excluded, "active"
	if s.suspended {
		state = "suspended"
	}
	s.mu.Unlock()
	entry := xmlscan.Leaf("id", number(s.ID)) + params.termsXML(shows(s.viewer.Audience(), params.Filter))
	if s.configured {
		entry += xmlscan.Leaf("configured-subscription-state", "valid")
	}
	entry += "<receivers><receiver>" + xmlscan.Leaf("name", s.receiver.Name) + xmlscan.Leaf("sent-event-records", number(sent)) +
		xmlscan.Leaf("excluded-event-records", number(excluded)) + xmlscan.Leaf("state", state) + "</receiver></receivers>"
	if params.WithEtag {
		entry += inNamespace(netconf.TxidPushNS, "with-etag", "true")
	}
	if params.WithLastModified {
		entry += inNamespace(netconf.TxidPushNS, "with-last-modified", "true")
	}
	return append(dst, "<subscription>"+entry+"</subscription>"...)
}
