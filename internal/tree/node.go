// Package tree is the immutable data tree of one datastore.
//
// Versions share every node that did not change, so readers need no lock, a
// snapshot is a value, and comparing two versions costs what differs. Values
// are the device's bytes. Data that the schema does not explain is kept as XML.
package tree

import (
	"encoding/binary"
	"iter"
	"slices"

	"ncgw/internal/schema"
	"ncgw/internal/xmlscan"
)

// Kind says what a Node is.
type Kind uint8

// A member of a Container or Entry is any kind but Entry and Unmodelled.
const (
	Absent     Kind = iota // the zero Node
	Container              // the root too
	List                   // all entries of a list
	Entry                  // one of them
	LeafList               // all values of a leaf-list
	Leaf                   // a leaf, or one of those values
	Anydata                // one element, kept as XML
	Opaque                 // all that the schema does not explain under one parent
	Unmodelled             // one element of that, kept as XML
)

// Stamp identifies the last change at or below a node.
type Stamp struct {
	Seq    uint64
	Micros int64 // Unix time
}

// Node is a handle on immutable data. Nodes that are == are the same data.
type Node struct {
	kind   Kind
	schema *schema.Node
	value  string // a leaf's text, an entry's key, or XML
	body   *body
}

type body struct {
	stamp Stamp
	// packed lists the members in the device's order, and holds plain leaves
	// inline: one allocation instead of one a leaf. Other members are in inner.
	packed string
	inner  []Node
	extra  *extra
}

// extra holds what few nodes have.
type extra struct {
	attrs   []xmlscan.Attr
	scope   *xmlscan.Scope // the bindings that a leaf's value and attribute values need
	name    xmlscan.Name   // of an Unmodelled element
	entries entries
}

// New returns an empty root, container, list or leaf-list.
func New(of *schema.Node) Node {
	switch of.Kind {
	case schema.List:
		return newList(of, entries{})
	case schema.LeafList:
		return Node{kind: LeafList, schema: of, body: &body{}}
	default:
		return Node{kind: Container, schema: of, body: &body{}}
	}
}

// Kind says what the node is.
func (n Node) Kind() Kind { return n.kind }

// Exists reports whether the node is other than Absent.
func (n Node) Exists() bool { return n.kind != Absent }

// Schema is nil for Absent, Opaque and Unmodelled nodes.
func (n Node) Schema() *schema.Node { return n.schema }

// Value is the text of a Leaf, or the XML of an Anydata or Unmodelled node.
func (n Node) Value() string { return n.value }

// Name is the node's element name.
func (n Node) Name() xmlscan.Name {
	if n.schema == nil {
		return n.extras().name
	}
	return xmlscan.Name{Space: n.schema.Namespace(), Local: n.schema.Name}
}

// Versioned reports whether the node has a Stamp of its own.
func (n Node) Versioned() bool { return n.kind == Container || n.kind == Entry || n.kind == Opaque }

// Stamp is zero unless the node is versioned, and also for one made by an edit
// that Reconcile has not seen.
func (n Node) Stamp() Stamp {
	if n.body == nil {
		return Stamp{}
	}
	return n.body.stamp
}

// Attrs are the attributes that the device gave the node. They must not be modified.
func (n Node) Attrs() []xmlscan.Attr { return n.extras().attrs }

// Scope holds the namespace bindings that a leaf's value needs.
func (n Node) Scope() *xmlscan.Scope { return n.extras().scope }

var noExtras extra

func (n Node) extras() *extra {
	if n.body == nil || n.body.extra == nil {
		return &noExtras
	}
	return n.body.extra
}

func (n Node) hasMembers() bool { return n.kind == Container || n.kind == Entry }

// Members yields the members of a Container or Entry, in the device's order.
func (n Node) Members() iter.Seq[Node] {
	return func(yield func(Node) bool) {
		if !n.hasMembers() {
			return
		}
		packed, inner := n.body.packed, n.body.inner
		for packed != "" {
			var member Node
			var header int
			if header, packed = takeNumber(packed); header == isInner {
				member, inner = inner[0], inner[1:]
			} else {
				size, rest := takeNumber(packed)
				member = Node{kind: Leaf, schema: n.schema.Children[header>>1], value: rest[:size>>1]}
				packed = rest[size>>1:]
			}
			if !yield(member) {
				return
			}
		}
	}
}

