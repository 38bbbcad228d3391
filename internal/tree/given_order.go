package tree

import (
	"cmp"
	"slices"

	"ncgw/internal/schema"
	"ncgw/internal/xmlscan"
)

// DecodeInOrder is Decode that keeps the order of system-ordered lists and
// leaf-lists too. Such a tree is for answering reads: a store forgets that order,
// and Diff takes another order of a leaf-list for a change.
func DecodeInOrder(reader *xmlscan.Reader, of *schema.Node) (Node, error) {
	d := decoder{reader: reader, inOrder: true}
	return d.parent(of, nil, position{}, 0)
}

// ParseInOrder is to DecodeInOrder what Parse is to Decode.
func ParseInOrder(of *schema.Node, fragment string) (Node, error) {
	reader := xmlscan.NewBytesReader([]byte("<data>"+fragment+"</data>"), xmlscan.Options{Lenient: true})
	return decodeDocument(decoder{reader: reader, inOrder: true}, of)
}

// InKeyOrder reports whether the order of a List is that of its keys, and not
// one that the user or the device gave it.
func (n Node) InKeyOrder() bool {
	return n.kind != List || !n.schema.UserOrdered && n.extras().entries.byLabel.Len() == 0
}

// needsLabels reports whether items, which are in key order, were given in another.
func needsLabels(of *schema.Node, items []item) bool {
	return of.UserOrdered || !slices.IsSortedFunc(items, func(a, b item) int { return cmp.Compare(a.Value.label, b.Value.label) })
}

func (d *decoder) leafList(of *schema.Node, values []Node) Node {
	if d.inOrder {
		return Node{kind: LeafList, schema: of, body: &body{inner: values}}
	}
	return NewLeafList(of, values)
}
