package yangpatch

import (
	"slices"

	"ncgw/internal/tree"
)

// valueEdits edits a leaf-list value by value. State may repeat a value, and
// then a target would not say which is meant.
func valueEdits(change tree.Change) (edits []Edit, addressable bool) {
	list := pathTarget(change.Path)
	old, current := slices.Collect(change.Old.Items()), slices.Collect(change.New.Items())
	oldRanks, currentRanks := ranksOf(old), ranksOf(current)
	if len(oldRanks) < len(old) || len(currentRanks) < len(current) {
		return []Edit{between(change.Old, change.New, list, change.Path)}, false
	}
	target := func(value tree.Node) string { return list + "=" + keyText(value) }
	for _, value := range old {
		if currentRanks[value.Key()] == 0 {
			edits = append(edits, between(value, tree.Node{}, target(value), change.Path))
		}
	}
	origins := make([]int, len(current))
	for i, value := range current {
		origins[i] = oldRanks[value.Key()]
	}
	ordered, stays := change.Path.Last().Schema.UserOrdered, longestAscent(origins)
	for i, value := range current {
		edit := Edit{Operation: Create, New: value, Path: change.Path}
		switch {
		case origins[i] != 0 && (stays[i] || !ordered):
			continue
		case origins[i] != 0:
			edit.Operation, edit.Old, edit.New = Move, old[origins[i]-1], tree.Node{}
		case ordered:
			edit.Operation = Insert
		}
		if edit.Target = target(value); ordered && i > 0 {
			edit.Point = target(current[i-1])
		}
		edits = append(edits, edit)
	}
	return edits, true
}

// ranksOf counts from one, so that zero is absent.
func ranksOf(values []tree.Node) map[string]int {
	ranks := make(map[string]int, len(values))
	for i, value := range values {
		ranks[value.Key()] = i + 1
	}
	return ranks
}

// longestAscent marks the most ranks, other than zeros, that are in ascending order.
func longestAscent(ranks []int) []bool {
	var lowestEnds []int // by the length of an ascent
	lengths := make([]int, len(ranks))
	for i, rank := range ranks {
		if rank != 0 {
			at, _ := slices.BinarySearch(lowestEnds, rank)
			lowestEnds, lengths[i] = slices.Replace(lowestEnds, at, min(at+1, len(lowestEnds)), rank), at+1
		}
	}
	marked := make([]bool, len(ranks))
	for i, wanted := len(ranks)-1, len(lowestEnds); wanted > 0; i-- {
		if marked[i] = lengths[i] == wanted; marked[i] {
			wanted--
		}
	}
	return marked
}
