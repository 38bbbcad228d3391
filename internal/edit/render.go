package edit

import (
	"slices"
	"strings"

	"ncgw/internal/netconf"
	"ncgw/internal/tree"
	"ncgw/internal/xmlscan"
)

// renderer writes actions, an element a line: some devices limit a line's length.
type renderer struct {
	*tree.Encoder
	out *strings.Builder
}

func render(actions []action) string {
	var out strings.Builder
	r := renderer{tree.NewEncoder(&out), &out}
	for _, a := range actions {
		r.action(a)
	}
	return out.String()
}

func (r renderer) endLine() {
	_ = r.Flush() // a strings.Builder cannot fail
	r.out.WriteByte('\n')
}

func (r renderer) action(a action) {
	defer r.endLine()
	node, attrs := a.node, a.attrs()
	switch kind := node.Kind(); {
	case kind == tree.Leaf && a.operation.deletes():
		// The value tells netconfd which member of a union is meant.
		r.WriteWith(tree.NewLeaf(node.Schema(), node.Value(), node.Scope()), attrs)
	case kind == tree.Leaf, kind == tree.Anydata && !a.operation.deletes():
		r.WriteWith(node, attrs)
	case kind == tree.Anydata:
		r.WriteEmpty(node, attrs)
	default:
		if a.passage || a.operation.deletes() {
			node = tree.StepTo(node).Bare()
		}
		if len(a.children) == 0 {
			r.WritePruned(node, attrs)
			return
		}
		r.Open(node, attrs)
		r.WriteKeys(node)
		r.endLine()
		for _, child := range a.children {
			r.action(child)
		}
		r.Close(node)
	}
}

// attrs returns the action's attributes, with prefixes that its element does not use otherwise.
func (a action) attrs() (xml []byte) {
	if a.operation == "" && a.insert == "" {
		return nil
	}
	if a.junos {
		return a.junosAttrs()
	}
	var attrs []xmlscan.Attr
	add := func(prefix, space, local, value string) {
		attrs = append(attrs, xmlscan.Attr{Name: xmlscan.Name{Space: space, Local: local}, Prefix: prefix, Value: value})
	}
	if a.operation != "" {
		add("nc", netconf.BaseNS, "operation", string(a.operation))
	}
	if a.insert != "" {
		add("yang", netconf.YANGNS, "insert", string(a.insert))
	}
	scope := ownScope(a.node)
	if a.anchor.Exists() {
		text, bindings, _ := anchorText(a.node, a.anchor)
		for _, binding := range bindings {
			xml, scope = xmlscan.AppendBinding(xml, binding), scope.With(binding)
		}
		add("yang", netconf.YANGNS, anchorAttribute(a.node.Schema()), text)
	}
	return netconf.AppendAttrs(xml, scope, attrs)
}

// ownScope holds the bindings that the encoder declares on a node's element.
func ownScope(node tree.Node) *xmlscan.Scope {
	if node.Kind() == tree.Anydata {
		return parseVerbatim(node).Scope
	}
	scope := node.Scope()
	if _, hasDefault := scope.Resolve(""); hasDefault {
		scope = scope.With(xmlscan.Binding{Prefix: node.Schema().Module.Prefix, URI: node.Schema().Namespace()})
	} else {
		scope = scope.With(xmlscan.Binding{URI: node.Schema().Namespace()})
	}
	for _, attr := range node.Attrs() {
		if attr.Space != "" {
			scope = scope.With(xmlscan.Binding{Prefix: attr.Prefix, URI: attr.Space})
		}
	}
	return scope
}

// anchorText returns the key or value attribute by which an item's element
// refers to an anchor, and the bindings to add for it. Some anchors cannot be
// written: keys with both kinds of quote, and prefixes that the item binds otherwise.
func anchorText(item, anchor tree.Node) (text string, bindings []xmlscan.Binding, ok bool) {
	of := anchor.Schema()
	if of.Keys == nil {
		text, bindings = anchor.Value(), anchor.Scope().UsedBy(anchor.Value())
	} else {
		text, bindings = tree.Path{tree.StepTo(anchor)}.XPath()
		text = text[strings.IndexByte(text, '['):]
	}
	scope := ownScope(item)
	bindings = slices.DeleteFunc(bindings, func(binding xmlscan.Binding) bool {
		_, taken := scope.Resolve(binding.Prefix)
		return taken
	})
	read := readAnchor(of, text, scope.With(bindings...))
	return text, bindings, read.Exists() && read.Key() == anchor.Key()
}
