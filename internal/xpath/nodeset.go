package xpath

import (
	"iter"
	"math/bits"
	"slices"
)

// shape is what is known of a node-set's scan before it runs. Each implies those above it.
type shape uint8

const (
	unordered shape = iota // any order, and nodes may repeat
	ordered                // document order, each node once
	disjoint               // and none lies below another
	single                 // one node at most
)

// nodeSet is a compiled expression that gives nodes. They are streamed, and
// gathered only where order is needed and the scan does not give it.
type nodeSet struct {
	scan  func(*Evaluator, focus, visitor) bool
	shape shape

	size      func(*Evaluator, focus) int // set if that is cheaper than a scan
	plainPath []*nodeTest                 // set if the expression is only names of children
}

func singleNode(pick func(*Evaluator, focus) *Item) *nodeSet {
	return &nodeSet{shape: single, scan: func(ev *Evaluator, f focus, visit visitor) bool { return visit(pick(ev, f)) }}
}

var (
	noNodes     = &nodeSet{shape: single, scan: func(*Evaluator, focus, visitor) bool { return true }}
	contextNode = singleNode(func(_ *Evaluator, f focus) *Item { return f.item })
	currentNode = singleNode(func(ev *Evaluator, _ focus) *Item { return ev.current })
	rootNode    = singleNode(func(_ *Evaluator, f focus) *Item { return f.item.root() })
)

func union(a, b *nodeSet) *nodeSet {
	return &nodeSet{scan: func(ev *Evaluator, f focus, visit visitor) bool {
		return ev.spend(1) && a.scan(ev, f, visit) && b.scan(ev, f, visit)
	}}
}

// each visits the nodes in document order, each once.
func (s *nodeSet) each(ev *Evaluator, f focus, visit visitor) bool {
	if s.shape >= ordered {
		return s.scan(ev, f, visit)
	}
	return ev.visitSorted(func(visit visitor) bool { return s.scan(ev, f, visit) }, visit)
}

func (ev *Evaluator) visitSorted(nodes stream, visit visitor) bool {
	items, bytes := ev.borrow(nodes)
	defer ev.release(bytes)
	return ev.visitAll(ev.sorted(items), visit)
}

func (s *nodeSet) inOrder(ev *Evaluator, f focus) iter.Seq[*Item] {
	return func(yield visitor) { s.each(ev, f, yield) }
}

func (ev *Evaluator) sorted(items []*Item) []*Item {
	if !slices.IsSortedFunc(items, compareOrder) {
		if !ev.spend(len(items) * bits.Len(uint(len(items))) / 2) {
			return nil
		}
		slices.SortFunc(items, compareOrder)
	}
	return slices.CompactFunc(items, func(a, b *Item) bool { return compareOrder(a, b) == 0 })
}

func (ev *Evaluator) visitAll(items []*Item, visit visitor) bool {
	for _, it := range items {
		if !ev.spend(1) || !visit(it) {
			return false
		}
	}
	return ev.err == nil
}

// contains reports whether any node passes a test, and looks no further than that one.
func (s *nodeSet) contains(ev *Evaluator, f focus, passes func(*Item) bool) bool {
	return !s.scan(ev, f, func(it *Item) bool { return !passes(it) })
}

func (s *nodeSet) exists(ev *Evaluator, f focus) bool {
	if leaf, ok := ev.plainLeaf(f.item, s.plainPath); ok {
		return leaf.Exists()
	}
	return !s.scan(ev, f, func(*Item) bool { return false })
}

// first returns the first node in document order, or nil.
func (s *nodeSet) first(ev *Evaluator, f focus) (first *Item) {
	s.scan(ev, f, func(it *Item) bool {
		if first == nil || compareOrder(it, first) < 0 {
			first = it
		}
		return s.shape == unordered
	})
	return first
}

func (s *nodeSet) firstText(ev *Evaluator, f focus) string {
	if leaf, ok := ev.plainLeaf(f.item, s.plainPath); ok {
		return leaf.Value()
	}
	if first := s.first(ev, f); first != nil {
		return ev.textOf(first)
	}
	return ""
}

func (s *nodeSet) count(ev *Evaluator, f focus) int {
	if s.size != nil {
		return s.size(ev, f)
	}
	count := 0
	s.each(ev, f, func(*Item) bool {
		count++
		return true
	})
	return count
}
