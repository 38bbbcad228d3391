package shadow

import (
	"context"
	"time"

	"ncgw/internal/schema"
	"ncgw/internal/tree"
	"ncgw/txidlog"
)

const (
	// upkeepPause is the least time between two rounds of upkeep, and upkeepShare
	// how many times its own length a round is followed by rest.
	upkeepPause = time.Second
	upkeepShare = 10
	// upkeepRetry follows a round that failed.
	upkeepRetry = time.Minute
	// maxUpkeepInterval is how long records can age before a round, if nothing is appended.
	maxUpkeepInterval = time.Hour
)

// upkeepTurn lets one store at a time hold a second tree in memory.
var upkeepTurn = make(chan struct{}, 1)

// keepLog adds checkpoints to the log and prunes it, until ctx ends.
func (s *Shadow) keepLog(ctx context.Context) {
	var keeper txidlog.Keeper
	for {
		appended := s.log.Appended()
		retention, changed := s.retention()
		if keeper.Log == nil || keeper.Retention != retention {
			keeper = txidlog.Keeper{Log: s.log, Library: s.options.Library, Retention: retention}
		}
		if !rest(ctx, s.keepOnce(ctx, &keeper), nil) {
			return
		}
		interval := maxUpkeepInterval
		if age := s.options.Retention.MaxAge; age > 0 {
			interval = min(interval, age/10)
		}
		select {
		case <-time.After(jitter(interval)):
		case <-appended:
		case <-changed:
		case <-ctx.Done():
		}
	}
}

// retention is the operator's, or less while a cluster is short of room.
func (s *Shadow) retention() (_ txidlog.Retention, changed <-chan struct{}) {
	retention := s.options.Retention
	if s.options.Replica == nil {
		return retention, nil
	}
	limit, changed := s.options.Replica.LogLimit()
	if limit > 0 && (retention.MaxSize == 0 || limit < retention.MaxSize) {
		retention.MaxSize = limit
	}
	return retention, changed
}

// keepOnce returns how long to rest.
func (s *Shadow) keepOnce(ctx context.Context, keeper *txidlog.Keeper) time.Duration {
	select {
	case upkeepTurn <- struct{}{}:
		defer func() { <-upkeepTurn }()
	case <-ctx.Done():
		return 0
	}
	began, oldest := time.Now(), s.log.Oldest()
	err := keeper.Keep(ctx, began, func() (tree.Node, schema.Manifest) {
		if now := s.view(); now.identity != nil {
			return now.root, now.identity.manifest
		}
		return tree.Node{}, schema.Manifest{}
	})
	if now := s.log.Oldest(); oldest.Seq != 0 && now != oldest {
		s.options.Logger.Info("pruned the change log", "records", now.Seq-oldest.Seq, "oldest-txid", s.log.Etag(now))
	}
	pause := max(upkeepPause, upkeepShare*time.Since(began))
	if err != nil && ctx.Err() == nil {
		s.options.Logger.Error("the change log gets no checkpoint and is not pruned; run ncgw verify", "error", err)
		return max(pause, upkeepRetry)
	}
	return pause
}
