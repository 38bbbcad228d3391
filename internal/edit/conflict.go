package edit

import (
	"slices"

	"ncgw/internal/schema"
	"ncgw/internal/tree"
)

// ConflictType says how the two sides disagree.
type ConflictType string

// ValueChange also covers anydata, the Opaque member, and attributes.
const (
	ValueChange       ConflictType = "value-change"
	ListEntry         ConflictType = "list-entry"
	ListOrder         ConflictType = "list-order"
	PresenceContainer ConflictType = "presence-container"
	LeafListItem      ConflictType = "leaf-list-item"
	LeafListOrder     ConflictType = "leaf-list-order"
	LeafExistence     ConflictType = "leaf-existence"
)

// Conflict is a node that the candidate and running have changed differently.
// Where they chose different cases of a choice, each member that either has set
// is a Conflict of the type that fits its kind.
type Conflict struct {
	// Path leads to the whole list for ListOrder, and for a list in a case.
	Path tree.Path
	Type ConflictType
	// Running and Candidate are what the sides have at Path, and may be absent.
	Running, Candidate tree.Node

	runningRoot tree.Node
	choice      *schema.Choice
	attrsOnly   bool
}

func conflictTypeOf(v versions) ConflictType {
	onBothSides := v.candidate.Exists() && v.running.Exists()
	switch v.anyOne().Kind() {
	case tree.List, tree.Entry:
		return ListEntry
	case tree.Container:
		return PresenceContainer
	case tree.LeafList:
		if onBothSides && isPermutation(v.candidate, v.running) {
			return LeafListOrder
		}
		return LeafListItem
	case tree.Leaf, tree.Anydata:
		if !onBothSides {
			return LeafExistence
		}
	}
	return ValueChange
}

func isPermutation(a, b tree.Node) bool {
	placed := placements(a, b)
	return a.Len() == b.Len() && len(placed) > 0 && !slices.ContainsFunc(placed, func(p placement) bool { return p.isNew })
}

// Resolve returns a base that already has running's side of the conflict.
// Against it Rebase takes the candidate's side, unless running changes there
// again. Resolving one member of a choice resolves the others.
func (c Conflict) Resolve(base tree.Node) tree.Node {
	base = c.withAncestors(base)
	switch {
	case c.choice != nil:
		for _, of := range nodesOf(c.choice) {
			path := c.Path.Parent().To(tree.Step{Schema: of})
			base = base.With(path, c.runningRoot.At(path))
		}
		return base
	case c.attrsOnly:
		return base.With(c.Path, withAttrsOf(either(base.At(c.Path), c.Path.Last().Bare()), c.Running))
	case c.Type == ListOrder:
		list := either(base.At(c.Path), tree.New(c.Running.Schema()))
		for _, entry := range tree.ChangedEntries(list, c.Running) {
			if entry.Exists() && !list.Entry(entry.Key()).Exists() && c.Candidate.Entry(entry.Key()).Exists() {
				list = list.WithEntry(tree.StepTo(entry).Bare())
			}
		}
		return base.With(c.Path, orderedLike(list, c.Running))
	}
	return base.With(c.Path, c.Running)
}

// withAncestors adds the user-ordered entries on the path that both sides have
// created. They go where running has them, or else it would seem to have moved them.
func (c Conflict) withAncestors(base tree.Node) tree.Node {
	for i, step := range c.Path {
		path := c.Path[:i+1]
		if step.Entry.Exists() && step.Schema.UserOrdered && !base.At(path).Exists() && c.runningRoot.At(path).Exists() {
			list := either(base.At(path.Member()), tree.New(step.Schema))
			base = base.With(path.Member(), woven(list, c.runningRoot.At(path.Member()), []tree.Node{step.Bare()}))
		}
	}
	return base
}
