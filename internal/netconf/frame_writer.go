package netconf

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"strconv"
	"sync"
)

const (
	// chunkSize leaves room for the framing in two SSH packets, so that no third follows with a few bytes.
	chunkSize  = 64<<10 - headerRoom
	headerRoom = 16 // kept free ahead of the content, so that a chunk is one write
)

// ErrDelimiter refuses content that the peer would take for two messages.
var ErrDelimiter = errors.New("the message holds " + endOfMessage + ", which base:1.0 framing cannot carry")

// ErrBroken is wrapped by errors after which the stream cannot carry another message.
var ErrBroken = errors.New("the message was cut off")

// Writer frames messages. It starts in end-of-message framing and is safe for
// concurrent use.
type Writer struct {
	mu      sync.Mutex
	out     io.Writer
	chunked bool
	broken  error
	padAt   int
}

// NewWriter writes messages to out.
func NewWriter(out io.Writer) *Writer { return &Writer{out: out} }

// UseChunks switches to the framing of base:1.1.
func (w *Writer) UseChunks() {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.chunked = true
}

// PadAt makes WriteMessage add line feeds to a message whose delimiter would lie
// across a multiple of size, where some devices miss it. It comes before any use.
func (w *Writer) PadAt(size int) { w.padAt = size }

func (w *Writer) padding(length int) []byte {
	if w.chunked || w.padAt == 0 || length%w.padAt+len(endOfMessage) <= w.padAt {
		return nil
	}
	return bytes.Repeat([]byte{'\n'}, w.padAt-length%w.padAt)
}

// Check returns the error with which WriteMessage would refuse content unsent.
func (w *Writer) Check(content []byte) error {
	w.mu.Lock()
	defer w.mu.Unlock()
	if !w.chunked && endsEarly(content, true) {
		return ErrDelimiter
	}
	return nil
}

// endsEarly reports whether a peer would see a delimiter ahead of the real one.
// Half of one at the end of the last part is completed by the real one.
func endsEarly(part []byte, last bool) bool {
	return bytes.Contains(part, []byte(endOfMessage)) || last && bytes.HasSuffix(part, []byte("]]>"))
}

// WriteMessage sends one message.
func (w *Writer) WriteMessage(content []byte) error {
	if err := w.Check(content); err != nil {
		return err
	}
	return w.Stream(func(out io.Writer) error {
		_, err := out.Write(content)
		if err == nil {
			_, err = out.Write(w.padding(len(content)))
		}
		return err
	})
}

var chunkBuffers = sync.Pool{New: func() any { return new([headerRoom + chunkSize + len(endOfMessage)]byte) }}

// Stream sends what produce writes as one message. If produce fails, the message
// is never terminated, so the peer cannot take a part for the whole; unless the
// error wraps ErrBroken, nothing was sent.
func (w *Writer) Stream(produce func(io.Writer) error) (result error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.broken != nil {
		return w.broken
	}
	buffer := chunkBuffers.Get().(*[headerRoom + chunkSize + len(endOfMessage)]byte)
	defer chunkBuffers.Put(buffer)

	m := messageWriter{out: w.out, chunked: w.chunked, buffer: buffer[:headerRoom]}
	err := errors.New("the producer panicked")
	defer func() {
		if err != nil && m.started {
			w.broken = fmt.Errorf("%w: %w", ErrBroken, err)
		}
		result = cmp.Or(w.broken, err)
	}()
	if err = produce(&m); err == nil {
		terminator := endOfMessage
		if w.chunked {
			terminator = "\n##\n"
		}
		err = m.flush(terminator)
	}
	return err
}

type messageWriter struct {
	out     io.Writer
	chunked bool
	started bool
	failed  error // kept, in case the producer carries on
	buffer  []byte
	tail    [len(endOfMessage) - 1]byte // the last bytes sent
}

func (m *messageWriter) Write(p []byte) (int, error) {
	for rest := p; len(rest) > 0; {
		if len(m.buffer) == headerRoom+chunkSize {
			if err := m.flush(""); err != nil {
				return len(p) - len(rest), err
			}
		}
		n := min(len(rest), headerRoom+chunkSize-len(m.buffer))
		m.buffer, rest = append(m.buffer, rest[:n]...), rest[n:]
	}
	return len(p), nil
}

func (m *messageWriter) flush(terminator string) error {
	from, size := headerRoom, len(m.buffer)-headerRoom
	switch {
	case m.failed != nil:
		return m.failed
	case size == 0:
		return errors.New("a message cannot be empty")
	case m.chunked:
		header := "\n#" + strconv.Itoa(size) + "\n"
		from -= len(header)
		copy(m.buffer[from:], header)
	default:
		withTail := m.buffer[headerRoom-len(m.tail):]
		if copy(withTail, m.tail[:]); endsEarly(withTail, terminator != "") {
			return ErrDelimiter
		}
		copy(m.tail[:], m.buffer[len(m.buffer)-len(m.tail):])
	}
	m.started = true
	_, m.failed = m.out.Write(append(m.buffer[from:], terminator...))
	m.buffer = m.buffer[:headerRoom]
	return m.failed
}
