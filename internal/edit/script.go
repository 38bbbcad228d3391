package edit

import (
	"errors"
	"fmt"
	"slices"

	"ncgw/internal/schema"
	"ncgw/internal/tree"
)

// ScriptOptions describe the device that an edit is for.
type ScriptOptions struct {
	// ReplaceForOrder sets any order but that of a plain append by replacing the
	// list's parent, for a device that refuses or ignores insert attributes.
	ReplaceForOrder bool
	// JunosMoves places list entries in Junos's dialect, and leaf-list values by a replace.
	JunosMoves bool
	// ReplaceForBits clears a bit by replacing the leaf's parent, for a device
	// that adds the bits it is sent to those it has, even on replacing the leaf.
	ReplaceForBits bool
	// Base11 allows the operation remove, for nodes that a when may have deleted already.
	Base11 bool
	// Schema tells which nodes each when reads. Without it conditional nodes
	// are deleted first and set last, whatever they depend on.
	Schema *schema.Schema
	// MayReplace says whether a subtree is known to be as the device has it. Nil allows all.
	MayReplace func(tree.Path) bool
}

// Errors of Script and Reorder wrap one of these.
var (
	ErrUnmodelled    = errors.New("the gateway has no YANG for this data, so it cannot change it")
	ErrUnsafeReplace = errors.New("the device can set this order or clear this bit only by a replace of the parent")
)

// Script returns the content of a <config> that turns one root into another
// under default-operation merge, or "" if they mean the same. Attributes are
// the device's business: a difference in them alone is not edited.
func Script(before, after tree.Node, options ScriptOptions) (configContent string, err error) {
	s := scripter{options}
	actions, err := s.members(nil, before, after, false)
	if err != nil {
		return "", err
	}
	return render(actions), nil
}

// action is one element of an edit.
type action struct {
	node tree.Node
	directive
	children []action
	// passage is set on a container or entry that is there only for its children.
	passage bool
	junos   bool // its insert is in Junos's dialect
}

type scripter struct{ ScriptOptions }

// errNeedsReplace rises from a member to its parent.
var errNeedsReplace = errors.New("the parent has to be replaced")

// members returns the actions within a root, container or entry. inNew says
// that it lies in a subtree which the edit creates or replaces.
func (s scripter) members(path tree.Path, before, after tree.Node, inNew bool) ([]action, error) {
	var groups [][]action
	for old, current := range tree.ChangedMembers(before, after) {
		of := either(current, old).Schema()
		switch {
		case of == nil && !same(old, current):
			return nil, fmt.Errorf("%s: %w", path.To(tree.Step{}), ErrUnmodelled)
		case of == nil, of.IsKey(), isVoid(current) && isDisplaced(of, before, after):
			continue
		}
		group, err := s.member(path, old, current, inNew)
		if errors.Is(err, errNeedsReplace) && len(path) == 0 {
			err = fmt.Errorf("%s: %w, and this %s is at the top level", of, ErrUnsafeReplace, of.Kind)
		}
		if err != nil {
			return nil, err
		}
		if len(group) > 0 {
			groups = append(groups, group)
		}
	}
	return slices.Concat(s.inConditionOrder(groups)...), nil
}

// isDisplaced reports whether the edit creates a member in another case than one's.
func isDisplaced(of *schema.Node, before, after tree.Node) bool {
	for rival := range after.Members() {
		if dividingChoice(of, rival.Schema()) != nil && !isVoid(rival) && isVoid(before.Member(rival.Schema())) {
			return true
		}
	}
	return false
}

func (s scripter) member(parent tree.Path, before, after tree.Node, inNew bool) ([]action, error) {
	switch node := either(after, before); {
	case isVoid(before) && isVoid(after):
		return nil, nil
	case node.Kind() == tree.List:
		return s.list(parent, before, after, inNew)
	case node.Kind() == tree.LeafList:
		return s.leafList(before, after)
	case isVoid(after) && isDeletedWhole(before):
		return []action{s.deletion(before)}, nil
	case node.Kind() == tree.Container:
		return s.parent(parent, before, after, inNew)
	case node.Kind() == tree.Leaf:
		return s.leaf(before, after, inNew)
	case same(before, after):
		return nil, nil
	default:
		return []action{{node: after, directive: directive{operation: Replace}}}, nil
	}
}

// isDeletedWhole is false of most non-presence containers: deleting their
// members spares whatever the device hides from the gateway. But netconfd
// crashes on a delete inside a container whose when the same edit makes false.
func isDeletedWhole(node tree.Node) bool {
	return !isImplicit(node.Schema()) || node.Schema().Conditional || node.Member(nil).Exists()
}

