package edit

import (
	"slices"

	"ncgw/internal/schema"
	"ncgw/internal/tree"
)

// Resolution says which side wins a conflict.
type Resolution string

// The resolution modes of draft-ietf-netconf-privcand. Any other value reverts.
const (
	RevertOnConflict Resolution = "revert-on-conflict"
	PreferCandidate  Resolution = "prefer-candidate"
	PreferRunning    Resolution = "prefer-running"
)

// Rebase carries the changes from base to candidate over to running. It reports
// the same conflicts in every mode; if there are any, RevertOnConflict returns
// candidate. The result is made of running's nodes wherever it equals them.
func Rebase(base, candidate, running tree.Node, mode Resolution) (merged tree.Node, conflicts []Conflict) {
	m := merger{candidateWins: mode != PreferRunning, runningRoot: running}
	merged = m.members(nil, versions{base, candidate, running})
	if len(m.conflicts) > 0 && mode != PreferCandidate && mode != PreferRunning {
		return candidate, m.conflicts
	}
	return merged, m.conflicts
}

// versions are the three states of one node, any of which may be absent.
type versions struct{ base, candidate, running tree.Node }

func (v versions) member(of *schema.Node) versions {
	return versions{v.base.Member(of), v.candidate.Member(of), v.running.Member(of)}
}

func (v versions) anyOne() tree.Node { return either(v.candidate, either(v.running, v.base)) }

type merger struct {
	candidateWins bool
	runningRoot   tree.Node
	conflicts     []Conflict
}

// conflict records one, and returns the version that wins.
func (m *merger) conflict(c Conflict, v versions) tree.Node {
	c.Running, c.Candidate, c.runningRoot = v.running, v.candidate, m.runningRoot
	if m.conflicts = append(m.conflicts, c); m.candidateWins {
		return v.candidate
	}
	return v.running
}

func (m *merger) node(parent tree.Path, v versions) tree.Node {
	node := v.anyOne()
	path := parent.To(tree.StepTo(node))
	switch {
	case !v.base.Exists() && !v.running.Exists():
		return withoutVoid(v.running, v.candidate)
	case node.Kind() == tree.List:
		return m.list(path, v)
	case isImplicit(node.Schema()):
		return m.implicit(path, v)
	case (node.Kind() == tree.Container || node.Kind() == tree.Entry) && v.candidate.Exists() && v.running.Exists():
		return m.attributes(path, v, m.members(path, v))
	case same(v.base, v.candidate), same(v.candidate, v.running), differsByDeviceAttrs(v):
		return v.running
	case same(v.base, v.running):
		return v.candidate
	}
	return m.conflict(Conflict{Path: path, Type: conflictTypeOf(v)}, v)
}

// differsByDeviceAttrs is true of a leaf that both sides gave the same value,
// which the device then annotated.
func differsByDeviceAttrs(v versions) bool {
	return v.candidate.Kind() == tree.Leaf && v.running.Exists() && len(v.candidate.Attrs()) == 0 && sameValue(v.candidate, v.running)
}

// implicit merges a non-presence container, whose attributes are running's.
func (m *merger) implicit(path tree.Path, v versions) tree.Node {
	if !v.candidate.Exists() && v.base == v.running {
		return withoutVoid(v.running, v.candidate)
	}
	held := v.running
	v.running = either(held, tree.New(path.Last().Schema))
	return withoutVoid(held, m.members(path, v))
}

// members returns running's version of a container or entry, with merged members.
func (m *merger) members(path tree.Path, v versions) tree.Node {
	merged := v.running
	var contested []*schema.Choice
	for base, candidate := range tree.ChangedMembers(v.base, v.candidate) {
		if choice := contestedChoice(v, either(candidate, base).Schema()); choice != nil && !slices.Contains(contested, choice) {
			contested, merged = append(contested, choice), m.choice(path, v, choice, merged)
		}
	}
	for base, candidate := range tree.ChangedMembers(v.base, v.candidate) {
		of := either(candidate, base).Schema()
		if slices.ContainsFunc(contested, func(choice *schema.Choice) bool { return slices.Contains(nodesOf(choice), of) }) {
			continue
		}
		running := v.running.Member(of)
		member := m.node(path, versions{base, candidate, running})
		if member == running {
			continue
		}
		if merged = merged.WithMember(of, member); !isVoid(member) {
			merged = withoutRivals(merged, of)
		}
	}
	return merged
}

