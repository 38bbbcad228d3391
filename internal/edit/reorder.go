package edit

import (
	"fmt"
	"slices"

	"ncgw/internal/schema"
	"ncgw/internal/tree"
)

// Reorder is for a device that was sent Script(before, want) and then showed
// got. It returns the edit that corrects the order of every list and leaf-list
// in which that script placed something, or "" if none is wrong. Only order is
// corrected: the parents that it replaces keep the content that they have in got.
func Reorder(before, want, got tree.Node) (configContent string, err error) {
	return Script(got, reordered(before, want, got), ScriptOptions{ReplaceForOrder: true})
}

// reordered returns got in want's order, wherever that differs from before's.
func reordered(before, want, got tree.Node) tree.Node {
	if !want.Exists() || !got.Exists() {
		return got
	}
	switch want.Kind() {
	case tree.Container, tree.Entry:
		for old, wanted := range tree.ChangedMembers(before, want) {
			if of := wanted.Schema(); of != nil {
				got = got.WithMember(of, reordered(old, wanted, got.Member(of)))
			}
		}
	case tree.List:
		if placed := tree.Placed(before, want); len(placed) > 0 && !isDevicePlaced(before, want) && !sameOrder(want, got, append(placed, tree.Placed(before, got)...)) {
			got = orderedLike(got, want)
		}
		for old, wanted := range tree.ChangedEntries(before, want) {
			if entry := got.Entry(either(wanted, old).Key()); entry.Exists() {
				got = got.WithEntry(reordered(old, wanted, entry))
			}
		}
	case tree.LeafList:
		if len(placements(before, want)) > 0 && !isDevicePlaced(before, want) {
			got = valuesOrderedLike(got, want)
		}
	}
	return got
}

// valuesOrderedLike leaves the values that the model lacks where they are.
func valuesOrderedLike(leafList, model tree.Node) tree.Node {
	values := slices.Collect(leafList.Items())
	ranks := ranksByKey(values)
	var wanted []int
	for value := range model.Items() {
		if rank, held := ranks[value.Key()]; held {
			wanted = append(wanted, rank)
		}
	}
	if slices.IsSorted(wanted) {
		return leafList
	}
	ordered := slices.Clone(values)
	for i, slot := range slices.Sorted(slices.Values(wanted)) {
		ordered[slot] = values[wanted[i]]
	}
	return tree.NewLeafList(leafList.Schema(), ordered)
}

// checkReplaceable refuses to replace a subtree that the gateway may not know in
// full. The schema decides on secrets, since a device may leave them out of a reply.
func checkReplaceable(path tree.Path, before, after tree.Node) error {
	if secret := secretWithin(after.Schema()); secret != nil {
		return fmt.Errorf("%s: %w, which could lose the secret %s", path, ErrUnsafeReplace, secret)
	}
	if holdsOpaque(before) || holdsOpaque(after) {
		return fmt.Errorf("%s: %w, which holds data that the gateway has no YANG for", path, ErrUnsafeReplace)
	}
	return nil
}

func secretWithin(of *schema.Node) *schema.Node {
	if of.Secret && of.Config {
		return of
	}
	for _, child := range of.Children {
		if secret := secretWithin(child); secret != nil {
			return secret
		}
	}
	return nil
}

func holdsOpaque(node tree.Node) bool {
	for item := range node.Items() {
		for member := range item.Members() {
			if member.Kind() == tree.Opaque || holdsOpaque(member) {
				return true
			}
		}
	}
	return false
}
