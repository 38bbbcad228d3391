package shadow

import (
	"errors"
	"fmt"
	"strconv"

	"go.etcd.io/bbolt"

	"ncgw/internal/tree"
)

// upgrade raises a store of format 1 before anything is added to it. A release that
// knows only that format would replay the records of format 2 wrongly.
func (s *Shadow) upgrade() error {
	current := strconv.Itoa(formatVersion)
	var found string
	err := s.store.db.View(func(tx *bbolt.Tx) error {
		found = string(tx.Bucket(metaBucket).Get([]byte(formatKey)))
		return nil
	})
	if err != nil || found == current {
		return err
	}
	steps := []step{s.store.writeFormat}
	// Format 1 has records that cannot be replayed, so later versions must not depend on them.
	// Without an identity, the first connection makes this checkpoint.
	if head := s.log.Head(); head.Seq != 0 && s.identity != nil {
		root, _, err := s.store.readTree(s.identity.Model.Root)
		if err != nil && !errors.Is(err, tree.ErrDamaged) {
			return err
		}
		if err == nil && root.Stamp() == head {
			steps = append(steps, func(tx *bbolt.Tx) error { return s.log.Checkpoint(tx, root, s.identity.manifest) })
		}
	}
	if err := s.store.update(steps...); err != nil {
		return fmt.Errorf("raising the store from format %s to %s: %w", found, current, err)
	}
	s.options.Logger.Info("raised the format of the store", "from", found, "to", current)
	return nil
}
