package cluster

import (
	"context"
	"slices"
	"time"

	clientv3 "go.etcd.io/etcd/client/v3"

	"ncgw/internal/etcd"
)

const (
	// planPause lets changes gather, since a plan goes through all devices.
	planPause = 10 * time.Millisecond
	// leftOverWait is how long other nodes get to claim their shares, while configurations differ.
	leftOverWait = 500 * time.Millisecond
	// claimsPerTxn stays within etcd's 128 operations.
	claimsPerTxn = 100
	// echoWait bounds the wait for the watch to show the node's own change.
	echoWait = time.Second
)

// balance claims and releases devices until the term ends.
func (m *Member) balance(t *term) {
	var leftOverSince time.Time
	for t.Check() == nil {
		// This comes first, so that a reload or a drain during the round gets another.
		m.mu.Lock()
		changed := m.changed
		m.mu.Unlock()
		revision, err := m.announce(t)
		m.awaitRevision(t, revision)
		next := m.enact(t)
		var again <-chan time.Time
		switch {
		case next.leftOver == nil:
			leftOverSince = time.Time{}
		case leftOverSince.IsZero():
			leftOverSince = time.Now()
			fallthrough
		case time.Since(leftOverSince) < leftOverWait:
			again = time.After(leftOverWait)
		default:
			next.claim = next.leftOver
		}
		if err == nil {
			err = m.claim(t, next.claim)
		}
		if err != nil {
			if again = time.After(echoWait); t.Check() == nil {
				m.options.Logger.Warn("the node cannot take its share of the devices", "error", err)
			}
		}
		select {
		case <-changed:
			time.Sleep(planPause)
		case <-again:
		case <-t.life.Done():
		}
	}
}

func (m *Member) awaitRevision(t *term, revision int64) {
	ctx, cancel := context.WithTimeout(t.life, echoWait)
	defer cancel()
	m.await(ctx, func() bool { return m.view.revision >= revision })
}

// enact starts a tenure for each key on the lease, so a claim whose answer was lost needs no care. It ends
// those that are to be given up, and returns the rest of the plan.
func (m *Member) enact(t *term) (next plan) {
	m.mu.Lock()
	defer m.mu.Unlock()
	altered := false
	for device, tenure := range m.tenures {
		if tenure.over && m.view.owners[device].revision != tenure.Fence.Revision {
			delete(m.tenures, device)
			altered = true
		}
	}
	for device, owner := range m.view.owners {
		if owner.lease == t.lease && m.tenures[device] == nil {
			m.start(t, device, owner.revision)
			altered = true
		}
	}
	if altered {
		m.wakeLocked() // for Drain and Owner
	}
	for device, tenure := range m.tenures {
		if m.draining {
			tenure.giveUp(ErrDraining)
		} else if !m.has(device) {
			tenure.giveUp(ErrUnlisted)
		}
	}
	if !m.draining && m.view.nodes[m.options.Self.Name].Devices == m.digest {
		next = planFor(m.options.Self.Name, m.devices, m.view)
	}
	for _, device := range next.release {
		if tenure := m.tenures[device]; tenure != nil {
			tenure.giveUp(ErrShared)
		}
	}
	return next
}

func (m *Member) claim(t *term, devices []string) error {
	client := m.options.Etcd
	for batch := range slices.Chunk(devices, claimsPerTxn) {
		var claims []clientv3.Op
		for _, device := range batch {
			key := client.OwnerKey(device)
			put := clientv3.OpPut(key, m.options.Self.Name, clientv3.WithLease(t.lease))
			claims = append(claims, clientv3.OpTxn([]clientv3.Cmp{etcd.Absent(key)}, []clientv3.Op{put}, nil))
		}
		done, err := client.Transact(t.life, nil, claims)
		if err != nil {
			return err
		}
		for _, response := range done.Responses {
			if response.GetResponseTxn().Succeeded {
				m.awaitRevision(t, done.Header.Revision)
				break
			}
		}
	}
	return nil
}
