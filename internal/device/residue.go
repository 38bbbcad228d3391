package device

import (
	"bytes"
	"slices"
	"strings"
	"sync"

	"ncgw/internal/netconf"
	"ncgw/internal/xmlscan"
)

// residue is what a session's requests may have left with the device. It errs
// on the side of too much: an RPC that it does not know may have left anything.
type residue struct {
	mu sync.Mutex
	// ownCandidate says that the hello asked the device for a private candidate.
	ownCandidate bool

	locks       int
	uncommitted bool
	unconfirmed bool
	partReply   bool // the device keeps the rest of a reply
	lasting     bool // such as a subscription
	// used marks a session that holds nothing, but that the device's records and
	// events would tie to what its holder did.
	used bool
}

var ownCandidateCapabilities = []string{netconf.CapPrivateCandidate, "urn:nokia.com:nc:pc"}

func asksForOwnCandidate(hello netconf.Capabilities) bool {
	return slices.ContainsFunc(ownCandidateCapabilities, hello.Has)
}

// GivesOwnCandidate reports whether two hellos agree that the device keeps a candidate for the session.
func GivesOwnCandidate(device, client netconf.Capabilities) bool {
	return slices.ContainsFunc(ownCandidateCapabilities, func(uri string) bool { return device.Has(uri) && client.Has(uri) })
}

func (r *residue) holdsState() bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.locks > 0 || r.uncommitted || r.unconfirmed || r.partReply || r.lasting
}

// isAsNew is for a session that holds no state.
func (r *residue) isAsNew() bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	return !r.used
}

// noting adds to what is done when a reply is closed.
func (s *Session) noting(operation string, request []byte, reply *Reply, finish func(error)) func(error) {
	return func(outcome error) {
		s.residue.note(operation, request, &reply.Envelope, outcome == nil, s.Profile().OnlyReads(operation))
		finish(outcome)
	}
}

// note takes account of a request that has been answered.
func (r *residue) note(operation string, request []byte, reply *xmlscan.Tag, succeeded, onlyReads bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	_, r.partReply = reply.Attr(xmlscan.Name{Local: "set-id"})
	namesCandidate := bytes.Contains(request, []byte("candidate"))
	r.lasting = r.lasting || r.ownCandidate && namesCandidate
	switch operation {
	case "get", "get-config", "get-data", "get-schema", "get-next", "compare", "validate":
		r.used = r.used || namesCandidate
		return
	case "lock":
		if succeeded {
			r.locks++
		}
	case "unlock":
		if succeeded {
			r.locks = max(0, r.locks-1)
		}
	case "edit-config", "edit-data", "copy-config", "delete-config":
		r.uncommitted = r.uncommitted || !takesEffectAtOnce(request)
	case "commit":
		r.uncommitted = r.uncommitted && !succeeded
		r.unconfirmed = r.unconfirmed && !succeeded || bytes.Contains(request, []byte("confirmed"))
	case "discard-changes":
		r.uncommitted = r.uncommitted && !succeeded
	case "cancel-commit":
		r.unconfirmed = r.unconfirmed && !succeeded
	case "close-session":
		if succeeded {
			r.locks, r.uncommitted, r.unconfirmed, r.lasting = 0, false, false, false
		}
	case "kill-session":
	default:
		if onlyReads {
			return
		}
		r.lasting = true
	}
	r.used = true
}

// takesEffectAtOnce reports whether a request's target is running, startup or a URL.
func takesEffectAtOnce(request []byte) bool {
	reader := xmlscan.NewBytesReader(request, xmlscan.Options{Lenient: true})
	for {
		token, err := reader.Next()
		if err != nil || token == xmlscan.End && reader.Depth() == 0 {
			return false
		}
		if token != xmlscan.Start || reader.Depth() != 3 || reader.Tag.Local != "target" && reader.Tag.Local != "datastore" {
			continue
		}
		target, err := reader.Element()
		if err != nil {
			return false
		}
		name := target.Value()[strings.IndexByte(target.Value(), ':')+1:]
		if len(target.Children) == 1 {
			name = target.Children[0].Local
		}
		return name == "running" || name == "startup" || name == "url"
	}
}
