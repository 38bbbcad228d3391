package storefile

import (
	"bytes"
	"slices"

	"go.etcd.io/bbolt"
)

// A Mirror keeps a copy of a file's content elsewhere, and has the last word on each transaction.
type Mirror interface {
	// Commit is given a write transaction just before its end, and may add to it.
	Commit(tx *bbolt.Tx, touched []Touch) error
}

// A Touch names a key that a transaction has put or deleted, or without a key the sequence of a bucket.
type Touch struct {
	Bucket, Key []byte
	// Swept says that the key and all before it were deleted.
	Swept bool
}

// MirrorTo is called before any Update. Whenever the file and its mirror may differ, the file fails.
func (f *File) MirrorTo(mirror Mirror) { f.mirror = mirror }

// Touch tells the mirror, if there is one, of a change. It is called within Update.
func (f *File) Touch(touch Touch) {
	if f.mirror == nil {
		return
	}
	f.touched = slices.DeleteFunc(f.touched, func(earlier Touch) bool {
		return bytes.Equal(earlier.Bucket, touch.Bucket) && (bytes.Equal(earlier.Key, touch.Key) || earlier.Swept && touch.Swept)
	})
	f.touched = append(f.touched, touch)
}

func (f *File) commit(tx *bbolt.Tx) error {
	if len(f.touched) == 0 {
		return tx.Commit()
	}
	err := f.mirror.Commit(tx, f.touched)
	if err == nil {
		err = tx.Commit()
	}
	if err != nil {
		f.Fail(err)
	}
	return err
}