// fills reports whether one side has changed a member and has something in it.
func fills(base, side tree.Node) bool { return !isVoid(side) && !same(base, side) }

// contestedChoice returns the choice in which the candidate fills a member, and
// running one of another case. It is nil if there is none.
func contestedChoice(v versions, of *schema.Node) *schema.Choice {
	if of == nil || of.Case == nil {
		return nil
	}
	for rival := range v.running.Members() {
		choice := dividingChoice(of, rival.Schema())
		if choice != nil && fills(v.base.Member(rival.Schema()), rival) && fills(v.base.Member(of), v.candidate.Member(of)) {
			return choice
		}
	}
	return nil
}

// choice gives a contested choice whole to the winner. Each member that a side
// fills is a conflict, so that the client can settle it by editing any of them.
func (m *merger) choice(path tree.Path, v versions, choice *schema.Choice, merged tree.Node) tree.Node {
	for _, of := range nodesOf(choice) {
		member := v.member(of)
		if fills(member.base, member.candidate) || fills(member.base, member.running) {
			m.conflict(Conflict{Path: path.To(tree.Step{Schema: of}), Type: conflictTypeOf(member), choice: choice}, member)
		}
		if m.candidateWins {
			merged = merged.WithMember(of, member.candidate)
		}
	}
	return merged
}

// attributes merges those of a presence container or entry.
func (m *merger) attributes(path tree.Path, v versions, merged tree.Node) tree.Node {
	winner := v.candidate
	switch {
	case tree.SameAttrs(v.base, v.candidate), tree.SameAttrs(v.candidate, v.running):
		return merged
	case !tree.SameAttrs(v.base, v.running):
		winner = m.conflict(Conflict{Path: path, Type: ValueChange, attrsOnly: true}, v)
	}
	return withAttrsOf(merged, winner)
}

// withAttrsOf returns a container or entry with the attributes of another version.
func withAttrsOf(node, donor tree.Node) tree.Node {
	if tree.SameAttrs(node, donor) {
		return node
	}
	for theirs, own := range tree.ChangedMembers(donor, node) {
		donor = donor.WithMember(either(own, theirs).Schema(), own)
	}
	return donor
}

func (m *merger) list(path tree.Path, v versions) tree.Node {
	of := path.Last().Schema
	merged := either(v.running, tree.New(of))
	var added []tree.Node
	for base, candidate := range tree.ChangedEntries(v.base, v.candidate) {
		key := either(candidate, base).Key()
		running := v.running.Entry(key)
		switch entry := m.node(path.Parent(), versions{base, candidate, running}); {
		case !entry.Exists():
			merged = merged.WithoutEntry(key)
		case of.UserOrdered && !running.Exists():
			added = append(added, entry)
		default:
			merged = merged.WithEntry(entry)
		}
	}
	if of.UserOrdered {
		if merged = woven(merged, v.candidate, added); m.takesCandidateOrder(path, v) {
			merged = orderedLike(merged, v.candidate)
		}
	}
	if merged.Len() == 0 {
		return tree.Node{}
	}
	return merged
}

// takesCandidateOrder judges the order of the entries that both sides have. An
// entry that both have added counts as moved by both.
func (m *merger) takesCandidateOrder(path tree.Path, v versions) bool {
	placedByCandidate := slices.DeleteFunc(tree.Placed(v.base, v.candidate), func(entry tree.Node) bool {
		return !v.running.Entry(entry.Key()).Exists()
	})
	if len(placedByCandidate) == 0 {
		return false
	}
	placedByRunning := tree.Placed(v.base, v.running)
	if sameOrder(v.candidate, v.running, slices.Concat(placedByCandidate, placedByRunning)) {
		return false
	}
	if !slices.ContainsFunc(placedByCandidate, func(entry tree.Node) bool { return !v.base.Entry(entry.Key()).Exists() }) {
		if sameOrder(restricted(v.base, v.running), v.candidate, placedByCandidate) {
			return false
		}
		if sameOrder(restricted(v.base, v.candidate), v.running, placedByRunning) {
			return true
		}
	}
	m.conflict(Conflict{Path: path, Type: ListOrder}, v)
	return m.candidateWins
}
