package query

import (
	"slices"

	"ncgw/internal/tree"
	"ncgw/internal/xmlscan"
)

func isVerbatim(node tree.Node) bool {
	return node.Kind() == tree.Unmodelled || node.Kind() == tree.Anydata
}

// parse opens a node that is kept as XML. The device knows keys in there that we do not.
func (s *selector) parse(node tree.Node) *xmlscan.Element {
	s.doubtful = true
	s.spend(len(node.Value()) / 16)
	// The tree wrote this XML from one element that it had parsed.
	if elements, _ := xmlscan.ParseFragment(node.Value()); len(elements) == 1 {
		return elements[0]
	}
	return &xmlscan.Element{}
}

func (s *selector) acceptsElement(f *filterNode, element *xmlscan.Element) bool {
	if !s.spend(1) || !f.names(element.Name) || !f.attrsMatch(element.Attrs) || f.text != "" && f.text != element.Value() {
		return false
	}
	for _, content := range f.contents {
		if !slices.ContainsFunc(element.Children, func(child *xmlscan.Element) bool { return s.acceptsElement(content, child) }) {
			return false
		}
	}
	return true
}

// filterElement returns the element with the children that filters select, or nil for none.
func (s *selector) filterElement(element *xmlscan.Element, filters []*filterNode) *xmlscan.Element {
	part := &xmlscan.Element{Tag: element.Tag}
	for _, child := range element.Children {
		if len(filters) == 0 || s.steps > s.limit {
			return nil
		}
		var below []*filterNode
		whole := false
		for _, f := range filters {
			if s.acceptsElement(f, child) {
				whole, below = whole || f.selectsAll(), append(below, f.children...)
			}
		}
		if whole {
			child = cutElement(child, s.depth)
		} else {
			child = s.filterElement(child, below)
		}
		if child != nil {
			part.Children = append(part.Children, child)
		}
	}
	if part.Children == nil {
		return nil
	}
	return part
}
