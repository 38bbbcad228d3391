// Package xmlscan reads and writes the XML of NETCONF messages.
//
// Unlike encoding/xml it keeps prefixes, namespace bindings and byte offsets,
// which a proxy needs to relay a message with only its own parts changed. It
// never expands entities: a DOCTYPE is an error.
package xmlscan

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"sync"

	"github.com/orisano/gosax"
)

// Limits that hold for every document.
const (
	MaxDepth      = 256
	maxAttributes = 256
	maxBindings   = 1024
	maxNameLength = 1024
)

// ErrLimit is wrapped by errors for input that is too large or too deep.
var ErrLimit = errors.New("over the limit")

// SyntaxError reports input that is not well-formed XML.
type SyntaxError struct {
	Offset int64
	Cause  string
}

func (e *SyntaxError) Error() string {
	return fmt.Sprintf("malformed XML at byte %d: %s", e.Offset, e.Cause)
}

// Name is an element or attribute name with its prefix resolved.
type Name struct{ Space, Local string }

// Span is a half-open range of bytes in the input.
type Span struct{ From, To int64 }

// Attr is an attribute other than a namespace declaration.
type Attr struct {
	Name
	Prefix string
	Value  string
	Span   Span // includes the white space before it
}

// Tag is a start tag.
type Tag struct {
	Name
	Prefix      string
	Attrs       []Attr
	Declared    []Binding
	Scope       *Scope
	Span        Span
	SelfClosing bool
}

// Token tells what Reader.Next found.
type Token uint8

// A self-closing tag gives Start and then End. One run of character data may
// come as several Text tokens.
const (
	EOF Token = iota
	Start
	End
	Text
)

// Options bound a document and say how strictly it is read.
type Options struct {
	MaxDepth    int   // 0 means MaxDepth
	MaxSize     int64 // 0 leaves the bound to the caller's reader
	MaxElements int64 // 0 leaves the bound to the size

	// Lenient accepts what devices send although XML forbids it: bytes that are
	// not UTF-8, control characters, bare ampersands, undeclared prefixes and
	// repeated attributes. Nesting and truncation are always checked.
	Lenient bool
}

// Reader is a pull parser for one document. Tag and Text are valid until the
// next call of Next.
type Reader struct {
	Tag  Tag
	Text []byte

	options    Options
	lexer      *gosax.Reader
	source     boundedReader
	document   bytes.Reader
	shallow    [8]openElement // where open begins
	names      map[string]*qualifiedName
	open       []openElement
	scope      *Scope
	offset     int64
	owesEnd    bool
	elements   int64
	sawMarkup  bool
	unescaped  []byte
	tokenStart int64
}

type openElement struct {
	name  *qualifiedName
	outer *Scope
}

// NewReader reads a document from a stream.
func NewReader(source io.Reader, options Options) *Reader {
	return new(Reader).start(source, make([]byte, 0, 16<<10), options)
}

// NewBytesReader reads a document that is in memory.
func NewBytesReader(document []byte, options Options) *Reader {
	r := new(Reader)
	r.document.Reset(document)
	return r.start(&r.document, make([]byte, 0, min(len(document)+1024, 64<<10)), options)
}

// lentReaders serve the many documents that are read in one go.
var lentReaders = sync.Pool{New: func() any { return new(lentReader) }}

type lentReader struct {
	Reader
	buffer [8 << 10]byte
}

// Read lends out a reader of a document that is in memory. Tags and elements outlast it.
func Read(document []byte, options Options, read func(*Reader)) {
	r := lentReaders.Get().(*lentReader)
	r.document.Reset(document)
	read(r.start(&r.document, r.buffer[:0], options))
	r.Reader = Reader{}
	lentReaders.Put(r)
}

func (r *Reader) start(source io.Reader, buffer []byte, options Options) *Reader {
	if options.MaxDepth <= 0 || options.MaxDepth > MaxDepth {
		options.MaxDepth = MaxDepth
	}
	r.options, r.source, r.open = options, boundedReader{source: source, limit: options.MaxSize}, r.shallow[:0]
	r.lexer = gosax.NewReaderBuf(&r.source, buffer)
	return r
}

