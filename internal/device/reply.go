package device

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"ncgw/internal/netconf"
	"ncgw/internal/xmlscan"
)

// maxDrained is how much of an unwanted reply is read to keep the session.
const maxDrained = 1 << 20

// Reply is a device's reply as a stream of its own bytes. The session reads no
// further message until it is closed.
type Reply struct {
	// Envelope is the first start tag. Its name is empty if there is none.
	Envelope xmlscan.Tag

	session *Session
	buffer  []byte // taken from rest, and not yet from Read
	rest    io.Reader
	restErr error
	root    *xmlscan.Element
	refusal error
	// unusable is why the reader gave up, and so why the session ends if much is unread.
	unusable error

	silence *time.Timer
	finish  func(error)
	closed  chan struct{}
}

func (r *Reply) readRest(p []byte) (int, error) {
	if r.restErr != nil {
		return 0, r.restErr
	}
	if r.silence != nil {
		r.silence.Reset(r.session.target.RPCTimeout)
		defer r.silence.Stop()
	}
	r.session.blocked.Add(1)
	n, err := r.rest.Read(p)
	r.session.blocked.Add(-1)
	if err != nil && !errors.Is(err, io.EOF) {
		r.session.fail(err)
		err = fmt.Errorf("%w: %w", ErrNoReply, r.session.Err())
	}
	r.restErr = err
	return n, err
}

// arrived reports whether the reply has come whole. The error of a lost session can wrap io.EOF too.
func (r *Reply) arrived() bool {
	return errors.Is(r.restErr, io.EOF) && !errors.Is(r.restErr, ErrNoReply)
}

func (r *Reply) Read(p []byte) (int, error) {
	if len(r.buffer) == 0 {
		return r.readRest(p)
	}
	n := copy(p, r.buffer)
	r.buffer = r.buffer[n:]
	return n, nil
}

// fill buffers at least size bytes, or all that there are.
func (r *Reply) fill(size int) error {
	for len(r.buffer) < size && r.restErr == nil {
		if len(r.buffer) == cap(r.buffer) {
			r.buffer = slices.Grow(r.buffer, 1024)
		}
		n, _ := r.readRest(r.buffer[len(r.buffer):cap(r.buffer)])
		r.buffer = r.buffer[:len(r.buffer)+n]
	}
	if r.arrived() {
		return nil
	}
	return r.restErr
}

// findTag returns the first start tag at a depth, before anything has been Read.
func (r *Reply) findTag(depth int) (xmlscan.Tag, error) {
	for size := 1; size <= maxEnvelopeSize; size = 2 * len(r.buffer) {
		if err := r.fill(size); err != nil {
			return xmlscan.Tag{}, err
		}
		tag, found, err := firstTag(r.buffer, depth)
		if found {
			return tag, nil
		}
		if err == nil || r.restErr != nil {
			break
		}
	}
	return xmlscan.Tag{}, nil
}

func firstTag(head []byte, depth int) (tag xmlscan.Tag, found bool, err error) {
	xmlscan.Read(head, xmlscan.Options{Lenient: true}, func(reader *xmlscan.Reader) {
		for found = true; found && reader.Depth() < depth; {
			found, err = reader.NextChild()
		}
		tag = reader.Tag
	})
	return tag, found, err
}

// FirstChild returns the first tag inside the envelope, or one without a name.
func (r *Reply) FirstChild() (xmlscan.Tag, error) { return r.findTag(2) }

// Inspect holds and parses a reply of up to limit bytes. For one that is larger
// or no XML it returns nil, and the reply can still be read.
func (r *Reply) Inspect(limit int) (*xmlscan.Element, error) {
	if err := r.fill(limit); err != nil {
		return nil, err
	}
	if r.root == nil && r.restErr != nil {
		if r.root, _ = xmlscan.Parse(r.buffer, xmlscan.Options{Lenient: true}); r.root != nil {
			r.refusal = refusalIn(r.root)
		}
	}
	return r.root, nil
}

// Refusal is the *Refusal that Inspect found, or nil.
func (r *Reply) Refusal() error { return r.refusal }

// CopyTo writes the reply with splices made in the part that has been looked at.
func (r *Reply) CopyTo(out io.Writer, splices []xmlscan.Splice) error {
	r.buffer = xmlscan.ApplySplices(r.buffer, splices)
	if _, err := out.Write(r.buffer); err != nil || r.arrived() {
		return err
	}
	r.buffer = nil
	_, err := io.Copy(out, r)
	return err
}

// Close lets the session go on. It drops what is unread, unless Inspect has it
// all. It may be called twice.
func (r *Reply) Close() {
	if r.finish == nil {
		return
	}
	if r.restErr == nil {
		_, _ = io.CopyN(io.Discard, r, int64(len(r.buffer))+maxDrained)
	}
	outcome := r.refusal
	if !r.arrived() {
		r.session.fail(cmp.Or(r.unusable, errors.New("a reply was abandoned")))
		outcome = r.session.Err()
	}
	if refusal := (*Refusal)(nil); errors.As(outcome, &refusal) {
		// The device's message may quote a secret value, so the span gets the tag alone.
		outcome = errors.New(string(refusal.First.Tag))
	}
	r.finish(outcome)
	r.finish = nil
	close(r.closed)
}

// Refusal is a reply with an rpc-error.
type Refusal struct {
	First *netconf.Error
	// XML holds all the reply's rpc-errors as the device wrote them, with the
	// namespace declarations that they need elsewhere.
	XML []byte
}

// RefusalWords come ahead of the device's own in the text of a Refusal.
const RefusalWords = "the device answered "

func (r *Refusal) Error() string { return RefusalWords + r.First.Error() }

func refusalIn(reply *xmlscan.Element) error {
	first := netconf.FirstError(reply)
	if first == nil {
		return nil
	}
	return &Refusal{First: first, XML: netconf.AppendErrors(nil, reply)}
}

// RefusedWith reports whether err is a Refusal with one of the tags.
func RefusedWith(err error, tags ...netconf.ErrorTag) bool {
	var refusal *Refusal
	return errors.As(err, &refusal) && slices.Contains(tags, refusal.First.Tag)
}
