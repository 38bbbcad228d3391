package udpnotif

import (
	"net/netip"
	"time"
)

// Kind says what an Event tells.
type Kind string

// The kinds of events.
const (
	// Message is a complete one, in the order of completion.
	Message Kind = "message"
	// Gap is a run of message ids of which nothing has arrived in time.
	Gap Kind = "gap"
	// Expired is a message of which only some segments could be had.
	Expired Kind = "expired"
	// Restart is a publisher whose message ids have begun again.
	Restart Kind = "restart"
)

// Event is what a Listener has to tell about one publisher.
type Event struct {
	Kind Kind
	Time time.Time
	// From is where the publisher last sent from, and To the listener's binding.
	From, To  netip.AddrPort
	Publisher uint32
	// ID is the message's, or the first of a gap or after a restart.
	ID uint32
	// Missing counts the ids of a gap.
	Missing uint32
	// Segments counts those that arrived.
	Segments int
	// Cause is why a message expired.
	Cause   string
	Media   MediaType
	Payload []byte
}

// Counts are a listener's totals. Missing and Expired count messages; Duplicates and Malformed, datagrams.
type Counts struct {
	Messages   uint64 `json:"messages"`
	Missing    uint64 `json:"missing"`
	Expired    uint64 `json:"expired"`
	Duplicates uint64 `json:"duplicates"`
	Malformed  uint64 `json:"malformed"`
}

// Limits bound the messages that are incomplete.
type Limits struct {
	// Timeout is how long a message waits for its next segment, and a gap for its messages.
	Timeout time.Duration
	// Memory is in bytes, for all of them.
	Memory int64
	// Segments is the most that one may have.
	Segments int
}
