package xpath

import (
	"math"
	"slices"

	"ncgw/internal/xpath/syntax"
)

type step struct {
	axis       syntax.Axis
	test       *nodeTest
	predicates []predicate
	names      *bindings
	keys       []keyCondition // what the index may use of the predicates
}

func (c *compiler) path(source *syntax.Path) term {
	t := term{nodes: contextNode, uses: usesItem}
	if source.Absolute {
		t = term{nodes: rootNode}
	} else if source.Start != nil {
		start := c.compile(source.Start)
		t = term{nodes: c.nodesOf(start, `"/"`), uses: start.uses}
	}
	steps := make([]*step, 0, len(source.Steps))
	for _, written := range source.Steps {
		s, last := c.step(written), len(steps)-1
		switch {
		case s.isAll(syntax.Self):
		case last >= 0 && steps[last].isAll(syntax.DescendantOrSelf) && s.axis == syntax.Child && !s.isPositional():
			// "//name" in one pass, which needs no sorting.
			s.axis, s.keys, steps[last] = syntax.Descendant, nil, s
		default:
			steps = append(steps, s)
		}
	}
	for _, s := range steps {
		t.nodes = s.after(t.nodes)
	}
	if isPlainPath(source) {
		for _, s := range steps {
			t.nodes.plainPath = append(t.nodes.plainPath, s.test)
		}
	}
	return t
}

// isPlainPath reports whether a path is relative and has only names of children and ".".
func isPlainPath(path *syntax.Path) bool {
	return !path.Absolute && path.Start == nil && !slices.ContainsFunc(path.Steps, func(s syntax.Step) bool {
		isDot := s.Axis == syntax.Self && s.Test.Kind == syntax.AnyNodeTest
		return len(s.Predicates) > 0 || !isDot && !isChildName(s)
	})
}

func (c *compiler) step(source syntax.Step) *step {
	test, err := c.names.nodeTest(source.Test)
	if err != nil {
		c.fail(err)
	}
	s := &step{axis: source.Axis, test: test, predicates: c.predicates(source.Predicates), names: c.names}
	if s.axis == syntax.Child {
		// Leaving entries out ahead of a positional predicate would renumber the rest.
		for _, p := range s.predicates {
			if p.isPositional() {
				break
			}
			s.keys = append(s.keys, p.keys...)
		}
	}
	return s
}

func (s *step) isAll(axis syntax.Axis) bool {
	return s.axis == axis && s.test.kind == syntax.AnyNodeTest && len(s.predicates) == 0
}

func (s *step) isPositional() bool { return slices.ContainsFunc(s.predicates, predicate.isPositional) }

// after returns the nodes that the step leads to from those of input.
func (s *step) after(input *nodeSet) *nodeSet {
	set := &nodeSet{shape: s.shapeAfter(max(input.shape, ordered))}
	set.scan = func(ev *Evaluator, f focus, visit visitor) bool {
		if input == contextNode {
			return s.from(ev, f.item, visit)
		}
		return input.each(ev, f, func(it *Item) bool { return s.from(ev, it, visit) })
	}
	if s.axis == syntax.Child && len(s.predicates) == 0 {
		set.size = func(ev *Evaluator, f focus) (size int) {
			input.each(ev, f, func(it *Item) bool {
				size += s.countChildren(ev, it)
				return true
			})
			return size
		}
	}
	return set
}

func (s *step) shapeAfter(input shape) shape {
	switch axis := s.axis; {
	case axis == syntax.Self:
		return input
	case axis == syntax.Attribute, axis == syntax.Namespace:
		return disjoint
	case input == single && (axis == syntax.Parent || slices.ContainsFunc(s.predicates, predicate.picksOne)):
		return single
	case input >= disjoint && axis == syntax.Child, input == single && axis == syntax.FollowingSibling:
		return disjoint
	case input >= disjoint && (axis == syntax.Descendant || axis == syntax.DescendantOrSelf),
		input == single && axis == syntax.Following:
		return ordered
	}
	return unordered
}

func (s *step) countChildren(ev *Evaluator, parent *Item) int {
	return ev.childrenAfter(parent, s.test, math.MaxInt, func(*Item) bool { return false })
}

// from visits the nodes that the step leads to from one item, nearest first.
func (s *step) from(ev *Evaluator, it *Item, visit visitor) bool {
	switch {
	case !ev.spend(1):
		return false
	case len(s.predicates) == 0:
		return ev.along(s.axis, it, s.test, visit)
	case s.axis == syntax.Child && s.predicates[0].picksOne():
		child := s.childByRank(ev, it)
		return child == nil || ev.filter(func(visit visitor) bool { return visit(child) }, it, s.predicates[1:], visit)
	case len(s.keys) > 0 && it.hasMembers():
		return ev.filter(func(visit visitor) bool { return s.candidates(ev, it, visit) }, it, s.predicates, visit)
	}
	return ev.filter(func(visit visitor) bool { return ev.along(s.axis, it, s.test, visit) }, it, s.predicates, visit)
}

// childByRank returns the child that a first predicate such as [7] or [last()] picks, or nil.
func (s *step) childByRank(ev *Evaluator, parent *Item) (child *Item) {
	p, f := s.predicates[0], focus{item: parent}
	if p.uses&usesSize != 0 {
		f.size = s.countChildren(ev, parent)
	}
	if position := p.pick(ev, f); position > 0 {
		ev.childrenAfter(parent, s.test, position-1, func(it *Item) bool {
			child = it
			return false
		})
	}
	return child
}

func (c *compiler) filter(source *syntax.Filter) term {
	primary := c.compile(source.Primary)
	input, predicates := c.nodesOf(primary, "a predicate"), c.predicates(source.Predicates)
	set := &nodeSet{shape: max(input.shape, ordered), scan: func(ev *Evaluator, f focus, visit visitor) bool {
		return ev.filter(func(visit visitor) bool { return input.each(ev, f, visit) }, f.item, predicates, visit)
	}}
	return term{nodes: set, uses: primary.uses}
}