// Member returns the member of a schema node, or the Opaque member for nil.
func (n Node) Member(of *schema.Node) Node {
	for member := range n.Members() {
		if member.schema == of {
			return member
		}
	}
	return Node{}
}

// Items yields what a List, LeafList or Opaque node holds, in order, and any
// other existing node itself: one node for each element of the XML.
func (n Node) Items() iter.Seq[Node] {
	return func(yield func(Node) bool) {
		switch n.kind {
		case Absent:
		case List:
			n.EntriesFrom(0)(yield)
		case LeafList, Opaque:
			slices.Values(n.body.inner)(yield)
		default:
			yield(n)
		}
	}
}

// Len is the number of Items.
func (n Node) Len() int {
	switch n.kind {
	case Absent:
		return 0
	case List:
		return n.extras().entries.byKey.Len()
	case LeafList, Opaque:
		return len(n.body.inner)
	default:
		return 1
	}
}

// IsBare reports whether a Container or Entry holds nothing but keys.
func (n Node) IsBare() bool {
	for member := range n.Members() {
		if member.schema == nil || !member.schema.IsKey() {
			return false
		}
	}
	return true
}

// BytesPerElement turns a Weight into an estimate of a loaded tree's size.
const BytesPerElement = 40

// Weight counts the elements at and below the node, but stops soon after limit.
func (n Node) Weight(limit int) (count int) {
	for item := range n.Items() {
		if count++; item.kind == Anydata || item.kind == Unmodelled {
			count += len(item.value) / 32
		}
		for member := range item.Members() {
			count += member.Weight(limit - count)
		}
		if count > limit {
			break
		}
	}
	return count
}

// WithMember returns a Container or Entry in which member stands for the
// schema node; nil means the Opaque member. An absent or empty member removes it.
func (n Node) WithMember(of *schema.Node, member Node) Node {
	members := slices.Collect(n.Members())
	at := slices.IndexFunc(members, func(m Node) bool { return m.schema == of })
	switch {
	case at < 0 && member.Len() == 0, at >= 0 && members[at] == member:
		return n
	case member.Len() == 0:
		members = slices.Delete(members, at, at+1)
	case at >= 0:
		members[at] = member
	default:
		members = slices.Insert(members, placeFor(members, of), member)
	}
	return n.rebuilt(members, Stamp{})
}

// placeFor puts a new member in schema order, after the keys and before the Opaque member.
func placeFor(members []Node, of *schema.Node) int {
	at := len(members)
	for of != nil && at > 0 {
		if before := members[at-1].schema; before != nil && (before.Index < of.Index || before.IsKey()) {
			break
		}
		at--
	}
	return at
}

func (n Node) rebuilt(members []Node, stamp Stamp) Node {
	var p packer
	for _, member := range members {
		p.add(member)
	}
	n.body = p.body(stamp, n.body.extra)
	return n
}

// A packed member starts with isInner, or with twice the schema index of its leaf.
// Then come twice the value's length, plus isPlain if XML holds it as it is, and the value.
const isInner, isPlain = 1, 1

type packer struct {
	packed []byte
	inner  []Node
}

func (p *packer) add(member Node) {
	if member.kind == Leaf && member.body == nil && !member.schema.IsOpen() {
		p.packed = appendLeaf(p.packed, member.schema, member.value)
		return
	}
	p.packed, p.inner = append(p.packed, isInner), append(p.inner, member)
}

func appendLeaf[T string | []byte](packed []byte, of *schema.Node, value T) []byte {
	packed = binary.AppendUvarint(packed, uint64(of.Index)<<1)
	size := uint64(len(value)) << 1
	if len(value) > 0 && !xmlscan.NeedsEscapes(value) {
		size |= isPlain
	}
	return append(binary.AppendUvarint(packed, size), value...)
}

func (p *packer) body(stamp Stamp, extra *extra) *body {
	b := &body{stamp: stamp, packed: string(p.packed), extra: extra}
	if len(p.inner) > 0 {
		b.inner = slices.Clone(p.inner)
	}
	return b
}

func takeNumber(packed string) (number int, rest string) {
	for i := 0; ; i++ {
		number |= int(packed[i]&0x7f) << (7 * i)
		if packed[i] < 0x80 {
			return number, packed[i+1:]
		}
	}
}
