package pmap

import "iter"

// Difference is a key whose value differs between two maps. The value of a side
// that lacks the key is the zero value.
type Difference[V comparable] struct {
	Key      string
	Old, New V
}

// Diff yields the differences in key order. Its cost follows their number when
// one map was derived from the other.
func Diff[V comparable](before, after Map[V]) iter.Seq[Difference[V]] {
	return func(yield func(Difference[V]) bool) {
		a, b := newCursor(before), newCursor(after)
		for {
			align(&a, &b)
			var d Difference[V]
			switch {
			case len(a.items) == 0 && len(b.items) == 0:
				return
			case len(b.items) == 0 || len(a.items) > 0 && a.items[0].Key < b.items[0].Key:
				d.Key, d.Old = a.take()
			case len(a.items) == 0 || b.items[0].Key < a.items[0].Key:
				d.Key, d.New = b.take()
			default:
				_, d.Old = a.take()
				if d.Key, d.New = b.take(); d.Old == d.New {
					continue
				}
			}
			if !yield(d) {
				return
			}
		}
	}
}

// A cursor is what remains of a map: the items of an opened leaf, then the
// unopened nodes, the next one last.
type cursor[V comparable] struct {
	items   []Item[V]
	pending []*node[V]
}

func newCursor[V comparable](m Map[V]) (c cursor[V]) {
	if m.root != nil {
		c.pending = append(make([]*node[V], 0, 2*maxWidth), m.root)
	}
	return c
}

func (c *cursor[V]) take() (string, V) {
	item := c.items[0]
	c.items = c.items[1:]
	return item.Key, item.Value
}

// closed returns the next node if the cursor has no item ready.
func (c *cursor[V]) closed() *node[V] {
	if len(c.items) > 0 || len(c.pending) == 0 {
		return nil
	}
	return c.pending[len(c.pending)-1]
}

func (c *cursor[V]) skip() { c.pending = c.pending[:len(c.pending)-1] }

func (c *cursor[V]) open(n *node[V]) {
	c.skip()
	c.items = n.items
	for i := len(n.children) - 1; i >= 0; i-- {
		c.pending = append(c.pending, n.children[i])
	}
}

// precedes reports whether c has an item ready that comes before all of n.
func (c *cursor[V]) precedes(n *node[V]) bool {
	return len(c.items) > 0 && c.items[0].Key < n.first
}

// align skips shared nodes, and opens others until the least remaining key is ready.
func align[V comparable](a, b *cursor[V]) {
	for {
		x, y := a.closed(), b.closed()
		switch {
		case x != nil && x == y:
			a.skip()
			b.skip()
		case x != nil && y != nil && (y.first < x.first || y.first == x.first && y.count > x.count):
			b.open(y)
		case x != nil && !b.precedes(x):
			a.open(x)
		case y != nil && !a.precedes(y):
			b.open(y)
		default:
			return
		}
	}
}
