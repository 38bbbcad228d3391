package edit

import (
	"cmp"
	"slices"
	"sort"

	"ncgw/internal/tree"
)

// restricted returns a list without the entries that another version lacks.
func restricted(list, other tree.Node) tree.Node {
	for own, theirs := range tree.ChangedEntries(list, other) {
		if !theirs.Exists() {
			list = list.WithoutEntry(own.Key())
		}
	}
	return list
}

// sameOrder reports whether two versions of a user-ordered list agree on the
// order of the entries that both have. It looks only at the suspects, which must
// include whatever either has placed since a common ancestor.
func sameOrder(a, b tree.Node, suspects []tree.Node) bool {
	a, b = restricted(a, b), restricted(b, a)
	return !slices.ContainsFunc(suspects, func(entry tree.Node) bool {
		return a.Entry(entry.Key()).Exists() && a.Rank(entry.Key()) != b.Rank(entry.Key())
	})
}

// woven returns a user-ordered list with more entries, each after the nearest
// entry that is ahead of it in source. What the list has there and source lacks
// stays ahead of them, so that appending to both appends twice.
func woven(list, source tree.Node, added []tree.Node) tree.Node {
	slices.SortFunc(added, func(a, b tree.Node) int { return cmp.Compare(source.Rank(a.Key()), source.Rank(b.Key())) })
	var runs []run
	for i, entry := range added {
		ahead := source.Before(entry.Key())
		for ahead.Exists() && !list.Entry(ahead.Key()).Exists() && (i == 0 || ahead.Key() != added[i-1].Key()) {
			ahead = source.Before(ahead.Key())
		}
		if i == 0 || list.Entry(ahead.Key()).Exists() {
			runs = append(runs, run{rank: gapAfter(list, source, ahead)})
		}
		runs[len(runs)-1].items = append(runs[len(runs)-1].items, entry)
	}
	// Inserting from the back leaves the ranks ahead valid.
	slices.SortFunc(runs, func(a, b run) int { return cmp.Compare(b.rank, a.rank) })
	for _, r := range runs {
		list = withRun(list, r)
	}
	return list
}

func gapAfter(list, source, ahead tree.Node) (rank int) {
	if ahead.Exists() {
		rank = list.Rank(ahead.Key()) + 1
	}
	for next := range list.EntriesFrom(rank) {
		if source.Entry(next.Key()).Exists() {
			break
		}
		rank++
	}
	return rank
}

// orderedLike returns the entries of a list in the order of another version.
// Those that the model lacks stay with their neighbours.
func orderedLike(list, model tree.Node) tree.Node {
	var added []tree.Node
	ordered := model
	for theirs, own := range tree.ChangedEntries(model, list) {
		switch {
		case !own.Exists():
			ordered = ordered.WithoutEntry(theirs.Key())
		case !theirs.Exists():
			added = append(added, own)
		default:
			ordered = ordered.WithEntry(own)
		}
	}
	return woven(ordered, list, added)
}

// placement says that an item of a user-ordered list or leaf-list is new or moved.
type placement struct {
	item  tree.Node
	ahead tree.Node // absent for the first
	isNew bool
	last  bool // only placed items follow it
}

// placements returns the fewest placements that turn one order into another, in the new order.
func placements(before, after tree.Node) (placed []placement) {
	var ranks []int
	switch {
	case !after.Exists() || !after.Schema().UserOrdered:
	case after.Kind() == tree.List:
		for _, entry := range tree.Placed(before, after) {
			placed = append(placed, placement{item: entry, ahead: after.Before(entry.Key()), isNew: !before.Entry(entry.Key()).Exists()})
			ranks = append(ranks, after.Rank(entry.Key()))
		}
	default:
		placed, ranks = placedValues(before, after)
	}
	for i := len(placed) - 1; i >= 0 && after.Len()-ranks[i] == len(placed)-i; i-- {
		placed[i].last = true
	}
	return placed
}

func placedValues(before, after tree.Node) (placed []placement, ranks []int) {
	oldRanks, values := ranksByKey(slices.Collect(before.Items())), slices.Collect(after.Items())
	sequence := make([]int, len(values))
	for i, value := range values {
		if rank, held := oldRanks[value.Key()]; held {
			sequence[i] = rank + 1
		}
	}
	var ahead tree.Node
	for rank, stays := range longestAscent(sequence) {
		if !stays {
			placed, ranks = append(placed, placement{item: values[rank], ahead: ahead, isNew: sequence[rank] == 0}), append(ranks, rank)
		}
		ahead = values[rank]
	}
	return placed, ranks
}

// longestAscent marks a longest ascending subsequence of the positive numbers.
func longestAscent(numbers []int) []bool {
	lengths := make([]int, len(numbers)) // of the best ascent that ends at each
	var leastEnds []int
	for i, number := range numbers {
		if number > 0 {
			shorter := sort.SearchInts(leastEnds, number)
			if lengths[i] = shorter + 1; shorter == len(leastEnds) {
				leastEnds = append(leastEnds, number)
			}
			leastEnds[shorter] = number
		}
	}
	marked := make([]bool, len(numbers))
	for i, wanted := len(numbers)-1, len(leastEnds); wanted > 0; i-- {
		if marked[i] = lengths[i] == wanted; marked[i] {
			wanted--
		}
	}
	return marked
}
