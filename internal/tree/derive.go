package tree

import (
	"cmp"
	"slices"
	"weak"

	"ncgw/internal/schema"
	"ncgw/internal/xmlscan"
)

// The functions here derive a tree to answer a read from. Unlike edits, they keep stamps.

// WithStamp returns a Container or Entry with a stamp.
func (n Node) WithStamp(stamp Stamp) Node {
	if n.body.stamp != stamp {
		stamped := *n.body
		stamped.stamp, n.body = stamp, &stamped
	}
	return n
}

// WithAttr returns a Leaf, Container or Entry with one more attribute.
func (n Node) WithAttr(attr xmlscan.Attr) Node {
	var annotated body
	if n.body != nil {
		annotated = *n.body
	}
	annotated.extra = &extra{scope: n.Scope(), attrs: append(slices.Clip(n.Attrs()), attr)}
	n.body = &annotated
	return n
}

// Rewrite returns a Container or Entry with each item of each member replaced by
// what change makes of it, which is absent to drop it. Keys are not offered. The
// result is == n if nothing changed.
func (n Node) Rewrite(change func(item Node) Node) Node {
	var few [16]Node
	members, changed := few[:0], false
	for member := range n.Members() {
		rewritten := member
		if member.schema == nil || !member.schema.IsKey() {
			rewritten = member.rewriteItems(change)
		}
		if changed = changed || rewritten != member; rewritten.Exists() {
			members = append(members, rewritten)
		}
	}
	if !changed {
		return n
	}
	return n.rebuilt(members, n.Stamp())
}

func (n Node) rewriteItems(change func(Node) Node) Node {
	if n.kind != List && n.kind != LeafList && n.kind != Opaque {
		return change(n)
	}
	items, changed := make([]Node, 0, n.Len()), false
	for item := range n.Items() {
		rewritten := change(item)
		if changed = changed || rewritten != item; rewritten.Exists() {
			items = append(items, rewritten)
		}
	}
	if !changed {
		return n
	}
	return n.holding(items)
}

// WithOnly returns a Container or Entry with nothing but its keys and the given
// versions of its items. Those of one member must be adjacent, and keep their order.
func (n Node) WithOnly(items []Node) Node {
	members := n.Keys()
	for len(items) > 0 {
		of, count := items[0].schema, 1
		for count < len(items) && items[count].schema == of {
			count++
		}
		if of == nil || !of.IsKey() {
			members = append(members, n.Member(of).holding(items[:count]))
		}
		items = items[count:]
	}
	return n.rebuilt(members, n.Stamp())
}

// holding returns a member with other items.
func (n Node) holding(items []Node) Node {
	switch {
	case len(items) == 0:
		return Node{}
	case n.kind == List:
		return listInOrder(n.schema, items)
	case n.kind == LeafList || n.kind == Opaque:
		n.body = &body{stamp: n.Stamp(), inner: slices.Clone(items)}
		return n
	}
	return items[0]
}

func listInOrder(of *schema.Node, entries []Node) Node {
	items := make([]item, len(entries))
	for i, entry := range entries {
		items[i] = item{Key: entry.value, Value: slot{entry.body, firstLabel + uint64(i)*labelGap}}
	}
	slices.SortFunc(items, func(a, b item) int { return cmp.Compare(a.Key, b.Key) })
	return listOf(of, items)
}

// Identity stands for one version of a node other than a Leaf or Anydata. It is
// comparable, never recurs, and does not keep the node in memory.
type Identity struct{ body weak.Pointer[body] }

// Identity returns the node's identity.
func (n Node) Identity() Identity { return Identity{weak.Make(n.body)} }
