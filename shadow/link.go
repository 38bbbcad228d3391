package shadow

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"time"

	"go.etcd.io/bbolt"
	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/trace"

	"ncgw/internal/device"
	"ncgw/internal/library"
	"ncgw/internal/netconf"
	"ncgw/internal/schema"
	"ncgw/internal/tree"
	"ncgw/tracing"
)

const (
	firstBackoff = 250 * time.Millisecond
	lastBackoff  = 30 * time.Second
	// redialWait is how long a request waits for a device that was unreachable.
	redialWait = 3 * time.Second
	// maxLoggedProblems bounds the log lines about one device's YANG.
	maxLoggedProblems = 20
)

// link is a live connection to the device.
type link struct {
	control *device.Session
	// events is the session with the subscription, or nil. It is control itself
	// unless the device takes no requests from a subscriber.
	events *device.Session
}

func (l *link) alive() bool {
	return l != nil && l.control.Err() == nil && (l.events == nil || l.events.Err() == nil)
}

func (l *link) close() {
	l.control.Close()
	if l.events != nil {
		l.events.Close()
	}
}

// follow keeps the device connected and the shadow in step until ctx ends.
func (s *Shadow) follow(ctx context.Context) {
	defer close(s.stopped)
	for backoff := firstBackoff; ; backoff = min(2*backoff, lastBackoff) {
		began := time.Now()
		l, err := s.connect(ctx)
		if err == nil {
			err = s.serve(ctx, l)
			if time.Since(began) > lastBackoff {
				backoff = firstBackoff
			}
		}
		repeated := false
		s.update(func(st *state) {
			repeated = st.fault != nil && st.fault.Error() == err.Error()
			st.link, st.fault, st.dialled = nil, err, st.dialled+1
		})
		if ctx.Err() != nil {
			return
		}
		if !repeated {
			s.options.Logger.Warn("device unreachable", "error", err)
		}
		// Waiting clients shorten the pause, but cannot make us hammer the device.
		pause := jitter(backoff)
		if !rest(ctx, pause/4, nil) || !rest(ctx, pause-pause/4, s.redial) {
			return
		}
	}
}

// rest waits for a time or a signal, and returns false if ctx ended.
func rest(ctx context.Context, pause time.Duration, interrupt <-chan struct{}) bool {
	select {
	case <-time.After(pause):
	case <-interrupt:
	case <-ctx.Done():
	}
	return ctx.Err() == nil
}

func jitter(d time.Duration) time.Duration {
	return time.Duration(float64(d) * (0.9 + 0.2*rand.Float64()))
}

func (s *Shadow) startTrace(ctx context.Context, name string) (context.Context, trace.Span) {
	return s.options.Tracer.Start(ctx, name, trace.WithAttributes(attribute.String("ncgw.device", s.options.Name)))
}

func (s *Shadow) connect(ctx context.Context) (l *link, err error) {
	ctx, span := s.startTrace(ctx, "connect")
	defer func() { tracing.End(span, err) }()
	control, err := s.options.Target.Open(ctx, device.SessionOptions{Notify: s.receive, Control: true})
	if err != nil {
		return nil, err
	}
	l = &link{control: control}
	// The subscription comes before the first read, so that no change falls between.
	if err = s.identify(ctx, control); err == nil {
		l.events, err = s.subscribe(ctx, control)
	}
	if err != nil {
		l.close()
		return nil, err
	}
	s.update(func(st *state) {
		st.link, st.fault, st.dialled, st.authors = l, nil, st.dialled+1, nil
		st.probe, st.glance = probing{}, glancing{}
		st.enqueue(audit())
	})
	s.options.Logger.Info("device connected", "profile", control.Profile().Name, "events", l.events != nil, "modules", len(s.view().identity.Model.Modules()))
	return l, nil
}

// identify loads the device's schema. If that is new, the stored tree is read
// under it with its txids kept, so that an upgrade is not taken for a change.
func (s *Shadow) identify(ctx context.Context, control *device.Session) error {
	refs, err := control.Modules(ctx)
	if err != nil {
		return err
	}
	old := s.view().identity
	if old == nil {
		old = &Identity{}
	}
	next := &Identity{Capabilities: control.Capabilities()}
	if next.Model, next.manifest, err = s.options.Library.LoadWithRules(ctx, refs, control.SchemaFetcher(), old.manifest, control.Profile().Rules()); err != nil {
		return fmt.Errorf("loading YANG: %w", err)
	}
	sorted := func(c netconf.Capabilities) []string { return slices.Sorted(slices.Values(c)) }
	if next.Model == old.Model && next.manifest.Equal(old.manifest) && slices.Equal(sorted(next.Capabilities), sorted(old.Capabilities)) {
		return nil
	}
	problems := slices.DeleteFunc(slices.Clone(next.Model.Problems), isNoNews)
	for _, problem := range problems[:min(len(problems), maxLoggedProblems)] {
		s.options.Logger.Warn("data of this YANG module may be kept opaque", "module", problem.Module, "cause", problem.Cause)
	}
	return s.adopt(ctx, old, next)
}

// isNoNews is true of the lack of a protocol module, which defines no
// configuration, and of imports of it.
func isNoNews(problem schema.Problem) bool {
	return library.IsProtocolModule(problem.Module) || problem.Module == "ietf-netconf" || problem.Module == "ietf-netconf-notifications" ||
		strings.HasPrefix(problem.Cause, `import "ietf-netconf"`)
}

