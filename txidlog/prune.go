package txidlog

import (
	"go.etcd.io/bbolt"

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
