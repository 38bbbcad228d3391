package query

import (
	"math"

	"ncgw/internal/netconf"
	"ncgw/internal/tree"
	"ncgw/internal/xmlscan"
)

// Mechanism is a txid mechanism, named as its attribute is.
type Mechanism string

// The mechanisms of draft-ietf-netconf-transaction-id.
const (
	Etag         Mechanism = "etag"
	LastModified Mechanism = "last-modified"
)

// Txid values with a meaning of their own.
const (
	txidMatch   = "="
	txidUnknown = "!"
)

// History names the versions of a datastore.
type History interface {
	Etag(tree.Stamp) string
	LastModified(tree.Stamp) string
	// ResolveEtag and ResolveLastModified give a Seq of 0 for a value that is
	// not in the Txid History.
	ResolveEtag(string) tree.Stamp
	ResolveLastModified(string) tree.Stamp
}

// Txid returns the txid of a stamp. A candidate's changed nodes have none yet.
func (m Mechanism) Txid(history History, stamp tree.Stamp) string {
	switch named, isNamed := history.(namedVersion); {
	case stamp.Seq == 0 && isNamed && m == Etag:
		return named.etag
	case stamp.Seq == 0:
		return txidUnknown
	case m == Etag:
		return history.Etag(stamp)
	default:
		return history.LastModified(stamp)
	}
}

// Claim is a client's txid: its word that it knows a node as of some version.
type Claim struct {
	Mechanism Mechanism
	known     tree.Stamp
	etag      string // as it was given
}

// knowsAll is the Seq of a claim to the very tree that is being read.
const knowsAll = math.MaxUint64

type namedVersion struct {
	History
	etag string
}

// NameVersion gives the whole tree that the filter will read an etag outside the
// History. Nodes without a stamp show it, and a client that has it knows them all.
func (f *Filter) NameVersion(etag string) {
	f.history = namedVersion{f.history, etag}
	f.root.recognise(etag)
}

func (f *filterNode) recognise(etag string) {
	if f.claim != nil && f.claim.etag == etag {
		f.claim.known.Seq = knowsAll
	}
	for _, child := range f.children {
		child.recognise(etag)
	}
}

// ClaimOf returns the txid that a tag carries, or nil.
func ClaimOf(tag *xmlscan.Tag, history History) *Claim {
	if value, ok := tag.Attr(xmlscan.Name{Space: netconf.TxidNS, Local: string(Etag)}); ok {
		return &Claim{Etag, history.ResolveEtag(xmlscan.Trim(value)), xmlscan.Trim(value)}
	}
	if value, ok := tag.Attr(xmlscan.Name{Space: netconf.TxidNS, Local: string(LastModified)}); ok {
		return &Claim{Mechanism: LastModified, known: history.ResolveLastModified(xmlscan.Trim(value))}
	}
	return nil
}

// Covers reports whether the client is up to date with a node that has the stamp.
func (c *Claim) Covers(stamp tree.Stamp) bool {
	if c == nil || stamp.Seq == 0 {
		return c != nil && c.known.Seq == knowsAll
	}
	// A time that has left the history still matches the nodes that bear it.
	return stamp.Seq <= c.known.Seq || c.Mechanism == LastModified && c.known.Micros != 0 && stamp.Micros == c.known.Micros
}

// newer picks between two claims to the same data.
func newer(a, b *Claim) *Claim {
	if a == nil || b != nil && b.known.Seq > a.known.Seq {
		return b
	}
	return a
}

// older joins claims to two parts of a node. A part without a claim is not known at all.
func older(a, b *Claim) *Claim {
	switch {
	case a == b:
		return a
	case a == nil || b == nil:
		return &Claim{Mechanism: newer(a, b).Mechanism}
	case b.known.Seq < a.known.Seq:
		return b
	default:
		return a
	}
}
