// Package query answers reads from a tree: subtree and XPath filters, txid
// pruning, depth and defaults. Everything here is a pure function of its arguments.
package query

import (
	"net/netip"
	"strings"

	"ncgw/internal/netconf"
	"ncgw/internal/schema"
	"ncgw/internal/tree"
	"ncgw/internal/xmlscan"
)

// Filter is a compiled read request. It is not safe for concurrent use.
type Filter struct {
	root    *filterNode
	xpath   *xpathFilter // if set, root has only the claim
	steps   []targetStep // if set, the Target, which root only names
	depth   int
	sublist int
	history History
	txids   bool
	odd     bool // it has a form that devices read in different ways
	risky   bool // it must not be left to a device
}

type filterNode struct {
	name     xmlscan.Name // an empty Space matches any
	written  string       // the namespace that the client gave
	attrs    []xmlscan.Attr
	claim    *Claim // its own, or the nearest ancestor's
	text     string // not empty for a content match node
	scope    *xmlscan.Scope
	children []*filterNode
	contents []*filterNode // the children that are content match nodes

	// The text as a value of the leaf that it was last compared with.
	typedFor *schema.Node
	typedKey string
	typedOdd bool // it has other spellings
}

// Compile reads the txid on an operation, and its subtree filter. A nil filter
// selects everything.
func Compile(operation, filter *xmlscan.Element, history History) *Filter {
	f := &Filter{history: history}
	claim := ClaimOf(&operation.Tag, history)
	f.root, f.txids = &filterNode{claim: claim}, claim != nil
	if filter == nil {
		return f
	}
	f.root = f.compile(filter, claim)
	f.root.attrs = nil
	f.odd = f.odd || f.root.text != "" || len(f.root.contents) > 0
	if len(filter.Children) == 0 {
		// An empty filter selects nothing, unlike an empty filter node.
		f.root.text, f.root.children = "", []*filterNode{}
	}
	return f
}

// WantsTxids reports whether the client gave or asked for any txid.
func (f *Filter) WantsTxids() bool { return f.txids }

func (f *Filter) compile(element *xmlscan.Element, claim *Claim) *filterNode {
	if own := ClaimOf(&element.Tag, f.history); own != nil {
		claim, f.txids = own, true
	}
	node := &filterNode{name: element.Name, written: element.Space, claim: claim, scope: element.Scope}
	for _, attr := range element.Attrs {
		if attr.Space != netconf.TxidNS {
			node.attrs = append(node.attrs, attr)
		}
	}
	if len(element.Children) == 0 {
		node.text = element.Value()
		return node
	}
	f.odd = f.odd || !xmlscan.IsBlank(element.Text)
	for _, childElement := range element.Children {
		child := f.compile(childElement, claim)
		// A filter written without a namespace inherits that of <rpc>.
		if child.name.Space == netconf.BaseNS {
			child.name.Space, f.odd = "", true
		}
		f.odd = f.odd || len(child.attrs) > 0 || !xmlscan.IsBlank(childElement.Tail)
		if node.children = append(node.children, child); child.text != "" {
			node.contents = append(node.contents, child)
		}
	}
	return node
}

func (f *filterNode) names(name xmlscan.Name) bool {
	return f.name.Local == name.Local && (f.name.Space == "" || f.name.Space == name.Space)
}

// selectsAll is true of selection nodes, content match nodes, and containment
// nodes that hold only content match nodes.
func (f *filterNode) selectsAll() bool {
	return f.children == nil || len(f.contents) > 0 && len(f.contents) == len(f.children)
}

func (f *filterNode) attrsMatch(attrs []xmlscan.Attr) bool {
	tag := xmlscan.Tag{Attrs: attrs}
	for _, wanted := range f.attrs {
		if value, ok := tag.Attr(wanted.Name); !ok || value != wanted.Value {
			return false
		}
	}
	return true
}

// schemaIn returns the child of parent that the node names, or nil.
func (f *filterNode) schemaIn(parent *schema.Node) *schema.Node {
	if f.name.Space != "" {
		return parent.Child(f.name.Space, f.name.Local)
	}
	// Open nodes may be in no namespace, or have inherited that of the reply.
	if exact := parent.Child(f.written, f.name.Local); exact.IsOpen() {
		return exact
	}
	var first *schema.Node
	for child := range parent.ChildrenNamed(f.name.Local) {
		if first == nil || child.Index < first.Index {
			first = child
		}
	}
	return first
}

// hasOtherSpellings reports whether a device that compares by meaning might
// match the text with a value that is written differently, or miss the same one.
func hasOtherSpellings(leaf tree.Node) bool {
	text, leafType := leaf.Value(), leaf.Schema().Type
	if address, err := netip.ParseAddr(text); err == nil {
		return address.String() != text
	}
	if prefix, err := netip.ParsePrefix(text); err == nil {
		return prefix.Masked().String() != text
	}
	// netconfd matches no bits at all, and not every decimal.
	if leafType.Base == schema.Bits || leafType.Base == schema.Decimal64 {
		return true
	}
	if leafType.Qualified() || strings.Count(text, ":") > 1 && strings.ToLower(text) != text {
		return true
	}
	canonical, err := leafType.Canonical(text, leaf.Resolve)
	return err != nil || canonical != text
}
