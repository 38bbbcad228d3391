// Package shadow keeps a copy of one device's running configuration.
//
// The copy holds only what was read from the device, never what a write was
// expected to do. Each difference found is stored with its txidlog record in
// one transaction. Readers take immutable snapshots; syncs and writes take
// turns.
package shadow

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"go.opentelemetry.io/otel/trace"

	"ncgw/internal/device"
	"ncgw/internal/netconf"
	"ncgw/internal/schema"
	"ncgw/internal/storefile"
	"ncgw/internal/tree"
	"ncgw/txidlog"
)

// Options describe one device's shadow.
type Options struct {
	Name    string
	Path    string // of the bbolt file
	Target  *device.Target
	Library *schema.Library
	Cache   *Cache
	Logger  *slog.Logger
	Tracer  trace.Tracer
	// Changed, if set, is called after each record is stored. It must not block.
	Changed func(txidlog.Source)
	// StoreFailed, if set, is called once in a goroutine of its own. Close and Open may then mend the shadow.
	StoreFailed func(*Shadow)

	// MaxStaleness is how far a read may lag the device's change signal.
	MaxStaleness time.Duration
	// AuditInterval is the mean time between full reads; 0 turns them off.
	AuditInterval time.Duration
	// ServeStale answers reads from the last copy while the device is unreachable.
	ServeStale bool
	// IgnoreEvents and IgnoreProbe treat the device as lacking that change signal.
	IgnoreEvents, IgnoreProbe bool
	// Retention bounds the change log.
	Retention txidlog.Retention
	// Replica is nil outside a cluster. The file has to be a copy of it, so Open replaces no damaged one.
	Replica replica
}

// Shadow is safe for concurrent use.
type Shadow struct {
	options Options
	store   *store
	log     *txidlog.Log
	masking masking

	observers observers

	stop    context.CancelFunc
	stopped chan struct{}
	closed  atomic.Bool    // with damage, so the file at the path may be another by now
	keepers sync.WaitGroup // of the store
	refused chan struct{}  // a refused write waits to be stored
	lost    chan lostSession
	wake    chan struct{} // there is work for the sync loop
	redial  chan struct{} // a client is waiting for the device

	// turn is held by whoever compares the device with the shadow or writes to it.
	turn chan struct{}
	// probeLosses counts the sessions in a row that ended during a probe. The turn guards it.
	probeLosses int

	mu sync.Mutex
	state
	changed chan struct{} // closed and replaced by update
}

// state is guarded by Shadow.mu.
type state struct {
	identity  *Identity // nil until the device has been reached once
	root      tree.Node // absent while it is not loaded
	link      *link     // nil while the device is unreachable
	dialled   int       // finished attempts to connect
	fault     error     // why the last attempt to connect or sync failed
	events    []*event  // not yet followed up, oldest first
	overheard []*event  // passed to a client, and not known to be in the tree
	intent    *intent   // a write whose outcome is unknown
	staging   *staging  // an edit that may be left in the candidate
	confirmed time.Time // when the last successful full read began
	failed    time.Time // when the last failed sync ended
	trial     trial
	probe     probing
	glance    glancing
	authors   map[uint32]txidlog.Record // of the last write on each device session
}

// Identity is what a device says of itself. A new pointer means a new hello or schema.
type Identity struct {
	Capabilities netconf.Capabilities
	Model        *schema.Schema

	manifest schema.Manifest
}

// Manifest names the modules that the Model was compiled from.
func (i *Identity) Manifest() schema.Manifest { return i.manifest }

// Open opens or creates the store, and starts following the device. A damaged
// store is set aside, and a new one takes its place.
func Open(options Options) (*Shadow, error) {
	s, err := restored(options)
	if errors.Is(err, storefile.ErrDamaged) {
		if failure := setAside(options, err); failure != nil {
			err = failure
		} else if options.Replica == nil {
			s, err = restored(options)
		}
	}
	if err != nil {
		return nil, err
	}
	ctx, stop := context.WithCancel(context.Background())
	s.stop, options.Target.Overhear, options.Target.Lost = stop, s.overhear, s.noteLost
	go s.follow(ctx)
	for _, keep := range []func(context.Context){s.keepLog, s.storeRefusals, s.watchStore, s.evictLost} {
		s.keepers.Go(func() { keep(ctx) })
	}
	return s, nil
}

func newShadow(options Options, store *store) *Shadow {
	return &Shadow{
		options: options, store: store,
		stopped: make(chan struct{}), changed: make(chan struct{}),
		wake: make(chan struct{}, 1), redial: make(chan struct{}, 1), turn: make(chan struct{}, 1),
		refused: make(chan struct{}, 1), lost: make(chan lostSession, maxEvictions),
	}
}

func restored(options Options) (*Shadow, error) {
	store, err := openStore(options.Path, options.Replica)
	if err != nil {
		return nil, err
	}
	s := newShadow(options, store)
	if err = s.restore(); err == nil {
		err = s.upgrade()
	}
	if err == nil && options.Replica == nil {
		err = store.disown()
	}
	if err != nil {
		return nil, errors.Join(fmt.Errorf("%s: %w", options.Path, err), store.db.Close())
	}
	return s, nil
}

