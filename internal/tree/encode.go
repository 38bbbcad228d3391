package tree

import (
	"io"
	"strings"
	"sync"

	"ncgw/internal/netconf"
	"ncgw/internal/xmlscan"
)

const flushSize = 32 << 10

// A streamBuffer has room for the element that takes it past flushSize.
type streamBuffer [flushSize + 4<<10]byte

var streamBuffers = sync.Pool{New: func() any { return new(streamBuffer) }}

// Encoder writes nodes as compact XML. Each top-level element declares its
// namespace. After a write error it does nothing, and Flush returns the error.
type Encoder struct {
	out    io.Writer // nil keeps everything in buffer
	buffer []byte
	pooled *streamBuffer // borrowed until Flush
	spaces []string      // the default namespace in each open element
	err    error
}

// NewEncoder writes to out.
func NewEncoder(out io.Writer) *Encoder { return &Encoder{out: out} }

// Flush writes what is buffered.
func (e *Encoder) Flush() error {
	if e.spill(1); e.pooled != nil {
		streamBuffers.Put(e.pooled)
		e.pooled, e.buffer = nil, nil
	}
	return e.err
}

// spill writes the buffer if it holds at least so much.
func (e *Encoder) spill(size int) {
	if len(e.buffer) >= size && e.out != nil {
		if e.err == nil {
			_, e.err = e.out.Write(e.buffer)
		}
		e.buffer = e.buffer[:0]
	}
}

// Failed tells a long walk that it can stop.
func (e *Encoder) Failed() bool { return e.err != nil }

// XML returns the node as self-contained XML. That of a root is its content.
func (n Node) XML() string {
	var e Encoder
	e.Write(n)
	return string(e.buffer)
}

func (n Node) isRoot() bool { return n.kind == Container && n.schema.Parent == nil }

// Write writes any node with all below it.
func (e *Encoder) Write(n Node) {
	switch {
	case n.isRoot():
		for member := range n.Members() {
			e.Write(member)
		}
	case n.kind == List && n.Len() >= minLongList && len(e.spaces) > 0 && e.spaces[len(e.spaces)-1] == n.schema.Namespace() && !n.schema.IsOpen():
		e.writeLongList(n)
	case n.kind == List || n.kind == LeafList || n.kind == Opaque:
		for item := range n.Items() {
			if e.WriteWith(item, nil); e.Failed() {
				return
			}
		}
	case n.Exists():
		e.WriteWith(n, nil)
	}
}

// writeMembers follows Open. It takes plain leaves straight from their packed form.
func (e *Encoder) writeMembers(n Node) {
	packed, inner, buffer := n.body.packed, n.body.inner, e.buffer
	children, module := n.schema.Children, n.schema.Module
	for packed != "" {
		header, rest := takeNumber(packed)
		if header == isInner {
			e.buffer = buffer
			e.Write(inner[0])
			packed, inner, buffer = rest, inner[1:], e.buffer
			continue
		}
		size, rest := takeNumber(rest)
		of, value := children[header>>1], rest[:size>>1]
		if packed = rest[size>>1:]; size&isPlain == 0 || of.Module != module {
			e.buffer = buffer
			e.leaf(Node{kind: Leaf, schema: of, value: value}, nil)
			buffer = e.buffer
			continue
		}
		name := of.Name
		buffer = append(append(append(append(buffer, '<'), name...), '>'), value...)
		buffer = append(append(append(buffer, '<', '/'), name...), '>')
	}
	e.buffer = buffer
}

// WriteWith writes one element with all below it. As everywhere, attrs is XML to
// add to its start tag, each attribute after a space.
func (e *Encoder) WriteWith(n Node, attrs []byte) {
	switch {
	case n.kind == Leaf:
		e.leaf(n, attrs)
	case n.kind == Anydata || n.kind == Unmodelled:
		e.verbatim(n.value, attrs)
	case n.body.packed == "":
		e.WriteEmpty(n, attrs)
	default:
		e.Open(n, attrs)
		e.writeMembers(n)
		e.Close(n)
	}
	e.spill(flushSize)
}

