package cluster

import (
	"cmp"
	"context"
	"errors"
	"sync"

	clientv3 "go.etcd.io/etcd/client/v3"

	"ncgw/internal/etcd"
)

// Why a node gives a device up. Any other cause means that it has lost it.
var (
	ErrShared   = errors.New("the device is moving to another node of the cluster; open a new session")
	ErrDraining = errors.New("the node is stopping; open a new session")
	ErrUnlisted = errors.New("the device is not in the node's configuration")

	errDisowned = errors.New("the device has been taken from this node, or its history replaced; open a new session")
)

// A Tenure is the time for which a node owns a device.
type Tenure struct {
	Device string
	Fence  etcd.Fence
	// Life ends when the node may not talk to the device any more. Ending ends then too, or
	// earlier when the node is to finish its requests and give the device up.
	Life, Ending context.Context
	// Wanted is closed once a request has waited for the device.
	Wanted <-chan struct{}

	member       *Member
	term         *term
	lose, giveUp context.CancelCauseFunc
	want         func()
	// The member's lock guards these.
	open, over bool
}

// Check is the cause of Life, and up to date even right after a pause of the process.
func (t *Tenure) Check() error { return cmp.Or(t.term.Check(), context.Cause(t.Life)) }

// SetOpen says whether the device is in the fleet. While it is not, requests for it wait.
func (t *Tenure) SetOpen(open bool) { t.member.update(func() { t.open = open }) }

// start is called with the member's lock.
func (m *Member) start(during *term, device string, revision int64) {
	t := &Tenure{Device: device, Fence: etcd.Fence{Key: m.options.Etcd.OwnerKey(device), Revision: revision}, member: m, term: during}
	t.Life, t.lose = context.WithCancelCause(during.life)
	t.Ending, t.giveUp = context.WithCancelCause(t.Life)
	wanted := make(chan struct{})
	t.Wanted, t.want = wanted, sync.OnceFunc(func() { close(wanted) })
	m.tenures[device] = t
	during.tenures.Go(func() {
		m.options.Serve(t)
		t.lose(context.Cause(t.Ending))
		if _, err := m.options.Etcd.Transact(during.life, []clientv3.Cmp{t.Fence.Holds()}, []clientv3.Op{clientv3.OpDelete(t.Fence.Key)}); err != nil {
			during.end(err) // only the end of the lease can free the device now
		}
		m.update(func() { t.over = true })
	})
}
