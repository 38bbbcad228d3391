package shadow

import (
	"context"
	"errors"
	"maps"
	"time"

	"ncgw/internal/device"
	"ncgw/internal/netconf"
	"ncgw/internal/schema"
	"ncgw/internal/tree"
	"ncgw/txidlog"
)

// Write describes one attempt to change the running configuration.
type Write struct {
	Author txidlog.Author
	// Source is txidlog.Netconf if it is empty.
	Source txidlog.Source
	// Session is the client's own, on which Run sends.
	Session *device.Session
	// Model is the schema that the write's paths belong to.
	Model *schema.Schema
	// Locked says that Session holds the lock on running until Write returns.
	Locked bool
	// Reread is confirmed with the device before Run: what is conditioned, and
	// what is about to change.
	Reread tree.Region
	// Run checks the write against Txn.Running, and makes it through Txn.Send.
	Run func(*Txn) error
}

// Effect is what a request to the device may do to running.
type Effect struct {
	Touched tree.Region
	// Size is about how many bytes of configuration the device is given, or 0 if that is unknown.
	Size int64
	// Open says that more may change than Touched, as when a shared candidate is committed.
	Open bool
	// ConfirmWithin is the timeout of a confirmed commit, and Persist says that
	// it outlives its session.
	ConfirmWithin time.Duration
	Persist       bool
	// Confirms and Cancels end a pending confirmed commit, if there is one.
	Confirms, Cancels bool
}

// Txn is a write in progress. It is valid until Run returns.
type Txn struct {
	reader *reader
	write  *Write
	before tree.Node
	known  tree.Region // confirmed just before the write

	intent  *intent
	touched tree.Region
	sent    int64
	open    bool
	lost    error
	after   *reading // nil if something has been sent since the last read-back
	events  []*event // of our session, and answered by after
}

// Write takes the device's write turn, catches up, and calls Run. Whatever Run
// sent is then read back and recorded, also if it failed. Write returns the
// resulting tree with Run's error, or an error whose app-tag is outcome-unknown.
func (s *Shadow) Write(ctx context.Context, write Write) (tree.Node, error) {
	s.awaitLink(ctx)
	release, err := s.takeTurn(ctx)
	if err != nil {
		return tree.Node{}, err
	}
	defer release()

	now := s.view()
	if now.identity == nil || now.identity.Model != write.Model {
		return tree.Node{}, netconf.Errorf(netconf.Application, netconf.OperationFailed, "the modules of device %s have changed; open a new session", s.options.Name)
	}
	if !now.hasSignal() && !s.probeAgrees(ctx) {
		write.Reread = tree.Everything()
	}
	leave, err := s.paceClient(ctx)
	if err != nil {
		return tree.Node{}, err
	}
	root, known, err := s.sync(ctx, write.Reread)
	if leave(); err != nil {
		return tree.Node{}, err
	}
	now = s.view()
	if !now.link.alive() {
		return tree.Node{}, s.unreachable(now)
	}
	txn := &Txn{reader: &reader{s, now.link, now.identity.Model, true}, write: &write, before: root, known: known}
	outcome := write.Run(txn)
	if txn.intent == nil {
		return root, outcome
	}
	if root, err = txn.record(context.WithoutCancel(ctx)); err != nil {
		return tree.Node{}, txn.abandon(err)
	}
	return root, outcome
}

// Running is the configuration before the write.
func (t *Txn) Running() tree.Node { return t.before }

// Send stores the intent to have an effect, and then calls send, which makes
// one request on the write's session.
func (t *Txn) Send(ctx context.Context, effect Effect, send func() error) error {
	s, session := t.reader.shadow, t.write.Session.ID()
	t.touched.Join(effect.Touched)
	t.sent += effect.Size
	next := newIntent(t.write.Author, t.write.Session.Ref(), t.touched)
	next.Source = t.write.Source
	steps := []step{set(s.store, intentKey, next)}
	if effect.ConfirmWithin > 0 {
		steps = append(steps, set(s.store, trialKey, time.Now().Add(effect.ConfirmWithin+rollbackGrace).UnixMicro()))
	}
	if err := s.persistWithRoom(ctx, "store intent", roomFor(t.before, t.touched, t.sent), steps...); err != nil {
		return err
	}
	t.intent, t.after = next, nil

	err := send()
	if errors.Is(err, device.ErrNoReply) {
		t.lost = err
	}
	if err != nil && t.lost == nil {
		return err
	}
	t.open = t.open || effect.Open
	s.update(func(st *state) {
		switch {
		case effect.ConfirmWithin > 0:
			st.trial.begin(session, effect.ConfirmWithin)
			st.trial.persist = effect.Persist
		case err != nil || st.trial.distrustUntil.IsZero():
		case effect.Confirms:
			st.trial.end(0)
		case effect.Cancels:
			st.trial.end(rollbackGrace)
		}
	})
	signal(s.wake)
	return err
}

