package txidlog

import (
	"bytes"
	"compress/flate"
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/fxamacker/cbor/v2"
	"go.etcd.io/bbolt"

	"ncgw/internal/schema"
	"ncgw/internal/tree"
)

// ErrPruned is wrapped by errors for records that retention has removed.
var ErrPruned = errors.New("retention has removed it from the log")

// errExcerpt is no damage: format 1 stored such records.
var errExcerpt = errors.New("an earlier ncgw stored only an excerpt of the data without a schema that it changed; " +
	"ncgw log shows that, and the versions are whole again from the first start of this ncgw")

// A checkpoint is a whole tree, and the modules under which it and the records
// after it are to be read.
type checkpoint struct {
	Manifest schema.Manifest `cbor:"1,keyasint"`
	Tree     []byte          `cbor:"2,keyasint"` // tree.Save, deflated
}

// Checkpoint stores a whole tree. There must be one with the first record, and
// one whenever the schema changes.
func (l *Log) Checkpoint(tx *bbolt.Tx, root tree.Node, manifest schema.Manifest) error {
	encoded, err := encodeCheckpoint(root, manifest)
	if err != nil {
		return err
	}
	return l.put(tx, checkpointBucket, number(root.Stamp().Seq), encoded)
}

func encodeCheckpoint(root tree.Node, manifest schema.Manifest) ([]byte, error) {
	saved, err := deflate(nil, func(out io.Writer) error { return tree.Save(out, root) })
	if err != nil {
		return nil, err
	}
	return cbor.Marshal(checkpoint{manifest, saved})
}

// Rebuild returns the tree as of a sequence number, with its stamps, from the
// checkpoint before it and the records between. Before Oldest it gives ErrPruned.
func (l *Log) Rebuild(seq uint64, library *schema.Library) (tree.Node, error) {
	root, _, err := l.rebuild(context.Background(), seq, library)
	return root, err
}

func (l *Log) rebuild(ctx context.Context, seq uint64, library *schema.Library) (root tree.Node, manifest schema.Manifest, err error) {
	if seq == 0 || seq > l.Head().Seq {
		return root, manifest, fmt.Errorf("there is no change %d", seq)
	}
	for {
		if root, manifest, err = l.loadCheckpoint(seq, library); err != nil {
			return root, manifest, err
		}
		// A prune that overtakes the replay leaves a later checkpoint to start from.
		if root, err = l.replay(ctx, root, seq); !errors.Is(err, ErrPruned) {
			return root, manifest, err
		}
	}
}

// checkpointFor returns the last checkpoint that is not after seq, or nil.
func checkpointFor(tx *bbolt.Tx, seq uint64) (at uint64, value []byte) {
	bucket := tx.Bucket(checkpointBucket)
	if bucket == nil {
		return 0, nil
	}
	cursor := bucket.Cursor()
	key, value := cursor.Seek(number(seq))
	if key == nil {
		key, value = cursor.Last()
	} else if lastNumber(key) > seq {
		key, value = cursor.Prev()
	}
	return lastNumber(key), value
}

func (l *Log) loadCheckpoint(seq uint64, library *schema.Library) (root tree.Node, manifest schema.Manifest, err error) {
	var stored checkpoint
	var at uint64
	err = l.db.View(func(tx *bbolt.Tx) error {
		if seq < floor(tx) {
			return l.pruned(seq)
		}
		var value []byte
		if at, value = checkpointFor(tx, seq); value == nil || at < floor(tx) {
			return errors.New("there is no checkpoint")
		}
		if err := decoding.Unmarshal(value, &stored); err != nil {
			return fmt.Errorf("checkpoint %d: %w", at, err)
		}
		return nil
	})
	if err != nil {
		return root, manifest, err
	}
	model, err := library.Restore(stored.Manifest)
	if err == nil {
		root, err = tree.Load(flate.NewReader(bytes.NewReader(stored.Tree)), model.Root)
	}
	if err == nil && root.Stamp().Seq != at {
		err = fmt.Errorf("it holds the tree of change %d", root.Stamp().Seq)
	}
	if err != nil {
		return tree.Node{}, manifest, fmt.Errorf("checkpoint %d: %w", at, err)
	}
	return root, stored.Manifest, nil
}

func (l *Log) pruned(seq uint64) error {
	return fmt.Errorf("change %s: %w", l.Etag(tree.Stamp{Seq: seq}), ErrPruned)
}

// A rawRecord is what a replay copies out of a read transaction, to work on it outside.
type rawRecord struct {
	stamp   tree.Stamp
	changes []byte
}

func (l *Log) replay(ctx context.Context, root tree.Node, to uint64) (tree.Node, error) {
	for next := root.Stamp().Seq + 1; next <= to; {
		batch, err := l.rawBatch(next, to)
		if err = errors.Join(err, ctx.Err()); err != nil {
			return tree.Node{}, err
		}
		for _, record := range batch {
			if root, err = record.apply(root); err != nil {
				return tree.Node{}, fmt.Errorf("record %d: %w", next, err)
			}
			next++
		}
	}
	return root, nil
}

func (l *Log) rawBatch(from, to uint64) (batch []rawRecord, err error) {
	err = l.db.View(func(tx *bbolt.Tx) error {
		if from <= floor(tx) {
			return l.pruned(from - 1)
		}
		for seq, size := from, 0; seq <= to && len(batch) < batchRecords && size < batchBytes; seq++ {
			h, err := readHeader(tx, seq)
			if err != nil {
				return fmt.Errorf("record %d: %w", seq, err)
			}
			changes := bytes.Clone(tx.Bucket(changeBucket).Get(number(seq)))
			batch, size = append(batch, rawRecord{tree.Stamp{Seq: seq, Micros: h.Micros}, changes}), size+len(changes)
		}
		return nil
	})
	return batch, err
}

func (r rawRecord) apply(root tree.Node) (tree.Node, error) {
	stored, err := decodeChanges(r.changes)
	if err != nil {
		return root, err
	}
	changes := make([]tree.Change, len(stored))
	for i := range stored {
		if changes[i], err = tree.Description(stored[i].description).Change(root.Schema()); err != nil {
			return root, err
		}
		// Early records kept only the excerpt, which must not pass for all of the data.
		if c := stored[i]; replacesOpaque(changes[i]) && c.Whole == "" && !c.Complete && c.Old != root.At(changes[i].Path).XML() {
			return root, errExcerpt
		}
	}
	return tree.Reconcile(root, tree.Apply(root, changes), r.stamp), nil
}
