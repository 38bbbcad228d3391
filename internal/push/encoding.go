package push

import (
	"bytes"
	"io"

	"ncgw/internal/codec"
	"ncgw/internal/xmlscan"
)

// Encoding is how a Message is written.
type Encoding uint8

// Unspecified is written as XML.
const (
	Unspecified Encoding = iota
	XML
	JSON
	CBOR
)

func (e Encoding) identity() string {
	return [...]string{Unspecified: "", XML: "encode-xml", JSON: "encode-json", CBOR: "encode-cbor"}[e]
}

// Form is how a transport wants its messages.
type Form struct {
	Encoding Encoding
	// SIDs take the place of names in CBOR, and may be nil.
	SIDs *codec.SIDs
	// Restconf names the notification as RFC 8040, section 6.4, does.
	Restconf bool
}

// Write writes the whole message, and streams a large one. Data that has no form
// but XML gives a *codec.Unencodable, perhaps after a part has been written.
func (m *Message) Write(out io.Writer, form Form) error {
	if form.Encoding != JSON && form.Encoding != CBOR {
		return m.writeXML(out)
	}
	format, model := codec.JSON, m.subscription.viewer.Model()
	if form.Encoding == CBOR {
		format = codec.CBOR
	}
	e := codec.Codec{Model: model, Operations: true, SIDs: form.SIDs}.NewEncoder(out, format)
	m.writeHeader(e, form)
	if m.kind == snapshot {
		e.Open(pushModule + "push-update")
		e.Number("id", m.subscription.ID)
		e.Open("datastore-contents")
		e.Write(m.root)
		return e.Finish()
	}
	var xml bytes.Buffer
	if err := m.writeEvent(&xml, nil, ""); err != nil {
		return err
	}
	elements, err := xmlscan.ParseFragment(xml.String())
	if err != nil {
		return err
	}
	e.WriteElements(model.Root, elements...)
	return e.Finish()
}

func (m *Message) writeHeader(e *codec.Encoder, form Form) {
	s := m.subscription
	switch {
	case s.enveloped:
		e.Open("ietf-yp-notification:envelope")
	case form.Restconf:
		e.Open("ietf-restconf:notification")
	default:
		e.Open("ietf-notification:notification")
	}
	// No module defines this annotation, so it has no SID, and RFC 9254 has no place for it.
	if m.Traceparent != "" && form.Encoding == JSON {
		e.Open("@")
		e.Text("ietf-trace-context:traceparent", m.Traceparent)
		e.Close()
	}
	if !s.enveloped {
		e.Text("eventTime", timeText(m.Time))
		return
	}
	e.Text("event-time", timeText(m.Time))
	if s.publisher.hostname != "" {
		e.Text("hostname", s.publisher.hostname)
	}
	e.Number("sequence-number", m.sequence)
	e.Open("contents")
}
