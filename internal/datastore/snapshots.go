package datastore

import (
	"crypto/rand"
	"math"
	"sync"
	"time"

	"github.com/hashicorp/golang-lru/v2/simplelru"

	"ncgw/internal/netconf"
	"ncgw/internal/page"
	"ncgw/internal/tree"
)

const maxSnapshotsPerUser = 64

// Paging is what the paged reads of all devices share.
type Paging struct {
	pager    *page.Pager
	key      []byte
	lifetime time.Duration
	budget   int64

	mu     sync.Mutex
	byUser map[string]*userSnapshots
}

// PagingOptions bound pagination.
type PagingOptions struct {
	// CursorKey is the AES key of cursors, which are valid as long as it stays.
	CursorKey []byte
	// ViewMemory is the budget for all sorted and filtered views, in bytes.
	ViewMemory int64
	// SnapshotMemory is each user's budget for snapshots, in bytes.
	SnapshotMemory   int64
	SnapshotLifetime time.Duration
}

// NewPaging returns an error for a key of the wrong size.
func NewPaging(options PagingOptions) (*Paging, error) {
	pager, err := page.NewPager(options.CursorKey, page.NewViews(options.ViewMemory))
	return &Paging{pager: pager, key: options.CursorKey, lifetime: options.SnapshotLifetime, budget: options.SnapshotMemory, byUser: make(map[string]*userSnapshots)}, err
}

type userSnapshots struct {
	byID *simplelru.LRU[string, snapshot]
	used int64
}

type snapshot struct {
	root   tree.Node
	sight  string // of the client that took it
	size   int64
	expiry *time.Timer
}

// sizeOf goes by the XML where long values make that more than the usual estimate.
func sizeOf(root tree.Node) int64 {
	var written byteCount
	encoder := tree.NewEncoder(&written)
	encoder.Write(root)
	_ = encoder.Flush() // counting does not fail
	return max(int64(written), int64(root.Weight(math.MaxInt))*tree.BytesPerElement)
}

type byteCount int64

func (c *byteCount) Write(p []byte) (int, error) {
	*c += byteCount(len(p))
	return len(p), nil
}

// keep returns the id of a new snapshot. The user's least recently used ones make room.
func (p *Paging) keep(user, sight string, root tree.Node) (string, error) {
	size := sizeOf(root)
	if size > p.budget {
		return "", netconf.Errorf(netconf.Application, netconf.ResourceDenied,
			"the snapshot would take about %d bytes, and a user's budget is %d; narrow the filter, or page without a snapshot", size, p.budget)
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	own := p.byUser[user]
	if own == nil {
		own = &userSnapshots{}
		own.byID, _ = simplelru.NewLRU(maxSnapshotsPerUser, func(_ string, s snapshot) {
			own.used -= s.size
			s.expiry.Stop()
		})
		p.byUser[user] = own
	}
	for own.used += size; own.used > p.budget; {
		own.byID.RemoveOldest()
	}
	id := rand.Text()
	own.byID.Add(id, snapshot{root, sight, size, time.AfterFunc(p.lifetime, func() {
		p.mu.Lock()
		defer p.mu.Unlock()
		own.byID.Remove(id)
	})})
	return id, nil
}

func (p *Paging) find(user, sight, id string) (tree.Node, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if own := p.byUser[user]; own != nil {
		if s, ok := own.byID.Get(id); ok && s.sight == sight {
			return s.root, nil
		}
	}
	return tree.Node{}, page.CursorNotFound("its snapshot has expired, or is another user's")
}
