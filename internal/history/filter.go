// Package history answers questions about the past from the change logs of devices.
package history

import (
	"encoding/hex"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"ncgw/txidlog"
)

// Sources are the values of a record's source.
var Sources = []txidlog.Source{txidlog.Initial, txidlog.Netconf, txidlog.Restconf, txidlog.OutOfBand, txidlog.Rollback}

// Filter selects records. An empty field selects all.
type Filter struct {
	// Since is inclusive and Until exclusive.
	Since, Until   time.Time
	User, ClientID string
	// TraceID may be a whole traceparent.
	TraceID string
	// Path is read by ParsePath. A record then keeps only the changes that touch it.
	Path   string
	Source txidlog.Source
}

// Check says what is wrong with the filter, in words for the person who typed it.
func (f Filter) Check() error {
	_, err := f.compile()
	return err
}

type matcher struct {
	Filter
	path Path
}

func (f Filter) compile() (m matcher, err error) {
	m.Filter = f
	if f.TraceID != "" {
		if m.TraceID, err = ParseTraceID(f.TraceID); err != nil {
			return m, err
		}
	}
	if f.Source != "" && !slices.Contains(Sources, f.Source) {
		return m, fmt.Errorf("%q is not a source; use one of %v", f.Source, Sources)
	}
	if !f.Until.IsZero() && !f.Since.Before(f.Until) {
		return m, errors.New("the period is empty: since must be earlier than until")
	}
	m.path, err = ParsePath(f.Path)
	return m, err
}

// ParseTraceID returns the trace id that text is, or that it holds as a traceparent.
func ParseTraceID(text string) (string, error) {
	id := strings.ToLower(strings.TrimSpace(text))
	if parts := strings.Split(id, "-"); len(parts) == 4 {
		id = parts[1]
	}
	if raw, err := hex.DecodeString(id); err != nil || len(raw) != 16 {
		return "", fmt.Errorf("%q is not a trace id, which has 32 hexadecimal digits", text)
	}
	return id, nil
}

// admits checks what the log has no index for, short of the path.
func (m matcher) admits(record txidlog.Record) bool {
	return (m.User == "" || m.User == record.User) &&
		(m.ClientID == "" || m.ClientID == record.ClientID) &&
		(m.Source == "" || m.Source == record.Source)
}
