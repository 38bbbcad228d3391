package shadow

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"go.etcd.io/bbolt"
	"go.opentelemetry.io/otel/attribute"

	"ncgw/internal/device"
	"ncgw/internal/netconf"
	"ncgw/internal/tree"
	"ncgw/tracing"
	"ncgw/txidlog"
)

const (
	// maxSeparateReads is how many events of a backlog get a read and a record each.
	maxSeparateReads = 16
	// maxAttributionRetries bounds how often a read is repeated to learn who made a change.
	maxAttributionRetries = 2
)

// sync settles an open intent, follows up the queued events, and reads a region
// on top of that. It returns the tree and all that was read for the region. The
// caller holds the turn.
func (s *Shadow) sync(ctx context.Context, region tree.Region) (root tree.Node, read tree.Region, err error) {
	now := s.view()
	if !now.link.alive() {
		return root, read, s.unreachable(now)
	}
	// The control session serves everybody, so one client must not cancel it.
	ctx, span := tracing.Start(context.WithoutCancel(ctx), "sync")
	defer func() { tracing.End(span, err) }()

	r := &reader{shadow: s, link: now.link, model: now.identity.Model}
	if root, err = s.load(ctx); err == nil && now.intent != nil {
		root, err = r.settle(ctx, root, now.intent)
	}
	if err == nil && now.staging != nil {
		err = r.unstage(ctx, now.staging)
	}
	if err == nil {
		root, read, err = r.catchUp(ctx, root, region)
	}
	switch {
	case err == nil:
		s.update(func(st *state) {
			if st.link == now.link {
				st.fault = nil
			}
		})
		return root, read, nil
	case now.link.alive(): // otherwise follow reports the loss, with this as its cause
		s.noteFailure(ctx, err)
	}
	return tree.Node{}, read, s.outOfSync(err)
}

// noteFailure has the sync loop try again until it succeeds.
func (s *Shadow) noteFailure(ctx context.Context, err error) {
	var repeated bool
	s.update(func(st *state) {
		repeated = st.fault != nil && st.fault.Error() == err.Error()
		if st.fault, st.failed = err, time.Now(); st.settled() {
			st.enqueue(audit())
		}
	})
	signal(s.wake)
	if !repeated {
		s.options.Logger.WarnContext(ctx, "device out of sync", "error", err)
	}
}

func (s *Shadow) outOfSync(cause error) error {
	tag := netconf.OperationFailed
	if errors.Is(cause, errUnsettled) {
		tag = netconf.InUse
	}
	return netconf.Errorf(netconf.Application, tag, "device %s is out of sync: %v", s.options.Name, cause).WithAppTag("out-of-sync")
}

func (r *reader) catchUp(ctx context.Context, root tree.Node, region tree.Region) (_ tree.Node, read tree.Region, err error) {
	s := r.shadow
	for retries := 0; ; retries++ {
		if root, read, err = r.followEvents(ctx, root); err != nil || region.IsEmpty() || read.IsEverything() {
			return root, read, err
		}
		found, err := r.read(ctx, running, root, region)
		if err != nil {
			return root, read, err
		}
		if r.link.events != nil && retries < maxAttributionRetries && !tree.Equal(root, found.root) {
			// The event that names the author may be on its way.
			if now := s.await(ctx, eventWait, func(st *state) bool { return len(st.events) > 0 }); len(now.events) > 0 {
				continue
			}
		}
		root, err = s.commit(ctx, root, found, txidlog.Record{Source: txidlog.OutOfBand, Attribution: txidlog.Inferred}, nil)
		return root, found.region, err
	}
}

// followEvents also returns what it read last.
func (r *reader) followEvents(ctx context.Context, root tree.Node) (_ tree.Node, read tree.Region, err error) {
	s := r.shadow
	for queue := s.view().events; len(queue) > 0; {
		batch := nextBatch(queue)
		queue = queue[len(batch):]
		found, err := r.read(ctx, running, root, regionOf(batch))
		if err != nil {
			return root, read, err
		}
		now := s.view()
		if root, err = s.commit(ctx, root, found, now.attribute(batch, found.region), batch); err != nil {
			return root, read, err
		}
		read = found.region
	}
	return root, read, nil
}

