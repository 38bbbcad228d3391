package netconf

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"

	"ncgw/internal/xmlscan"
)

const endOfMessage = "]]>]]>"

// maxGap bounds the white space between two messages.
const maxGap = 64 << 10

// ErrFraming is wrapped by errors after which the stream is out of step.
var ErrFraming = errors.New("malformed framing")

var errTruncated = fmt.Errorf("%w: the stream ends inside a message", ErrFraming)

// Reader splits a stream into messages. It starts in end-of-message framing.
type Reader struct {
	in      *bufio.Reader
	chunked bool
	mayEcho bool
}

// NewReader reads messages from in.
func NewReader(in io.Reader) *Reader { return &Reader{in: bufio.NewReaderSize(in, 16<<10)} }

// UseChunks switches to the framing of base:1.1.
func (r *Reader) UseChunks() { r.chunked = true }

// UseChunksAfterEcho is UseChunks for a peer that may first return our own hello, in the old framing.
func (r *Reader) UseChunksAfterEcho() { r.chunked, r.mayEcho = true, true }

// Next waits for a message and returns its content as a stream, which must be
// read to its end before the next call. It returns io.EOF if the peer closed
// between messages. Reading fails past limit bytes; 0 means no limit.
func (r *Reader) Next(limit int64) (io.Reader, error) {
	if err := r.skipGap(); err != nil {
		return nil, err
	}
	if limit == 0 {
		limit = math.MaxInt64
	}
	next, _ := r.in.Peek(1) // skipGap has seen it
	isEcho := r.mayEcho && next[0] == '<'
	r.mayEcho = false
	return &message{in: r.in, chunked: r.chunked && !isEcho, limit: limit}, nil
}

// ReadMessage returns the next message whole.
func (r *Reader) ReadMessage(limit int64) ([]byte, error) {
	content, err := r.Next(limit)
	if err != nil {
		return nil, err
	}
	return io.ReadAll(content)
}

// skipGap takes any amount of white space, including none, for the line feed
// that opens a chunked message: clients disagree on whose it is.
func (r *Reader) skipGap() error {
	for skipped := 0; skipped <= maxGap; {
		next, err := r.in.Peek(1)
		if err != nil {
			return err
		}
		filler := 1
		if !xmlscan.IsBlank(next) {
			if filler = r.commentAhead(); filler == 0 {
				return nil
			}
		}
		_, _ = r.in.Discard(filler)
		skipped += filler
	}
	return fmt.Errorf("%w: more than %d bytes of white space between messages", ErrFraming, maxGap)
}

// commentAhead returns the length of a short comment at the head of the stream,
// or 0. Junos sends one after its last message, and that starts no other.
func (r *Reader) commentAhead() int {
	const opening, closing = "<!--", "-->"
	for length := 1; !r.chunked; length++ {
		ahead, err := r.in.Peek(length)
		switch {
		case err != nil, length <= len(opening) && ahead[length-1] != opening[length-1], bytes.HasSuffix(ahead, []byte(endOfMessage)):
			return 0
		case length >= len(opening+closing) && bytes.HasSuffix(ahead, []byte(closing)):
			return length
		}
	}
	return 0
}

type message struct {
	in          *bufio.Reader
	chunked     bool
	limit, size int64
	ready       int64 // bytes known to be content
	err         error
}

func (m *message) Read(p []byte) (int, error) {
	if m.ready == 0 && m.err == nil {
		if m.chunked {
			m.ready, m.err = m.chunkHeader()
		} else {
			m.ready, m.err = m.untilDelimiter()
		}
		if m.size += m.ready; m.size > m.limit {
			m.err = fmt.Errorf("message size is %w of %d bytes", xmlscan.ErrLimit, m.limit)
		}
	}
	if m.err != nil {
		return 0, m.err
	}
	n, err := m.in.Read(p[:min(int64(len(p)), m.ready)])
	m.ready -= int64(n)
	m.err = insideMessage(err)
	return n, m.err
}

func insideMessage(err error) error {
	if errors.Is(err, io.EOF) {
		return errTruncated
	}
	return err
}

func (m *message) untilDelimiter() (int64, error) {
	window, err := m.in.Peek(len(endOfMessage))
	if err != nil {
		return 0, insideMessage(err)
	}
	if string(window) == endOfMessage {
		_, _ = m.in.Discard(len(endOfMessage))
		return 0, io.EOF
	}
	window, _ = m.in.Peek(m.in.Buffered())
	if at := bytes.Index(window, []byte(endOfMessage)); at >= 0 {
		return int64(at), nil
	}
	return int64(len(window) - len(endOfMessage) + 1), nil
}

func (m *message) chunkHeader() (int64, error) {
	opening := "\n#"
	if m.size == 0 {
		opening = "#"
	}
	if err := m.expect(opening); err != nil {
		return 0, err
	}
	for size := int64(0); ; {
		c, err := m.in.ReadByte()
		switch {
		case err != nil:
			return 0, insideMessage(err)
		case c == '#' && size == 0 && m.size > 0:
			if err := m.expect("\n"); err != nil {
				return 0, err
			}
			return 0, io.EOF
		case c == '\n' && size > 0:
			return size, nil
		}
		size = size*10 + int64(c) - '0'
		if c < '0' || c > '9' || size == 0 || size > math.MaxUint32 {
			return 0, fmt.Errorf("%w: a chunk size must be a number from 1 to %d", ErrFraming, uint32(math.MaxUint32))
		}
	}
}

func (m *message) expect(text string) error {
	for i := range len(text) {
		c, err := m.in.ReadByte()
		if err != nil {
			return insideMessage(err)
		}
		if c != text[i] {
			return fmt.Errorf("%w: no chunk marker after %d bytes (base:1.1 is in use, and sizes count bytes)", ErrFraming, m.size)
		}
	}
	return nil
}
