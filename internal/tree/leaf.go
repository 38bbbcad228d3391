package tree

import (
	"slices"
	"strings"

	"ncgw/internal/schema"
	"ncgw/internal/xmlscan"
)

// NewLeaf returns a leaf, or a value for a leaf-list. It keeps those bindings of
// scope that the text needs.
func NewLeaf(of *schema.Node, text string, scope *xmlscan.Scope) Node {
	return leafWith(of, text, valueBindings(of, text, scope), nil)
}

func leafWith(of *schema.Node, text string, bindings []xmlscan.Binding, attrs []xmlscan.Attr) Node {
	leaf := Node{kind: Leaf, schema: of, value: text}
	if len(bindings)+len(attrs) > 0 {
		leaf.body = &body{extra: newExtra(bindings, attrs)}
	}
	return leaf
}

func newExtra(bindings []xmlscan.Binding, attrs []xmlscan.Attr) *extra {
	var empty *xmlscan.Scope
	return &extra{scope: empty.With(bindings...), attrs: attrs}
}

// mayBeQualified includes broken types, since any of them could be an identityref.
func mayBeQualified(of *schema.Node) bool {
	return of.Type.Base == schema.Unknown || of.Type.Qualified()
}

// withAttrBindings adds the bindings that the values of attributes need.
func withAttrBindings(bindings []xmlscan.Binding, attrs []xmlscan.Attr, scope *xmlscan.Scope) []xmlscan.Binding {
	for _, attr := range attrs {
		for _, binding := range scope.UsedBy(attr.Value) {
			if !slices.Contains(bindings, binding) {
				bindings = append(bindings, binding)
			}
		}
	}
	return bindings
}

func valueBindings(of *schema.Node, text string, scope *xmlscan.Scope) []xmlscan.Binding {
	if !mayBeQualified(of) {
		return nil
	}
	if of.Type.IsIdentityref() && !strings.Contains(text, ":") {
		if space, _ := scope.Resolve(""); space != "" && space != of.Namespace() {
			return []xmlscan.Binding{{URI: space}}
		}
	}
	return scope.UsedBy(text)
}

// Resolve resolves a prefix in a leaf's value. It is a schema.Resolver.
func (n Node) Resolve(prefix string) (string, bool) {
	if space, ok := n.Scope().Resolve(prefix); ok || prefix != "" {
		return space, ok
	}
	return n.schema.Namespace(), true
}

// Key identifies an Entry in its list, or a Leaf by its value. Keys sort as the
// values' types do.
func (n Node) Key() string {
	if n.kind == Entry {
		return n.value
	}
	return string(n.appendKey(nil))
}

func (n Node) appendKey(dst []byte) []byte {
	if n.schema.Type.Qualified() {
		return n.schema.Type.AppendKey(dst, n.value, n.Resolve)
	}
	return n.schema.Type.AppendKey(dst, n.value, nil)
}

// NewLeafList returns a leaf-list. Unless it is ordered by the user, the values are sorted.
func NewLeafList(of *schema.Node, values []Node) Node {
	values = slices.Clone(values)
	if !of.UserOrdered {
		type keyed struct {
			key   string
			value Node
		}
		sorted := make([]keyed, len(values))
		for i, value := range values {
			sorted[i] = keyed{value.Key(), value}
		}
		slices.SortStableFunc(sorted, func(a, b keyed) int { return strings.Compare(a.key, b.key) })
		for i := range sorted {
			values[i] = sorted[i].value
		}
	}
	return Node{kind: LeafList, schema: of, body: &body{inner: values}}
}

// NewVerbatim keeps an element as XML: as Anydata, or as Unmodelled if of is nil.
func NewVerbatim(of *schema.Node, element *xmlscan.Element) Node {
	xml := string(xmlscan.AppendElement(nil, element))
	if of != nil {
		return Node{kind: Anydata, schema: of, value: xml}
	}
	return unmodelled(element.Name, xml)
}

func unmodelled(name xmlscan.Name, xml string) Node {
	return Node{kind: Unmodelled, value: xml, body: &body{extra: &extra{name: name}}}
}

// NewOpaque gathers Unmodelled elements.
func NewOpaque(elements []Node) Node {
	return Node{kind: Opaque, body: &body{inner: slices.Clone(elements)}}
}

// sameValue compares nodes that have no members. The choice of a prefix is no difference.
func sameValue(a, b Node) bool {
	switch {
	case a.kind != b.kind || !sameAttrs(a, b):
		return false
	case a.kind == LeafList || a.kind == Opaque:
		return slices.EqualFunc(a.body.inner, b.body.inner, sameValue)
	case a.Scope() == nil && b.Scope() == nil, (a.Scope() == nil || b.Scope() == nil) && !mayBeQualified(a.schema):
		return a.value == b.value
	case a.schema.Type.IsIdentityref():
		return a.Key() == b.Key()
	default:
		return a.Scope().Expand(a.value) == b.Scope().Expand(b.value)
	}
}
