package codec

import (
	"errors"
	"slices"
	"unicode/utf8"

	"ncgw/internal/schema"
	"ncgw/internal/tree"
	"ncgw/internal/xmlscan"
)

var (
	errNoSchema = errors.New("no YANG module of the device describes it")
	errRepeated = errors.New("it is repeated, and is no list")
	errText     = errors.New("it holds text where elements belong")
	errChildren = errors.New("it holds elements where a value belongs")
)

// Write writes any node with all below it, and of a root its content. An entry
// or a value of a leaf-list is an array, which the next one of that list joins.
// Only WriteItems and WriteContent can tell what an Opaque or Unmodelled node is.
func (e *Encoder) Write(n tree.Node) {
	switch of := n.Schema(); {
	case of == nil:
		for item := range n.Items() {
			e.stored(e.codec.Model.Root, item, nil)
		}
	case of.Kind == schema.Root:
		e.WriteContent(n)
	case n.Kind() == tree.List || n.Kind() == tree.LeafList:
		for item := range n.Items() {
			if e.item(item, nil); e.err != nil {
				return
			}
		}
	default:
		e.item(n, nil)
	}
}

// WriteContent writes the members of a root, container or entry.
func (e *Encoder) WriteContent(n tree.Node) {
	for member := range n.Members() {
		switch member.Kind() {
		case tree.Opaque:
			e.opaque(n, member)
		case tree.List, tree.LeafList:
			e.Write(member)
			// The tree keeps an entry apart if its key is missing or taken.
			e.storedNamesakes(n.Schema(), n.Member(nil), member.Name())
		default:
			e.item(member, nil)
		}
		if e.err != nil {
			return
		}
	}
}

// item writes what is one element in XML.
func (e *Encoder) item(n tree.Node, more []xmlscan.Attr) {
	of := n.Schema()
	k := e.keyOf(of)
	if of.IsOpen() {
		e.refuse(key{name: of.Name}, errNoSchema)
		return
	}
	if of.Kind == schema.Anydata {
		e.stored(of.Parent, n, more)
		return
	}
	var notes []note
	if attrs := n.Attrs(); len(attrs)+len(more) > 0 {
		notes = e.notes(k, slices.Concat(attrs, more), n.Resolve)
	}
	switch {
	case n.Kind() != tree.Leaf:
		e.begin(k, of.Kind == schema.List)
		e.enter(k, notes)
		e.WriteContent(n)
		e.Close()
	case of.Type.Base == schema.Unknown || of.Type.Qualified():
		e.leaf(k, n.Value(), n.Resolve, notes)
	case !e.checking || of.Name == "target" || !utf8.ValidString(n.Value()):
		e.leaf(k, n.Value(), nil, notes)
	}
}

func (e *Encoder) notes(k key, attrs []xmlscan.Attr, resolve schema.Resolver) []note {
	notes, err := e.codec.notesOf(k.of, attrs, resolve)
	e.refuse(k, err)
	return notes
}

func (e *Encoder) leaf(k key, text string, resolve schema.Resolver, notes []note) {
	value, err := e.codec.scalarOf(k.of.Type, text, resolve)
	if e.refuse(k, err); k.name == "target" {
		e.top().target = xmlscan.Trim(text)
	}
	e.value(k, k.of.Kind == schema.LeafList, value, notes)
}

// opaque writes what a tree keeps as XML, such as lists without keys, one element at a time.
func (e *Encoder) opaque(parent, member tree.Node) {
	done := map[xmlscan.Name]bool{}
	for item := range member.Items() {
		name := item.Name()
		of := e.codec.Model.ModelledChild(parent.Schema(), name.Space, name.Local)
		switch {
		case e.err != nil:
			return
		case of == nil:
			e.stored(parent.Schema(), item, nil)
		case !repeats(of) && (done[name] || parent.Member(of).Exists()):
			e.refuse(e.keyOf(of), errRepeated)
		case !repeats(of):
			e.stored(parent.Schema(), item, nil)
		case !done[name] && !parent.Member(of).Exists():
			e.storedNamesakes(parent.Schema(), member, name)
		}
		done[name] = true
	}
}

func repeats(of *schema.Node) bool { return of.Kind == schema.List || of.Kind == schema.LeafList }

func (e *Encoder) storedNamesakes(parent *schema.Node, opaque tree.Node, name xmlscan.Name) {
	for item := range opaque.Items() {
		if item.Name() == name && e.err == nil {
			e.stored(parent, item, nil)
		}
	}
}

// stored writes a node that is kept as XML.
func (e *Encoder) stored(parent *schema.Node, n tree.Node, more []xmlscan.Attr) {
	name := n.Name()
	if name.Local == "" {
		e.refuse(key{name: "text()"}, errText)
		return
	}
	of := n.Schema()
	if of == nil {
		if of = e.known(parent, name); of == nil {
			return
		}
	}
	element, err := xmlscan.Parse([]byte(n.Value()), xmlscan.Options{Lenient: true})
	if e.refuse(e.keyOf(of), err); err == nil {
		element.Attrs = append(element.Attrs, more...)
		e.element(of, element, false)
	}
}
