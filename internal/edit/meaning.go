package edit

import (
	"slices"
	"strings"

	"ncgw/internal/schema"
	"ncgw/internal/tree"
)

// isImplicit is true of a non-presence container, whose existence means nothing.
func isImplicit(of *schema.Node) bool {
	return of != nil && of.Kind == schema.Container && !of.Presence
}

// IsVoid is true of a node that is absent, or is a non-presence container with nothing in it.
func IsVoid(node tree.Node) bool { return isVoid(node) }

// isVoid reports whether a node is absent, or means the same as if it were.
func isVoid(node tree.Node) bool {
	if !isImplicit(node.Schema()) {
		return node.Len() == 0
	}
	for member := range node.Members() {
		if !isVoid(member) {
			return false
		}
	}
	return true
}

// withoutVoid returns what is to follow held. An empty container is neither
// added nor, if the device shows one, taken away.
func withoutVoid(held, node tree.Node) tree.Node {
	switch {
	case !isVoid(node):
		return node
	case isVoid(held):
		return held
	default:
		return tree.Node{}
	}
}

func either(first, second tree.Node) tree.Node {
	if first.Exists() {
		return first
	}
	return second
}

// sameValue compares two existing leaves by meaning.
func sameValue(a, b tree.Node) bool {
	if a == b || a.Key() == b.Key() {
		return true
	}
	first, errFirst := a.Schema().Type.Canonical(a.Value(), a.Resolve)
	second, errSecond := b.Schema().Type.Canonical(b.Value(), b.Resolve)
	return errFirst == nil && errSecond == nil && first == second
}

// same compares two versions of a node by meaning, skipping what they share.
func same(a, b tree.Node) bool {
	if a == b {
		return true
	}
	if voidA, voidB := isVoid(a), isVoid(b); voidA || voidB {
		return voidA == voidB
	}
	if a.Len() != b.Len() || !tree.SameAttrs(a, b) {
		return false
	}
	changed := tree.ChangedMembers
	switch a.Kind() {
	case tree.Leaf:
		return sameValue(a, b)
	case tree.Anydata, tree.Unmodelled:
		return a.Value() == b.Value() || verbatimFingerprint(a) == verbatimFingerprint(b)
	case tree.LeafList, tree.Opaque:
		return slices.EqualFunc(slices.Collect(a.Items()), slices.Collect(b.Items()), sameItem)
	case tree.List:
		changed = tree.ChangedEntries
	}
	for old, current := range changed(a, b) {
		if !same(old, current) {
			return false
		}
	}
	return len(tree.Placed(a, b)) == 0
}

// sameItem tells the values of a leaf-list apart as an edit does: by key.
func sameItem(a, b tree.Node) bool {
	return a == b || same(a, b) && (a.Kind() != tree.Leaf || a.Key() == b.Key())
}

func isDefault(leaf tree.Node) bool {
	of := leaf.Schema()
	if len(of.Defaults) == 0 {
		return false
	}
	value, err := of.Type.Canonical(leaf.Value(), leaf.Resolve)
	return err == nil && slices.Contains(of.Defaults, value)
}

func clearsBit(before, after tree.Node) bool {
	kept := strings.Fields(after.Value())
	return after.Schema().Type.Base == schema.Bits &&
		slices.ContainsFunc(strings.Fields(before.Value()), func(bit string) bool { return !slices.Contains(kept, bit) })
}