func (s *Shadow) restore() (err error) {
	if s.log, err = txidlog.OpenIn(s.store.db, s.options.Name); err != nil {
		return err
	}
	s.log.Mask = s.mask
	var known storedIdentity
	var distrusted int64
	err = errors.Join(get(s.store, identityKey, &known), get(s.store, intentKey, &s.intent), get(s.store, stagingKey, &s.staging), get(s.store, trialKey, &distrusted))
	if s.staging != nil {
		s.staging.noticed = time.Now()
	}
	if s.intent != nil {
		s.intent.noticed = time.Now()
	}
	if distrusted != 0 {
		s.trial.distrustUntil = time.UnixMicro(distrusted)
	}
	if err != nil || known.Capabilities == nil {
		return err
	}
	if model, err := s.options.Library.Restore(known.Manifest); err != nil {
		s.options.Logger.Warn("the cached YANG is incomplete; waiting for the device", "error", err)
	} else {
		s.identity = &Identity{known.Capabilities, model, known.Manifest}
	}
	return nil
}

// Close stops following the device and closes the store. A write that is still
// under way is settled after the next Open. A store that was found damaged is set aside.
func (s *Shadow) Close() error {
	s.stop()
	<-s.stopped
	s.keepers.Wait()
	s.options.Cache.forget(s)
	err := s.store.db.Close()
	if damage := s.store.db.Err(); errors.Is(damage, storefile.ErrDamaged) && !s.closed.Swap(true) {
		err = errors.Join(err, setAside(s.options, damage))
	}
	return err
}

// Log is the device's change log.
func (s *Shadow) Log() *txidlog.Log { return s.log }

// Identity returns what the device last said of itself. Just after a start it
// waits for the first attempt to connect.
func (s *Shadow) Identity(ctx context.Context) (*Identity, error) {
	now := s.view()
	if now.dialled == 0 || now.identity == nil {
		now = s.awaitLink(ctx)
	}
	if now.identity == nil {
		return nil, s.unreachable(now)
	}
	return now.identity, nil
}

// Status is a shadow's state for an operator.
type Status struct {
	Name      string `json:"name"`
	Connected bool   `json:"connected"`
	// InSync is true if the device has been read whole since it was connected,
	// and nothing that it has signalled since is outstanding.
	InSync bool `json:"in-sync"`
	// Signal is "events", "probe" or "none".
	Signal       string    `json:"signal"`
	Txid         string    `json:"txid,omitempty"`
	LastChange   time.Time `json:"last-change,omitzero"`
	LastFullRead time.Time `json:"last-full-read,omitzero"`
	Error        string    `json:"error,omitempty"`
	// OldestTxid is that of the oldest record that is retained.
	OldestTxid string `json:"oldest-txid,omitempty"`
	// StoreSize is the size of the device's file, in bytes.
	StoreSize int64 `json:"store-size"`
	// StoreFailed says that the file cannot be used, for the cause in Error.
	StoreFailed bool `json:"store-failed,omitempty"`
	// SetAside are the device's damaged stores, until an operator moves them away.
	SetAside []string `json:"set-aside,omitempty"`
	// Owner is the node that serves the device in a cluster. A shadow leaves it empty.
	Owner string `json:"owner,omitempty"`
}

// Status does not touch the device.
func (s *Shadow) Status() Status {
	now, head := s.view(), s.log.Head()
	status := Status{Name: s.options.Name, Connected: now.link.alive(), Signal: "none", Txid: s.log.Etag(head), LastFullRead: now.confirmed.UTC()}
	status.InSync = status.Connected && now.settled() && now.fault == nil
	if now.hasSignal() {
		status.Signal = "events"
	} else if now.hasProbe() {
		status.Signal = "probe"
	}
	if head.Seq != 0 {
		status.LastChange = time.UnixMicro(head.Micros).UTC()
	}
	status.OldestTxid, status.StoreSize = s.log.Etag(s.log.Oldest()), s.store.size()
	if now.fault != nil {
		status.Error = now.fault.Error()
	}
	if err := s.store.db.Err(); err != nil {
		status.InSync, status.StoreFailed, status.Error = false, true, err.Error()
	}
	status.SetAside = s.filesSetAside()
	return status
}

// Note returns what SetNote stored, or nil.
func (s *Shadow) Note(name string) (note []byte, err error) {
	err = get(s.store, notePrefix+name, &note)
	return note, err
}

// SetNote keeps a caller's bytes in the device's store. Nil removes them.
func (s *Shadow) SetNote(name string, note []byte) error {
	if note == nil {
		return s.store.update(s.store.remove(notePrefix + name))
	}
	return s.store.update(set(s.store, notePrefix+name, note))
}

func (s *Shadow) view() state {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.state
}

func (s *Shadow) update(change func(*state)) {
	s.mu.Lock()
	defer s.mu.Unlock()
	change(&s.state)
	close(s.changed)
	s.changed = make(chan struct{})
}

// await returns the state once it meets a condition, or when the wait is over.
func (s *Shadow) await(ctx context.Context, limit time.Duration, met func(*state) bool) state {
	ctx, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	for {
		s.mu.Lock()
		now, changed := s.state, s.changed
		s.mu.Unlock()
		if met(&now) || ctx.Err() != nil {
			return now
		}
		select {
		case <-changed:
		case <-ctx.Done():
		}
	}
}

func (s *Shadow) takeTurn(ctx context.Context) (release func(), err error) {
	limit := time.NewTimer(s.options.Target.RPCTimeout)
	defer limit.Stop()
	select {
	case s.turn <- struct{}{}:
		return func() { <-s.turn }, nil
	case <-limit.C:
		return nil, netconf.Errorf(netconf.Application, netconf.InUse,
			"device %s has been busy with other requests for %v", s.options.Name, s.options.Target.RPCTimeout)
	case <-ctx.Done():
		return nil, context.Cause(ctx)
	}
}

func signal(channel chan struct{}) {
	select {
	case channel <- struct{}{}:
	default:
	}
}
