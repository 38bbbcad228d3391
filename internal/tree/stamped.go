package tree

import (
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"ncgw/internal/schema"
	"ncgw/internal/xmlscan"
)

// The stored form of a tree is its XML with stampAttr on each versioned node,
// valued "seq.micros" or "seq.micros.label". It names nothing of the compiled
// schema, so it can be read under any other.
const (
	stampPrefix = "ncgw-store"
	stampLocal  = "v"
	stampAttr   = stampPrefix + ":" + stampLocal
)

// position is what stampAttr says.
type position struct {
	Stamp
	label uint64
}

func (p position) attr() []byte {
	attr := strconv.AppendUint(append(make([]byte, 0, 64), " "+stampAttr+`="`...), p.Seq, 10)
	attr = strconv.AppendInt(append(attr, '.'), p.Micros, 10)
	if p.label != 0 {
		attr = strconv.AppendUint(append(attr, '.'), p.label, 10)
	}
	return append(attr, '"')
}

func isStampAttr(attr xmlscan.Attr) bool {
	return attr.Prefix == stampPrefix && attr.Local == stampLocal && attr.Space == ""
}

// attrs returns the attributes of the current tag, and its position. A node
// that was not versioned when it was stored takes its parent's stamp.
func (d *decoder) attrs(outer position) ([]xmlscan.Attr, position) {
	return d.attrsOf(d.reader.Tag.Attrs, outer)
}

func (d *decoder) attrsOf(attrs []xmlscan.Attr, outer position) ([]xmlscan.Attr, position) {
	at := position{Stamp: outer.Stamp}
	if !d.stamped || len(attrs) == 0 || !isStampAttr(attrs[0]) {
		return attrs, at
	}
	return attrs[1:], parsePosition(attrs[0].Value)
}

func parsePosition(text string) (at position) {
	seq, rest, _ := strings.Cut(text, ".")
	micros, label, _ := strings.Cut(rest, ".")
	at.Seq, _ = strconv.ParseUint(seq, 10, 64)
	at.Micros, _ = strconv.ParseInt(micros, 10, 64)
	if label != "" {
		at.label, _ = strconv.ParseUint(label, 10, 64)
	}
	return at
}

func (d *decoder) unstamped(element *xmlscan.Element) *xmlscan.Element {
	if d.stamped {
		element.Walk(func(e *xmlscan.Element) { e.Attrs = slices.DeleteFunc(slices.Clone(e.Attrs), isStampAttr) })
	}
	return element
}

// stamped writes a versioned node, and leaves its versioned members to inner.
func (e *Encoder) stamped(n Node, label uint64, inner func(member Node)) {
	attr := position{n.Stamp(), label}.attr()
	switch {
	case n.kind == Opaque:
		for element := range n.Items() {
			e.WriteWith(element, attr)
		}
		return
	case n.isRoot():
		e.buffer = append(append(append(e.buffer, "<data"...), attr...), '>')
		defer e.endTag("data")
	default:
		e.Open(n, attr)
		defer e.Close(n)
	}
	for member := range n.Members() {
		if member.Versioned() || member.kind == List {
			inner(member)
		} else {
			e.Write(member)
		}
	}
}

// Save writes a whole tree with its stamps.
func Save(out io.Writer, root Node) error {
	e := NewEncoder(out)
	var save func(Node)
	save = func(member Node) {
		if member.kind != List {
			e.stamped(member, 0, save)
			return
		}
		for entry := range member.Items() {
			e.stamped(entry, 0, save)
		}
	}
	save(root)
	return e.Flush()
}

// Load reads what Save wrote, under the same schema or another.
func Load(in io.Reader, root *schema.Node) (Node, error) {
	return decodeDocument(decoder{reader: xmlscan.NewReader(in, xmlscan.Options{Lenient: true}), stamped: true}, root)
}

// Reinterpret returns the same data, with the same stamps, under another schema.
func Reinterpret(tree Node, root *schema.Node) (Node, error) {
	return loadFrom(func(out io.Writer) error { return Save(out, tree) }, root)
}

func loadFrom(produce func(io.Writer) error, root *schema.Node) (Node, error) {
	in, out := io.Pipe()
	done := make(chan struct{})
	go func() {
		defer close(done)
		// A store may panic on a damaged file, and our caller could not recover here.
		defer func() {
			if cause := recover(); cause != nil {
				out.CloseWithError(fmt.Errorf("panic: %v", cause))
			}
		}()
		out.CloseWithError(produce(out))
	}()
	tree, err := Load(in, root)
	_ = in.Close()
	<-done
	return tree, err
}
