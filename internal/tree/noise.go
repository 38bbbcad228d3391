package tree

import (
	"cmp"
	"slices"

	"ncgw/internal/namepath"
	"ncgw/internal/xmlscan"
)

// Noise is what may differ between two readings of an unchanged device, beside
// the schema's volatile attributes and the attributes of the root.
type Noise struct {
	Ignored namepath.Set
	// Heeded is compared even where it is Ignored.
	Heeded Region
}

// Absorb returns old, with all its stamps, but with the noise of fresh.
func Absorb(old, fresh Node, noise Noise) Node {
	if !old.Exists() {
		return old
	}
	a := absorber{noise, old.schema.VolatileAttributes()}
	if len(a.Ignored)+len(a.volatile) == 0 {
		return old.withAttrsOf(fresh)
	}
	return a.parent(nil, nil, old, fresh)
}

type absorber struct {
	Noise
	volatile []string
}

func (a *absorber) parent(path Path, names []string, old, fresh Node) Node {
	result := old
	for before, after := range ChangedMembers(old, fresh) {
		if member := a.member(path, names, before, after, old.Stamp()); member != before {
			result = result.WithMember(either(before, after).schema, member)
			result.body.stamp = old.Stamp()
		}
	}
	if sameAttrs(old, fresh) {
		return result.withAttrsOf(fresh)
	}
	return result
}

func (a *absorber) member(parent Path, outer []string, old, fresh Node, stamp Stamp) Node {
	node := either(fresh, old)
	path, names := parent.To(StepTo(node)), append(slices.Clip(outer), node.Name().Local)
	ignored := a.Ignored
	if len(ignored) > 0 && !a.Heeded.IsEmpty() && (a.Heeded.Covers(parent) || node.kind != Opaque && a.Heeded.Overlaps(RegionOf(path))) {
		ignored = nil
	}
	switch {
	case node.kind == Opaque || node.kind == Anydata:
		if sameValue(old, fresh) || a.quiet(old, outer, ignored) != a.quiet(fresh, outer, ignored) {
			return old
		}
		return Reconcile(old, fresh, cmp.Or(old.Stamp(), stamp))
	case ignored.Matches(names):
		return Reconcile(old, fresh, stamp)
	case !old.Exists() || !fresh.Exists():
	case node.kind == Container:
		return a.parent(path, names, old, fresh)
	case node.kind == List:
		list := old
		for before, after := range ChangedEntries(old, fresh) {
			if before.Exists() && after.Exists() {
				if entry := a.parent(parent.To(StepTo(before)), names, before, after); entry != before {
					list = list.WithEntry(entry)
				}
			}
		}
		return list
	case len(a.volatile) > 0 && sameValue(old, fresh) && old.XML() != fresh.XML():
		return fresh
	}
	return old
}

// quiet returns the XML of a verbatim member without its noise.
func (a *absorber) quiet(member Node, outer []string, ignored namepath.Set) string {
	var strip func(elements []*xmlscan.Element, outer []string) []*xmlscan.Element
	strip = func(elements []*xmlscan.Element, outer []string) []*xmlscan.Element {
		return slices.DeleteFunc(elements, func(element *xmlscan.Element) bool {
			names := append(slices.Clip(outer), element.Local)
			element.Attrs = slices.DeleteFunc(slices.Clone(element.Attrs), func(attr xmlscan.Attr) bool { return slices.Contains(a.volatile, attr.Local) })
			element.Declared, element.Children = nil, strip(element.Children, names)
			return ignored.Matches(names)
		})
	}
	var xml []byte
	for item := range member.Items() {
		elements, _ := xmlscan.ParseFragment(item.value)
		if len(elements) == 0 {
			xml = append(xml, item.value...) // bare text
		}
		for _, element := range strip(elements, outer) {
			xml = xmlscan.AppendElement(xml, element)
		}
	}
	return string(xml)
}

func (n Node) withAttrsOf(other Node) Node {
	if slices.EqualFunc(n.Attrs(), other.Attrs(), func(a, b xmlscan.Attr) bool { return a.Name == b.Name && a.Value == b.Value }) {
		return n
	}
	n.body = &body{stamp: n.body.stamp, packed: n.body.packed, inner: n.body.inner, extra: other.body.extra}
	return n
}

// WithRootAttrs returns a root with the attributes of a reply's <data>, such as
// the time of the last change. They are served, but neither compared nor stored.
func (n Node) WithRootAttrs(attrs []xmlscan.Attr) Node {
	return n.withAttrsOf(Node{body: &body{extra: newExtra(nil, attrs)}})
}

// SameAttrs reports whether two nodes have the same attributes, volatile ones aside.
func SameAttrs(a, b Node) bool { return sameAttrs(a, b) }

func sameAttrs(a, b Node) bool { return a.isRoot() || hasAttrsOf(a, b) && hasAttrsOf(b, a) }

func hasAttrsOf(n, other Node) bool {
	for _, attr := range other.Attrs() {
		held := slices.ContainsFunc(n.Attrs(), func(own xmlscan.Attr) bool { return own.Name == attr.Name && own.Value == attr.Value })
		if !held && !other.schema.IsVolatile(attr.Local) {
			return false
		}
	}
	return true
}
