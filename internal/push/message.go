package push

import (
	"bytes"
	"io"
	"strconv"
	"sync"
	"time"

	"ncgw/internal/netconf"
	"ncgw/internal/tree"
	"ncgw/internal/xmlscan"
	"ncgw/internal/yangpatch"
	"ncgw/tracing"
	"ncgw/txidlog"
)

const (
	// maxKeptXML is the largest content that is encoded once for all receivers. More is streamed from the tree.
	maxKeptXML = 1 << 20
	// messageOverhead stands for the envelope, and for the memory of a queued message.
	messageOverhead = 512
)

// A Message is one notification for one subscription.
type Message struct {
	*content
	subscription *Subscription
	sequence     uint32
	// These are of a push-change-update.
	patchID            uint32
	etag, lastModified string
}

type kind uint8

const (
	notice   kind = iota // of the subscription's own state
	event                // of a stream
	snapshot             // push-update
	patch                // push-change-update
)

// content is immutable, and shared by the subscriptions that are told the same.
type content struct {
	kind kind
	// Time is when the event occurred.
	Time time.Time
	// Traceparent is the W3C trace context of the change behind the message, or empty.
	Traceparent string

	xml        string // the whole element of a notice or an event
	root       tree.Node
	edits      []yangpatch.Edit
	stamp      tree.Stamp
	incomplete bool
	// free says that it counts nothing against the queue, as there is only one such at a time.
	free bool

	// header is the trace context and the time, as the start of a <notification> has them.
	header     string
	headerMade sync.Once

	measured sync.Once
	size     int
	kept     []byte // the XML of root or edits, unless that is too large
}

func traceparent(by txidlog.Author) string {
	if by.TraceID == "" || by.ParentID == "" {
		return ""
	}
	flags := by.TraceFlags
	if flags == "" {
		flags = "00"
	}
	return "00-" + by.TraceID + "-" + by.ParentID + "-" + flags
}

func (c *content) streamData(out io.Writer) error {
	if c.kind == patch {
		return yangpatch.WriteEdits(out, c.edits)
	}
	encoder := tree.NewEncoder(out)
	encoder.Write(c.root)
	return encoder.Flush()
}

// A gauge counts bytes, and keeps them while they are few.
type gauge struct {
	size int
	kept bytes.Buffer
}

func (g *gauge) Write(p []byte) (int, error) {
	if g.size += len(p); g.size <= maxKeptXML {
		g.kept.Write(p)
	}
	return len(p), nil
}

func (c *content) measure() {
	c.measured.Do(func() {
		if c.size = len(c.xml); c.kind != snapshot && c.kind != patch {
			return
		}
		if limit := maxKeptXML / tree.BytesPerElement; c.kind == snapshot && c.root.Weight(limit) > limit {
			c.size = c.root.Weight(1<<31-1) * tree.BytesPerElement
			return
		}
		var g gauge
		_ = c.streamData(&g) // only the writer could fail
		if c.size = g.size; g.size <= maxKeptXML {
			c.kept = g.kept.Bytes()
		}
	})
}

// cost is what the content takes of a queue.
func (c *content) cost() int64 {
	if c.free {
		return messageOverhead
	}
	c.measure()
	return int64(c.size) + messageOverhead
}

// SubscriptionID is that of the subscription.
func (m *Message) SubscriptionID() uint32 { return m.subscription.ID }

// IsNotice reports whether the message is about the subscription's own state.
func (m *Message) IsNotice() bool { return m.kind == notice }

func number[N uint32 | uint64](n N) string { return strconv.FormatUint(uint64(n), 10) }

var frames = sync.Pool{New: func() any { return new([1024]byte) }}

func appendText(xml []byte, parts ...string) []byte {
	for _, part := range parts {
		xml = append(xml, part...)
	}
	return xml
}

func appendNumber(xml []byte, start string, n uint32, end string) []byte {
	return append(strconv.AppendUint(append(xml, start...), uint64(n), 10), end...)
}

// writeEvent writes the notification's own element. It takes the room that is left in before.
func (m *Message) writeEvent(out io.Writer, before []byte, after string) error {
	switch m.kind {
	case notice, event:
		_, err := out.Write(appendText(before, m.xml, after))
		return err
	case snapshot:
		before = appendNumber(before, `<push-update xmlns="`+netconf.PushNS+`"><id>`, m.subscription.ID, "</id><datastore-contents>")
	case patch:
		before = appendNumber(before, `<push-change-update xmlns="`+netconf.PushNS+`"><id>`, m.subscription.ID, "</id><datastore-changes><yang-patch>")
		before = appendNumber(before, "<patch-id>", m.patchID, "</patch-id>")
	}
	_, err := out.Write(before)
	if m.measure(); err == nil && m.kept != nil {
		_, err = out.Write(m.kept)
	} else if err == nil {
		err = m.streamData(out)
	}
	if err == nil {
		_, err = out.Write(append(m.appendEnd(before[:0]), after...))
	}
	return err
}

func (m *Message) appendEnd(xml []byte) []byte {
	if m.kind == snapshot {
		return append(xml, "</datastore-contents></push-update>"...)
	}
	if m.etag != "" {
		xml = append(xml, inNamespace(netconf.TxidPushNS, "etag-value", m.etag)...)
	}
	if m.lastModified != "" {
		xml = append(xml, inNamespace(netconf.TxidPushNS, "last-modified-value", m.lastModified)...)
	}
	if xml = append(xml, "</yang-patch></datastore-changes>"...); m.incomplete {
		xml = append(xml, "<incomplete-update/>"...)
	}
	return append(xml, "</push-change-update>"...)
}

func (c *content) traceAttributes() string {
	if c.Traceparent == "" {
		return ""
	}
	return ` xmlns:w3ctc="` + tracing.Namespace + `"` + string(xmlscan.AppendAttr(nil, "w3ctc", "traceparent", c.Traceparent))
}

func (m *Message) writeXML(out io.Writer) error {
	frame := frames.Get().(*[1024]byte)
	defer frames.Put(frame)
	s := m.subscription
	if !s.enveloped {
		m.headerMade.Do(func() { m.header = m.traceAttributes() + ">" + xmlscan.Leaf("eventTime", timeText(m.Time)) })
		return m.writeEvent(out, appendText(frame[:0], `<notification xmlns="`+netconf.NotificationNS+`"`, m.header), "</notification>")
	}
	start := appendText(frame[:0], `<envelope xmlns="`+netconf.EnvelopeNS+`"`, m.traceAttributes(), "><event-time>", timeText(m.Time), "</event-time>",
		xmlscan.OptionalLeaf("hostname", s.publisher.hostname))
	return m.writeEvent(out, appendNumber(start, "<sequence-number>", m.sequence, "</sequence-number><contents>"), "</contents></envelope>")
}
