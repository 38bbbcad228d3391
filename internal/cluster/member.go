// Package cluster decides which node owns which device. etcd's leases say who is
// alive, and its transactions who came first; no node is a leader.
package cluster

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"sync"
	"time"

	"ncgw/internal/etcd"
	"ncgw/internal/peer"
)

const (
	rejoinPause = 500 * time.Millisecond
	// firstLeases may lapse, as in an election, before a node gives up starting.
	firstLeases = 3
	// farewellWait bounds each request of a node that is leaving.
	farewellWait = 2 * time.Second
)

// Options are all required.
type Options struct {
	Self    peer.Node
	Version string
	Etcd    *etcd.Client
	// Lease is in whole seconds.
	Lease  time.Duration
	Logger *slog.Logger
	// Prepare is called before each lease, while the node owns nothing.
	Prepare func(ctx context.Context, first bool) error
	// Serve has a goroutine for each device that the node gains. It returns when the
	// tenure's Ending has come, and the node has ceased to talk to the device.
	Serve func(*Tenure)
}

// Member is one node's part in a cluster. It is a peer.Directory, and safe for concurrent use.
type Member struct {
	options Options
	stop    context.CancelCauseFunc
	stopped chan struct{}

	mu sync.Mutex
	// term is nil while the node has no lease, and fault then says why.
	term     *term
	fault    error
	view     view
	tenures  map[string]*Tenure
	devices  []string
	digest   string // of devices
	draining bool
	changed  chan struct{} // closed and replaced by wakeLocked
}

var errLeft = errors.New("the node has left the cluster")

// New returns a member that has yet to Join.
func New(options Options) *Member {
	return &Member{options: options, tenures: make(map[string]*Tenure), changed: make(chan struct{}), fault: errors.New("the node is starting")}
}

func (m *Member) update(change func()) {
	m.mu.Lock()
	defer m.mu.Unlock()
	change()
	m.wakeLocked()
}

func (m *Member) wakeLocked() {
	close(m.changed)
	m.changed = make(chan struct{})
}

// await reports whether a condition, which is tested under the lock, was met before ctx ended.
func (m *Member) await(ctx context.Context, met func() bool) bool {
	for {
		m.mu.Lock()
		isMet, changed := met(), m.changed
		if m.mu.Unlock(); isMet {
			return true
		}
		select {
		case <-changed:
		case <-ctx.Done():
			return false
		}
	}
}

// Configure names the devices. Those that the node owns and are not among them are given up.
func (m *Member) Configure(devices []string) {
	sorted := slices.Sorted(slices.Values(devices))
	m.update(func() {
		m.devices, m.digest = sorted, fmt.Sprintf("%.8x", sha256.Sum256([]byte(strings.Join(sorted, " "))))
	})
}

// Join returns once the node has its first lease. It gets others by itself until Leave.
func (m *Member) Join(ctx context.Context) error {
	life, stop := context.WithCancelCause(context.Background())
	interrupt := context.AfterFunc(ctx, func() { stop(context.Cause(ctx)) })
	defer interrupt()
	first, err := m.begin(life, nil)
	for attempts := 1; errors.As(err, new(lapse)) && attempts < firstLeases; attempts++ {
		first, err = m.begin(life, nil)
	}
	if err != nil {
		stop(err)
		return err
	}
	m.stop, m.stopped = stop, make(chan struct{})
	go m.run(life, first)
	return nil
}

func (m *Member) run(life context.Context, t *term) {
	defer close(m.stopped)
	for {
		m.serve(t)
		if life.Err() != nil {
			m.revoke(t)
			return
		}
		m.options.Logger.Error("the node has stopped serving its devices", "error", t.Check())
		if t = m.rejoin(life, t); t == nil {
			return
		}
	}
}

// rejoin returns nil if life ends first.
func (m *Member) rejoin(life context.Context, last *term) *term {
	for reported := ""; ; {
		next, err := m.begin(life, last)
		if err == nil {
			return next
		}
		if life.Err() == nil && err.Error() != reported {
			reported = err.Error()
			m.update(func() { m.fault = fmt.Errorf("node %s is out of the cluster: %w", m.options.Self.Name, err) })
			m.options.Logger.Warn("the node cannot join the cluster again yet", "error", err)
		}
		select {
		case <-time.After(rejoinPause):
		case <-life.Done():
			return nil
		}
	}
}

// serve returns when the term and all its tenures are over.
func (m *Member) serve(t *term) {
	var following sync.WaitGroup
	following.Go(func() { m.follow(t) })
	m.balance(t)
	m.update(func() { m.term, m.fault = nil, t.Check() })
	following.Wait()
	t.tenures.Wait()
	m.update(func() { clear(m.tenures) })
}

// Drain has the other nodes take over, and returns when they can or ctx has ended. It reports whether there are none.
func (m *Member) Drain(ctx context.Context) (alone bool) {
	m.update(func() { m.draining = true })
	m.await(ctx, func() bool {
		alone = m.term != nil && len(m.view.nodes) == 1
		return len(m.tenures) == 0
	})
	return alone
}

// Leave ends the lease, and returns when all tenures are over.
func (m *Member) Leave() {
	if m.stop != nil {
		m.stop(errLeft)
		<-m.stopped
	}
}
