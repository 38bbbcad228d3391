package txidlog

import (
	"bytes"
	"context"
	"errors"
	"time"

	"go.etcd.io/bbolt"

	"ncgw/internal/schema"
	"ncgw/internal/storefile"
	"ncgw/internal/tree"
)

// Oldest is the stamp of the oldest record that is retained, or zero if there is
// none. Rebuild can give the tree of each record from there on.
func (l *Log) Oldest() tree.Stamp { return *l.oldest.Load() }

// floor is the sequence number of the oldest retained record. Any before it only wait to be deleted.
func floor(tx *bbolt.Tx) uint64 {
	if bucket := tx.Bucket(headerBucket); bucket != nil {
		return max(bucket.Sequence(), 1)
	}
	return 1
}

// oldestIn does without the record's header, so that a damaged one does not keep the log from opening.
func oldestIn(tx *bbolt.Tx) tree.Stamp {
	first, cursor := floor(tx), tx.Bucket(timeBucket).Cursor()
	micros, seq := cursor.First()
	for micros != nil && lastNumber(seq) < first {
		micros, seq = cursor.Next()
	}
	return tree.Stamp{Seq: lastNumber(seq), Micros: int64(lastNumber(micros))}
}

// pruneKeys bounds the keys that one transaction deletes, but for those of one record.
const pruneKeys = 2000

// cut makes a record the oldest. Its checkpoint comes first, so a crash at any
// point leaves a log that can be rebuilt; sweep then deletes what lies before.
func (l *Log) cut(ctx context.Context, seq uint64, library *schema.Library) error {
	var at uint64
	err := l.db.View(func(tx *bbolt.Tx) error {
		at, _ = checkpointFor(tx, seq)
		return nil
	})
	if err != nil {
		return err
	}
	// Even where there is a checkpoint, this shows that it can be read before its forerunners go.
	root, manifest, err := l.rebuild(ctx, seq, library)
	if err == nil && at != seq {
		_, err = l.addCheckpoint(root, manifest)
	}
	if err != nil {
		return err
	}
	return l.db.Update(func(tx *bbolt.Tx) error {
		tx.OnCommit(func() { l.oldest.Store(new(root.Stamp())) })
		l.db.Touch(storefile.Touch{Bucket: headerBucket})
		return tx.Bucket(headerBucket).SetSequence(seq)
	})
}

// addCheckpoint works outside the write transaction, and yields to a checkpoint
// that a change of schema has stored meanwhile.
func (l *Log) addCheckpoint(root tree.Node, manifest schema.Manifest) (size int64, err error) {
	encoded, err := encodeCheckpoint(root, manifest)
	if err != nil {
		return 0, err
	}
	return int64(len(encoded)), l.db.Update(func(tx *bbolt.Tx) error {
		if at, _ := checkpointFor(tx, root.Stamp().Seq); at == root.Stamp().Seq {
			return nil
		}
		return l.put(tx, checkpointBucket, number(root.Stamp().Seq), encoded)
	})
}

// sweep deletes what lies before the floor, in short transactions.
func (l *Log) sweep(ctx context.Context) error {
	for {
		var more bool
		err := l.db.View(func(tx *bbolt.Tx) error {
			more = firstBefore(tx, headerBucket) != nil || firstBefore(tx, checkpointBucket) != nil
			return ctx.Err()
		})
		if err != nil || !more {
			return err
		}
		if err := l.db.Update(l.sweepSome); err != nil {
			return err
		}
	}
}

// firstBefore returns a bucket's first key if that is a sequence number before the floor.
func firstBefore(tx *bbolt.Tx, name []byte) []byte {
	if bucket := tx.Bucket(name); bucket != nil {
		if key, _ := bucket.Cursor().First(); key != nil && lastNumber(key) < floor(tx) {
			return bytes.Clone(key)
		}
	}
	return nil
}

// sweepKey deletes the first key of a bucket.
func (l *Log) sweepKey(tx *bbolt.Tx, name, key []byte) error {
	l.db.Touch(storefile.Touch{Bucket: name, Key: key, Swept: true})
	return tx.Bucket(name).Delete(key)
}

func (l *Log) sweepSome(tx *bbolt.Tx) (err error) {
	if key := firstBefore(tx, checkpointBucket); key != nil {
		return l.sweepKey(tx, checkpointBucket, key)
	}
	for deleted := 0; deleted < pruneKeys && err == nil; deleted += 3 {
		key := firstBefore(tx, headerBucket)
		if key == nil {
			break
		}
		// A damaged header leaves its traces in the index, where no query reaches them.
		h, _ := readHeader(tx, lastNumber(key))
		for _, traced := range traceKeys(h.Author, key) {
			err, deleted = errors.Join(err, tx.Bucket(traceBucket).Delete(traced)), deleted+1
		}
		if micros, seq := tx.Bucket(timeBucket).Cursor().First(); bytes.Equal(seq, key) {
			err = errors.Join(err, tx.Bucket(timeBucket).Delete(bytes.Clone(micros)))
		}
		err = errors.Join(err, l.sweepKey(tx, headerBucket, key), l.sweepKey(tx, changeBucket, key))
	}
	return err
}

// expireRefusals deletes those from before a time.
func (l *Log) expireRefusals(before time.Time) error {
	expired := func(tx *bbolt.Tx) []byte {
		if bucket := tx.Bucket(refusedBucket); bucket != nil {
			if key, _ := bucket.Cursor().First(); key != nil && bytes.Compare(key, number(max(before.UnixMicro(), 0))) < 0 {
				return bytes.Clone(key)
			}
		}
		return nil
	}
	var first []byte
	err := l.db.View(func(tx *bbolt.Tx) error {
		first = expired(tx)
		return nil
	})
	if err != nil || first == nil {
		return err
	}
	return l.db.Update(func(tx *bbolt.Tx) error {
		for key := expired(tx); key != nil; key = expired(tx) {
			if err := l.sweepKey(tx, refusedBucket, key); err != nil {
				return err
			}
		}
		return nil
	})
}
