package lab

import (
	"fmt"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/beevik/etree"
)

// Message is a received document.
type Message struct {
	Raw  string
	Root *etree.Element

	t testing.TB
}

// Parse reads a document that did not come through a Client.
func Parse(t testing.TB, document string) *Message {
	t.Helper()
	message, err := parseMessage(t, document)
	if err != nil {
		t.Fatal(err)
	}
	return message
}

func parseMessage(t testing.TB, raw string) (*Message, error) {
	document := etree.NewDocument()
	if err := document.ReadFromString(spellStrayBytes(raw)); err != nil {
		return nil, fmt.Errorf("%w in %.2000q", err, raw)
	}
	if document.Root() == nil {
		return nil, fmt.Errorf("no element in %.2000q", raw)
	}
	return &Message{Raw: raw, Root: document.Root(), t: t}, nil
}

// spellStrayBytes writes bytes that are not UTF-8 as \xNN, so that they parse and still compare.
func spellStrayBytes(raw string) string {
	if utf8.ValidString(raw) {
		return raw
	}
	var out []byte
	for raw != "" {
		c, width := utf8.DecodeRuneInString(raw)
		if c == utf8.RuneError && width == 1 {
			out = fmt.Appendf(out, `\x%02x`, raw[0])
		} else {
			out = append(out, raw[:width]...)
		}
		raw = raw[width:]
	}
	return string(out)
}

func (m *Message) String() string { return fmt.Sprintf("%.4000s", m.Raw) }

// OK reports whether the message is an <ok/> reply.
func (m *Message) OK() bool { return m.Root.SelectElement("ok") != nil && m.ErrorTag() == "" }

// ErrorTag returns the tag of the first rpc-error, or "".
func (m *Message) ErrorTag() string { return m.Text("rpc-error/error-tag") }

// Text returns the trimmed text at an etree path from the root, such as "//hostname", or "".
func (m *Message) Text(path string) string {
	if found := m.Root.FindElement(path); found != nil {
		return strings.TrimSpace(found.Text())
	}
	return ""
}

// Data returns the reply's <data>, and fails the test if there is none.
func (m *Message) Data() *etree.Element {
	m.t.Helper()
	data := m.Root.SelectElement("data")
	if data == nil {
		m.t.Fatalf("want <data>, got %s", m)
	}
	return data
}

// Canonical returns the canonical form of the reply's <data>.
func (m *Message) Canonical(order Order) string {
	m.t.Helper()
	return Canonical(m.Data(), order)
}

// Escape returns text that can stand in an element or in a double-quoted attribute.
func Escape(text string) string { return escaper.Replace(text) }

var escaper = strings.NewReplacer("&", "&amp;", "<", "&lt;", ">", "&gt;", `"`, "&quot;", "\r", "&#13;")
