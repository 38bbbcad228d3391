package schema

import "slices"

// Dependency says that instances of Node may appear or vanish after a change.
// Only those within the same instance of Anchor as the change are at risk.
type Dependency struct{ Node, Anchor *Node }

// readerIndex says, for a node, whose when expressions read it.
type readerIndex struct {
	// atOrBelow lists the readers of a node or of one of its descendants.
	atOrBelow map[*Node][]Dependency
	// wholeSubtree lists those that may read anything below a node.
	wholeSubtree map[*Node][]Dependency
}

// Affected lists the config nodes whose when may change its result if an
// instance of changed is created, deleted or altered. It may list too many but
// never too few. Only direct dependents are listed, each once; deleting one of
// them is a further change.
func (s *Schema) Affected(changed *Node) []Dependency {
	affected := slices.Clone(s.readers.atOrBelow[changed])
	for above := changed.Parent; above != nil; above = above.Parent {
		affected = append(affected, s.readers.wholeSubtree[above]...)
	}
	if len(affected) < 2 {
		return affected
	}
	// A dependent has one anchor, so its repetitions are identical.
	seen := make(map[*Node]bool, len(affected))
	return slices.DeleteFunc(affected, func(d Dependency) bool {
		repeated := seen[d.Node]
		seen[d.Node] = true
		return repeated
	})
}