// nextBatch takes the first events that can share a record.
func nextBatch(queue []*event) []*event {
	if len(queue) > maxSeparateReads {
		return queue
	}
	end := 1
	for end < len(queue) && queue[end].session == 0 && queue[0].session == 0 && queue[end].user == queue[0].user {
		end++
	}
	return queue[:end]
}

func (st *state) attribute(batch []*event, read tree.Region) txidlog.Record {
	record := txidlog.Record{Source: txidlog.OutOfBand, Attribution: txidlog.Inferred}
	first := batch[0]
	for _, e := range batch {
		if e.user != first.user {
			return record
		}
	}
	alone := !st.othersTouch(read, first.session, first.user)
	if last, ours := st.authors[first.session]; !ours || first.rollback {
		if record.User = first.user; first.user != "" && alone {
			record.Attribution = txidlog.Exact
		}
		if !ours && !slices.ContainsFunc(batch, func(e *event) bool { return e.session != first.session }) {
			record.SessionID = first.session
		}
	} else if alone {
		// The event came too late for the write's own record. That holds what the
		// write touched, so with others about, what is new is more likely theirs.
		record = last
	}
	return record
}

// commit makes a reading the shadow, with a record if it differs, and strikes
// off the events that it answers. Further steps go in the same transaction.
func (s *Shadow) commit(ctx context.Context, old tree.Node, found reading, record txidlog.Record, answered []*event, steps ...step) (tree.Node, error) {
	s.update(func(st *state) { st.glance.digest = device.Digest{} })
	old, err := s.absorb(ctx, old, found)
	if err != nil {
		return old, err
	}
	stamp := s.log.Next()
	root := tree.Reconcile(old, found.root, stamp)
	var changes []tree.Change
	if !old.Exists() {
		record = txidlog.Record{Source: txidlog.Initial, Attribution: txidlog.Inferred}
		manifest := s.view().identity.manifest
		steps = append(steps, func(tx *bbolt.Tx) error { return s.log.Checkpoint(tx, root, manifest) })
	} else if root != old {
		changes = tree.Diff(old, root)
	}
	if root != old {
		steps = append(steps, writeTree(old, root), func(tx *bbolt.Tx) error { return s.log.Append(tx, stamp, record, changes) })
	}
	distrusted := s.view().trial.distrustUntil
	trusted := found.region.IsEverything() && !distrusted.IsZero() && found.began.After(distrusted)
	if trusted {
		steps = append(steps, s.store.remove(trialKey))
	}
	if err := s.persist(ctx, "store commit", steps...); err != nil {
		return old, err
	}
	if root != old {
		s.observers.tell(root, record.Author)
		if s.publish(root); s.options.Changed != nil {
			s.options.Changed(record.Source)
		}
		s.options.Logger.Info("change", "txid", s.log.Etag(stamp), "source", record.Source, "user", record.User,
			"trace-id", record.TraceID, "changes", len(changes))
	}
	s.update(func(st *state) {
		st.dequeue(answered)
		st.overheard = slices.DeleteFunc(slices.Clone(st.overheard), func(e *event) bool { return e.isAnsweredBy(found) })
		if found.region.IsEverything() {
			st.confirmed, st.probe.proven, st.glance.digest = found.began, found.token, found.digest
		}
		if trusted && st.trial.distrustUntil.Equal(distrusted) {
			st.trial = trial{}
		}
	})
	if found.region.IsEverything() {
		// Scoped changes since the last full read may have changed its size.
		s.publish(root)
		s.options.Cache.admit(s, root)
	}
	return root, nil
}

func (s *Shadow) persist(ctx context.Context, name string, steps ...step) error {
	if len(steps) == 0 {
		return nil
	}
	_, span := tracing.Start(ctx, name)
	err := s.store.update(steps...)
	if err != nil {
		err = fmt.Errorf("writing %s: %w", s.options.Path, err)
	}
	span.SetAttributes(attribute.String("ncgw.txid", s.log.Etag(s.log.Head())))
	tracing.End(span, err)
	return err
}
