package txidlog

import (
	"bytes"
	"compress/flate"
	"errors"
	"fmt"
	"io"

	"github.com/fxamacker/cbor/v2"
	"go.etcd.io/bbolt"

	"ncgw/internal/schema"
	"ncgw/internal/tree"
)

// A checkpoint is a whole tree, and the modules under which it and the records
// after it are to be read.
type checkpoint struct {
	Manifest schema.Manifest `cbor:"1,keyasint"`
	Tree     []byte          `cbor:"2,keyasint"` // tree.Save, deflated
}

// Checkpoint stores a whole tree. There must be one with the first record, and
// one whenever the schema changes.
func (l *Log) Checkpoint(tx *bbolt.Tx, root tree.Node, manifest schema.Manifest) error {
	saved, err := deflate(nil, func(out io.Writer) error { return tree.Save(out, root) })
	if err != nil {
		return err
	}
	encoded, err := cbor.Marshal(checkpoint{manifest, saved})
	if err != nil {
		return err
	}
	return put(tx, checkpointBucket, number(root.Stamp().Seq), encoded)
}

// Rebuild returns the tree as of a sequence number, with its stamps, from the
// checkpoint before it and the records between.
func (l *Log) Rebuild(seq uint64, library *schema.Library) (root tree.Node, err error) {
	err = l.db.View(func(tx *bbolt.Tx) error {
		if root, err = loadCheckpoint(tx, seq, library); err != nil {
			return err
		}
		for next := root.Stamp().Seq + 1; next <= seq; next++ {
			if root, err = l.replay(tx, root, next); err != nil {
				return fmt.Errorf("record %d: %w", next, err)
			}
		}
		return nil
	})
	return root, err
}

func loadCheckpoint(tx *bbolt.Tx, seq uint64, library *schema.Library) (tree.Node, error) {
	var value []byte
	if bucket := tx.Bucket(checkpointBucket); bucket != nil {
		cursor := bucket.Cursor()
		for key, found := cursor.First(); key != nil && lastNumber(key) <= seq; key, found = cursor.Next() {
			value = found
		}
	}
	if value == nil {
		return tree.Node{}, errors.New("there is no checkpoint")
	}
	var stored checkpoint
	if err := decoding.Unmarshal(value, &stored); err != nil {
		return tree.Node{}, fmt.Errorf("checkpoint: %w", err)
	}
	model, err := library.Restore(stored.Manifest)
	if err != nil {
		return tree.Node{}, err
	}
	return tree.Load(flate.NewReader(bytes.NewReader(stored.Tree)), model.Root)
}

func (l *Log) replay(tx *bbolt.Tx, root tree.Node, seq uint64) (tree.Node, error) {
	record, err := l.record(tx, seq)
	if err != nil {
		return root, err
	}
	stored, err := decodeChanges(tx.Bucket(changeBucket).Get(number(seq)))
	if err != nil {
		return root, err
	}
	changes := make([]tree.Change, len(stored))
	for i := range stored {
		if changes[i], err = tree.Description(stored[i].description).Change(root.Schema()); err != nil {
			return root, err
		}
	}
	return tree.Reconcile(root, tree.Apply(root, changes), tree.Stamp{Seq: seq, Micros: record.Time.UnixMicro()}), nil
}
