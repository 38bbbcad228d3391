package netconf

import (
	"bytes"
	"fmt"
	"io"
	"sync"
)

var batchBuffers = sync.Pool{New: func() any { return new(bytes.Buffer) }}

// StreamAll sends several small messages in one write. If produce fails for any, none is sent.
func (w *Writer) StreamAll(count int, produce func(i int, out io.Writer) error) error {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.broken != nil {
		return w.broken
	}
	framed := batchBuffers.Get().(*bytes.Buffer)
	defer batchBuffers.Put(framed)
	framed.Reset()
	framer := Writer{out: framed, chunked: w.chunked}
	for i := range count {
		if err := framer.Stream(func(out io.Writer) error { return produce(i, out) }); err != nil {
			return err
		}
	}
	if _, err := w.out.Write(framed.Bytes()); err != nil {
		w.broken = fmt.Errorf("%w: %w", ErrBroken, err)
	}
	return w.broken
}
