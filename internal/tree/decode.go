package tree

import (
	"cmp"
	"slices"

	"ncgw/internal/schema"
	"ncgw/internal/xmlscan"
)

// Decode reads the content of the element that the reader has just started as
// the content of a root, container or list entry; that element's own attributes
// are ignored. Nothing is dropped: what contradicts the schema, such as a
// repeated key, goes to the Opaque member of its parent.
func Decode(reader *xmlscan.Reader, of *schema.Node) (Node, error) {
	d := decoder{reader: reader}
	return d.parent(of, nil, position{}, 0)
}

// Parse decodes a sequence of elements as the content of a root or container.
func Parse(of *schema.Node, fragment string) (Node, error) {
	reader := xmlscan.NewBytesReader([]byte("<data>"+fragment+"</data>"), xmlscan.Options{Lenient: true})
	return decodeDocument(decoder{reader: reader}, of)
}

func decodeDocument(d decoder, of *schema.Node) (Node, error) {
	if _, err := d.reader.NextChild(); err != nil {
		return Node{}, err
	}
	_, at := d.attrs(position{})
	node, err := d.parent(of, nil, at, 0)
	if err != nil {
		return Node{}, err
	}
	return node, d.reader.Finish()
}

type decoder struct {
	reader  *xmlscan.Reader
	stamped bool // the input is our own, with stampAttr on versioned nodes
	inOrder bool // system-ordered lists keep their order too
	frames  []*frame
	text    []byte
	key     []byte
	scopes  map[xmlscan.Binding]*body // one body serves all leaves with the same binding
}

// A frame gathers the members of one parent. Frames are reused, one a depth.
type frame struct {
	packer
	seen        []int32 // by schema index: 0, taken, or 1 + index in collections
	collections []collection
	opaque      []Node
	opaqueStamp Stamp
	text        []byte // since the last tag, unless it is blank
	open        []*xmlscan.Element
}

const taken = -1

type collection struct {
	at      int // in packer.inner
	entries []item
	values  []Node
}

// nextLabel keeps a stored label, provided that it puts the entry last.
func (c *collection) nextLabel(ordered bool, stored uint64) uint64 {
	if !ordered {
		return 0
	}
	if len(c.entries) == 0 {
		return cmp.Or(stored, firstLabel)
	}
	if last := c.entries[len(c.entries)-1].Value.label; stored <= last {
		return last + labelGap
	}
	return stored
}

func (d *decoder) frame(depth int, of *schema.Node) *frame {
	if depth == len(d.frames) {
		d.frames = append(d.frames, &frame{})
	}
	f := d.frames[depth]
	f.packed, f.inner, f.collections = f.packed[:0], f.inner[:0], f.collections[:0]
	f.opaque, f.opaqueStamp = f.opaque[:0], Stamp{}
	f.seen = append(f.seen[:0], make([]int32, len(of.Children))...)
	return f
}

func (f *frame) collection(of *schema.Node) *collection {
	if f.seen[of.Index] == 0 {
		f.collections = append(f.collections, collection{at: len(f.inner)})
		f.seen[of.Index] = int32(len(f.collections))
		f.add(Node{schema: of})
	}
	return &f.collections[f.seen[of.Index]-1]
}

func (f *frame) keepOpaque(element Node, stamp Stamp) {
	if f.opaque = append(f.opaque, element); stamp.Seq > f.opaqueStamp.Seq {
		f.opaqueStamp = stamp
	}
}

func (f *frame) keepMisfit(node Node, stamp Stamp) {
	// Written as any other element is, it stays the same text when it is read again.
	xml := node.XML()
	if elements, err := xmlscan.ParseFragment(xml); err == nil {
		xml = string(xmlscan.AppendElement(nil, elements[0]))
	}
	f.keepOpaque(unmodelled(node.Name(), xml), stamp)
}

// keepText keeps text that stood among elements. Runs that end up side by side
// are joined, as they would be when read again.
func (f *frame) keepText() {
	text := string(xmlscan.AppendText(nil, xmlscan.Trim(string(f.text))))
	f.text = f.text[:0]
	if last := len(f.opaque) - 1; last >= 0 && f.opaque[last].Name().Local == "" {
		text, f.opaque = f.opaque[last].value+" "+text, f.opaque[:last]
	}
	f.opaque = append(f.opaque, unmodelled(xmlscan.Name{}, text))
}

func (d *decoder) parent(of *schema.Node, attrs []xmlscan.Attr, at position, depth int) (Node, error) {
	if of.IsOpen() {
		return d.openParent(of, at)
	}
	f := d.frame(depth, of)
	var own *extra
	if len(attrs) > 0 {
		own = newExtra(withAttrBindings(nil, attrs, d.reader.Tag.Scope), attrs)
	}
	for {
		token, err := d.reader.Next()
		if err != nil {
			return Node{}, err
		}
		if token == xmlscan.Text {
			if len(f.text) > 0 || !xmlscan.IsBlank(d.reader.Text) {
				f.text = append(f.text, d.reader.Text...)
			}
			continue
		}
		if len(f.text) > 0 {
			f.keepText()
		}
		if token != xmlscan.Start {
			if f.open != nil {
				d.openMembers(f, of, f.open, at)
			}
			return d.finish(f, of, own, at.Stamp), nil
		}
		if err := d.member(f, of, at, depth); err != nil {
			return Node{}, err
		}
	}
}