func (s *Shadow) adopt(ctx context.Context, old, next *Identity) error {
	release, err := s.takeTurn(ctx)
	if err != nil {
		return err
	}
	defer release()
	steps := []step{set(s.store, identityKey, storedIdentity{next.Capabilities, next.manifest})}
	root := s.view().root
	if next.Model != old.Model && s.log.Head().Seq != 0 {
		if old.Model == nil {
			root, err = s.readStored(ctx, next.Model)
		} else if root, err = s.load(ctx); err == nil {
			root, err = carryOver(root, next.Model, s.profile(next).ReleasePattern)
		}
		if err != nil {
			return err
		}
		steps = append(steps, writeWholeTree(root), func(tx *bbolt.Tx) error { return s.log.Checkpoint(tx, root, next.manifest) })
	}
	if err := s.store.update(steps...); err != nil {
		return fmt.Errorf("writing %s: %w", s.options.Path, err)
	}
	s.update(func(st *state) { st.identity, st.root, st.events, st.overheard = next, root, nil, nil })
	s.warnOfUnknownSecrets(next)
	if root.Exists() {
		s.options.Cache.admit(s, root)
	}
	return nil
}

func (s *Shadow) subscribe(ctx context.Context, control *device.Session) (session *device.Session, err error) {
	capabilities := control.Capabilities()
	hasEvents := capabilities.Has(netconf.EventsNS) || s.view().identity.Model.ModuleByNamespace(netconf.EventsNS) != nil
	if s.options.IgnoreEvents || !hasEvents || !capabilities.Has(netconf.CapNotification) {
		return nil, nil
	}
	if session = control; !capabilities.Has(netconf.CapInterleave) {
		if err := s.options.Target.Budget.Reserve(ctx); err != nil {
			s.options.Logger.Warn("events need a session of their own on this device, and there is none to spare", "error", err)
			return nil, ctx.Err()
		}
		if session, err = s.options.Target.Open(ctx, device.SessionOptions{Notify: s.receive, Control: true}); err != nil {
			return nil, err
		}
	}
	if err = session.Do(ctx, `<create-subscription xmlns="`+netconf.NotificationNS+`"/>`); err == nil {
		return session, nil
	}
	if session != control {
		session.Close()
	}
	if errors.As(err, new(*device.Refusal)) {
		s.options.Logger.Warn("the device refuses a subscription, so reads go to it", "error", err)
		err = nil
	}
	return nil, err
}

// serve syncs whenever there is cause, until the link or ctx ends.
func (s *Shadow) serve(ctx context.Context, l *link) error {
	var audits sync.WaitGroup
	defer audits.Wait()
	defer l.close()
	defer context.AfterFunc(ctx, l.close)()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	audits.Go(func() { s.auditRegularly(ctx) })
	watched := l.control
	if l.events != nil {
		watched = l.events
	}
	for backoff := firstBackoff; ; {
		wake, retry := s.wake, (<-chan time.Time)(nil)
		if err := s.syncInBackground(ctx); err != nil {
			wake, retry, backoff = nil, time.After(jitter(backoff)), min(2*backoff, lastBackoff)
		} else {
			backoff = firstBackoff
		}
		select {
		case <-wake:
		case <-retry:
		case <-s.view().trial.timer():
			s.update(func(st *state) { st.enqueue(audit()) })
		case <-l.control.Done():
			return l.control.Err()
		case <-watched.Done():
			return watched.Err()
		}
	}
}

func (s *Shadow) syncInBackground(ctx context.Context) error {
	var release func()
	var err error
	switch now := s.view(); {
	case now.settled():
		return nil
	case !now.root.Exists() || slices.ContainsFunc(now.events, func(e *event) bool { return e.region.IsEverything() }):
		release, err = s.takePacedTurn(ctx, s.options.Cache.pacers.signalled)
	default:
		// Most events are those of our own writes, which deal with them in their turn.
		release, err = s.takeTurn(ctx)
	}
	if err != nil {
		return err
	}
	defer release()
	if now := s.view(); now.settled() {
		return nil
	}
	ctx, span := s.startTrace(ctx, "follow")
	_, _, err = s.sync(ctx, tree.Region{})
	tracing.End(span, err)
	return err
}

// auditRegularly reads everything without holding up readers, since nothing
// says that the shadow is wrong. A failure is left to the sync loop.
func (s *Shadow) auditRegularly(ctx context.Context) {
	for s.options.AuditInterval > 0 && rest(ctx, jitter(s.options.AuditInterval), nil) {
		_, _, _ = s.audit(ctx, s.options.Cache.pacers.audits)
	}
}

// awaitLink gives an unreachable device a moment to come back.
func (s *Shadow) awaitLink(ctx context.Context) state {
	before := s.view()
	if before.link.alive() || s.store.db.Err() != nil {
		return before
	}
	limit := redialWait
	if before.dialled == 0 {
		limit = s.options.Target.ConnectTimeout
	}
	if before.link != nil {
		before.dialled++ // the loss of this link will count as an attempt
	}
	signal(s.redial)
	return s.await(ctx, limit, func(now *state) bool { return now.link.alive() || now.dialled > before.dialled })
}

func (s *Shadow) unreachable(now state) error {
	cause := now.fault
	if cause == nil {
		cause = errors.New("the gateway is still connecting")
	}
	return netconf.Errorf(netconf.Application, netconf.OperationFailed, "device %s is unreachable: %v", s.options.Name, cause).
		WithAppTag(netconf.DeviceUnreachable)
}
