package codec

import (
	"io"
	"iter"
	"strconv"

	"ncgw/internal/schema"
	"ncgw/internal/tree"
	"ncgw/internal/xmlscan"
)

// Format is an encoding that an Encoder writes.
type Format uint8

// The formats. CBOR has SIDs where the Codec has them, and names elsewhere.
const (
	JSON Format = iota
	CBOR
)

const flushSize = 32 << 10

// notation is the syntax of a Format.
type notation interface {
	// open starts an object or an array, and close ends the innermost.
	open(form)
	close(form)
	key(key)
	scalar(scalar)
}

// key names a member.
type key struct {
	module, name string
	of           *schema.Node // nil for a wrapper, an annotation and content without a schema
	qualified    bool
	annotates    bool // it starts with "@"
}

func (k key) appendTo(dst []byte) []byte {
	if k.annotates {
		dst = append(dst, '@')
	}
	if k.qualified {
		dst = append(append(dst, k.module...), ':')
	}
	return append(dst, k.name...)
}

// output is what a notation appends to.
type output struct {
	buffer  []byte
	flushed int // bytes before the buffer
}

// Encoder writes one object. After an error it does nothing, and Finish returns that.
type Encoder struct {
	codec    Codec
	out      io.Writer
	output   output
	notation notation
	checking bool
	objects  []object // the open ones
	err      error
}

// object is the state of an open object.
type object struct {
	key
	target string // of a YANG Patch edit

	// array is the member whose items are being written, if it has a name.
	array key
	items int
	notes []itemNotes // on values, which can only follow the array
}

type itemNotes struct {
	index int
	notes []note
}

// NewEncoder starts an object. It writes in pieces of about 32 KiB.
func (c Codec) NewEncoder(out io.Writer, format Format) *Encoder {
	e := &Encoder{codec: c, out: out, objects: make([]object, 1, 16)}
	e.notation = &jsonNotation{output: &e.output}
	if format == CBOR {
		e.notation = &cborNotation{output: &e.output, codec: &e.codec, sids: map[*schema.Node]int64{}}
	}
	e.notation.open(formObject)
	return e
}

// NewChecker returns an Encoder that writes nothing, and spares the work that
// cannot fail. Its Finish returns the error that the same calls would meet.
func (c Codec) NewChecker() *Encoder {
	return &Encoder{codec: c, out: io.Discard, objects: make([]object, 1, 16), notation: noNotation{}, checking: true}
}

// Check returns the *Unencodable that writing a node would meet, if any.
func (c Codec) Check(n tree.Node) error {
	e := c.NewChecker()
	e.Write(n)
	return e.Finish()
}

type noNotation struct{}

func (noNotation) open(form)     {}
func (noNotation) close(form)    {}
func (noNotation) key(key)       {}
func (noNotation) scalar(scalar) {}

// Open starts a member that is an object. Here and in Text and Number, the name
// is "module:name", or a bare name of the enclosing member's module.
func (e *Encoder) Open(name string) {
	e.begin(e.wrapperKey(name), false)
	e.enter(e.wrapperKey(name), nil)
}

// Close ends what Open started.
func (e *Encoder) Close() {
	e.endArray()
	e.notation.close(formObject)
	e.objects = e.objects[:len(e.objects)-1]
	e.flushIfFull()
}

// Text writes a member that is a string.
func (e *Encoder) Text(name, text string) {
	k := e.wrapperKey(name)
	value, err := e.codec.scalarOf(stringType, text, nil)
	e.refuse(k, err)
	e.value(k, false, value, nil)
}

// Number writes a member that is a number.
func (e *Encoder) Number(name string, number uint32) {
	e.value(e.wrapperKey(name), false, scalar{form: formNumber, text: strconv.FormatUint(uint64(number), 10), typ: untyped}, nil)
}

// WriteItems writes entries of one list, or values of one leaf-list, as they
// come. The first gets more annotations. No items are an empty array.
func (e *Encoder) WriteItems(of *schema.Node, items iter.Seq2[tree.Node, error], first []xmlscan.Attr) {
	e.startArray(e.keyOf(of))
	for item, err := range items {
		if e.fail(err); e.err != nil {
			return
		}
		if item.Kind() == tree.Unmodelled {
			e.stored(of.Parent, item, first)
		} else {
			e.item(item, first)
		}
		first = nil
	}
}

