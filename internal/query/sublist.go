package query

import (
	"math"
	"slices"
	"strconv"

	"ncgw/internal/schema"
	"ncgw/internal/tree"
	"ncgw/internal/xmlscan"
)

// PaginationNS is the namespace of the annotations of list pagination.
const PaginationNS = "urn:ietf:params:xml:ns:yang:ietf-list-pagination"

// PageAnnotation returns an annotation of list pagination.
func PageAnnotation(name, value string) xmlscan.Attr {
	return xmlscan.Attr{Name: xmlscan.Name{Space: PaginationNS, Local: name}, Prefix: "lp", Value: value}
}

// Remaining returns the annotation that counts the entries left out.
func Remaining(count int) xmlscan.Attr {
	return PageAnnotation("remaining", strconv.FormatUint(min(uint64(count), math.MaxUint32), 10))
}

// LimitSublists returns only so many entries of each list and leaf-list below a
// selected node, and says on the first how many remain. Zero is no limit.
func (f *Filter) LimitSublists(entries int) { f.sublist = max(entries, 0) }

func isRepeated(of *schema.Node) bool {
	return of != nil && (of.Kind == schema.List || of.Kind == schema.LeafList)
}

// shortened applies the sublist limit to a match that is an instance of a schema
// node, and is or is not below a selected one.
func (s *selector) shortened(m match, of *schema.Node, below bool) match {
	if s.sublist == 0 || of == nil || of.Type != nil || of.Kind == schema.Anydata || !s.spend(1) {
		return m
	}
	below = below || m.whole || m.selected
	if m.node.Kind() == tree.Unmodelled {
		m.part = s.shortenedElement(s.elementOf(m), of)
		return m
	}
	if m.whole {
		m.children = m.everyChild(s.sublist)
	}
	schemaOfChild := func(child match) *schema.Node { return schemaOf(of, child.node) }
	var left map[int]int
	if below {
		m.children, left = keepFirst(m.children, s.sublist, schemaOfChild)
	}
	for i, child := range m.children {
		remaining := left[i]
		if childOf := child.node.Schema(); m.whole && isRepeated(childOf) && (i == 0 || m.children[i-1].node.Schema() != childOf) {
			remaining = m.node.Member(childOf).Len() - s.sublist
		}
		child.whole = child.whole || m.whole
		if m.children[i] = s.shortened(child, schemaOfChild(child), below); remaining > 0 {
			m.children[i] = s.annotated(m.children[i], Remaining(remaining))
		}
	}
	m.whole = false
	return m
}

// keepFirst drops the instances of each list beyond a limit. It returns how many
// those were by the index of the list's first instance.
func keepFirst[T match | *xmlscan.Element](all []T, limit int, schemaOf func(T) *schema.Node) (kept []T, left map[int]int) {
	if len(all) <= limit {
		return all, nil
	}
	counts, firsts, left := map[*schema.Node]int{}, map[*schema.Node]int{}, map[int]int{}
	for _, item := range all {
		if of := schemaOf(item); isRepeated(of) {
			if counts[of]++; counts[of] == 1 {
				firsts[of] = len(kept)
			} else if counts[of] > limit {
				left[firsts[of]]++
				continue
			}
		}
		kept = append(kept, item)
	}
	return kept, left
}

func (s *selector) shortenedElement(element *xmlscan.Element, of *schema.Node) *xmlscan.Element {
	if of == nil || len(element.Children) == 0 {
		return element
	}
	schemaOfChild := func(child *xmlscan.Element) *schema.Node { return of.Child(child.Space, child.Local) }
	kept, left := keepFirst(element.Children, s.sublist, schemaOfChild)
	short := *element
	short.Children = slices.Clone(kept)
	for i, child := range kept {
		if short.Children[i] = s.shortenedElement(child, schemaOfChild(child)); left[i] > 0 {
			short.Children[i] = annotatedElement(short.Children[i], Remaining(left[i]))
		}
	}
	return &short
}

func (s *selector) elementOf(m match) *xmlscan.Element {
	if m.part != nil {
		return m.part
	}
	return s.parse(m.node)
}

func (s *selector) annotated(m match, attrs ...xmlscan.Attr) match {
	for _, attr := range attrs {
		if isVerbatim(m.node) {
			m.part = annotatedElement(s.elementOf(m), attr)
		} else {
			m.node = m.node.WithAttr(attr)
		}
	}
	return m
}

func annotatedElement(element *xmlscan.Element, attr xmlscan.Attr) *xmlscan.Element {
	annotated := *element
	prefix, bound := element.Scope.PrefixFor(attr.Prefix, attr.Space)
	if attr.Prefix = prefix; !bound {
		binding := xmlscan.Binding{Prefix: prefix, URI: attr.Space}
		annotated.Scope, annotated.Declared = element.Scope.With(binding), append(slices.Clip(element.Declared), binding)
	}
	annotated.Attrs = append(slices.Clip(element.Attrs), attr)
	return &annotated
}