// Depth is the number of open elements.
func (r *Reader) Depth() int { return len(r.open) }

// Offset is the position just after the last token.
func (r *Reader) Offset() int64 { return r.offset }

// Next advances to the next token. It returns EOF only after a complete document.
func (r *Reader) Next() (Token, error) {
	if r.owesEnd {
		r.owesEnd = false
		r.pop()
		return End, nil
	}
	for {
		event, err := r.lexer.Event()
		if err != nil {
			return EOF, r.lexerError(err)
		}
		r.tokenStart = r.offset
		r.offset += int64(len(event.Bytes))
		first := !r.sawMarkup
		r.sawMarkup = r.sawMarkup || event.Type() != gosax.EventText

		switch event.Type() {
		case gosax.EventStart:
			return Start, r.startTag(event.Bytes)
		case gosax.EventEnd:
			return End, r.endTag(event.Bytes)
		case gosax.EventText:
			if len(r.open) > 0 {
				return Text, r.characterData(event.Bytes)
			}
			err = r.outsideText(event.Bytes)
		case gosax.EventCData:
			return Text, r.cdata(event.Bytes)
		case gosax.EventComment:
			err = r.comment(event.Bytes)
		case gosax.EventProcessingInstruction:
			err = r.instruction(event.Bytes, first)
		case gosax.EventDocType:
			err = r.syntax("a DOCTYPE is not allowed")
		default:
			return EOF, r.finish()
		}
		if err != nil {
			return EOF, err
		}
	}
}

// NextChild advances to the next child of the open element, or to the root
// element. It returns false at the open element's end.
func (r *Reader) NextChild() (bool, error) {
	for {
		token, err := r.Next()
		if err != nil || token != Text {
			return err == nil && token == Start, err
		}
	}
}

// Skip reads to the end of the element that was just started.
func (r *Reader) Skip() error {
	for depth := max(len(r.open), 1); len(r.open) >= depth; {
		if _, err := r.Next(); err != nil {
			return err
		}
	}
	return nil
}

// Finish reads the rest of the document, so that a truncated one is noticed.
func (r *Reader) Finish() error {
	for {
		if token, err := r.Next(); err != nil || token == EOF {
			return err
		}
	}
}

func (r *Reader) pop() {
	last := len(r.open) - 1
	r.scope = r.open[last].outer
	r.open = r.open[:last]
}

func (r *Reader) finish() error {
	if len(r.open) > 0 {
		return r.syntax("the document ends inside <%s>", r.open[len(r.open)-1].name.raw)
	}
	if r.elements == 0 {
		return r.syntax("there is no element")
	}
	return nil
}

func (r *Reader) syntax(format string, args ...any) error {
	return &SyntaxError{Offset: r.tokenStart, Cause: fmt.Sprintf(format, args...)}
}

func (r *Reader) lexerError(err error) error {
	r.tokenStart = r.offset
	var failed sourceError
	switch {
	case errors.As(err, &failed):
		return failed.error
	case errors.Is(err, io.EOF):
		return r.syntax("the document ends inside a tag")
	default:
		return r.syntax("unknown markup after <!")
	}
}

// sourceError tells a failure of the stream from a complaint of the lexer.
type sourceError struct{ error }

type boundedReader struct {
	source      io.Reader
	limit, read int64
}

func (b *boundedReader) Read(p []byte) (n int, err error) {
	// The lexer takes an empty read for the end of input.
	for n == 0 && err == nil {
		n, err = b.source.Read(p)
	}
	b.read += int64(n)
	if b.limit > 0 && b.read > b.limit {
		return 0, sourceError{fmt.Errorf("size is %w of %d bytes", ErrLimit, b.limit)}
	}
	if err != nil && err != io.EOF { //nolint:errorlint // only a bare io.EOF is the end of input
		err = sourceError{err}
	}
	return n, err
}
