package tree

import (
	"cmp"
	"slices"
)

// MapMembers returns a Container or Entry with each member replaced by what
// change makes of it, which is absent or empty to drop it. It keeps the stamp,
// and is == n if nothing changed.
func (n Node) MapMembers(change func(member Node) Node) Node {
	var few [16]Node
	members, changed := few[:0], false
	for member := range n.Members() {
		mapped := change(member)
		if changed = changed || mapped != member; mapped.Len() > 0 {
			members = append(members, mapped)
		}
	}
	if !changed {
		return n
	}
	return n.rebuilt(members, n.Stamp())
}

// MapItems is to the items of a member what MapMembers is to members. It is absent if none remains.
func (n Node) MapItems(change func(item Node) Node) Node { return n.rewriteItems(change) }

// WithEntryOrNone is WithEntry, or WithoutEntry if the entry is absent.
func (n Node) WithEntryOrNone(key string, entry Node) Node {
	if entry.Exists() {
		return n.WithEntry(entry)
	}
	return n.WithoutEntry(key)
}

// SortByRank puts some entries of a List into its order.
func (n Node) SortByRank(entries []Node) {
	slices.SortFunc(entries, func(a, b Node) int { return cmp.Compare(n.Rank(a.Key()), n.Rank(b.Key())) })
}

// RemapEntries is MapItems for a List in key order or the user's, given what that
// made of another version. It offers only the entries that differ, and may be empty.
func (n Node) RemapEntries(earlier, mapped Node, change func(entry Node) Node) Node {
	if mapped == earlier {
		mapped = n
		for _, entry := range ChangedEntries(earlier, n) {
			if entry.Exists() {
				mapped = mapped.WithEntryOrNone(entry.Key(), change(entry))
			}
		}
		return mapped
	}
	if !mapped.Exists() {
		mapped = New(n.schema)
	}
	var unplaced []Node
	for old, entry := range ChangedEntries(earlier, n) {
		if !entry.Exists() {
			mapped = mapped.WithoutEntry(old.Key())
		} else if made := change(entry); n.schema.UserOrdered && made.Exists() && !mapped.Entry(entry.Key()).Exists() {
			unplaced = append(unplaced, made)
		} else {
			mapped = mapped.WithEntryOrNone(entry.Key(), made)
		}
	}
	for _, moved := range Placed(earlier, n) {
		if made := mapped.Entry(moved.Key()); made.Exists() {
			mapped, unplaced = mapped.WithoutEntry(moved.Key()), append(unplaced, made)
		}
	}
	n.SortByRank(unplaced)
	for _, entry := range unplaced {
		ahead := n.Before(entry.Key())
		for ahead.Exists() && !mapped.Entry(ahead.Key()).Exists() {
			ahead = n.Before(ahead.Key())
		}
		mapped = mapped.WithEntryAfter(entry, ahead)
	}
	return mapped
}
