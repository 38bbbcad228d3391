package xpath

import (
	"cmp"
	"iter"
	"slices"

	"ncgw/internal/schema"
	"ncgw/internal/tree"
	"ncgw/internal/xmlscan"
)

// Kind is the type of a node in XPath's data model.
type Kind uint8

// The kinds of Item.
const (
	RootNode Kind = iota
	ElementNode
	TextNode
	AttributeNode
	NamespaceNode
)

// Item is a node that knows where it is. It is immutable. Two items for the
// same node need not be the same pointer.
type Item struct {
	parent *Item
	node   tree.Node
	xml    *xmlscan.Element // inside verbatim XML: the element, or the one that has this text or attribute
	place
	depth int32
	kind  Kind
}

// place orders an item among those with the same parent.
type place struct {
	// member counts the members of a container or entry. In verbatim XML it counts
	// slots: the odd ones are elements, the even ones the text around them.
	member int32
	rank   int32 // within the member
}

const (
	namespaceMember = -2
	attributeMember = -1
	// impliedMembers, plus the schema's index, places a node that is not stored.
	impliedMembers = 1 << 30
)

func placeAt(member, rank int) place { return place{int32(member), int32(rank)} }

func (p place) next() place { return place{p.member, p.rank + 1} }

// Root returns the item for the root of a tree.
func Root(root tree.Node) *Item { return &Item{node: root} }

// Kind says what the item is.
func (it *Item) Kind() Kind { return it.kind }

// Parent is nil for the root.
func (it *Item) Parent() *Item { return it.parent }

// Node returns the innermost node of the tree that is or holds the item: a
// Container, Entry, Leaf, Anydata or Unmodelled node.
func (it *Item) Node() tree.Node { return it.node }

// Rank is the position of Node among the Items of its member, from zero.
func (it *Item) Rank() int {
	for it.parent != nil && !it.isMember() {
		it = it.parent
	}
	return int(it.rank)
}

// Path leads to Node, or to the LeafList or Opaque member that has it.
func (it *Item) Path() tree.Path {
	path := make(tree.Path, 0, it.depth)
	for ; it != nil; it = it.parent {
		if it.isMember() {
			path = append(path, tree.StepTo(it.node))
		}
	}
	slices.Reverse(path)
	return path
}

// Verbatim returns the elements from that of an Anydata or Unmodelled Node down
// to the innermost that is or holds the item. They must not be modified.
func (it *Item) Verbatim() (chain []*xmlscan.Element) {
	for ; it.xml != nil; it = it.parent {
		if it.kind == ElementNode {
			chain = append(chain, it.xml)
		}
	}
	slices.Reverse(chain)
	return chain
}

// At returns the item at a path below this one, or nil. A path to a whole list,
// leaf-list or Opaque member leads to its first item.
func (it *Item) At(path tree.Path) *Item {
	for _, step := range path {
		if it = it.Child(step); it == nil {
			break
		}
	}
	return it
}

// Child is At for one step.
func (it *Item) Child(step tree.Step) *Item {
	index, member := it.find(step.Schema)
	if !step.Entry.Exists() {
		return it.located(itemAt(member, 0), placeAt(index, 0))
	}
	key := step.Entry.Key()
	if entry := member.Entry(key); entry.Exists() {
		return it.located(entry, placeAt(index, member.Rank(key)))
	}
	return nil
}

// Instances yields the entries of a list or the values of a leaf-list below
// this item, in order. For nil it yields what is unmodelled.
func (it *Item) Instances(of *schema.Node) iter.Seq[*Item] {
	return func(yield func(*Item) bool) {
		index, member := it.find(of)
		at := placeAt(index, 0)
		for node := range member.Items() {
			if !yield(it.located(node, at)) {
				return
			}
			at.rank++
		}
	}
}

// Implied returns a child container, which is empty if it is not stored. It
// lets When be asked about the defaults in an absent non-presence container.
func (it *Item) Implied(container *schema.Node) *Item {
	if stored := it.Child(tree.Step{Schema: container}); stored != nil {
		return stored
	}
	return it.below(tree.New(container), nil, placeAt(impliedMembers+container.Index, 0))
}

func (it *Item) find(of *schema.Node) (index int, member tree.Node) {
	if it.hasMembers() {
		for member := range it.node.Members() {
			if member.Schema() == of {
				return index, member
			}
			index++
		}
	}
	return 0, tree.Node{}
}

func itemAt(member tree.Node, rank int) tree.Node {
	for node := range member.ItemsFrom(rank) {
		return node
	}
	return tree.Node{}
}

func isVerbatim(node tree.Node) bool {
	return node.Kind() == tree.Anydata || node.Kind() == tree.Unmodelled
}

// located makes a child outside any evaluation.
func (it *Item) located(node tree.Node, at place) *Item {
	switch {
	case !node.Exists():
		return nil
	case isVerbatim(node):
		return it.below(node, parseVerbatim(node), at)
	}
	return it.below(node, nil, at)
}

// below makes a child element, or text for an xml that has no name.
func (it *Item) below(node tree.Node, xml *xmlscan.Element, at place) *Item {
	kind := ElementNode
	if xml != nil && xml.Local == "" {
		kind = TextNode
	}
	return &Item{parent: it, node: node, xml: xml, place: at, depth: it.depth + 1, kind: kind}
}

// part makes a text, attribute or namespace node of this element.
func (it *Item) part(kind Kind, at place) *Item {
	return &Item{parent: it, node: it.node, xml: it.xml, place: at, depth: it.depth + 1, kind: kind}
}

func (it *Item) hasMembers() bool {
	return it.kind <= ElementNode && (it.node.Kind() == tree.Container || it.node.Kind() == tree.Entry)
}

// isMember reports whether the item is a node of the tree, and not a part of one.
func (it *Item) isMember() bool { return it.parent != nil && it.member >= 0 && it.parent.hasMembers() }

func (it *Item) isLeaf() bool { return it.kind == ElementNode && it.node.Kind() == tree.Leaf }

func (it *Item) root() *Item {
	for it.parent != nil {
		it = it.parent
	}
	return it
}

// unsharedDepth counts the items that keeping this one keeps, beyond those that other does.
func (it *Item) unsharedDepth(other *Item) (count int) {
	for ; it != nil; it, count = it.parent, count+1 {
		for other != nil && other.depth > it.depth {
			other = other.parent
		}
		if other == it {
			break
		}
	}
	return max(count, 1)
}

// compareOrder compares two items of one tree in document order.
func compareOrder(a, b *Item) int {
	order := cmp.Compare(a.depth, b.depth)
	for a.depth > b.depth {
		a = a.parent
	}
	for b.depth > a.depth {
		b = b.parent
	}
	for ; a != b; a, b = a.parent, b.parent {
		if a.place != b.place {
			order = cmp.Or(cmp.Compare(a.member, b.member), cmp.Compare(a.rank, b.rank))
		}
	}
	return order
}
