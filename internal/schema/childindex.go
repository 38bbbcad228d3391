package schema

import (
	"hash/maphash"
	"iter"
	"math/bits"
)

// childIndex is an open-addressed hash table of positions in Node.Children,
// each plus one. A map would add half as much again to a schema's memory.
type childIndex []uint32

const maxScannedChildren = 8

var nameSeed = maphash.MakeSeed()

func newChildIndex(children []*Node) *childIndex {
	if len(children) <= maxScannedChildren {
		return nil
	}
	index := make(childIndex, 1<<bits.Len(uint(len(children)*3/2)))
	for position, child := range children {
		slot := index.firstSlot(child.Name)
		for index[slot] != 0 {
			slot = index.nextSlot(slot)
		}
		index[slot] = uint32(position + 1)
	}
	return &index
}

func (index childIndex) firstSlot(name string) int {
	return int(maphash.String(nameSeed, name) & uint64(len(index)-1))
}

func (index childIndex) nextSlot(slot int) int { return (slot + 1) & (len(index) - 1) }

// childrenNamed yields the children with that name, of whichever module.
func (n *Node) childrenNamed(name string) iter.Seq[*Node] {
	return func(yield func(*Node) bool) {
		if n.byName == nil {
			for _, child := range n.Children {
				if child.Name == name && !yield(child) {
					return
				}
			}
			return
		}
		index := *n.byName
		for slot := index.firstSlot(name); index[slot] != 0; slot = index.nextSlot(slot) {
			if child := n.Children[index[slot]-1]; child.Name == name && !yield(child) {
				return
			}
		}
	}
}