// Candidate returns Running with a region as the device's candidate has it.
func (t *Txn) Candidate(ctx context.Context, region tree.Region) (tree.Node, error) {
	found, err := t.reader.read(context.WithoutCancel(ctx), candidate, t.before, region)
	return found.root, err
}

// ReadBack returns the running configuration after all that was sent.
func (t *Txn) ReadBack(ctx context.Context) (tree.Node, error) {
	if t.lost != nil {
		return tree.Node{}, t.lost
	}
	if t.intent == nil {
		return t.before, nil
	}
	if t.after == nil {
		found, err := t.readBack(context.WithoutCancel(ctx))
		if err != nil {
			return tree.Node{}, err
		}
		t.after = &found
	}
	return t.after.root, nil
}

func (t *Txn) readBack(ctx context.Context) (reading, error) {
	s, session := t.reader.shadow, t.write.Session.ID()
	region, now := t.touched, s.view()
	if !now.hasSignal() {
		region = tree.Everything()
	}
	found, err := t.reader.read(ctx, running, t.before, region)
	if err != nil {
		return found, err
	}
	earlier := len(t.events)
	announced := func(st *state) bool { return len(st.eventsOf(session)) > earlier }
	if now = s.view(); t.reader.link.events != nil && (t.open || !tree.Equal(t.before, found.root)) {
		now = s.await(ctx, eventWait, announced)
	}
	var named tree.Region
	if t.open && !announced(&now) {
		named = tree.Everything()
	}
	t.events = now.eventsOf(session)
	named.Join(regionOf(t.events))
	err = t.reader.extend(ctx, running, &found, named)
	return found, err
}

func (t *Txn) record(ctx context.Context) (tree.Node, error) {
	s, session := t.reader.shadow, t.write.Session.ID()
	if _, err := t.ReadBack(ctx); err != nil {
		return tree.Node{}, err
	}
	record := t.intent.record()
	if t.isExact() {
		record.Attribution = txidlog.Exact
	}
	t.after.written = t.touched
	steps := []step{s.store.remove(intentKey)}
	if s.view().staging == nil {
		steps = append(steps, s.store.remove(stagingKey))
	}
	root, err := s.commit(ctx, t.before, *t.after, record, t.events, steps...)
	s.update(func(st *state) {
		if session != 0 {
			st.authors = maps.Collect(maps.All(st.authors))
			st.authors[session] = t.intent.record()
		}
	})
	return root, err
}

func (t *Txn) isExact() bool {
	now := t.reader.shadow.view()
	exposed := t.after.region
	if t.write.Locked {
		// Others came before the lock, so only what was not read since can hold their work.
		exposed = tree.Region{}
		for path := range t.after.region.Paths() {
			if !t.known.Covers(path) {
				exposed.Add(path)
			}
		}
	}
	return (t.write.Locked || len(t.events) > 0) && !now.othersTouch(exposed, t.write.Session.ID(), "")
}

// abandon leaves the intent for the sync loop to settle.
func (t *Txn) abandon(cause error) error {
	s := t.reader.shadow
	t.intent.answered, t.intent.noticed = t.lost == nil, time.Now()
	s.update(func(st *state) { st.intent = t.intent })
	signal(s.wake)
	s.options.Logger.Error("the outcome of a write is unknown", "user", t.write.Author.User, "trace-id", t.write.Author.TraceID, "error", cause)
	return netconf.Errorf(netconf.Application, netconf.OperationFailed,
		"the change may or may not have been made: %v; the change log will tell once the device has been read", cause).WithAppTag(netconf.OutcomeUnknown)
}
