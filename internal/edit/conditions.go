package edit

import (
	"cmp"
	"slices"

	"ncgw/internal/schema"
)

// footprint is how the actions for one member bear on when statements.
type footprint struct {
	actions []action
	// conditional tells of each conditional node in the actions whether
	// anything is set in it, as opposed to only deleted.
	conditional map[*schema.Node]bool
	affected    map[*schema.Node]bool // the nodes whose when reads what the actions change
}

// inConditionOrder sorts the actions of sibling members for a device that
// judges each when as it goes: a conditional node is deleted before what it
// depends on changes, and set after.
func (s scripter) inConditionOrder(groups [][]action) [][]action {
	if len(groups) < 2 {
		return groups
	}
	pending := make([]footprint, len(groups))
	for i, group := range groups {
		pending[i].actions = group
		pending[i].noteConditional(group)
	}
	if !slices.ContainsFunc(pending, func(f footprint) bool { return f.conditional != nil }) {
		return groups
	}
	slices.SortStableFunc(pending, func(a, b footprint) int { return cmp.Compare(a.phase(), b.phase()) })
	if s.Schema != nil {
		for i := range pending {
			pending[i].affected = affectedBy(s.Schema, pending[i].actions)
		}
	}
	for i := range groups {
		// In a cycle nobody is ready, and the phases decide.
		next := max(0, firstReady(pending))
		groups[i] = pending[next].actions
		pending = slices.Delete(pending, next, next+1)
	}
	return groups
}

// noteConditional returns whether any of the actions sets something.
func (f *footprint) noteConditional(actions []action) (anySets bool) {
	for _, a := range actions {
		sets := f.noteConditional(a.children) || !a.passage && !a.operation.deletes()
		if of := a.node.Schema(); of.Conditional {
			if f.conditional == nil {
				f.conditional = map[*schema.Node]bool{}
			}
			f.conditional[of] = f.conditional[of] || sets
		}
		anySets = anySets || sets
	}
	return anySets
}

// phase is -1 for only deleting conditional nodes, 1 for setting any, and else 0.
func (f footprint) phase() (phase int) {
	for _, sets := range f.conditional {
		if sets {
			return 1
		}
		phase = -1
	}
	return phase
}

func affectedBy(model *schema.Schema, actions []action) map[*schema.Node]bool {
	changed, affected := map[*schema.Node]bool{}, map[*schema.Node]bool{}
	noteChanged(changed, actions)
	for of := range changed {
		for _, dependency := range model.Affected(of) {
			affected[dependency.Node] = true
		}
	}
	return affected
}

func noteChanged(changed map[*schema.Node]bool, actions []action) {
	for _, a := range actions {
		of := a.node.Schema()
		if !a.passage {
			changed[of] = true
		}
		for _, displaced := range of.Excludes() {
			changed[displaced] = true
		}
		noteChanged(changed, a.children)
	}
}

func firstReady(pending []footprint) int {
	for i, f := range pending {
		if !slices.ContainsFunc(pending[:i], f.waitsFor) && !slices.ContainsFunc(pending[i+1:], f.waitsFor) {
			return i
		}
	}
	return -1
}

func (f footprint) waitsFor(other footprint) bool {
	for of, sets := range f.conditional {
		if sets && other.affected[of] {
			return true
		}
	}
	for of, sets := range other.conditional {
		if !sets && f.affected[of] {
			return true
		}
	}
	return false
}
