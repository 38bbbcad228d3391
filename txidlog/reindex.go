package txidlog

import (
	"bytes"
	"errors"
	"slices"

	"go.etcd.io/bbolt"

	"ncgw/internal/storefile"
)

// Reindex makes the indexes of a log that was copied without them.
func Reindex(db *storefile.File) error {
	return db.Update(func(tx *bbolt.Tx) error {
		headers := tx.Bucket(headerBucket)
		if headers == nil || tx.Bucket(timeBucket) != nil {
			return nil
		}
		var traced [][]byte
		err := headers.ForEach(func(seq, value []byte) error {
			var h header
			if decoding.Unmarshal(value, &h) != nil {
				return nil // a query that reaches the record reports it
			}
			traced = append(traced, traceKeys(h.Author, seq)...)
			return putLocally(tx, timeBucket, number(h.Micros), seq)
		})
		// bbolt takes quadratic time for many keys in random order.
		slices.SortFunc(traced, bytes.Compare)
		for _, key := range traced {
			err = errors.Join(err, putLocally(tx, traceBucket, key, []byte{}))
		}
		return err
	})
}