// Finish closes all that is open and writes the rest. After an error the output
// is left incomplete, so that no reader takes it for whole.
func (e *Encoder) Finish() error {
	for len(e.objects) > 0 {
		e.Close()
	}
	e.flush()
	return e.err
}

func (e *Encoder) fail(err error) {
	if e.err == nil {
		e.err = err
	}
}

// refuse fails, unless cause is nil, with the path of a member of the open object.
func (e *Encoder) refuse(k key, cause error) {
	if cause == nil || e.err != nil {
		return
	}
	var path []byte
	for _, outer := range e.objects[1:] {
		path = outer.appendTo(append(path, '/'))
	}
	if len(e.objects) > 1 && e.objects[1].of != nil && e.objects[1].of.Parent.Parent != nil {
		path = append([]byte(e.objects[1].of.Parent.String()), path...)
	}
	e.err = &Unencodable{string(k.appendTo(append(path, '/'))), cause.Error()}
}

func (e *Encoder) flushIfFull() {
	if len(e.output.buffer) >= flushSize && len(e.objects) > 0 {
		e.flush()
	}
}

func (e *Encoder) flush() {
	if e.err == nil && len(e.output.buffer) > 0 {
		_, e.err = e.out.Write(e.output.buffer)
	}
	e.output = output{e.output.buffer[:0], e.output.flushed + len(e.output.buffer)}
}

func (e *Encoder) top() *object { return &e.objects[len(e.objects)-1] }

func (e *Encoder) named(module, name string) key {
	return key{module: module, name: name, qualified: module != e.top().module}
}

func (e *Encoder) wrapperKey(name string) key { return e.named(splitName(name, e.top().module)) }

func (e *Encoder) keyOf(of *schema.Node) key {
	k := e.named(of.Module.Name, of.Name)
	k.of = of
	return k
}

// begin prepares for the value of a member, or for the next item of its array.
func (e *Encoder) begin(k key, isItem bool) {
	if isItem {
		e.startArray(k)
		e.top().items++
		return
	}
	e.endArray()
	e.notation.key(k)
}

func (e *Encoder) startArray(k key) {
	if top := e.top(); top.array != k {
		e.endArray()
		top.array = k
		e.notation.key(k)
		e.notation.open(formArray)
	}
}

func (e *Encoder) endArray() {
	top := e.top()
	if top.array.name == "" {
		return
	}
	e.notation.close(formArray)
	if len(top.notes) > 0 {
		top.array.annotates = true
		e.notation.key(top.array)
		e.notation.open(formArray)
		next := 0
		for _, item := range top.notes {
			for ; next < item.index; next++ {
				e.notation.scalar(scalar{form: formNull})
			}
			e.writeNotes(item.notes)
			next++
		}
		e.notation.close(formArray)
	}
	top.array, top.items, top.notes = key{}, 0, nil
}

// enter opens the object that begin has prepared for.
func (e *Encoder) enter(k key, notes []note) {
	e.notation.open(formObject)
	e.objects = append(e.objects, object{key: k})
	if len(notes) > 0 {
		e.notation.key(key{annotates: true})
		e.writeNotes(notes)
	}
}

func (e *Encoder) value(k key, isItem bool, value scalar, notes []note) {
	e.begin(k, isItem)
	e.notation.scalar(value)
	switch top := e.top(); {
	case len(notes) == 0:
	case isItem:
		top.notes = append(top.notes, itemNotes{top.items - 1, notes})
	default:
		k.annotates = true
		e.notation.key(k)
		e.writeNotes(notes)
	}
	e.flushIfFull()
}

func (e *Encoder) writeNotes(notes []note) {
	e.notation.open(formObject)
	for _, n := range notes {
		e.notation.key(key{module: n.module, name: n.name, qualified: true})
		e.notation.scalar(n.value)
	}
	e.notation.close(formObject)
}