func (d *decoder) member(f *frame, parent *schema.Node, outer position, depth int) error {
	of := parent.DeclaredChild(d.reader.Tag.Space, d.reader.Tag.Local)
	if of == nil && parent.Opens(d.reader.Tag.Local) {
		return d.openTop(f, outer)
	}
	attrs, at := d.attrs(outer)
	if of == nil || !isModelled(of) || f.seen[of.Index] == taken {
		element, err := d.element()
		if err == nil {
			f.keepOpaque(NewVerbatim(nil, element), at.Stamp)
		}
		return err
	}
	switch of.Kind {
	case schema.Leaf, schema.LeafList:
		return d.leaf(f, of, attrs, at.Stamp)
	case schema.Anydata:
		element, err := d.element()
		if err == nil {
			f.seen[of.Index] = taken
			f.add(NewVerbatim(of, element))
		}
		return err
	}
	child, err := d.parent(of, attrs, at, depth+1)
	switch {
	case err != nil:
	case of.Kind == schema.Container:
		f.seen[of.Index] = taken
		f.add(child)
	case child.kind == Entry:
		c := f.collection(of)
		c.entries = append(c.entries, item{Key: child.value, Value: slot{child.body, c.nextLabel(of.UserOrdered || d.inOrder, at.label)}})
	default:
		f.keepMisfit(child, at.Stamp)
	}
	return err
}

func (d *decoder) leaf(f *frame, of *schema.Node, attrs []xmlscan.Attr, stamp Stamp) error {
	tag := d.reader.Tag
	d.text = d.text[:0]
	for {
		token, err := d.reader.Next()
		if err != nil {
			return err
		}
		if token == xmlscan.Start {
			return d.leafWithChildren(f, tag, stamp)
		}
		if token != xmlscan.Text {
			break
		}
		d.text = append(d.text, d.reader.Text...)
	}
	if of.Kind == schema.LeafList {
		c := f.collection(of)
		c.values = append(c.values, d.newLeaf(of, &tag, attrs))
		return nil
	}
	f.seen[of.Index] = taken
	if len(attrs)+len(tag.Declared) == 0 && !mayBeQualified(of) {
		f.packed = appendLeaf(f.packed, of, d.text)
	} else {
		f.add(d.newLeaf(of, &tag, attrs))
	}
	return nil
}

func (d *decoder) newLeaf(of *schema.Node, tag *xmlscan.Tag, attrs []xmlscan.Attr) Node {
	text := string(d.text)
	bindings := valueBindings(of, text, tag.Scope)
	if !mayBeQualified(of) {
		// The type may be a string that holds prefixes by convention.
		var none *xmlscan.Scope
		bindings = none.With(tag.Declared...).UsedBy(text)
	}
	if len(bindings) != 1 || len(attrs) > 0 {
		return leafWith(of, text, withAttrBindings(bindings, attrs, tag.Scope), attrs)
	}
	if d.scopes[bindings[0]] == nil {
		if d.scopes == nil {
			d.scopes = make(map[xmlscan.Binding]*body)
		}
		d.scopes[bindings[0]] = leafWith(of, text, bindings, nil).body
	}
	return Node{kind: Leaf, schema: of, value: text, body: d.scopes[bindings[0]]}
}

// leafWithChildren continues after the first start tag inside a supposed leaf.
func (d *decoder) leafWithChildren(f *frame, tag xmlscan.Tag, stamp Stamp) error {
	text := string(d.text)
	first, err := d.element()
	if err != nil {
		return err
	}
	rest, err := d.element()
	if err != nil {
		return err
	}
	first.Tail = rest.Text
	element := &xmlscan.Element{Tag: tag, Text: text, Children: append([]*xmlscan.Element{first}, rest.Children...)}
	f.keepOpaque(NewVerbatim(nil, d.unstamped(element)), stamp)
	return nil
}

func (d *decoder) element() (*xmlscan.Element, error) {
	element, err := d.reader.Element()
	if err != nil {
		return nil, err
	}
	return d.unstamped(element), nil
}

// finish returns an Entry for a list's schema only if all keys are there.
func (d *decoder) finish(f *frame, of *schema.Node, own *extra, stamp Stamp) Node {
	for _, c := range f.collections {
		if member := f.inner[c.at].schema; member.Kind == schema.LeafList {
			f.inner[c.at] = d.leafList(member, c.values)
		} else {
			f.inner[c.at] = f.list(member, c.entries, d.stamped)
		}
	}
	if len(f.opaque) > 0 {
		opaque := NewOpaque(f.opaque)
		// Text alone has nowhere to store a stamp.
		opaque.body.stamp = cmp.Or(f.opaqueStamp, stamp)
		f.add(opaque)
	}
	node := Node{kind: Container, schema: of, body: f.body(stamp, own)}
	if of.Kind != schema.List {
		return node
	}
	d.key = d.key[:0]
	for _, key := range of.Keys {
		leaf := node.Member(key)
		if !leaf.Exists() {
			return node
		}
		d.key = leaf.appendKey(d.key)
	}
	node.kind, node.value = Entry, string(d.key)
	return node
}

func (f *frame) list(of *schema.Node, entries []item, lasting bool) Node {
	byKey := func(a, b item) int { return cmp.Compare(a.Key, b.Key) }
	if !slices.IsSortedFunc(entries, byKey) {
		slices.SortStableFunc(entries, byKey)
	}
	unique := entries[:1]
	for _, entry := range entries[1:] {
		if entry.Key == unique[len(unique)-1].Key {
			f.keepMisfit(Node{kind: Entry, schema: of, body: entry.Value.body}, entry.Value.body.stamp)
		} else {
			unique = append(unique, entry)
		}
	}
	if lasting {
		compact(unique)
	}
	return listOf(of, unique)
}
