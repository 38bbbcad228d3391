package shadow

import (
	"context"

	"ncgw/internal/tree"
	"ncgw/tracing"
)

// Sync reads the whole device now. The records that this adds to the log are
// those after before, up to after.
func (s *Shadow) Sync(ctx context.Context) (before, after tree.Stamp, err error) {
	s.awaitLink(ctx)
	return s.audit(ctx, s.options.Cache.pacers.demanded)
}

func (s *Shadow) audit(ctx context.Context, p *pacer) (before, after tree.Stamp, err error) {
	release, err := s.takePacedTurn(ctx, p)
	if err != nil {
		return before, after, err
	}
	defer release()
	ctx, span := s.startTrace(ctx, "audit")
	defer func() { tracing.End(span, err) }()
	before = s.log.Head()
	var glanced, same bool
	if !s.view().root.Exists() {
		if glanced, same = s.glance(ctx); same {
			return before, before, nil
		}
		// Otherwise a round of audits would push out every tree that clients use.
		defer s.options.Cache.evict(s)
	}
	if _, _, err = s.sync(ctx, tree.Everything()); err == nil && glanced && s.log.Head() == before {
		s.update(func(st *state) { st.glance.futile = true })
	}
	return before, s.log.Head(), err
}

// Compare reads the whole device, and returns the changes that lead from the
// shadow to it. Only what the device has signalled is taken into the shadow.
func (s *Shadow) Compare(ctx context.Context) (changes []tree.Change, err error) {
	ctx, span := s.startTrace(ctx, "audit")
	defer func() { tracing.End(span, err) }()
	s.awaitLink(ctx)
	release, err := s.takeTurn(ctx)
	if err != nil {
		return nil, err
	}
	defer release()
	for retries := 0; ; retries++ {
		root, _, err := s.sync(ctx, tree.Region{})
		if err != nil {
			return nil, err
		}
		now := s.view()
		if !now.link.alive() {
			return nil, s.unreachable(now)
		}
		// The control session serves everybody, so the caller must not cancel it.
		r := &reader{shadow: s, link: now.link, model: now.identity.Model}
		found, err := r.read(context.WithoutCancel(ctx), running, root, tree.Everything())
		if err != nil {
			return nil, err
		}
		root = tree.Absorb(root, found.root, tree.Noise{Ignored: s.profile(now.identity).IgnoredPaths})
		if changes = tree.Diff(root, found.root); changes == nil || now.link.events == nil || retries == maxAttributionRetries {
			return changes, nil
		}
		// The change may be so new that its event is on its way.
		if now = s.await(ctx, eventWait, func(st *state) bool { return len(st.events) > 0 }); len(now.events) == 0 {
			return changes, nil
		}
	}
}
