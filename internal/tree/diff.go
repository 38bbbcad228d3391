package tree

// Op is what a Change does.
type Op string

// Replace is for leaves, whole leaf-lists, anydata and the Opaque member, and
// for a container or entry whose attributes changed.
const (
	Create  Op = "create"
	Delete  Op = "delete"
	Replace Op = "replace"
	Move    Op = "move"
)

// Change is one difference between two trees. Its path never leads to a whole List.
type Change struct {
	Op       Op
	Path     Path
	Old, New Node
	// After is the entry that a created or moved entry of a user-ordered list
	// follows, and OldAfter the one that a moved entry followed. Absent is first.
	After, OldAfter Node
}

// Diff returns the changes that turn one root into another, in an order that Apply can follow.
func Diff(before, after Node) []Change {
	var d differ
	d.node(nil, before, after)
	return d.changes
}

type differ struct{ changes []Change }

func (d *differ) node(path Path, before, after Node) {
	change := Change{Path: path, Old: before, New: after}
	switch {
	case !before.Exists():
		change.Op = Create
	case !after.Exists():
		change.Op = Delete
	case after.hasMembers() && sameAttrs(before, after):
		for old, current := range ChangedMembers(before, after) {
			if member := either(current, old); member.kind == List {
				d.list(path, old, current)
			} else {
				d.node(path.To(StepTo(member)), old, current)
			}
		}
		return
	case !after.hasMembers() && sameValue(before, after):
		return
	default:
		change.Op = Replace
	}
	d.changes = append(d.changes, change)
}

func (d *differ) list(parent Path, before, after Node) {
	for old, current := range ChangedEntries(before, after) {
		if old.Exists() || !current.schema.UserOrdered {
			d.node(parent.To(StepTo(either(current, old))), old, current)
		}
	}
	for _, entry := range Placed(before, after) {
		change := Change{Op: Create, Path: parent.To(StepTo(entry)), New: entry, After: after.Before(entry.value)}
		if before.Entry(entry.value).Exists() {
			change.Op, change.New, change.OldAfter = Move, Node{}, before.Before(entry.value)
		}
		d.changes = append(d.changes, change)
	}
}

// Apply returns the root with the changes made.
func Apply(root Node, changes []Change) Node {
	for _, change := range changes {
		if change.Op != Move {
			root = root.With(change.Path, change.New)
		}
		if change.Places() {
			list := root.At(change.Path.Member())
			root = root.With(change.Path.Member(), list.WithEntryAfter(root.At(change.Path), change.After))
		}
	}
	return root
}

// Places reports whether the change gives an entry its place in a user-ordered list.
func (c Change) Places() bool {
	return c.Op == Move || c.Op == Create && c.New.kind == Entry && c.New.schema.UserOrdered
}
