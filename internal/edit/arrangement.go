package edit

import (
	"iter"
	"maps"
	"slices"
)

// arrangement notes where keys go among the items of a sequence, which it
// leaves alone, so that each placing takes constant time. Gap g lies ahead of
// the item of rank g.
type arrangement struct {
	gaps   map[int]*link // the head of a ring
	placed map[string]*link
}

type link struct {
	key        string
	prev, next *link
}

func (a *arrangement) gap(rank int) *link {
	if a.gaps == nil {
		a.gaps, a.placed = map[int]*link{}, map[string]*link{}
	}
	head := a.gaps[rank]
	if head == nil {
		head = &link{}
		head.prev, head.next, a.gaps[rank] = head, head, head
	}
	return head
}

// placeAfter takes a key that is not placed.
func (a *arrangement) placeAfter(key string, prev *link) {
	own := &link{key: key, prev: prev, next: prev.next}
	prev.next.prev, prev.next, a.placed[key] = own, own, own
}

func (a *arrangement) unplace(key string) {
	if own := a.placed[key]; own != nil {
		own.prev.next, own.next.prev = own.next, own.prev
		delete(a.placed, key)
	}
}

// runs yields the keys in each gap that has any, in order.
func (a *arrangement) runs() iter.Seq2[int, []string] {
	return func(yield func(gap int, keys []string) bool) {
		for _, gap := range slices.Sorted(maps.Keys(a.gaps)) {
			var keys []string
			for own := a.gaps[gap].next; own != a.gaps[gap]; own = own.next {
				keys = append(keys, own.key)
			}
			if len(keys) > 0 && !yield(gap, keys) {
				return
			}
		}
	}
}