// Open writes the start tag of a node's element.
func (e *Encoder) Open(n Node, attrs []byte) {
	e.startTag(n, attrs)
	e.buffer = append(e.buffer, '>')
	e.spaces = append(e.spaces, n.Name().Space)
}

// Close writes the end tag for Open.
func (e *Encoder) Close(n Node) {
	e.spaces = e.spaces[:len(e.spaces)-1]
	e.endTag(n.Name().Local)
	e.spill(flushSize)
}

// WriteEmpty writes a node's element without content.
func (e *Encoder) WriteEmpty(n Node, attrs []byte) {
	e.startTag(n, attrs)
	e.buffer = append(e.buffer, '/', '>')
}

// WritePruned writes a node's element with nothing but an entry's keys.
func (e *Encoder) WritePruned(n Node, attrs []byte) {
	if n.kind != Entry {
		e.WriteEmpty(n, attrs)
		return
	}
	e.Open(n, attrs)
	e.WriteKeys(n)
	e.Close(n)
}

// WriteKeys writes the key leaves of an entry.
func (e *Encoder) WriteKeys(n Node) {
	for _, key := range n.schema.Keys {
		e.leaf(n.Member(key), nil)
	}
}

func (e *Encoder) startTag(n Node, attrs []byte) {
	if e.buffer == nil && e.out != nil {
		e.pooled = streamBuffers.Get().(*streamBuffer)
		e.buffer = e.pooled[:0]
	}
	name := n.Name()
	e.buffer = append(append(e.buffer, '<'), name.Local...)
	if len(e.spaces) == 0 || e.spaces[len(e.spaces)-1] != name.Space {
		e.buffer = xmlscan.AppendBinding(e.buffer, xmlscan.Binding{URI: name.Space})
	}
	e.buffer = append(e.buffer, attrs...)
	if n.body != nil && n.body.extra != nil {
		e.ownAttrs(n, n.Scope())
	}
}

func (e *Encoder) ownAttrs(n Node, scope *xmlscan.Scope) {
	var bindings []xmlscan.Binding
	if n.kind == Leaf {
		bindings = n.Scope().UsedBy(n.value)
	}
	for _, binding := range withAttrBindings(bindings, n.Attrs(), n.Scope()) {
		e.buffer = xmlscan.AppendBinding(e.buffer, binding)
	}
	e.buffer = netconf.AppendAttrs(e.buffer, scope, n.Attrs())
}

func (e *Encoder) endTag(name string) {
	e.buffer = append(append(append(e.buffer, '<', '/'), name...), '>')
}

func (e *Encoder) leaf(n Node, attrs []byte) {
	name := n.schema.Name
	if space, ok := n.Scope().Resolve(""); ok {
		// The value needs the default namespace, so the element takes a prefix.
		prefix, bound := n.Scope().PrefixFor(n.schema.Module.Prefix, n.schema.Namespace())
		own := xmlscan.Binding{Prefix: prefix, URI: n.schema.Namespace()}
		name = prefix + ":" + name
		e.buffer = xmlscan.AppendBinding(append(append(e.buffer, '<'), name...), xmlscan.Binding{URI: space})
		if !bound {
			e.buffer = xmlscan.AppendBinding(e.buffer, own)
		}
		e.buffer = append(e.buffer, attrs...)
		e.ownAttrs(n, n.Scope().With(own))
	} else {
		e.startTag(n, attrs)
	}
	if n.value == "" {
		e.buffer = append(e.buffer, '/', '>')
		return
	}
	e.buffer = xmlscan.AppendText(append(e.buffer, '>'), n.value)
	e.endTag(name)
}

func (e *Encoder) verbatim(xml string, attrs []byte) {
	if strings.HasPrefix(xml, "<") {
		nameEnd := strings.IndexAny(xml, " />")
		e.buffer = append(append(e.buffer, xml[:nameEnd]...), attrs...)
		xml = xml[nameEnd:]
	}
	e.buffer = append(e.buffer, xml...)
}

// WriteElement writes an element that is no part of a tree.
func (e *Encoder) WriteElement(element *xmlscan.Element, attrs []byte) {
	e.verbatim(string(xmlscan.AppendElement(nil, element)), attrs)
}
