package tree

import (
	"iter"
	"slices"
)

func either(first, second Node) Node {
	if first.Exists() {
		return first
	}
	return second
}

// ChangedMembers yields each member that is not the very same in two versions
// of a Container or Entry, either of which may be absent.
func ChangedMembers(before, after Node) iter.Seq2[Node, Node] {
	return func(yield func(before, after Node) bool) {
		var few [16]Node
		unmatched := slices.AppendSeq(few[:0], before.Members())
		for current := range after.Members() {
			var old Node
			if at := slices.IndexFunc(unmatched, func(m Node) bool { return m.schema == current.schema }); at >= 0 {
				old, unmatched[at] = unmatched[at], unmatched[0]
				unmatched = unmatched[1:]
			}
			if old != current && !yield(old, current) {
				return
			}
		}
		for _, old := range unmatched {
			if !yield(old, Node{}) {
				return
			}
		}
	}
}

// Reconcile returns the data of fresh, made of the nodes of old wherever they
// are equal. All other versioned nodes get the stamp. So the result is == old
// exactly if nothing changed.
func Reconcile(old, fresh Node, stamp Stamp) Node {
	switch {
	case old == fresh || !fresh.Exists():
		return fresh
	case fresh.kind == List:
		return reconcileList(old, fresh, stamp)
	case fresh.hasMembers():
		return reconcileMembers(old, fresh, stamp)
	case sameValue(old, fresh):
		return old
	case fresh.kind == Opaque:
		fresh.body = &body{stamp: stamp, inner: fresh.body.inner}
	}
	return fresh
}

func reconcileMembers(old, fresh Node, stamp Stamp) Node {
	changed := !old.Exists() || !sameAttrs(old, fresh)
	if len(fresh.body.inner) == 0 && !changed && old.body.packed == fresh.body.packed {
		return old
	}
	inner := slices.Clone(fresh.body.inner)
	for before, after := range ChangedMembers(old, fresh) {
		merged := Reconcile(before, after, stamp)
		changed = changed || merged != before
		if at := slices.Index(inner, after); at >= 0 {
			inner[at] = merged
		}
	}
	if !changed {
		return old
	}
	fresh.body = &body{stamp: stamp, packed: fresh.body.packed, inner: inner, extra: fresh.body.extra}
	return fresh
}

func reconcileList(old, fresh Node, stamp Stamp) Node {
	if !old.Exists() {
		items := make([]item, 0, fresh.Len())
		for key, s := range fresh.extras().entries.byKey.From(0) {
			items = append(items, item{Key: key, Value: slot{Reconcile(old, fresh.entryOf(key, s), stamp).body, s.label}})
		}
		compact(items)
		return listOf(fresh.schema, items)
	}
	list := old
	for before, after := range ChangedEntries(old, fresh) {
		if after.Exists() {
			list = list.WithEntry(Reconcile(before, after, stamp))
		} else {
			list = list.WithoutEntry(before.value)
		}
	}
	if !fresh.schema.UserOrdered || old.extras().entries.byLabel == fresh.extras().entries.byLabel {
		return list
	}
	order := fresh.keysInOrder()
	if slices.Equal(list.keysInOrder(), order) {
		return list
	}
	return list.relabelled(order, old.steadyLabels(order))
}

// Equal reports whether two nodes hold the same data, whatever their stamps.
func Equal(a, b Node) bool { return Reconcile(a, b, Stamp{}) == a }
