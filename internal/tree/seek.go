package tree

import (
	"iter"
	"slices"
	"strings"
)

// ItemsFrom is Items without those ahead of a rank.
func (n Node) ItemsFrom(rank int) iter.Seq[Node] {
	return func(yield func(Node) bool) {
		switch {
		case rank >= n.Len():
		case n.kind == List:
			n.EntriesFrom(rank)(yield)
		case n.kind == LeafList || n.kind == Opaque:
			slices.Values(n.body.inner[rank:])(yield)
		default:
			yield(n)
		}
	}
}

// EntriesWithPrefix yields the entries of a List whose Key starts with prefix,
// each after its Rank. They come by key, even if the list is in the user's order.
func (n Node) EntriesWithPrefix(prefix string) iter.Seq2[int, Node] {
	return func(yield func(int, Node) bool) {
		byKey := n.extras().entries.byKey
		rank := byKey.Rank(prefix)
		for key, s := range byKey.From(rank) {
			if !n.InKeyOrder() {
				rank = n.Rank(key)
			}
			if !strings.HasPrefix(key, prefix) || !yield(rank, n.entryOf(key, s)) {
				return
			}
			rank++
		}
	}
}
