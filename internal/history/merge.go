package history

import (
	"cmp"
	"encoding/base64"
	"encoding/binary"
	"errors"
	"iter"
	"slices"
	"strings"
	"time"

	"ncgw/txidlog"
)

// Finder is a log's Find, or a function that narrows it to what a user may see.
type Finder func(txidlog.Query) iter.Seq2[txidlog.Record, error]

// Among is the Finder of records that are in memory, oldest first. It selects by time alone.
func Among(records []txidlog.Record) Finder {
	return func(query txidlog.Query) iter.Seq2[txidlog.Record, error] {
		return func(yield func(txidlog.Record, error) bool) {
			order := slices.All(records)
			if query.Newest {
				order = slices.Backward(records)
			}
			for _, record := range order {
				if record.Time.Before(query.Since) || !query.Until.IsZero() && !record.Time.Before(query.Until) {
					continue
				}
				if record.Changes = slices.Clone(record.Changes); !yield(record, nil) {
					return
				}
			}
		}
	}
}

// Logs are the logs to merge, by device name.
type Logs map[string]Finder

// Position is the place of a record among those of all devices. It is opaque, and safe in a URL.
type Position string

// Seen holds, for each of some Logs, the time of the last record that a follower has had.
// A Position will not do for following: two devices may commit in another order than that of their times.
type Seen map[string]time.Time

// Query is a filter and a way to go through what it selects.
type Query struct {
	Filter
	// Newest reverses the order.
	Newest bool
	// After resumes behind a record, in the query's direction.
	After Position
	// Seen leaves out each log's records up to a time.
	Seen Seen
	// OmitChanges leaves each record's Changes nil, which is much cheaper unless there is a Path.
	OmitChanges bool
	ShowSecrets bool
}

// Entry is a record and its place.
type Entry struct {
	txidlog.Record
	// Log is the key in Logs.
	Log string `json:"-"`
}

// Position is where a Query can resume.
func (e Entry) Position() Position {
	raw := binary.BigEndian.AppendUint64(nil, uint64(e.Time.UnixMicro()))
	return Position(base64.RawURLEncoding.EncodeToString(append(raw, e.Log...)))
}

// ErrPosition is the error for a Position that no Entry gave.
var ErrPosition = errors.New("the position in the log is not valid; start again from the first page")

func (p Position) entry() (e Entry, err error) {
	raw, err := base64.RawURLEncoding.DecodeString(string(p))
	if err != nil || len(raw) <= 8 {
		return e, ErrPosition
	}
	e.Time, e.Log = time.UnixMicro(int64(binary.BigEndian.Uint64(raw))), string(raw[8:])
	return e, nil
}

// Compare is negative if a comes before b.
func (q Query) Compare(a, b Entry) int {
	if q.Newest {
		a, b = b, a
	}
	return cmp.Or(a.Time.Compare(b.Time), strings.Compare(a.Log, b.Log))
}

// Merge yields the records that a query selects, by time. It stops after an error.
func (l Logs) Merge(q Query) iter.Seq2[Entry, error] {
	return func(yield func(Entry, error) bool) {
		if err := l.merge(q, func(entry Entry) bool { return yield(entry, nil) }); err != nil {
			yield(Entry{}, err)
		}
	}
}

func (l Logs) merge(q Query, yield func(Entry) bool) error {
	m, err := q.compile()
	if err != nil {
		return err
	}
	var after Entry
	if q.After != "" {
		if after, err = q.After.entry(); err != nil {
			return err
		}
	}
	type head struct {
		Entry
		next func() (txidlog.Record, error, bool)
	}
	var heads []head // the next to be yielded last
	advance := func(h head) (err error) {
		var more bool
		for {
			if h.Record, err, more = h.next(); err != nil || !more {
				return err
			}
			if m.admits(h.Record) && (q.After == "" || q.Compare(after, h.Entry) < 0) {
				at, _ := slices.BinarySearchFunc(heads, h, func(a, b head) int { return q.Compare(b.Entry, a.Entry) })
				heads = slices.Insert(heads, at, h)
				return nil
			}
		}
	}
	for name, find := range l {
		next, stop := iter.Pull2(find(q.headers(m, after.Time, q.Seen[name])))
		defer stop()
		if err := advance(head{Entry{Log: name}, next}); err != nil {
			return err
		}
	}
	for len(heads) > 0 {
		first := heads[len(heads)-1]
		heads = heads[:len(heads)-1]
		selected, err := q.complete(l[first.Log], &first.Record, m.path)
		if err != nil || selected && !yield(first.Entry) {
			return err
		}
		if err := advance(first); err != nil {
			return err
		}
	}
	return nil
}

// headers asks for records without changes, so that a page of a thousand logs decodes only its own.
func (q Query) headers(m matcher, after, seen time.Time) txidlog.Query {
	query := txidlog.Query{TraceID: m.TraceID, Since: q.Since, Until: q.Until, Newest: q.Newest, OmitChanges: true}
	switch end := after.Add(time.Microsecond); {
	case after.IsZero():
	case !q.Newest && after.After(query.Since):
		query.Since = after
	case q.Newest && (query.Until.IsZero() || end.Before(query.Until)):
		query.Until = end
	}
	if !seen.IsZero() && !seen.Before(query.Since) {
		query.Since = seen.Add(time.Microsecond)
	}
	return query
}

// complete gives a record its changes, and reports whether it is still selected.
func (q Query) complete(find Finder, record *txidlog.Record, path Path) (bool, error) {
	if q.OmitChanges && path == nil {
		return true, nil
	}
	for whole, err := range find(txidlog.Query{Since: record.Time, Until: record.Time.Add(time.Microsecond), ShowSecrets: q.ShowSecrets}) {
		if err != nil {
			return false, err
		}
		changes := slices.DeleteFunc(whole.Changes, func(change txidlog.Change) bool { return !path.Touches(change) })
		if !q.OmitChanges {
			record.Changes = changes
		}
		return path == nil || len(changes) > 0, nil
	}
	return false, nil // pruned meanwhile
}

// BeforeLast returns the After with which a query, oldest first, yields only its last n records. With 0 it yields all.
func (l Logs) BeforeLast(q Query, n int) (Position, error) {
	if n == 0 {
		return "", nil
	}
	q.Newest, q.OmitChanges = true, true
	for entry, err := range l.Merge(q) {
		if n--; err != nil || n < 0 {
			return entry.Position(), err
		}
	}
	return "", nil
}
