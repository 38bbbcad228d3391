package txidlog

import (
	"bytes"
	"encoding/hex"
	"errors"
	"fmt"
	"iter"
	"math"
	"slices"
	"time"

	"go.etcd.io/bbolt"

	"ncgw/internal/tree"
)

const (
	traceIDSize = 16
	// Records are read in batches, because an open read transaction stops the
	// file from growing while its caller is slow.
	batchRecords = 256
	batchBytes   = 1 << 20
)

// Query selects records through the log's indexes. The zero value selects all.
type Query struct {
	Txid string
	// TraceID is that of a record, or of any edit that went into it.
	TraceID string
	// Since is inclusive and Until exclusive.
	Since, Until time.Time
	// Newest reverses the order.
	Newest bool
	// Skip leaves out the first so many records.
	Skip int
	// OmitChanges leaves each record's Changes nil, which is much cheaper.
	OmitChanges bool
	// ShowSecrets gives the values that were secret when a record was written, instead of a placeholder.
	ShowSecrets bool
}

// span is the sequence numbers that a query selects: those listed if it is by
// trace, and otherwise a range, since the log has no gaps.
type span struct {
	first, last uint64
	listed      []uint64
}

func (s span) len() int {
	if s.listed != nil || s.last < s.first {
		return len(s.listed)
	}
	return int(s.last-s.first) + 1
}

func (s span) at(i int) uint64 {
	if s.listed != nil {
		return s.listed[i]
	}
	return s.first + uint64(i)
}

func (l *Log) span(query Query) (s span, err error) {
	// bbolt shows a record before it calls OnCommit, where the head moves. Until then it does not count.
	head := l.Head().Seq
	err = l.db.View(func(tx *bbolt.Tx) error {
		if tx.Bucket(timeBucket) == nil {
			s.first = 1
			return nil
		}
		byTime := tx.Bucket(timeBucket).Cursor()
		firstAt := func(at time.Time) uint64 {
			micros := at.Add(time.Microsecond - 1).UnixMicro()
			if _, seq := byTime.Seek(number(max(micros, 0))); seq != nil {
				return lastNumber(seq)
			}
			return math.MaxUint64
		}
		s.first, s.last = max(firstAt(query.Since), floor(tx)), head
		if !query.Until.IsZero() {
			s.last = min(s.last, firstAt(query.Until)-1)
		}
		if query.Txid != "" {
			seq := l.ResolveEtag(query.Txid).Seq
			s.first, s.last = max(s.first, seq), min(s.last, seq)
		}
		if query.TraceID != "" {
			s.listed = traced(tx, query.TraceID, s)
		}
		return nil
	})
	return s, err
}

func traced(tx *bbolt.Tx, traceID string, within span) []uint64 {
	listed := []uint64{}
	id, err := hex.DecodeString(traceID)
	if err != nil || len(id) != traceIDSize || tx.Bucket(traceBucket) == nil {
		return listed
	}
	cursor := tx.Bucket(traceBucket).Cursor()
	for key, _ := cursor.Seek(slices.Concat(id, number(within.first))); bytes.HasPrefix(key, id) && lastNumber(key) <= within.last; key, _ = cursor.Next() {
		listed = append(listed, lastNumber(key))
	}
	return listed
}

// Count returns how many records Find would give.
func (l *Log) Count(query Query) (int, error) {
	s, err := l.span(query)
	return max(s.len()-query.Skip, 0), err
}

// Find yields the records that a query selects, oldest first and none beyond Head. It stops after an
// error, which is ErrPruned if retention overtakes the reader and would leave a gap.
func (l *Log) Find(query Query) iter.Seq2[Record, error] {
	return func(yield func(Record, error) bool) {
		s, err := l.span(query)
		start := max(query.Skip, 0)
		for next := start; err == nil && next < s.len(); {
			var batch []Record
			batch, err = l.batch(query, s, next)
			if errors.Is(err, ErrPruned) && query.Newest {
				s, err = span{first: 1}, nil // all that is left is older still
			} else if errors.Is(err, ErrPruned) && next == start {
				s, err = l.span(query)
			}
			for _, record := range batch {
				if !yield(record, nil) {
					return
				}
			}
			next += len(batch)
		}
		if err != nil {
			yield(Record{}, err)
		}
	}
}

func (l *Log) batch(query Query, s span, from int) (batch []Record, err error) {
	err = l.db.View(func(tx *bbolt.Tx) error {
		// Batches start small, since a merge of many logs takes little from most.
		most := min(batchRecords, 2+from-max(query.Skip, 0))
		for i, size := from, 0; i < s.len() && len(batch) < most && size < batchBytes; i++ {
			seq := s.at(i)
			if query.Newest {
				seq = s.at(s.len() - 1 - i)
			}
			if seq < floor(tx) {
				return l.pruned(seq)
			}
			record, err := l.record(tx, seq)
			if err == nil && !query.OmitChanges {
				value := tx.Bucket(changeBucket).Get(number(seq))
				record.Changes, err = publicChanges(value, query)
				size += len(value)
			}
			if err != nil {
				return fmt.Errorf("%s: record %d is damaged: %w", l.device, seq, err)
			}
			batch = append(batch, record)
		}
		return nil
	})
	return batch, err
}

func (l *Log) record(tx *bbolt.Tx, seq uint64) (Record, error) {
	h, err := readHeader(tx, seq)
	return Record{
		Device: l.device, Txid: l.Etag(tree.Stamp{Seq: seq}), Time: time.UnixMicro(h.Micros).UTC(),
		Source: h.Source, Attribution: h.Attribution, Author: h.Author,
	}, err
}

func readHeader(tx *bbolt.Tx, seq uint64) (h header, err error) {
	err = decoding.Unmarshal(tx.Bucket(headerBucket).Get(number(seq)), &h)
	return h, err
}

func publicChanges(value []byte, query Query) ([]Change, error) {
	stored, err := decodeChanges(value)
	changes := make([]Change, len(stored))
	for i := range stored {
		changes[i] = stored[i].public(query)
	}
	return changes, err
}
