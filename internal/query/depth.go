package query

import (
	"ncgw/internal/tree"
	"ncgw/internal/xmlscan"
)

// LimitDepth returns only so many levels of each selected node, of which the node
// itself is the first. Zero is no limit. A returned entry always has its keys.
func (f *Filter) LimitDepth(levels int) { f.depth = max(levels, 0) }

// limited applies the depth to a match, of which a selected ancestor returns so many levels.
func (s *selector) limited(m match, levels int) match {
	if s.depth == 0 {
		return m
	}
	if m.whole {
		if levels = s.depth; isRoot(m.node) {
			levels++
		}
	}
	switch {
	case levels > 0 && m.children == nil && m.part == nil:
		if m.whole = true; s.thorough || isRoot(m.node) || !m.claim.Covers(m.node.Stamp()) {
			m.node = s.cut(m.node, levels)
		} else {
			s.abridged = true
		}
		return m
	case levels > 1 && m.node.Versioned():
		m.children = m.everyChild(0)
	}
	for i := range m.children {
		m.children[i] = s.limited(m.children[i], max(levels-1, 0))
	}
	m.whole, m.selected = false, m.selected || m.whole
	return m
}

// everyChild adds a match for each item that has none. Unless the limit is zero,
// it stops after so many of a List or LeafList.
func (m match) everyChild(limit int) (children []match) {
	named := m.children
	for member := range m.node.Members() {
		count := 0
		for item := range member.Items() {
			if count++; limit > 0 && count > limit && member.Kind() != tree.Opaque {
				break
			}
			child := match{node: item}
			if len(named) > 0 && named[0].node == item {
				child, named = named[0], named[1:]
			}
			if !child.whole || child.claim == nil {
				child.claim = m.claim
			}
			children = append(children, child)
		}
		for len(named) > 0 && named[0].node.Schema() == member.Schema() {
			named = named[1:]
		}
	}
	return children
}

func (s *selector) cut(node tree.Node, levels int) tree.Node {
	switch {
	case !s.spend(1):
	case levels == 0:
		return tree.Node{}
	case isVerbatim(node):
		if element := s.parse(node); len(element.Children) > 0 {
			return tree.NewVerbatim(node.Schema(), cutElement(element, levels))
		}
	case levels == 1 && node.Versioned():
		return node.WithOnly(nil)
	case node.Versioned():
		return node.Rewrite(func(item tree.Node) tree.Node { return s.cut(item, levels-1) })
	}
	return node
}

// cutElement keeps so many levels, or all for zero.
func cutElement(element *xmlscan.Element, levels int) *xmlscan.Element {
	if levels == 0 || len(element.Children) == 0 {
		return element
	}
	part := &xmlscan.Element{Tag: element.Tag}
	if levels > 1 {
		for _, child := range element.Children {
			part.Children = append(part.Children, cutElement(child, levels-1))
		}
	}
	return part
}
