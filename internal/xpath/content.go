package xpath

import (
	"slices"
	"strings"

	"ncgw/internal/xmlscan"
	"ncgw/internal/xpath/syntax"
)

const xmlNamespace = "http://www.w3.org/XML/1998/namespace"

func (it *Item) attrs() []xmlscan.Attr {
	switch {
	case it.kind != ElementNode:
		return nil
	case it.xml != nil:
		return it.xml.Attrs
	}
	return it.node.Attrs()
}

// namespaces returns the bindings in scope at an element, by prefix.
func (it *Item) namespaces() []xmlscan.Binding {
	if it.kind != ElementNode {
		return nil
	}
	all := []xmlscan.Binding{{Prefix: "xml", URI: xmlNamespace}}
	for ; it.parent != nil; it = it.parent {
		if it.xml != nil {
			all = append(all, it.xml.Declared...)
			continue
		}
		all = append(all, xmlscan.Binding{URI: it.node.Name().Space})
		all = append(all, it.node.Scope().UsedBy(it.node.Value())...)
		for _, attr := range it.attrs() {
			if attr.Space != "" {
				all = append(all, xmlscan.Binding{Prefix: attr.Prefix, URI: attr.Space})
			}
		}
	}
	// The sort is stable, so that the innermost binding of a prefix stays.
	slices.SortStableFunc(all, func(a, b xmlscan.Binding) int { return strings.Compare(a.Prefix, b.Prefix) })
	all = slices.CompactFunc(all, func(a, b xmlscan.Binding) bool { return a.Prefix == b.Prefix })
	return slices.DeleteFunc(all, func(b xmlscan.Binding) bool { return b.URI == "" })
}

// namespacesOf charges for finding an element's namespaces.
func (ev *Evaluator) namespacesOf(it *Item) []xmlscan.Binding {
	all := it.namespaces()
	ev.spend(2 * (len(all) + int(it.depth)))
	return all
}

// nameOf returns an item's expanded name, and the prefix that it is written with.
func (ev *Evaluator) nameOf(it *Item) (name xmlscan.Name, prefix string) {
	switch {
	case it.kind == AttributeNode:
		attr := it.parent.attrs()[it.rank]
		return attr.Name, attr.Prefix
	case it.kind == NamespaceNode:
		return xmlscan.Name{Local: ev.namespacesOf(it.parent)[it.rank].Prefix}, ""
	case it.kind != ElementNode:
		return xmlscan.Name{}, ""
	case it.xml != nil:
		return it.xml.Name, it.xml.Prefix
	}
	return it.node.Name(), ""
}

func slotText(element *xmlscan.Element, slot int32) string {
	if slot == 0 {
		return element.Text
	}
	return element.Children[slot/2-1].Tail
}

var textOnly = &nodeTest{kind: syntax.TextTest}

// textOf returns the string-value of an item.
func (ev *Evaluator) textOf(it *Item) string {
	switch {
	case it.kind == AttributeNode:
		return ev.read(it.parent.attrs()[it.rank].Value)
	case it.kind == NamespaceNode:
		return ev.read(ev.namespacesOf(it.parent)[it.rank].URI)
	case it.xml == nil && !it.hasMembers():
		return ev.read(it.node.Value())
	case it.xml != nil && len(it.xml.Children) == 0:
		return ev.read(it.xml.Text)
	case it.kind == TextNode:
		return ev.read(slotText(it.xml, it.member))
	}
	var all strings.Builder
	ev.descendants(it, textOnly, func(part *Item) bool {
		if text := ev.textOf(part); ev.hold(len(text)) {
			all.WriteString(text)
		}
		return true
	})
	return all.String()
}
