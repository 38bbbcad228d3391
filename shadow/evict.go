package shadow

import (
	"context"
	"time"

	"ncgw/internal/device"
)

// maxEvictions bounds the lost sessions that are being waited for.
const maxEvictions = 256

// awaitEnd returns errUnsettled while the device lists a session that we lost.
// A link that died silently can leave it there for hours, with its locks, so after
// RPCTimeout the device is asked to end it.
func (r *reader) awaitEnd(ctx context.Context, ref device.Ref, noticed time.Time) error {
	listed, err := r.link.control.Lists(ctx, ref)
	switch {
	case err != nil || !listed:
		return err
	case time.Since(noticed) < r.shadow.options.Target.RPCTimeout:
		return errUnsettled
	default:
		return r.shadow.evict(ctx, r.link, ref)
	}
}

// evict fails only if the link does.
func (s *Shadow) evict(ctx context.Context, l *link, ref device.Ref) error {
	switch killed, err := l.control.Evict(ctx, ref); {
	case killed:
		s.options.Logger.WarnContext(ctx, "ended a lost session that the device still held", "session-id", ref.ID)
	case err != nil && l.control.Err() == nil:
		s.options.Logger.WarnContext(ctx, "a lost session may still hold locks on the device", "session-id", ref.ID, "error", err)
	}
	return l.control.Err()
}

// evictLost deals with sessions that ended without the device's word, until ctx ends.
func (s *Shadow) evictLost(ctx context.Context) {
	for {
		var lost lostSession
		select {
		case lost = <-s.lost:
		case <-ctx.Done():
			return
		}
		for rest(ctx, time.Until(lost.noticed.Add(s.options.Target.RPCTimeout)), nil) {
			now := s.await(ctx, lastBackoff, func(st *state) bool { return st.link.alive() })
			if now.link.alive() && s.evict(ctx, now.link, lost.Ref) == nil {
				break
			}
		}
	}
}

type lostSession struct {
	device.Ref
	noticed time.Time
}

func (s *Shadow) noteLost(ref device.Ref) {
	select {
	case s.lost <- lostSession{ref, time.Now()}:
	default:
	}
}
