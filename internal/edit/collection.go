package edit

import (
	"slices"

	"ncgw/internal/schema"
	"ncgw/internal/tree"
)

// collection is a list or leaf-list under edit. Changes are gathered and made
// at once, since making them one by one could cost the whole length each time.
type collection struct {
	schema *schema.Node
	old    tree.Node
	start  tree.Node // old, or nothing if the parent is replaced

	values     []tree.Node    // of an old leaf-list
	valueRanks map[string]int // by key

	items   map[string]item
	keys    []string // of items, as they came
	order   arrangement
	touched bool
}

// item is an entry or value that the edit mentions.
type item struct {
	node    tree.Node // absent if deleted
	written bool
}

func newCollection(of *schema.Node, old tree.Node, replaced bool) *collection {
	c := &collection{schema: of, old: old, start: old, items: map[string]item{}}
	if replaced || !old.Exists() {
		c.start = tree.New(of)
	}
	if of.Kind == schema.LeafList {
		c.values = slices.Collect(old.Items())
		c.valueRanks = ranksByKey(c.values)
	}
	return c
}

func ranksByKey(values []tree.Node) map[string]int {
	ranks := make(map[string]int, len(values))
	for rank, value := range values {
		ranks[value.Key()] = rank
	}
	return ranks
}

func (c *collection) oldItem(key string) tree.Node {
	if c.schema.Kind == schema.List {
		return c.old.Entry(key)
	}
	if rank, ok := c.valueRanks[key]; ok {
		return c.values[rank]
	}
	return tree.Node{}
}

func (c *collection) oldRank(key string) int {
	if c.schema.Kind == schema.List {
		return c.old.Rank(key)
	}
	return c.valueRanks[key]
}

// mention returns the item with a key, and saves it from being dropped by a replace.
func (c *collection) mention(key string) tree.Node {
	if it, ok := c.items[key]; ok {
		return it.node
	}
	node := c.oldItem(key)
	c.items[key], c.keys = item{node: node}, append(c.keys, key)
	if node.Exists() && c.start != c.old && c.schema.UserOrdered {
		c.place(key, directive{})
	}
	return node
}

func (c *collection) holds(key string) bool {
	if it, ok := c.items[key]; ok {
		return it.node.Exists()
	}
	return c.start == c.old && c.oldItem(key).Exists()
}

// set follows mention. An absent node deletes.
func (c *collection) set(key string, node tree.Node, d directive) {
	isNew := !c.items[key].node.Exists()
	c.items[key] = item{node, d.operation.writes()}
	switch {
	case !node.Exists():
		c.order.unplace(key)
	case c.schema.UserOrdered && (isNew || d.insert != ""):
		c.place(key, d)
	}
}

func (c *collection) place(key string, d directive) {
	c.order.unplace(key)
	var prev *link
	switch d.insert {
	case insertFirst:
		prev = c.order.gap(0)
	case insertAfter:
		if prev = c.order.placed[d.anchor.Key()]; prev == nil {
			prev = c.order.gap(c.oldRank(d.anchor.Key()) + 1)
		}
	case insertBefore:
		next := c.order.placed[d.anchor.Key()]
		if next == nil {
			next = c.order.gap(c.oldRank(d.anchor.Key()))
		}
		prev = next.prev
	default:
		prev = c.order.gap(c.start.Len()).prev
	}
	c.order.placeAfter(key, prev)
}

// run is items to insert at a rank, once the runs ahead of it are in.
type run struct {
	rank  int
	items []tree.Node
}

// plan returns the ranks of the items that leave their place in start, in
// order, and the runs to insert after they have.
func (c *collection) plan() (vacated []int, runs []run) {
	for _, key := range c.keys {
		leaves := !c.items[key].node.Exists() || c.order.placed[key] != nil
		if leaves && c.start == c.old && c.oldItem(key).Exists() {
			vacated = append(vacated, c.oldRank(key))
		}
	}
	slices.Sort(vacated)
	inserted := 0
	for gap, keys := range c.order.runs() {
		ahead, _ := slices.BinarySearch(vacated, gap)
		r := run{rank: gap - ahead + inserted}
		for _, key := range keys {
			r.items = append(r.items, c.items[key].node)
		}
		runs, inserted = append(runs, r), inserted+len(keys)
	}
	return vacated, runs
}

// result is == the old member if nothing changed.
func (c *collection) result() tree.Node {
	if c.schema.Kind == schema.LeafList {
		return c.leafList()
	}
	vacated, runs := c.plan()
	if c.start == c.old && len(vacated) == len(c.order.placed) && c.staysInPlace(runs) {
		runs = nil
	}
	list := c.start
	for _, key := range c.keys {
		if node := c.items[key].node; !node.Exists() || runs != nil && c.order.placed[key] != nil {
			list = list.WithoutEntry(key)
		} else {
			list = list.WithEntry(node)
		}
	}
	for _, r := range runs {
		list = withRun(list, r)
	}
	// Sharing the old index keeps later diffs cheap, unless most of it goes.
	if c.start != c.old && c.old.Exists() && 2*list.Len() >= c.old.Len() {
		return tree.Reconcile(c.old, list, tree.Stamp{})
	}
	return list
}

func (c *collection) staysInPlace(runs []run) bool {
	for _, r := range runs {
		for i, entry := range r.items {
			if !c.old.Entry(entry.Key()).Exists() || c.old.Rank(entry.Key()) != r.rank+i {
				return false
			}
		}
	}
	return true
}

// withRun inserts in an order that does not use up the room between two
// entries: outwards at the ends of the list, and by halves inside it.
func withRun(list tree.Node, r run) tree.Node {
	switch {
	case len(r.items) == 0:
	case r.rank == list.Len():
		for _, entry := range r.items {
			list = list.WithEntry(entry)
		}
	case r.rank == 0:
		for _, entry := range slices.Backward(r.items) {
			list = list.WithEntryAt(entry, 0)
		}
	default:
		middle := len(r.items) / 2
		list = withRun(list.WithEntryAt(r.items[middle], r.rank), run{r.rank, r.items[:middle]})
		list = withRun(list, run{r.rank + middle + 1, r.items[middle+1:]})
	}
	return list
}

func (c *collection) leafList() tree.Node {
	var staying, values []tree.Node
	for value := range c.start.Items() {
		if _, mentioned := c.items[value.Key()]; !mentioned {
			staying = append(staying, value)
		} else if node := c.items[value.Key()].node; node.Exists() && c.schema.UserOrdered && c.order.placed[value.Key()] == nil {
			staying = append(staying, node)
		}
	}
	if c.schema.UserOrdered {
		_, runs := c.plan()
		for _, r := range runs {
			ahead := min(r.rank-len(values), len(staying))
			values, staying = append(append(values, staying[:ahead]...), r.items...), staying[ahead:]
		}
	} else {
		for _, key := range c.keys {
			if node := c.items[key].node; node.Exists() {
				values = append(values, node)
			}
		}
	}
	list := tree.NewLeafList(c.schema, append(values, staying...))
	if slices.Equal(slices.Collect(list.Items()), c.values) {
		return c.old
	}
	return list
}
