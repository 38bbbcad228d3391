package query

import (
	"ncgw/internal/schema"
	"ncgw/internal/tree"
)

func schemaOfEither(a, b tree.Node) *schema.Node {
	if a.Exists() {
		return a.Schema()
	}
	return b.Schema()
}

// steady reports whether two versions of a container or entry pass the same tests, so
// that the filter treats what they share alike.
func (t tests) steady(before, after tree.Node) bool {
	if !before.Exists() || after.Kind() != tree.Container && after.Kind() != tree.Entry || !tree.SameAttrs(before, after) {
		return false
	}
	for old, current := range tree.ChangedMembers(before, after) {
		if old.Exists() && t.reads(after, old) || current.Exists() && t.reads(after, current) {
			return false
		}
	}
	return true
}

func steadyLists(before, after tree.Node) bool {
	return before.Exists() && after.Kind() == tree.List && (after.Schema().UserOrdered || before.InKeyOrder() && after.InKeyOrder())
}

// outline returns a version without the containers and entries that neither differ
// from another nor decide anything.
func (t tests) outline(before, after tree.Node) tree.Node {
	if !t.steady(before, after) {
		return after
	}
	return after.MapMembers(func(member tree.Node) tree.Node {
		if member.Kind() != tree.Container && member.Kind() != tree.List {
			return member
		}
		switch old := before.Member(member.Schema()); {
		case t.reads(after, member):
			return member
		case old == member:
			return tree.Node{}
		case !steadyLists(old, member):
			return t.outline(old, member)
		default:
			changed := tree.New(member.Schema())
			for earlier, entry := range tree.ChangedEntries(old, member) {
				if entry.Exists() {
					changed = changed.WithEntry(t.outline(earlier, entry))
				}
			}
			return changed
		}
	})
}

// graft returns what is selected of a version, from what was of the one before and what is of their outline.
func (t tests) graft(before, after, was, is tree.Node) tree.Node {
	if !was.Exists() || !t.steady(before, after) {
		return is
	}
	selected := was
	for old, current := range tree.ChangedMembers(before, after) {
		of := schemaOfEither(old, current)
		fresh := is.Member(of)
		if steadyLists(old, current) {
			entries := fresh
			fresh = current.RemapEntries(old, was.Member(of), func(entry tree.Node) tree.Node {
				key := entry.Key()
				return t.graft(old.Entry(key), entry, was.Member(of).Entry(key), entries.Entry(key))
			})
		} else {
			fresh = t.graft(old, current, was.Member(of), fresh)
		}
		selected = selected.WithMember(of, fresh)
	}
	if !is.Exists() && selected.IsBare() {
		return is
	}
	return selected
}
