package shadow

import (
	"context"
	"time"

	"ncgw/internal/schema"
	"ncgw/internal/tree"
	"ncgw/txidlog"
)

// refusalInterval is the least time between two transactions that store refused writes.
const refusalInterval = time.Second

// Refuse logs a write that was not made. The paths that it touched belong to model.
func (s *Shadow) Refuse(record txidlog.Record, model *schema.Schema, touched func() []tree.Path) {
	if identity := s.view().identity; identity == nil || identity.Model != model {
		// Secret keys are found only in paths of the current schema.
		touched = func() []tree.Path { return nil }
	}
	s.log.Refuse(record, touched)
	signal(s.refused)
}

// storeRefusals runs until ctx ends, and then stores what is left.
func (s *Shadow) storeRefusals(ctx context.Context) {
	for failing := false; ctx.Err() == nil; {
		select {
		case <-s.refused:
			rest(ctx, refusalInterval, nil)
		case <-ctx.Done():
		}
		err := s.log.StoreRefused()
		if err != nil {
			signal(s.refused)
			if !failing {
				s.options.Logger.Warn("refused writes cannot be stored", "error", err)
			}
		}
		failing = err != nil
	}
}
