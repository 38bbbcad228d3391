package tree

import (
	"slices"

	"ncgw/internal/schema"
)

// AddConsequences adds what a device may delete, unasked, because of a change:
// the other cases of a choice, and the nodes whose when reads the changed one.
func (r *Region) AddConsequences(model *schema.Schema, change Change) {
	changed := change.Path.Last().Schema
	if changed == nil {
		return
	}
	if change.Op == Create {
		for _, excluded := range changed.Excludes() {
			r.Add(change.Path.Parent().To(Step{Schema: excluded}))
		}
	}
	for _, dependency := range model.Affected(changed) {
		r.Add(dependentPath(change.Path, dependency))
	}
}

// dependentPath leads to the instances of a dependent node that a change can reach.
func dependentPath(changed Path, dependency schema.Dependency) (path Path) {
	var chain []*schema.Node
	for node := dependency.Node; node.Parent != nil; node = node.Parent {
		chain = append(chain, node)
	}
	slices.Reverse(chain)
	anchored := slices.Index(chain, dependency.Anchor) + 1
	for i, node := range chain {
		if i < anchored && i < len(changed) && changed[i].Schema == node {
			path = append(path, changed[i])
			continue
		}
		if path, anchored = append(path, Step{Schema: node}), 0; node.Kind != schema.Container {
			break
		}
	}
	return path
}
