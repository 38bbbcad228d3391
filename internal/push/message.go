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

// writeEvent writes the notification's own element.
func (m *Message) writeEvent(out io.Writer, before, after string) error {
	id := xmlscan.Leaf("id", number(m.subscription.ID))
	switch m.kind {
	case notice, event:
		_, err := io.WriteString(out, before+m.xml+after)
		return err
	case snapshot:
		before += `<push-update xmlns="` + netconf.PushNS + `">` + id + "<datastore-contents>"
		after = "</datastore-contents></push-update>" + after
	case patch:
		before += `<push-change-update xmlns="` + netconf.PushNS + `">` + id + "<datastore-changes><yang-patch>" + xmlscan.Leaf("patch-id", number(m.patchID))
		after = m.patchEnd() + after
	}
	_, err := io.WriteString(out, before)
	if m.measure(); err == nil && m.kept != nil {
		_, err = out.Write(m.kept)
	} else if err == nil {
		err = m.streamData(out)
	}
	if err == nil {
		_, err = io.WriteString(out, after)
	}
	return err
}

func (m *Message) patchEnd() (xml string) {
	if m.etag != "" {
		xml += inNamespace(netconf.TxidPushNS, "etag-value", m.etag)
	}
	if m.lastModified != "" {
		xml += inNamespace(netconf.TxidPushNS, "last-modified-value", m.lastModified)
	}
	if xml += "</yang-patch></datastore-changes>"; m.incomplete {
		xml += "<incomplete-update/>"
	}
	return xml + "</push-change-update>"
}

func (m *Message) writeXML(out io.Writer) error {
	var trace string
	if m.Traceparent != "" {
		trace = ` xmlns:w3ctc="` + tracing.Namespace + `"` + string(xmlscan.AppendAttr(nil, "w3ctc", "traceparent", m.Traceparent))
	}
	s := m.subscription
	if !s.enveloped {
		return m.writeEvent(out, `<notification xmlns="`+netconf.NotificationNS+`"`+trace+">"+xmlscan.Leaf("eventTime", timeText(m.Time)), "</notification>")
	}
	header := xmlscan.Leaf("event-time", timeText(m.Time)) + xmlscan.Leaf("hostname", s.publisher.device.Name) + xmlscan.Leaf("sequence-number", number(m.sequence))
	return m.writeEvent(out, `<envelope xmlns="`+netconf.EnvelopeNS+`"`+trace+">"+header+"<contents>", "</contents></envelope>")
}
