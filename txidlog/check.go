package txidlog

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"

	"go.etcd.io/bbolt"

	"ncgw/internal/schema"
	"ncgw/internal/tree"
)

// Check reads every retained record, index entry and checkpoint, and reports
// each fault. It returns the tree of the head, which is absent if that cannot be
// rebuilt. It holds a read transaction for long, so the file should be a copy.
func (l *Log) Check(ctx context.Context, library *schema.Library, fault func(error)) (head tree.Node, err error) {
	if _, err := l.allRefusals(); err != nil {
		fault(err)
	}
	var checkpoints []uint64
	err = l.db.View(func(tx *bbolt.Tx) error {
		if l.Head().Seq == 0 && tx.Bucket(headerBucket) == nil {
			return nil
		}
		for _, name := range [][]byte{epochBucket, headerBucket, changeBucket, timeBucket, checkpointBucket} {
			if tx.Bucket(name) == nil {
				fault(fmt.Errorf("the bucket %s is missing", name))
				return nil
			}
		}
		cursor := tx.Bucket(checkpointBucket).Cursor()
		for key, _ := cursor.Seek(number(floor(tx))); key != nil; key, _ = cursor.Next() {
			checkpoints = append(checkpoints, lastNumber(key))
		}
		if !slices.Contains(checkpoints, floor(tx)) {
			fault(fmt.Errorf("record %d is the oldest, and has no checkpoint", floor(tx)))
		}
		return l.checkRecords(ctx, tx, fault)
	})
	for i := 0; i < len(checkpoints) && err == nil; i++ {
		// Each record is replayed, also one that has a checkpoint of its own.
		last := l.Head().Seq
		if i+1 < len(checkpoints) {
			last = checkpoints[i+1]
		}
		var damage error
		if head, _, damage = l.loadCheckpoint(checkpoints[i], library); damage == nil {
			head, damage = l.replay(ctx, head, last)
		}
		if err = ctx.Err(); damage != nil && err == nil && !errors.Is(damage, errExcerpt) {
			fault(fmt.Errorf("replaying from checkpoint %d: %w", checkpoints[i], damage))
		}
	}
	return head, err
}

func (l *Log) checkRecords(ctx context.Context, tx *bbolt.Tx, fault func(error)) error {
	first, head := floor(tx), l.Head().Seq
	if key, _ := tx.Bucket(headerBucket).Cursor().Last(); lastNumber(key) != head {
		fault(fmt.Errorf("the last record is %d, but the index by time ends at %d", lastNumber(key), head))
		head = min(head, lastNumber(key))
	}
	if l.Etag(tree.Stamp{Seq: 1}) == "" {
		fault(errors.New("the table of epochs does not begin at change 1"))
	}
	var previous int64
	var times, traces int
	for seq := first; seq <= head && ctx.Err() == nil; seq++ {
		key := number(seq)
		h, err := readHeader(tx, seq)
		if err == nil {
			_, err = decodeChanges(tx.Bucket(changeBucket).Get(key))
		}
		switch {
		case err != nil:
			fault(fmt.Errorf("record %d is damaged: %w", seq, err))
		case h.Micros <= previous:
			fault(fmt.Errorf("record %d is not younger than the one before", seq))
		case !bytes.Equal(tx.Bucket(timeBucket).Get(number(h.Micros)), key):
			fault(fmt.Errorf("record %d is missing from the index by time", seq))
		}
		keys := traceKeys(h.Author, key)
		slices.SortFunc(keys, bytes.Compare)
		keys = slices.CompactFunc(keys, bytes.Equal)
		if slices.ContainsFunc(keys, func(key []byte) bool { return get(tx, traceBucket, key) == nil }) {
			fault(fmt.Errorf("record %d is missing from the index by trace", seq))
		}
		previous, times, traces = h.Micros, times+1, traces+len(keys)
	}
	if extra := countFrom(tx, timeBucket, first, func(_, value []byte) []byte { return value }) - times; extra > 0 {
		fault(fmt.Errorf("the index by time has %d entries too many", extra))
	}
	if extra := countFrom(tx, traceBucket, first, func(key, _ []byte) []byte { return key }) - traces; extra > 0 {
		fault(fmt.Errorf("the index by trace has %d entries too many", extra))
	}
	return ctx.Err()
}

// countFrom counts the entries of an index that lead to a record from first on.
func countFrom(tx *bbolt.Tx, name []byte, first uint64, seqIn func(key, value []byte) []byte) (count int) {
	if tx.Bucket(name) == nil {
		return 0
	}
	cursor := tx.Bucket(name).Cursor()
	for key, value := cursor.First(); key != nil; key, value = cursor.Next() {
		if lastNumber(seqIn(key, value)) >= first {
			count++
		}
	}
	return count
}
