package shadow

import (
	"context"
	"slices"
	"time"

	"ncgw/internal/tree"
)

func (st *state) hasSignal() bool {
	return st.link.alive() && st.link.events != nil && st.trial.distrustUntil.IsZero()
}

// interrupted reports whether something that we sent has yet to be followed up.
func (st *state) interrupted() bool { return st.intent != nil || st.staging != nil }

func (st *state) settled() bool { return len(st.events) == 0 && !st.interrupted() }

// freshAt reports whether the tree holds every change signalled before a time,
// and, where there is no signal, was read after it.
func (st *state) freshAt(at time.Time) bool {
	isDue := func(e *event) bool { return e.urgent || !e.arrived.After(at) }
	due := slices.ContainsFunc(st.events, isDue) || slices.ContainsFunc(st.overheard, isDue)
	return st.link.alive() && !st.interrupted() && !due && (st.hasSignal() || st.confirmed.After(at) || st.probe.agreed.After(at))
}

// NeedsFullRead reports whether Read would have to fetch the whole configuration
// for this caller alone, so that a narrow read is better sent to the device.
func (s *Shadow) NeedsFullRead() bool {
	now := s.view()
	return now.link.alive() && !now.hasSignal() && !now.hasProbe() && s.options.MaxStaleness == 0
}

// Read returns the running configuration, no staler than the options allow.
func (s *Shadow) Read(ctx context.Context) (tree.Node, error) {
	asked := time.Now()
	required := asked.Add(-s.options.MaxStaleness)
	now := s.view()
	if now.root.Exists() && now.freshAt(required) {
		s.options.Cache.touch(s)
		return now.root, nil
	}
	mayBeStale := func() bool {
		return s.options.ServeStale && !now.link.alive() && now.identity != nil && s.log.Head().Seq != 0
	}
	if now.dialled == 0 || !mayBeStale() {
		now = s.awaitLink(ctx)
	}
	release, err := s.takeTurn(ctx)
	if err != nil {
		return tree.Node{}, err
	}
	defer release()
	leave, err := s.paceClient(ctx)
	if err != nil {
		return tree.Node{}, err
	}
	defer leave()

	// Whoever had the turn before may have done our work, or failed at it.
	var root tree.Node
	switch now = s.view(); {
	case now.freshAt(required):
		return s.load(ctx)
	case !now.link.alive():
		err = s.unreachable(now)
	case now.failed.After(asked) && now.fault != nil:
		err = s.outOfSync(now.fault)
	case now.hasSignal():
		root, _, err = s.sync(ctx, regionOf(now.overheard))
	case s.probeAgrees(ctx):
		return s.load(ctx)
	default:
		root, _, err = s.sync(ctx, tree.Everything())
	}
	if now = s.view(); err != nil && mayBeStale() {
		return s.load(ctx)
	}
	return root, err
}

// CatchUp waits, at most until ctx ends, for the log to hold every change that
// the device has signalled so far. Unlike Read, it asks the device nothing.
func (s *Shadow) CatchUp(ctx context.Context) {
	asked := time.Now()
	s.await(ctx, s.options.Target.RPCTimeout, func(st *state) bool {
		return !st.link.alive() || st.fault != nil || len(st.events) == 0 || st.events[0].arrived.After(asked)
	})
}
