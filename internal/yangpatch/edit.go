// Package yangpatch tells the difference of two trees as a YANG Patch (RFC 8072).
package yangpatch

import (
	"ncgw/internal/schema"
	"ncgw/internal/tree"
)

// Operation is what an Edit does.
type Operation string

// Insert and Move are for what the user orders.
const (
	Create  Operation = "create"
	Delete  Operation = "delete"
	Replace Operation = "replace"
	Insert  Operation = "insert"
	Move    Operation = "move"
)

// Edit is one step of a patch.
type Edit struct {
	Operation Operation
	Target    string
	// Point is what an inserted or moved item follows. Empty is the first place.
	Point string
	// Old and New are the node before and after. New is absent for a Move.
	Old, New tree.Node
	// Path leads to the target, or to the leaf-list or Opaque member that has it.
	Path tree.Path
}

// Edits returns the edits that turn one root into another. The model, which may
// be nil, names the modules of data that it does not explain.
func Edits(model *schema.Schema, source, target tree.Node) []Edit {
	changes := tree.Diff(source, target)
	edits := make([][]Edit, len(changes))
	// Where items cannot be addressed, their parent is replaced as a whole.
	unwritten := map[string]bool{}
	for i, change := range changes {
		var addressable bool
		if edits[i], addressable = editsFor(model, change); !addressable {
			unwritten[change.Path.Parent().String()] = true
		}
	}
	var all []Edit
	for i, change := range changes {
		if parent := outermost(unwritten, change.Path); parent == nil {
			all = append(all, edits[i]...)
		} else if unwritten[parent.String()] {
			unwritten[parent.String()] = false
			all = append(all, Edit{Operation: Replace, Target: pathTarget(parent), Old: source.At(parent), New: target.At(parent), Path: parent})
		}
	}
	return all
}

// outermost returns the first of a path's ancestors below the root that is in a set.
func outermost(set map[string]bool, path tree.Path) tree.Path {
	for length := 1; length < len(path) && len(set) > 0; length++ {
		if _, ok := set[path[:length].String()]; ok {
			return path[:length]
		}
	}
	return nil
}

// editsFor gives edits even for items that cannot be addressed, since those at
// the top level have no parent to replace.
func editsFor(model *schema.Schema, change tree.Change) (edits []Edit, addressable bool) {
	of := change.Path.Last().Schema
	switch {
	case of == nil:
		return opaqueEdits(model, change)
	case of.Kind == schema.LeafList:
		return valueEdits(change)
	case change.Op != tree.Move && isHollow(change.Old) && isHollow(change.New):
		return nil, true
	}
	edit := Edit{Operation: Operation(change.Op), Target: pathTarget(change.Path), Old: change.Old, New: change.New, Path: change.Path}
	if change.Places() && change.Op == tree.Create {
		edit.Operation = Insert
	}
	if change.After.Exists() {
		edit.Point = pathTarget(change.Path.Parent().To(tree.StepTo(change.After)))
	}
	return []Edit{edit}, true
}

// isHollow reports whether a node is absent, or says no more than its absence.
func isHollow(node tree.Node) bool {
	if node.Kind() != tree.Container || node.Schema().Presence {
		return !node.Exists()
	}
	for member := range node.Members() {
		if !isHollow(member) {
			return false
		}
	}
	return true
}

// between returns the edit for two versions of a target that differ.
func between(old, current tree.Node, target string, path tree.Path) Edit {
	edit := Edit{Operation: Replace, Target: target, Old: old, New: current, Path: path}
	if old.Len() == 0 {
		edit.Operation, edit.Old = Create, tree.Node{}
	} else if current.Len() == 0 {
		edit.Operation, edit.New = Delete, tree.Node{}
	}
	return edit
}
