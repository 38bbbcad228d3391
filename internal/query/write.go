package query

import (
	"io"

	"ncgw/internal/netconf"
	"ncgw/internal/tree"
	"ncgw/internal/xmlscan"
)

const txidPrefix = "txid"

// TxidBinding declares the prefix that TxidAttr uses.
const TxidBinding = ` xmlns:` + txidPrefix + `="` + netconf.TxidNS + `"`

// TxidAttr appends a space and a txid attribute.
func TxidAttr(dst []byte, mechanism Mechanism, txid string) []byte {
	return xmlscan.AppendAttr(dst, txidPrefix, string(mechanism), txid)
}

// WriteData writes the selection as a <data> element of a namespace, with
// txids and pruned as the client's claims demand.
func (s *Selection) WriteData(out io.Writer, namespace string) error {
	w := writer{Encoder: tree.NewEncoder(out), history: s.history}
	start := []byte("<data")
	if namespace != netconf.BaseNS {
		start = xmlscan.AppendBinding(start, xmlscan.Binding{URI: namespace})
	}
	if s.txids {
		start = append(start, TxidBinding...)
	}
	start = netconf.AppendAttrs(start, nil, s.root.node.Attrs())
	stamp := s.root.node.Stamp()
	if _, err := out.Write(append(append(start, w.attr(s.root.claim, stamp)...), '>')); err != nil {
		return err
	}
	if !s.root.claim.Covers(stamp) {
		w.content(s.root, stamp)
	}
	if err := w.Flush(); err != nil {
		return err
	}
	_, err := io.WriteString(out, "</data>")
	return err
}

// WriteContent writes the selected top-level nodes alone.
func (s *Selection) WriteContent(out io.Writer) error {
	w := writer{Encoder: tree.NewEncoder(out), history: s.history}
	w.content(s.root, s.root.node.Stamp())
	return w.Flush()
}

type writer struct {
	*tree.Encoder
	history History
	err     error // of reading a page

	// Neighbours mostly share a txid.
	last     annotation
	lastAttr []byte
}

type annotation struct {
	claim *Claim
	stamp tree.Stamp
}

func (w *writer) attr(claim *Claim, stamp tree.Stamp) []byte {
	if claim == nil {
		return nil
	}
	if wanted := (annotation{claim, stamp}); wanted != w.last {
		txid := txidMatch
		if !claim.Covers(stamp) {
			txid = claim.Mechanism.Txid(w.history, stamp)
		}
		w.last, w.lastAttr = wanted, TxidAttr(w.lastAttr[:0], claim.Mechanism, txid)
	}
	return w.lastAttr
}

// element follows table 1 of the draft: a node without a stamp of its own is
// judged by its ancestor's, and shows a txid only when it is pruned.
func (w *writer) element(m match, stamp tree.Stamp) {
	var attr []byte
	if m.node.Versioned() || m.node.Kind() == tree.Unmodelled {
		attr = w.attr(m.claim, stamp)
	}
	switch {
	case m.claim.Covers(stamp) && m.node.Name().Local != "":
		w.WritePruned(m.node, w.attr(m.claim, stamp))
	case m.part != nil:
		w.WriteElement(m.part, attr)
	case !m.node.Versioned(), m.whole && m.claim == nil && m.children == nil:
		w.WriteWith(m.node, attr)
	default:
		w.Open(m.node, attr)
		w.WriteKeys(m.node)
		w.content(m, stamp)
		w.Close(m.node)
	}
}

func (w *writer) content(m match, stamp tree.Stamp) {
	if !m.whole {
		for _, child := range m.children {
			w.child(m.node, child, stamp)
		}
		if m.page != nil {
			w.page(m, stamp)
		}
		return
	}
	named := m.children
	for member := range m.node.Members() {
		for item := range member.Items() {
			child := match{node: item, claim: m.claim, whole: true}
			if len(named) > 0 && named[0].node == item {
				if named[0].whole && named[0].claim != nil {
					child.claim = named[0].claim
				}
				child.children, named = named[0].children, named[1:]
			}
			if w.Failed() {
				return
			}
			if !isKey(item) {
				w.element(child, stampOf(item, stampOf(member, stamp)))
			}
		}
	}
}

func (w *writer) child(parent tree.Node, child match, stamp tree.Stamp) {
	if child.node.Kind() == tree.Unmodelled {
		stamp = parent.Member(nil).Stamp()
	}
	if !isKey(child.node) {
		w.element(child, stampOf(child.node, stamp))
	}
}

func (w *writer) page(m match, stamp tree.Stamp) {
	for entry, err := range m.page {
		if w.err = err; err != nil || w.Failed() {
			return
		}
		w.child(m.node, entry, stamp)
	}
}

// Flush also fails if a page could not be read, so that a short one is never taken for whole.
func (w *writer) Flush() error {
	if w.err != nil {
		return w.err
	}
	return w.Encoder.Flush()
}

func isKey(node tree.Node) bool { return node.Kind() == tree.Leaf && node.Schema().IsKey() }
