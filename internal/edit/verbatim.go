package edit

import (
	"fmt"
	"slices"
	"strings"

	"ncgw/internal/netconf"
	"ncgw/internal/tree"
	"ncgw/internal/xmlscan"
)

// parseVerbatim returns the element of an Anydata or Unmodelled node, or nil for bare text.
func parseVerbatim(node tree.Node) *xmlscan.Element {
	if elements, _ := xmlscan.ParseFragment(node.Value()); len(elements) == 1 {
		return elements[0]
	}
	return nil
}

func verbatimFingerprint(node tree.Node) string {
	if element := parseVerbatim(node); element != nil {
		return fingerprint(element)
	}
	return node.Value()
}

// fingerprint is equal for elements that differ only in prefixes, indentation and txids.
func fingerprint(element *xmlscan.Element) string {
	var out strings.Builder
	writeFingerprint(&out, element)
	return out.String()
}

func writeFingerprint(out *strings.Builder, element *xmlscan.Element) {
	var attrs []string
	for _, attr := range element.Attrs {
		if attr.Space != netconf.TxidNS {
			attrs = append(attrs, attr.Space+" "+attr.Local+"="+attr.Value)
		}
	}
	slices.Sort(attrs)
	fmt.Fprintf(out, "<%q %s %q", element.Space, element.Local, attrs)
	writeText := func(text string) {
		if len(element.Children) == 0 || !xmlscan.IsBlank(text) {
			fmt.Fprintf(out, "%q", element.Scope.Expand(text))
		}
	}
	writeText(element.Text)
	for _, child := range element.Children {
		writeFingerprint(out, child)
		writeText(child.Tail)
	}
	out.WriteByte('>')
}

// anydataOf returns the target's element as a value: anydata is only ever set whole.
func anydataOf(t target) tree.Node {
	element := withoutDirectives(t.element, isOperation)
	if t.held.Exists() && verbatimFingerprint(t.held) == fingerprint(element) {
		return t.held
	}
	return tree.NewVerbatim(t.schema, element)
}

// withoutDirectives copies an element without txids and operations. Below the
// top, an unqualified attribute is content whatever its name.
func withoutDirectives(element *xmlscan.Element, isDirective func(xmlscan.Attr) bool) *xmlscan.Element {
	clean := *element
	clean.Attrs = slices.DeleteFunc(slices.Clone(element.Attrs), func(attr xmlscan.Attr) bool {
		return attr.Space == netconf.TxidNS || isDirective(attr)
	})
	clean.Declared = slices.DeleteFunc(slices.Clone(element.Declared), func(binding xmlscan.Binding) bool {
		return binding.URI == netconf.TxidNS || binding.URI == netconf.BaseNS
	})
	clean.Children = make([]*xmlscan.Element, len(element.Children))
	for i, child := range element.Children {
		clean.Children[i] = withoutDirectives(child, func(attr xmlscan.Attr) bool { return attr.Space != "" && isOperation(attr) })
	}
	return &clean
}

// unmodelledSet is an Opaque member whose parent is being replaced. It keeps
// what the edit repeats, in the order that the device had. A nil set keeps nothing.
type unmodelledSet struct {
	opaque    tree.Node
	unclaimed map[string][]int // positions, by fingerprint
	kept      []bool
}

func newUnmodelledSet(opaque tree.Node) *unmodelledSet {
	if !opaque.Exists() {
		return nil
	}
	s := &unmodelledSet{opaque: opaque, unclaimed: map[string][]int{}}
	for item := range opaque.Items() {
		mark := verbatimFingerprint(item)
		s.unclaimed[mark], s.kept = append(s.unclaimed[mark], len(s.kept)), append(s.kept, false)
	}
	return s
}

func (s *unmodelledSet) keepElement(element *xmlscan.Element) bool {
	return s != nil && s.keep(fingerprint(element))
}

func (s *unmodelledSet) keepText(text string) bool {
	return s != nil && s.keep(string(xmlscan.AppendText(nil, xmlscan.Trim(text))))
}

func (s *unmodelledSet) keep(mark string) bool {
	positions := s.unclaimed[mark]
	if len(positions) == 0 {
		return false
	}
	s.kept[positions[0]], s.unclaimed[mark] = true, positions[1:]
	return true
}

func (s *unmodelledSet) result() tree.Node {
	if !slices.Contains(s.kept, false) {
		return s.opaque
	}
	var kept []tree.Node
	for i, item := range slices.Collect(s.opaque.Items()) {
		if s.kept[i] {
			kept = append(kept, item)
		}
	}
	return tree.NewOpaque(kept)
}