func (s scripter) deletion(node tree.Node) action {
	for of := node.Schema(); s.Base11 && of != nil; of = of.Parent {
		if of.Conditional {
			return action{node: node, directive: directive{operation: Remove}}
		}
	}
	return action{node: node, directive: directive{operation: Delete}}
}

// parent returns the action for a container or entry, if it needs one.
func (s scripter) parent(outer tree.Path, before, after tree.Node, inNew bool) ([]action, error) {
	a := action{node: either(after, before)}
	path := outer.To(tree.StepTo(a.node))
	a.passage = before.Exists() || isImplicit(a.node.Schema())
	var err error
	a.children, err = s.members(path, before, after, inNew || !a.passage)
	if errors.Is(err, errNeedsReplace) {
		if s.MayReplace != nil && !s.MayReplace(path) {
			return nil, fmt.Errorf("%s: %w, which may have changed unseen", path, ErrUnsafeReplace)
		}
		if err := checkReplaceable(path, before, after); err != nil {
			return nil, err
		}
		a.operation, a.passage = Replace, false
		a.children, err = s.members(path, tree.Node{}, after, true)
	}
	if err != nil || a.passage && len(a.children) == 0 {
		return nil, err
	}
	return []action{a}, nil
}

func (s scripter) leaf(before, after tree.Node, inNew bool) ([]action, error) {
	set := action{node: after}
	switch {
	case before.Exists() && sameValue(before, after):
		return nil, nil
	case s.ReplaceForBits && clearsBit(before, after):
		return nil, errNeedsReplace
	case !before.Exists() && !inNew && isDefault(after):
		// netconfd ignores a merge of the value that is in effect anyway.
		set.operation = Replace
	}
	return []action{set}, nil
}

func (s scripter) list(parent tree.Path, before, after tree.Node, inNew bool) ([]action, error) {
	placed := placements(before, after)
	places, err := s.places(placed)
	if err != nil {
		return nil, err
	}
	var deletions, changes []action
	for old, current := range tree.ChangedEntries(before, after) {
		if !current.Exists() {
			deletions = append(deletions, s.deletion(old))
		} else if _, isPlaced := places[current.Key()]; !isPlaced {
			change, err := s.parent(parent, old, current, inNew)
			if err != nil {
				return nil, err
			}
			changes = append(changes, change...)
		}
	}
	if s.JunosMoves {
		moves, err := s.placeForJunos(parent, before, placed, inNew)
		return slices.Concat(deletions, changes, moves), err
	}
	for _, p := range placed {
		change, err := s.parent(parent, before.Entry(p.item.Key()), p.item, inNew)
		if err != nil {
			return nil, err
		}
		a, place := action{node: p.item}, places[p.item.Key()]
		if len(change) > 0 {
			a = change[0]
		}
		a.insert, a.anchor, a.passage = place.insert, place.anchor, false
		changes = append(changes, a)
	}
	return append(deletions, changes...), nil
}

func (s scripter) leafList(before, after tree.Node) (actions []action, err error) {
	old, current := slices.Collect(before.Items()), slices.Collect(after.Items())
	for _, value := range missingFrom(current, old) {
		actions = append(actions, s.deletion(value))
	}
	if !either(after, before).Schema().UserOrdered {
		for _, value := range missingFrom(old, current) {
			actions = append(actions, action{node: value})
		}
		return actions, nil
	}
	placed := placements(before, after)
	places, err := s.places(placed)
	for _, p := range placed {
		actions = append(actions, action{node: p.item, directive: places[p.item.Key()]})
	}
	return actions, err
}

// missingFrom returns the values that others lack.
func missingFrom(others, values []tree.Node) []tree.Node {
	ranks := ranksByKey(others)
	return slices.DeleteFunc(slices.Clone(values), func(value tree.Node) bool {
		_, held := ranks[value.Key()]
		return held
	})
}

// places returns, by key, the insert attributes that make placements in their order.
func (s scripter) places(placed []placement) (map[string]directive, error) {
	places := make(map[string]directive, len(placed))
	for _, p := range placed {
		var d directive
		switch {
		case p.last && p.isNew:
		case s.ReplaceForOrder, s.JunosMoves && p.item.Kind() == tree.Leaf:
			return nil, errNeedsReplace
		case s.JunosMoves:
		case p.last:
			d.insert = insertLast
		case !p.ahead.Exists():
			d.insert = insertFirst
		default:
			if _, _, ok := anchorText(p.item, p.ahead); !ok {
				return nil, errNeedsReplace
			}
			d.insert, d.anchor = insertAfter, p.ahead
		}
		places[p.item.Key()] = d
	}
	return places, nil
}
