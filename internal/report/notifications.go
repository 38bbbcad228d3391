package report

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"time"
	"unicode/utf8"

	"ncgw/internal/codec"
	"ncgw/internal/udpnotif"
)

// Notifications writes what a listener hears, as one JSON object a line.
type Notifications struct {
	Out io.Writer
	// Devices are names by publisher id, and SIDs explain CBOR. Either may be nil.
	Devices map[uint32]string
	SIDs    *codec.SIDs
}

type notificationLine struct {
	Event     udpnotif.Kind  `json:"event"`
	Time      time.Time      `json:"time"`
	From      netip.AddrPort `json:"from"`
	To        netip.AddrPort `json:"to"`
	Publisher uint32         `json:"publisher-id"`
	Device    string         `json:"device,omitempty"`
	ID        uint32         `json:"message-id"`
	Missing   uint32         `json:"missing,omitempty"`
	Segments  int            `json:"segments,omitempty"`
	Cause     string         `json:"cause,omitempty"`
	Encoding  string         `json:"encoding,omitempty"`

	Payload json.RawMessage `json:"payload,omitempty"`
	XML     string          `json:"xml,omitempty"`
	Error   string          `json:"error,omitempty"`
	Base64  []byte          `json:"base64,omitempty"`
}

// Event writes a message that it cannot read as base64.
func (n Notifications) Event(e udpnotif.Event) error {
	line := notificationLine{
		Event: e.Kind, Time: e.Time.UTC(), From: e.From, To: e.To, Publisher: e.Publisher, Device: n.Devices[e.Publisher],
		ID: e.ID, Missing: e.Missing, Segments: e.Segments, Cause: e.Cause,
	}
	if e.Kind == udpnotif.Message {
		line.Encoding = e.Media.String()
		if err := n.read(e, &line); err != nil {
			line.Error, line.Base64 = err.Error(), e.Payload
		}
	}
	return writeLine(n.Out, line)
}

func (n Notifications) read(e udpnotif.Event, line *notificationLine) (err error) {
	switch {
	case e.Media == udpnotif.CBOR:
		line.Payload, err = codec.Codec{SIDs: n.SIDs, MaxSize: len(e.Payload)}.CBORToJSON(e.Payload)
	case e.Media != udpnotif.XML && e.Media != udpnotif.JSON:
		err = errors.New("the media type is unknown")
	case !utf8.Valid(e.Payload):
		err = errors.New("the message is not UTF-8")
	case e.Media == udpnotif.XML:
		line.XML = string(e.Payload)
	case json.Valid(e.Payload):
		line.Payload = e.Payload
	default:
		err = errors.New("the message is not JSON")
	}
	return err
}

type summaryLine struct {
	Event string `json:"event"`
	udpnotif.Counts
}

// Summary writes the last line.
func (n Notifications) Summary(counts udpnotif.Counts) error {
	return writeLine(n.Out, summaryLine{"summary", counts})
}

// writeLine also escapes the controls that JSON allows in a string and a terminal would obey.
func writeLine[T notificationLine | summaryLine](out io.Writer, line T) error {
	encoder := json.NewEncoder(controlEscaper{out})
	encoder.SetEscapeHTML(false)
	return encoder.Encode(line)
}

// A controlEscaper takes whole JSON texts.
type controlEscaper struct{ out io.Writer }

func (c controlEscaper) Write(text []byte) (int, error) {
	escaped := make([]byte, 0, len(text))
	for _, r := range string(text) {
		if 0x7f <= r && r <= 0x9f {
			escaped = fmt.Appendf(escaped, `\u%04x`, r)
		} else {
			escaped = utf8.AppendRune(escaped, r)
		}
	}
	_, err := c.out.Write(escaped)
	return len(text), err
}
