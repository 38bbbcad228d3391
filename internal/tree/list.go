package tree

import (
	"cmp"
	"encoding/binary"
	"iter"
	"math"
	"slices"
	"sort"

	"ncgw/internal/pmap"
	"ncgw/internal/schema"
)

// entries index a list by key. A user-ordered list also gives each entry a
// label, and is in the order of those. Labels are sparse, so that placing an
// entry seldom touches another.
type entries struct {
	byKey   pmap.Map[slot]
	byLabel pmap.Map[string]
}

type slot struct {
	body  *body
	label uint64
}

type item = pmap.Item[slot]

const (
	firstLabel = 1 << 62
	labelGap   = 1 << 32
)

func labelKey(label uint64) string { return string(binary.BigEndian.AppendUint64(nil, label)) }

func newList(of *schema.Node, e entries) Node {
	return Node{kind: List, schema: of, body: &body{extra: &extra{entries: e}}}
}

// listOf builds a list from items in key order.
func listOf(of *schema.Node, items []item) Node {
	e := entries{byKey: pmap.FromSorted(items)}
	if needsLabels(of, items) {
		order := make([]pmap.Item[string], len(items))
		for i, it := range items {
			order[i] = pmap.Item[string]{Key: labelKey(it.Value.label), Value: it.Key}
		}
		slices.SortFunc(order, func(a, b pmap.Item[string]) int { return cmp.Compare(a.Key, b.Key) })
		e.byLabel = pmap.FromSorted(order)
	}
	return newList(of, e)
}

// NewEntry returns an entry that holds only its keys, given in the schema's order.
func NewEntry(of *schema.Node, keys ...Node) Node {
	var key []byte
	for _, leaf := range keys {
		key = leaf.appendKey(key)
	}
	return Node{kind: Entry, schema: of, value: string(key), body: &body{}}.rebuilt(keys, Stamp{})
}

// Keys returns an entry's key leaves in the schema's order.
func (n Node) Keys() []Node {
	keys := make([]Node, len(n.schema.Keys))
	for i, key := range n.schema.Keys {
		keys[i] = n.Member(key)
	}
	return keys
}

func (n Node) entryOf(key string, s slot) Node {
	if s.body == nil {
		return Node{}
	}
	return Node{kind: Entry, schema: n.schema, value: key, body: s.body}
}

func (n Node) slot(key string) slot {
	s, _ := n.extras().entries.byKey.Get(key)
	return s
}

// Entry returns the entry of a List that has a Key.
func (n Node) Entry(key string) Node { return n.entryOf(key, n.slot(key)) }

// EntriesFrom yields a List's entries from a rank on: in the user's order, or else by key.
func (n Node) EntriesFrom(rank int) iter.Seq[Node] {
	return func(yield func(Node) bool) {
		e := n.extras().entries
		if !n.InKeyOrder() {
			e.byLabel.From(rank)(func(_, key string) bool { return yield(n.Entry(key)) })
		} else {
			e.byKey.From(rank)(func(key string, s slot) bool { return yield(n.entryOf(key, s)) })
		}
	}
}

// Rank is the position of an entry in its List.
func (n Node) Rank(key string) int {
	if !n.InKeyOrder() {
		return n.extras().entries.byLabel.Rank(labelKey(n.slot(key).label))
	}
	return n.extras().entries.byKey.Rank(key)
}

// Before returns the entry ahead of the one with a key, if there is one.
func (n Node) Before(key string) Node {
	if rank := n.Rank(key); rank > 0 {
		for entry := range n.EntriesFrom(rank - 1) {
			return entry
		}
	}
	return Node{}
}

// WithEntry returns the List with an entry set. A new one goes last in the user's order.
func (n Node) WithEntry(entry Node) Node {
	s := n.slot(entry.value)
	switch {
	case s.body == entry.body:
		return n
	case s.body == nil && !n.InKeyOrder():
		return n.WithEntryAt(entry, n.Len())
	}
	e := n.extras().entries
	e.byKey = e.byKey.Set(entry.value, slot{entry.body, s.label})
	return newList(n.schema, e)
}

// WithoutEntry returns the List without the entry that has a key.
func (n Node) WithoutEntry(key string) Node {
	s := n.slot(key)
	if s.body == nil {
		return n
	}
	e := n.extras().entries
	return newList(n.schema, entries{e.byKey.Delete(key), e.byLabel.Delete(labelKey(s.label))})
}

// WithEntryAfter returns a user-ordered List with an entry set and placed after
// another, or first if that one is absent.
func (n Node) WithEntryAfter(entry, before Node) Node {
	if !before.Exists() {
		return n.WithEntryAt(entry, 0)
	}
	return n.WithEntryAt(entry, n.WithoutEntry(entry.value).Rank(before.value)+1)
}

