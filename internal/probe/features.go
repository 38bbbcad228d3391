package probe

import (
	"ncgw/internal/datastore"
	"ncgw/internal/netconf"
	"ncgw/shadow"
)

// features leaves it to the datastore which work, and only says why.
func (p *prober) features(identity *shadow.Identity) (features []Feature) {
	wanted := datastore.Features(p.device.Features)
	offered := wanted.For(identity)
	add := func(name string, isWanted, isOffered bool, note string) {
		if !isWanted {
			note = "turned off under features"
		}
		features = append(features, Feature{name, isOffered, note})
	}
	has := identity.Capabilities.Has
	ifOpaque := func(note string) string {
		if p.Configuration.OpaqueBytes == 0 {
			return ""
		}
		return note
	}

	const noYANG = "there is no YANG for the configuration; set yang-dirs"
	private, shared := ifOpaque("opaque data cannot be edited in one"), ""
	switch {
	case !has(netconf.CapCandidate) && !has(netconf.CapWritableRunning):
		private = "the device has neither :candidate nor :writable-running"
		shared = private
	case has(netconf.CapCandidate):
		if shared = "not needed: the device has its own"; !offered.PrivateCandidate {
			private = noYANG
		}
	case !wanted.SharedCandidate:
		private = "on this device it needs shared-candidate"
	case !offered.SharedCandidate:
		private, shared = noYANG, noYANG
	}
	add("txid", wanted.Txid, offered.Txid, ifOpaque("opaque data has no etags of its own"))
	add("private-candidate", wanted.PrivateCandidate, offered.PrivateCandidate, private)
	add("shared-candidate", wanted.SharedCandidate, offered.SharedCandidate, shared)
	add("nmda", wanted.NMDA, offered.NMDA, "")
	add("compare", wanted.Compare, offered.Compare, "")
	add("pagination", wanted.Pagination, offered.Pagination, ifOpaque("not within opaque data"))
	add("yang-library", wanted.YANGLibrary, offered.YANGLibrary, "")
	add("subscriptions", wanted.Subscriptions, offered.Subscriptions, "")
	return features
}
