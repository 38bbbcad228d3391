package page

import (
	"context"
	"crypto/sha256"
	"math"
	"slices"
	"sync"

	"github.com/hashicorp/golang-lru/v2/simplelru"

	"ncgw/internal/tree"
)

// Views caches the sorted and filtered views of lists. A view is four bytes an
// entry, and keeps no tree in memory. It is safe for concurrent use.
type Views struct {
	mutex        sync.Mutex
	cached       *simplelru.LRU[viewKey, []int32]
	building     map[viewKey]*build
	bytes, limit int64
}

type viewKey struct {
	list    tree.Identity
	root    tree.Identity // zero unless the view depends on more than the list
	request [sha256.Size]byte
}

type build struct {
	done  chan struct{}
	ranks []int32
	ok    bool
}

// viewOverhead covers a view's key and its place in the cache.
const viewOverhead = 320

func viewSize(ranks []int32) int64 { return viewOverhead + 4*int64(cap(ranks)) }

// NewViews returns a cache of at most so many bytes.
func NewViews(maxBytes int64) *Views {
	v := &Views{building: map[viewKey]*build{}, limit: maxBytes}
	// This fails only for a size below one.
	v.cached, _ = simplelru.NewLRU(math.MaxInt, func(_ viewKey, ranks []int32) { v.bytes -= viewSize(ranks) })
	return v
}

// Bytes is how much the cache holds.
func (v *Views) Bytes() int64 {
	v.mutex.Lock()
	defer v.mutex.Unlock()
	return v.bytes
}

// get makes a view unless it is cached or being made. A failure is not shared,
// since it may be that of another request's context.
func (v *Views) get(ctx context.Context, key viewKey, makeView func() ([]int32, error)) ([]int32, error) {
	for {
		v.mutex.Lock()
		if ranks, ok := v.cached.Get(key); ok {
			v.mutex.Unlock()
			return ranks, nil
		}
		b, started := v.building[key]
		if !started {
			b = &build{done: make(chan struct{})}
			v.building[key] = b
		}
		v.mutex.Unlock()
		if !started {
			return v.run(key, b, makeView)
		}
		select {
		case <-ctx.Done():
			return nil, givenUp(ctx.Err())
		case <-b.done:
			if b.ok {
				return b.ranks, nil
			}
		}
	}
}

func (v *Views) run(key viewKey, b *build, makeView func() ([]int32, error)) ([]int32, error) {
	defer v.finish(key, b)
	ranks, err := makeView()
	if cap(ranks) > len(ranks) {
		ranks = slices.Clone(ranks)
	}
	b.ranks, b.ok = ranks, err == nil
	return ranks, err
}

func (v *Views) finish(key viewKey, b *build) {
	v.mutex.Lock()
	defer v.mutex.Unlock()
	delete(v.building, key)
	close(b.done)
	if size := viewSize(b.ranks); b.ok && size <= v.limit {
		for v.bytes += size; v.bytes > v.limit; {
			v.cached.RemoveOldest()
		}
		v.cached.Add(key, b.ranks)
	}
}
