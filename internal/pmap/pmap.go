// Package pmap is an immutable sorted map: a B+ tree whose versions share nodes.
//
// It exists beside ready-made B-trees because Diff must see the nodes, in order
// to skip those that two versions share.
package pmap

import (
	"iter"
	"slices"
	"strings"
)

const maxWidth = 32

// Item is one key with its value.
type Item[V comparable] struct {
	Key   string
	Value V
}

// Map is ordered bytewise by key. The zero value is empty, and no method
// changes its receiver.
type Map[V comparable] struct{ root *node[V] }

// A node has items or children, never both and never neither.
type node[V comparable] struct {
	first    string // the least key below
	count    int
	items    []Item[V]
	children []*node[V]
}

func newLeaf[V comparable](items []Item[V]) *node[V] {
	return &node[V]{first: items[0].Key, count: len(items), items: items}
}

func newBranch[V comparable](children []*node[V]) *node[V] {
	n := &node[V]{first: children[0].first, children: children}
	for _, child := range children {
		n.count += child.count
	}
	return n
}

// pack spreads elements evenly over as few nodes as hold them. It copies, so
// that no node pins a larger array.
func pack[E any, V comparable](elements []E, build func([]E) *node[V]) []*node[V] {
	nodes := make([]*node[V], (len(elements)+maxWidth-1)/maxWidth)
	for i := range nodes {
		from, to := i*len(elements)/len(nodes), (i+1)*len(elements)/len(nodes)
		nodes[i] = build(slices.Clone(elements[from:to]))
	}
	return nodes
}

func rootOf[V comparable](level []*node[V]) Map[V] {
	for len(level) > 1 {
		level = pack(level, newBranch[V])
	}
	if len(level) == 0 {
		return Map[V]{}
	}
	root := level[0]
	for len(root.children) == 1 {
		root = root.children[0]
	}
	return Map[V]{root}
}

// FromSorted builds a map from items with strictly ascending keys.
func FromSorted[V comparable](items []Item[V]) Map[V] { return rootOf(pack(items, newLeaf[V])) }

// Len is the number of items.
func (m Map[V]) Len() int {
	if m.root == nil {
		return 0
	}
	return m.root.count
}

func (n *node[V]) childFor(key string) int {
	i, found := slices.BinarySearchFunc(n.children, key, func(child *node[V], key string) int {
		return strings.Compare(child.first, key)
	})
	if found {
		return i
	}
	return max(i-1, 0)
}

func (n *node[V]) search(key string) (int, bool) {
	return slices.BinarySearchFunc(n.items, key, func(item Item[V], key string) int {
		return strings.Compare(item.Key, key)
	})
}

// Get returns the value of a key.
func (m Map[V]) Get(key string) (value V, found bool) {
	n := m.root
	if n == nil {
		return value, false
	}
	for n.children != nil {
		n = n.children[n.childFor(key)]
	}
	i, found := n.search(key)
	if found {
		value = n.items[i].Value
	}
	return value, found
}

// Rank is the number of keys less than key.
func (m Map[V]) Rank(key string) int {
	n, rank := m.root, 0
	if n == nil {
		return 0
	}
	for n.children != nil {
		i := n.childFor(key)
		for _, before := range n.children[:i] {
			rank += before.count
		}
		n = n.children[i]
	}
	i, _ := n.search(key)
	return rank + i
}

// At returns the item of a rank.
func (m Map[V]) At(rank int) (item Item[V], found bool) {
	if rank >= 0 {
		for key, value := range m.From(rank) {
			return Item[V]{key, value}, true
		}
	}
	return item, false
}

// From yields the items in order, starting at a rank.
func (m Map[V]) From(rank int) iter.Seq2[string, V] {
	return func(yield func(string, V) bool) {
		if skip := max(rank, 0); skip < m.Len() {
			m.root.each(skip, yield)
		}
	}
}

func (n *node[V]) each(skip int, yield func(string, V) bool) bool {
	for _, child := range n.children {
		if skip < child.count && !child.each(skip, yield) {
			return false
		}
		skip = max(skip-child.count, 0)
	}
	for _, item := range n.items[min(skip, len(n.items)):] {
		if !yield(item.Key, item.Value) {
			return false
		}
	}
	return true
}

// Set returns the map with a key set.
func (m Map[V]) Set(key string, value V) Map[V] {
	item := []Item[V]{{key, value}}
	if m.root == nil {
		return FromSorted(item)
	}
	return rootOf(m.root.replace(key, item))
}

// Delete returns the map without a key.
func (m Map[V]) Delete(key string) Map[V] {
	if _, found := m.Get(key); !found {
		return m
	}
	return rootOf(m.root.replace(key, nil))
}

// replace puts zero or one items in the place of key, and returns the nodes
// that take the place of n.
func (n *node[V]) replace(key string, with []Item[V]) []*node[V] {
	if n.children == nil {
		from, found := n.search(key)
		to := from
		if found {
			to++
		}
		return pack(slices.Concat(n.items[:from], with, n.items[to:]), newLeaf[V])
	}
	from := n.childFor(key)
	to := from + 1
	made := n.children[from].replace(key, with)
	if len(made) == 1 && made[0].isSparse() {
		switch {
		case to < len(n.children):
			made, to = join(made[0], n.children[to]), to+1
		case from > 0:
			made, from = join(n.children[from-1], made[0]), from-1
		}
	}
	return pack(slices.Concat(n.children[:from], made, n.children[to:]), newBranch[V])
}

func (n *node[V]) isSparse() bool { return len(n.items)+len(n.children) < maxWidth/4 }

func join[V comparable](left, right *node[V]) []*node[V] {
	if left.children == nil {
		return pack(slices.Concat(left.items, right.items), newLeaf[V])
	}
	return pack(slices.Concat(left.children, right.children), newBranch[V])
}