// WithEntryAt returns a user-ordered List with an entry set and placed at a rank.
func (n Node) WithEntryAt(entry Node, rank int) Node {
	n = n.WithoutEntry(entry.value)
	e := n.extras().entries
	rank = min(max(rank, 0), n.Len())
	labelAt := func(rank int) uint64 {
		if it, ok := e.byLabel.At(rank); ok {
			return n.slot(it.Value).label
		}
		return 0
	}
	label, step := spread(labelAt(rank-1), labelAt(rank), 1)
	if step == 0 {
		return n.relabelled(n.keysInOrder(), make([]uint64, n.Len())).WithEntryAt(entry, rank)
	}
	return newList(n.schema, entries{
		byKey:   e.byKey.Set(entry.value, slot{entry.body, label}),
		byLabel: e.byLabel.Set(labelKey(label), entry.value),
	})
}

// spread finds count labels between two others, of which 0 is an open end. The
// step is 0 if they do not fit.
func spread(low, high uint64, count int) (first, step uint64) {
	span := uint64(count+1) * labelGap
	switch {
	case low == 0 && high == 0:
		return firstLabel, labelGap
	case low == 0 && high > span:
		low = high - span
	case high == 0:
		high = low + min(span, math.MaxUint64-low)
	}
	step = (high - low) / uint64(count+1)
	return low + step, step
}

func (n Node) keysInOrder() []string {
	keys := make([]string, 0, n.Len())
	for _, key := range n.extras().entries.byLabel.From(0) {
		keys = append(keys, key)
	}
	return keys
}

// steadyLabels returns the list's labels for the most keys that are already in
// the given order, and 0 for the rest: those are the fewest that have to move.
func (n Node) steadyLabels(order []string) []uint64 {
	labels, previous := make([]uint64, len(order)), make([]int, len(order))
	var tails []int // tails[k] ends the best ascending run of length k+1
	for i, key := range order {
		if labels[i] = n.slot(key).label; labels[i] == 0 {
			continue
		}
		k := sort.Search(len(tails), func(k int) bool { return labels[tails[k]] > labels[i] })
		if previous[i] = -1; k > 0 {
			previous[i] = tails[k-1]
		}
		if k == len(tails) {
			tails = append(tails, i)
		}
		tails[k] = i
	}
	steady := make([]uint64, len(order))
	if len(tails) > 0 {
		for i := tails[len(tails)-1]; i >= 0; i = previous[i] {
			steady[i] = labels[i]
		}
	}
	return steady
}

// relabelled returns the list in the given order, keeping the labels that are
// not 0 if the others fit between them.
func (n Node) relabelled(order []string, labels []uint64) Node {
	if !fillLabels(labels) {
		clear(labels)
		fillLabels(labels)
	}
	e := n.extras().entries
	for i, key := range order {
		s := n.slot(key)
		if s.label == labels[i] {
			continue
		}
		if holder, _ := e.byLabel.Get(labelKey(s.label)); holder == key {
			e.byLabel = e.byLabel.Delete(labelKey(s.label))
		}
		e.byKey, e.byLabel = e.byKey.Set(key, slot{s.body, labels[i]}), e.byLabel.Set(labelKey(labels[i]), key)
	}
	return newList(n.schema, e)
}

func fillLabels(labels []uint64) bool {
	var low uint64
	for from := 0; from < len(labels); {
		to, high := from, uint64(0)
		for to < len(labels) && labels[to] == 0 {
			to++
		}
		if to < len(labels) {
			high = labels[to]
		}
		label, step := spread(low, high, to-from)
		for i := from; i < to; i, label = i+1, label+step {
			if labels[i] = label; step == 0 {
				return false
			}
		}
		low, from = high, to+1
	}
	return true
}

// ChangedEntries yields, by key, each entry that is not the very same in two
// versions of a List, either of which may be absent. Order is not looked at.
func ChangedEntries(before, after Node) iter.Seq2[Node, Node] {
	return func(yield func(before, after Node) bool) {
		for d := range pmap.Diff(before.extras().entries.byKey, after.extras().entries.byKey) {
			if d.Old.body != d.New.body && !yield(before.entryOf(d.Key, d.Old), after.entryOf(d.Key, d.New)) {
				return
			}
		}
	}
}

// Placed returns, in their new order, the entries of a user-ordered List that are
// new or moved: the fewest whose placing turns the old order into the new one.
func Placed(before, after Node) (placed []Node) {
	if after.kind != List || !after.schema.UserOrdered {
		return nil
	}
	var added []item
	for d := range pmap.Diff(before.extras().entries.byKey, after.extras().entries.byKey) {
		switch {
		case d.Old.body == nil:
			added = append(added, item{Key: d.Key, Value: d.New})
		case d.New.body != nil && d.Old.label != d.New.label:
			order := after.keysInOrder()
			for i, label := range before.steadyLabels(order) {
				if label == 0 {
					placed = append(placed, after.Entry(order[i]))
				}
			}
			return placed
		}
	}
	slices.SortFunc(added, func(a, b item) int { return cmp.Compare(a.Value.label, b.Value.label) })
	for _, it := range added {
		placed = append(placed, after.entryOf(it.Key, it.Value))
	}
	return placed
}
