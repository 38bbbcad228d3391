package shadow

import (
	"context"
	"math"

	"go.etcd.io/bbolt"

	"ncgw/internal/netconf"
	"ncgw/internal/tree"
)

// What a write's record and its part of the tree may need on the disk. Values are
// stored in the tree, and in the log both plain and masked.
const (
	// roomPerWrite covers the intent, and the pages above those that change.
	roomPerWrite = 256 << 10
	// roomPerPath is for a page that is rewritten and splits.
	roomPerPath       = 8 << 10
	roomPerOldElement = 128
	roomPerSentByte   = 6
)

// roomFor leaves out the old data if the request is one of which nothing is known.
func roomFor(before tree.Node, touched tree.Region, sent int64) int64 {
	var paths, elements int64
	for path := range touched.Paths() {
		if paths++; len(path) > 0 || sent > 0 {
			elements += int64(before.At(path).Weight(math.MaxInt))
		}
	}
	// Many paths share their pages, so no more is rewritten than the whole tree.
	rewritten := paths * roomPerPath
	rewritten = min(rewritten, int64(before.Weight(int(rewritten/roomPerOldElement)))*roomPerOldElement)
	return roomPerWrite + rewritten + elements*roomPerOldElement + sent*roomPerSentByte
}

// persistWithRoom stores what must be on the disk before a request is sent. Its error is for the client.
func (s *Shadow) persistWithRoom(ctx context.Context, name string, room int64, steps ...step) error {
	reserve := func(tx *bbolt.Tx) error {
		if s.options.Replica != nil {
			if err := s.options.Replica.Reserve(room); err != nil {
				return err
			}
		}
		return s.store.db.Reserve(tx, room)
	}
	if err := s.persist(ctx, name, append([]step{reserve}, steps...)...); err != nil {
		s.options.Logger.ErrorContext(ctx, "a write was refused, because it could not be recorded", "error", err)
		return netconf.Errorf(netconf.Application, netconf.ResourceDenied, "the change was not sent, because it could not be recorded: %v", err).
			WithAppTag(netconf.NotRecorded)
	}
	return nil
}
