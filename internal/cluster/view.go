package cluster

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"time"

	"go.etcd.io/etcd/api/v3/mvccpb"
	"go.etcd.io/etcd/api/v3/v3rpc/rpctypes"
	clientv3 "go.etcd.io/etcd/client/v3"

	"ncgw/internal/etcd"
)

// maxWatch bounds how long a lost event counts. etcd 3.4 drops the deletions of
// the very revision that it was compacted to, for a watch that resumes there.
const maxWatch = 30 * time.Second

// A view is the keys of nodes and owners, as far as etcd has told of them.
type view struct {
	nodes    map[string]nodeEntry
	owners   map[string]ownerEntry // by device
	revision int64
}

type nodeEntry struct {
	announcement
	lease clientv3.LeaseID
}

type ownerEntry struct {
	node     string
	lease    clientv3.LeaseID
	revision int64
}

func (v *view) take(client *etcd.Client, entry *mvccpb.KeyValue, deleted bool) {
	lease := clientv3.LeaseID(entry.Lease)
	if device, ok := strings.CutPrefix(string(entry.Key), client.OwnerKey("")); ok {
		if delete(v.owners, device); !deleted {
			v.owners[device] = ownerEntry{string(entry.Value), lease, entry.ModRevision}
		}
	} else if name, ok := strings.CutPrefix(string(entry.Key), client.NodeKey("")); ok {
		node := nodeEntry{lease: lease}
		if delete(v.nodes, name); !deleted && json.Unmarshal(entry.Value, &node.announcement) == nil {
			v.nodes[name] = node
		}
	}
}

// load reads all keys as of one revision. A newer page with older events after it could end a tenure that stands.
func (m *Member) load(t *term) error {
	client := m.options.Etcd
	now, err := client.Transact(t.life, nil, []clientv3.Op{clientv3.OpGet(client.NodeKey(m.options.Self.Name))})
	if err != nil {
		return err
	}
	loaded := view{make(map[string]nodeEntry), make(map[string]ownerEntry), now.Header.Revision}
	err = client.Scan(t.life, client.Members(), func(page []*mvccpb.KeyValue) error {
		for _, entry := range page {
			loaded.take(client, entry, false)
		}
		return nil
	}, clientv3.WithRev(loaded.revision))
	if errors.Is(err, rpctypes.ErrCompacted) {
		return m.load(t) // that happens once a second at most
	}
	if err == nil {
		m.see(t, func() { m.view = loaded })
	}
	return err
}

// see changes the view, and at once ends what that shows to be over.
func (m *Member) see(t *term, change func()) {
	m.update(func() {
		if change(); m.view.nodes[m.options.Self.Name].lease != t.lease {
			t.end(fmt.Errorf("node %s has lost its lease: its key in etcd is gone", m.options.Self.Name))
		}
		for device, tenure := range m.tenures {
			if m.view.owners[device].revision != tenure.Fence.Revision {
				tenure.lose(errDisowned)
			}
		}
	})
}

// follow keeps the view current until the term ends.
func (m *Member) follow(t *term) {
	for {
		m.watch(t)
		// The member of etcd has lost its leader, the revision has been compacted, or maxWatch is over.
		for first := true; first || m.load(t) != nil; first = false {
			select {
			case <-time.After(rejoinPause / 5):
			case <-t.life.Done():
				return
			}
		}
	}
}

func (m *Member) watch(t *term) {
	ctx, cancel := context.WithTimeout(clientv3.WithRequireLeader(t.life), maxWatch)
	defer cancel()
	client := m.options.Etcd
	m.mu.Lock()
	from := m.view.revision + 1
	m.mu.Unlock()
	for news := range client.Watch(ctx, client.Members(), clientv3.WithPrefix(), clientv3.WithRev(from)) {
		if news.Err() != nil {
			return
		}
		m.see(t, func() {
			for _, event := range news.Events {
				m.view.take(client, event.Kv, event.Type == clientv3.EventTypeDelete)
				m.view.revision = event.Kv.ModRevision
			}
		})
	}
}
