package query

import (
	"errors"
	"slices"

	"ncgw/internal/netconf"
	"ncgw/internal/schema"
	"ncgw/internal/tree"
	"ncgw/internal/xmlscan"
	"ncgw/internal/xpath"
	"ncgw/internal/xpath/syntax"
)

// xpathFilter is the expression of a filter in the forms that it is needed in.
type xpathFilter struct {
	*xpath.Expr
	source syntax.Expr
	names  xpath.Names
	// probes find the data on which devices differ although the expression is ordinary.
	probes []*xpath.Expr
}

// CompileXPath reads an XPath filter (RFC 6241, section 8.9). The holder is the
// element that binds its prefixes. A txid may be on that, or on the operation.
func CompileXPath(operation, holder *xmlscan.Element, expression string, model *schema.Schema, history History) (*Filter, error) {
	f := Compile(operation, nil, history)
	if own := ClaimOf(&holder.Tag, history); own != nil {
		f.root.claim, f.txids = own, true
	}
	x := &xpathFilter{names: xpath.Names{Model: model, Scope: holder.Scope}}
	var err error
	if x.Expr, err = xpath.Compile(expression, x.names); err == nil {
		x.source, err = syntax.Parse(expression)
	}
	if err != nil {
		return nil, XPathError(err)
	}
	if !isNodeSet(x.source) {
		return nil, netconf.Errorf(netconf.Application, netconf.InvalidValue, "the XPath filter does not give a node-set")
	}
	f.xpath = x
	x.probes, f.odd = doubts(x.source, x.names)
	f.risky = endangersDevices(x.source)
	return f, nil
}

func isNodeSet(source syntax.Expr) bool {
	switch e := source.(type) {
	case *syntax.Path, *syntax.Filter:
		return true
	case *syntax.Binary:
		return e.Op == syntax.Union
	case *syntax.Call:
		return e.Name == "current" || e.Name == "deref" || e.Name == "id"
	}
	return false
}

// XPathError is the rpc-error for an error of package xpath.
func XPathError(err error) *netconf.Error {
	tag := netconf.OperationFailed
	if failure, ok := errors.AsType[*xpath.Error](err); ok && failure.Fault == xpath.OverBudget {
		tag = netconf.ResourceDenied
	} else if ok {
		tag = netconf.InvalidValue
	}
	return netconf.Errorf(netconf.Application, tag, "%v", err)
}

func (s *selector) evaluate(x *xpathFilter, root tree.Node, claim *Claim) (match, error) {
	ev, top := xpath.NewEvaluator(s.ctx, xpath.BudgetOf(s.ctx)), xpath.Root(root)
	items, err := x.Select(ev, top)
	if err != nil {
		return match{}, XPathError(err)
	}
	for _, probe := range x.probes {
		if !s.doubtful {
			found, err := probe.Test(ev, top)
			s.doubtful = found || err != nil
		}
	}
	selected := match{node: root, claim: claim}
	var chain, previous []*xpath.Item
	for _, item := range items {
		previous, chain = chain, appendChain(previous[:0], item)
		s.include(&selected, item, chain, sharedLength(previous, chain))
	}
	return selected, nil
}

// appendChain appends an item for each node of the tree below the root that is or holds the item.
func appendChain(chain []*xpath.Item, item *xpath.Item) []*xpath.Item {
	for ; item.Parent() != nil; item = item.Parent() {
		if item.Node() != item.Parent().Node() {
			chain = append(chain, item)
		}
	}
	slices.Reverse(chain)
	return chain
}

func sharedLength(a, b []*xpath.Item) (length int) {
	for length < min(len(a), len(b)) && a[length].Node() == b[length].Node() && a[length].Rank() == b[length].Rank() {
		length++
	}
	return length
}

// include adds an item. Items come in document order, so the ancestors that it
// shares with the one before are the last children of their parents.
func (s *selector) include(m *match, item *xpath.Item, chain []*xpath.Item, shared int) {
	for i, link := range chain {
		if m.whole && s.depth == 0 {
			return
		}
		if i >= shared {
			m.children = append(m.children, match{node: link.Node(), claim: m.claim})
		}
		m = &m.children[len(m.children)-1]
	}
	whole := item.Kind() != xpath.AttributeNode && item.Kind() != xpath.NamespaceNode
	if !isVerbatim(m.node) {
		m.whole = m.whole || whole || !m.node.Versioned()
		return
	}
	s.doubtful = true
	if elements := item.Verbatim(); len(elements) == 0 || len(elements) == 1 && whole {
		m.whole, m.part = true, nil
	} else if !m.whole {
		m.part = s.includeElement(m.part, elements, whole)
	}
}

// includeElement returns what is kept of the first of a chain of elements, once
// the last is included too. Elements are told apart by where they start.
func (s *selector) includeElement(part *xmlscan.Element, chain []*xmlscan.Element, whole bool) *xmlscan.Element {
	switch {
	case part != nil && part.End != 0: // it is the parsed element, with all below it
		return part
	case len(chain) == 1 && whole:
		return cutElement(chain[0], s.depth)
	case part == nil:
		part = &xmlscan.Element{Tag: chain[0].Tag}
	}
	if len(chain) == 1 {
		return part
	}
	at, known := slices.BinarySearchFunc(part.Children, chain[1].Span.From, func(child *xmlscan.Element, from int64) int {
		return int(child.Span.From - from)
	})
	if !known {
		part.Children = slices.Insert(part.Children, at, nil)
	}
	part.Children[at] = s.includeElement(part.Children[at], chain[1:], whole)
	return part
}
