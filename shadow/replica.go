package shadow

import (
	"context"
	"errors"
	"fmt"
	"log/slog"

	"go.etcd.io/bbolt"

	"ncgw/internal/layout"
	"ncgw/internal/schema"
	"ncgw/internal/storefile"
	"ncgw/txidlog"
)

// A replica is the copy of a store in a cluster. It gets each transaction ahead of the file.
type replica interface {
	storefile.Mirror
	// Reserve fails unless a record of about that size will fit.
	Reserve(bytes int64) error
	// LogLimit is the size that the log is to be pruned to for now, or 0. The channel is closed when that changes.
	LogLimit() (int64, <-chan struct{})
}

// Complete brings the file of a shadow that is not open to the current format, and
// makes its indexes and its tree if it was copied without them. Its log can then give that tree.
func Complete(ctx context.Context, path string, library *schema.Library) (err error) {
	store, err := openStore(path, nil)
	if err != nil {
		return err
	}
	defer func() {
		if err = errors.Join(err, store.db.Close()); err != nil {
			err = fmt.Errorf("%s: %w", path, err)
		}
	}()
	s := newShadow(Options{Path: path, Library: library, Logger: slog.New(slog.DiscardHandler)}, store)
	if err := txidlog.Reindex(store.db); err != nil {
		return err
	}
	if err := s.restore(); err != nil {
		return err
	}
	if err := s.upgrade(); err != nil {
		return err
	}
	if s.log.Head().Seq == 0 {
		return nil
	}
	root, _, err := s.log.RebuildWithSchema(ctx, s.log.Head().Seq, library)
	hasTree := store.holds(func(tx *bbolt.Tx) bool { return tx.Bucket(treeBucket) != nil })
	switch {
	case err == nil && !hasTree:
		return store.update(writeWholeTree(root))
	case err != nil && hasTree && ctx.Err() == nil:
		return s.bridge(err)
	}
	return err
}

// bridge makes a checkpoint of the stored tree, since other nodes get only the log, which has a fault.
func (s *Shadow) bridge(fault error) error {
	if s.identity != nil {
		if root, _, err := s.store.readTree(s.identity.Model.Root); err == nil && root.Stamp() == s.log.Head() {
			return s.store.update(func(tx *bbolt.Tx) error { return s.log.Checkpoint(tx, root, s.identity.manifest) })
		}
	}
	return fmt.Errorf("no other node could rebuild the configuration from this log: %w; "+
		"run without the cluster section until the device is in sync, or move the file away", fault)
}

// disown keeps a copy that goes on by itself from passing for a version in a cluster.
func (s *store) disown() error {
	if !s.holds(func(tx *bbolt.Tx) bool { return tx.Bucket(metaBucket).Get([]byte(layout.VersionKey)) != nil }) {
		return nil
	}
	return s.update(s.remove(layout.VersionKey))
}

// holds is false for a store that cannot be read, which its next use reports.
func (s *store) holds(condition func(*bbolt.Tx) bool) (holds bool) {
	_ = s.db.View(func(tx *bbolt.Tx) error {
		holds = condition(tx)
		return nil
	})
	return holds
}
