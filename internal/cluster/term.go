package cluster

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"go.etcd.io/etcd/api/v3/v3rpc/rpctypes"
	clientv3 "go.etcd.io/etcd/client/v3"

	"ncgw/internal/etcd"
)

const (
	renewalsPerLease = 6
	// A node trusts its lease for so many tenths of its length, which allows for clocks of unequal pace.
	trustedTenths = 9
	// expirySlack is how much longer than its length a lease may last, as after an election.
	expirySlack = 5 * time.Second
)

// A lapse is the end of a lease that was not renewed in time.
type lapse struct{ error }

// A term is the life of one lease.
type term struct {
	lease clientv3.LeaseID
	life  context.Context
	end   context.CancelCauseFunc
	// until counts from when the last renewal was sent, so it is before etcd lets the lease go.
	until   atomic.Pointer[time.Time]
	lapsed  error
	tenures sync.WaitGroup
}

// Check looks at the clock, since after a pause of the process no timer has fired yet.
// Only the wall clock counts the time for which a machine was suspended.
func (t *term) Check() error {
	if now, until := time.Now(), *t.until.Load(); now.After(until) || now.Round(0).After(until) {
		t.end(t.lapsed)
	}
	return context.Cause(t.life)
}

// begin gets a lease, and the node's key on it. The last term, if any, has no tenure left.
func (m *Member) begin(life context.Context, last *term) (_ *term, err error) {
	client, name := m.options.Etcd, m.options.Self.Name
	if last != nil {
		m.revoke(last) // so that nobody waits for what is left of it
	}
	if err := m.options.Prepare(life, last == nil); err != nil {
		return nil, err
	}
	t := &term{lapsed: lapse{fmt.Errorf("node %s has lost its lease: %w", name, etcd.ErrUnavailable)}}
	granted, err := etcd.Retry(life, client, func(ctx context.Context) (*clientv3.LeaseGrantResponse, error) {
		t.until.Store(new(m.trustUntil(time.Now())))
		return client.Grant(ctx, int64(m.options.Lease/time.Second))
	})
	if err != nil {
		return nil, err
	}
	t.lease = granted.ID
	t.life, t.end = context.WithCancelCause(life)
	go m.renew(t)
	if err = m.enrol(t); err == nil {
		err = m.load(t)
	}
	if err != nil {
		t.end(err)
		m.revoke(t)
		return nil, err
	}
	m.update(func() { m.term, m.fault = t, nil })
	m.options.Logger.Info("joined the cluster", "node", name, "address", m.options.Self.Address)
	return t, nil
}

func (m *Member) trustUntil(sent time.Time) time.Time {
	return sent.Add(m.options.Lease / 10 * trustedTenths)
}

// renew does not let one renewal wait for another, which may have gone to a member of etcd that hangs.
func (m *Member) renew(t *term) {
	var extending sync.Mutex
	renewer := m.options.Etcd.NewRenewer(t.life, t.lease)
	renewOnce := func() {
		sent := time.Now()
		ctx, cancel := context.WithTimeout(t.life, m.options.Lease/2)
		defer cancel()
		err := renewer.Renew(ctx)
		extending.Lock()
		defer extending.Unlock()
		if until := m.trustUntil(sent); err == nil && t.Check() == nil && until.After(*t.until.Load()) {
			t.until.Store(&until)
		} else if errors.Is(err, rpctypes.ErrLeaseNotFound) {
			t.end(fmt.Errorf("node %s has lost its lease: etcd has ended it", m.options.Self.Name))
		}
	}
	for due := time.Tick(m.options.Lease / renewalsPerLease); t.Check() == nil; {
		select {
		case <-due:
			go renewOnce()
		case <-time.After(time.Until(*t.until.Load())):
		case <-t.life.Done():
		}
	}
}

func (m *Member) revoke(t *term) {
	ctx, cancel := context.WithTimeout(context.Background(), farewellWait)
	defer cancel()
	_, _ = m.options.Etcd.Revoke(ctx, t.lease) // otherwise it expires
}

// An announcement is the value of a node's key.
type announcement struct {
	Address string `json:"address"`
	Version string `json:"version"`
	// Devices is a digest of their names.
	Devices  string `json:"devices"`
	Draining bool   `json:"draining,omitempty"`
}

func (a announcement) String() string {
	text, _ := json.Marshal(a) // of plain fields
	return string(text)
}

func (m *Member) announcement() announcement {
	m.mu.Lock()
	defer m.mu.Unlock()
	return announcement{m.options.Self.Address, m.options.Version, m.digest, m.draining}
}

// enrol outwaits the key of a process that was killed under this name.
func (m *Member) enrol(t *term) error {
	client, name := m.options.Etcd, m.options.Self.Name
	var deadline time.Time
	for {
		entry, err := client.PutOnce(t.life, client.NodeKey(name), m.announcement().String(), clientv3.WithLease(t.lease))
		switch {
		case err != nil || entry.Lease == int64(t.lease):
			return err
		case deadline.IsZero():
			deadline = time.Now().Add(m.options.Lease + expirySlack)
			m.options.Logger.Info("waiting for the lease of an earlier node of this name to end", "node", name)
		case time.Now().After(deadline):
			var other announcement
			_ = json.Unmarshal(entry.Value, &other) // it is only for the message
			return fmt.Errorf("another node is running as %s, at %s; give each its own cluster.node", name, other.Address)
		}
		select {
		case <-time.After(rejoinPause / 5):
		case <-t.life.Done():
		}
	}
}

// announce brings the node's key up to date, and returns the revision of that, or 0.
// It goes by the view, since etcd may carry out an earlier attempt late.
func (m *Member) announce(t *term) (revision int64, err error) {
	now, key := m.announcement(), m.options.Etcd.NodeKey(m.options.Self.Name)
	m.mu.Lock()
	seen := m.view.nodes[m.options.Self.Name].announcement
	if m.mu.Unlock(); now == seen {
		return 0, nil
	}
	done, err := m.options.Etcd.Transact(t.life, []clientv3.Cmp{clientv3.Compare(clientv3.LeaseValue(key), "=", t.lease)},
		[]clientv3.Op{clientv3.OpPut(key, now.String(), clientv3.WithLease(t.lease))})
	if err != nil {
		return 0, err
	}
	if !done.Succeeded {
		return 0, nil // the watch will tell
	}
	return done.Header.Revision, nil
}
