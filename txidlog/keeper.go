package txidlog

import (
	"context"
	"errors"
	"time"

	"go.etcd.io/bbolt"

	"ncgw/internal/schema"
	"ncgw/internal/tree"
)

const (
	// minReplay is the size of the records that are worth a checkpoint, however small the tree.
	minReplay = 256 << 10
	// recordOverhead and traceOverhead are what keys and indexes add to a record.
	recordOverhead = 96
	traceOverhead  = 48
	// measureBatch is how many records one read transaction measures.
	measureBatch = 4096
)

// Retention bounds a log. Zero is no bound. The last two records always stay, so
// that the last change can be undone.
type Retention struct {
	// MaxAge keeps what it takes to rebuild the tree as of any time since then:
	// all younger records, and the one before them.
	MaxAge time.Duration
	// MaxSize is in bytes, and counts what follows the oldest record and its checkpoint.
	MaxSize int64
}

// A Keeper adds checkpoints to a log and prunes it. A log has at most one, whose
// methods are not called concurrently.
type Keeper struct {
	Log       *Log
	Library   *schema.Library
	Retention Retention

	// The records up to measured take size bytes, of which replay follow the last checkpoint.
	measured     uint64
	size, replay int64
	// checkpoint is the size of that one.
	checkpoint int64
}

// Keep does what is due at a time, in short transactions. Current returns a
// recent tree with the manifest of its schema, or an absent one.
func (k *Keeper) Keep(ctx context.Context, now time.Time, current func() (tree.Node, schema.Manifest)) error {
	if err := errors.Join(k.Log.sweep(ctx), k.measure(ctx)); err != nil {
		return err
	}
	// A checkpoint costs no more than the records since the last one did.
	if root, manifest := current(); root.Exists() && k.replay >= max(minReplay, k.checkpoint) {
		size, err := k.Log.addCheckpoint(root, manifest)
		if err != nil {
			return err
		}
		if k.replay, k.checkpoint = 0, size; root.Stamp().Seq <= k.measured {
			k.size += size
		}
	}
	if k.Retention.MaxAge > 0 {
		if err := k.Log.expireRefusals(now.Add(-k.Retention.MaxAge)); err != nil {
			return err
		}
	}
	return k.prune(ctx, now)
}

func (k *Keeper) prune(ctx context.Context, now time.Time) error {
	byAge, ageErr := k.cutByAge(now)
	bySize, sizeErr := k.cutBySize(ctx)
	seq := min(max(byAge, bySize), max(k.Log.Head().Seq, 1)-1)
	if err := errors.Join(ageErr, sizeErr); err != nil || seq <= k.Log.Oldest().Seq {
		return err
	}
	if err := k.Log.cut(ctx, seq, k.Library); errors.Is(err, errExcerpt) {
		return nil // until the cut falls on a version that can be rebuilt
	} else if err != nil {
		return err
	}
	k.measured = 0
	return k.Log.sweep(ctx)
}

// cutByAge lets a tenth more build up first, since each cut costs a checkpoint.
func (k *Keeper) cutByAge(now time.Time) (uint64, error) {
	age := k.Retention.MaxAge
	if age == 0 {
		return 0, nil
	}
	overdue, err := k.Log.span(Query{Until: now.Add(-age).Add(-age / 10)})
	if err != nil || overdue.len() < 2 {
		return 0, err
	}
	expired, err := k.Log.span(Query{Until: now.Add(-age)})
	return expired.last, err
}

// cutBySize frees a quarter of the room, for the same reason.
func (k *Keeper) cutBySize(ctx context.Context) (cut uint64, err error) {
	limit := k.Retention.MaxSize
	if limit == 0 || k.size <= limit {
		return 0, nil
	}
	left := k.size
	err = k.Log.sizes(ctx, k.Log.Oldest().Seq+1, k.measured, func(seq uint64, record, checkpoint int64) bool {
		cut, left = seq, left-record-checkpoint
		return left > limit-limit/4
	})
	return cut, err
}

// measure takes in the records that are new to it.
func (k *Keeper) measure(ctx context.Context) error {
	head, oldest := k.Log.Head().Seq, k.Log.Oldest().Seq
	if head == 0 {
		return nil
	}
	if k.measured == 0 {
		// Only the bound on size has to know of more than the last checkpoint.
		from := head
		if k.Retention.MaxSize > 0 {
			from = oldest
		}
		err := k.Log.db.View(func(tx *bbolt.Tx) error {
			at, value := checkpointFor(tx, from)
			k.measured, k.size, k.replay, k.checkpoint = max(at, oldest), 0, 0, int64(len(value))
			return nil
		})
		if err != nil {
			return err
		}
	}
	return k.Log.sizes(ctx, k.measured+1, head, func(seq uint64, record, checkpoint int64) bool {
		k.measured, k.size, k.replay = seq, k.size+record+checkpoint, k.replay+record
		if checkpoint > 0 {
			k.replay, k.checkpoint = 0, checkpoint
		}
		return true
	})
}

// sizes visits a range of records, with the size of each one's checkpoint or 0, until visit returns false.
func (l *Log) sizes(ctx context.Context, first, last uint64, visit func(seq uint64, record, checkpoint int64) bool) (err error) {
	for seq, more := first, true; seq <= last && more && err == nil; {
		err = l.db.View(func(tx *bbolt.Tx) error {
			for end := min(last, seq+measureBatch); seq <= end && more; seq++ {
				key := number(seq)
				h, _ := readHeader(tx, seq) // a damaged one counts without its traces
				size := len(tx.Bucket(headerBucket).Get(key)) + len(tx.Bucket(changeBucket).Get(key)) + recordOverhead
				size += traceOverhead * len(traceKeys(h.Author, key))
				more = visit(seq, int64(size), int64(len(get(tx, checkpointBucket, key))))
			}
			return ctx.Err()
		})
	}
	return err
}
