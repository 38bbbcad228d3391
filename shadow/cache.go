package shadow

import (
	"context"
	"errors"
	"fmt"
	"math"
	"sync"

	"github.com/hashicorp/golang-lru/v2/simplelru"

	"ncgw/internal/schema"
	"ncgw/internal/storefile"
	"ncgw/internal/tree"
	"ncgw/tracing"
)

// Cache keeps the loaded trees of many shadows within a memory budget. The tree
// used last always stays, whatever its size.
type Cache struct {
	mu           sync.Mutex
	sizes        *simplelru.LRU[*Shadow, int64]
	used, budget int64

	pacers pacers
}

// NewCache takes the budget in bytes.
func NewCache(budget int64) *Cache {
	c := &Cache{budget: budget, pacers: newPacers()}
	c.sizes, _ = simplelru.NewLRU(math.MaxInt, func(_ *Shadow, size int64) { c.used -= size })
	return c
}

func (c *Cache) touch(s *Shadow) (known bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	_, known = c.sizes.Get(s)
	return known
}

// admit measures a tree, which costs a walk through it.
func (c *Cache) admit(s *Shadow, root tree.Node) {
	size := int64(root.Weight(math.MaxInt)) * tree.BytesPerElement
	c.mu.Lock()
	defer c.mu.Unlock()
	c.sizes.Remove(s)
	c.sizes.Add(s, size)
	for c.used += size; c.used > c.budget && c.sizes.Len() > 1; {
		oldest, _, _ := c.sizes.RemoveOldest()
		oldest.unload()
	}
}

// evict makes room for the next tree that is loaded.
func (c *Cache) evict(s *Shadow) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.sizes.Remove(s) {
		s.unload()
	}
}

func (s *Shadow) unload() { s.update(func(st *state) { st.root = tree.Node{} }) }

func (c *Cache) forget(s *Shadow) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.sizes.Remove(s)
}

// load returns the tree, which is absent before the first read of the device.
// The caller holds the turn.
func (s *Shadow) load(ctx context.Context) (tree.Node, error) {
	now := s.view()
	if now.root.Exists() || s.log.Head().Seq == 0 {
		return now.root, nil
	}
	root, err := s.readStored(ctx, now.identity.Model)
	if err == nil {
		s.publish(root)
	}
	return root, err
}

func (s *Shadow) publish(root tree.Node) {
	s.update(func(st *state) { st.root = root })
	if !s.options.Cache.touch(s) {
		s.options.Cache.admit(s, root)
	}
}

func (s *Shadow) readStored(ctx context.Context, model *schema.Schema) (root tree.Node, err error) {
	_, span := tracing.Start(ctx, "store load")
	defer func() { tracing.End(span, err) }()
	root, inPlace, err := s.store.readTree(model.Root)
	if err == nil && root.Stamp() != s.log.Head() {
		err = fmt.Errorf("%w: it is not that of the last record", tree.ErrDamaged)
	}
	if errors.Is(err, tree.ErrDamaged) {
		s.options.Logger.ErrorContext(ctx, "rebuilding the tree from the change log", "error", err)
		if root, err = s.log.Rebuild(s.log.Head().Seq, s.options.Library); err == nil {
			root, err = tree.Reinterpret(root, model.Root)
		} else {
			s.store.db.Fail(fmt.Errorf("%w: neither its tree nor its log can be read: %w", storefile.ErrDamaged, err))
		}
		inPlace = false
	}
	if err == nil && !inPlace {
		err = s.store.update(writeWholeTree(root))
	}
	if err != nil {
		return tree.Node{}, fmt.Errorf("loading %s: %w", s.options.Path, err)
	}
	return root, nil
}
