package schema

import (
	"slices"

	"ncgw/internal/xpath/syntax"
)

// place is where an XPath node may be: at a schema node or, if below is set,
// also anywhere under it.
type place struct {
	node  *Node
	below bool
	// given marks the context node and its own ancestors, which always exist.
	given bool
}

// maxPlaces bounds the places that one expression is followed to.
const maxPlaces = 256

// reading finds what a when may read, by evaluating it over the schema where
// the device evaluates it over data.
type reading struct {
	root      *Node
	dependent *Node
	current   *Node
	file      *file

	places     []place
	highest    *Node // the highest ancestor of the dependent that a path passes
	everything bool
}

func (c *compiler) analyse(condition pendingCondition) *reading {
	n := condition.node
	r := &reading{root: c.schema.Root, dependent: n, current: n.Parent, highest: n.Parent, file: condition.when.file}
	if condition.own {
		r.current = n
	}
	c.budget.whenBytes -= len(condition.when.arg)
	if expr := c.parseXPath(condition.when); expr != nil && c.budget.whenBytes >= 0 && !condition.crowded {
		r.test(expr, []place{{node: r.current, given: true}})
	} else {
		r.everything = true
	}
	if r.everything {
		r.places = []place{{node: r.root, below: true}}
	}
	return r
}

// anchor returns the deepest node of which one instance holds an instance of
// the dependent and all that is read for it.
func (r *reading) anchor() *Node {
	anchor := r.dependent.Parent
	for _, read := range r.places {
		anchor = commonAncestor(anchor, read.node)
	}
	// A path that comes down into a list reaches all of its entries.
	for n := anchor; !n.holds(r.highest); n = n.Parent {
		if n.Kind == List {
			anchor = n.Parent
		}
	}
	return anchor
}

func (r *reading) add(set []place, p place) []place {
	if len(set) >= maxPlaces {
		r.everything = true
	}
	if r.everything || slices.Contains(set, p) {
		return set
	}
	return append(set, p)
}

// test notes the reads of an expression of whose nodes only existence matters.
func (r *reading) test(expr syntax.Expr, context []place) { r.readExistence(r.evaluate(expr, context)) }

func (r *reading) readExistence(set []place) {
	for _, p := range set {
		r.read(place{node: p.node, below: p.below || p.node.isImplied()})
	}
}

func (r *reading) readValues(set []place) {
	for _, p := range set {
		r.read(place{node: p.node, below: p.below || len(p.node.Children) > 0})
	}
}

// isImplied reports whether n exists just as long as something in it does.
func (n *Node) isImplied() bool { return n.Kind == Container && !n.Presence }

func (r *reading) read(p place) {
	r.places = r.add(r.places, p)
	if len(p.node.Defaults) == 0 && !p.node.isImplied() {
		return
	}
	// Whether a default is in use depends on which case of a choice is.
	for n := p.node; !n.holds(r.highest); n = n.Parent {
		if n.Case != nil {
			r.readChoice(n.Case.Choice)
		}
	}
}

func (r *reading) readChoice(choice *Choice) {
	for choice.Case != nil {
		choice = choice.Case.Choice
	}
	for _, branch := range choice.Cases {
		for _, n := range branch.Nodes {
			if r.places = r.add(r.places, place{node: n, below: n.isImplied()}); r.everything {
				return
			}
		}
	}
}

// evaluate returns where the nodes of an expression may be, if it is a node-set.
func (r *reading) evaluate(expr syntax.Expr, context []place) []place {
	if r.everything {
		return nil
	}
	switch e := expr.(type) {
	case *syntax.Path:
		return r.followPath(e, context)
	case *syntax.Filter:
		return r.filter(r.evaluate(e.Primary, context), e.Predicates)
	case *syntax.Call:
		return r.call(e, context)
	case *syntax.Negation:
		r.readValues(r.evaluate(e.Operand, context))
	case *syntax.Variable:
		r.everything = true
	case *syntax.Binary:
		operands := slices.Clone(r.evaluate(e.Left, context))
		for _, p := range r.evaluate(e.Right, context) {
			operands = r.add(operands, p)
		}
		switch e.Op {
		case syntax.Union:
			return operands
		case syntax.And, syntax.Or:
			r.readExistence(operands)
		default:
			r.readValues(operands)
		}
	}
	return nil
}

func (r *reading) call(call *syntax.Call, context []place) []place {
	if call.Prefix != "" {
		r.everything = true
	}
	switch call.Name {
	case "current":
		return []place{{node: r.current, given: true}}
	case "true", "false", "position", "last", "not", "boolean", "count", "name", "local-name", "namespace-uri":
		for _, arg := range call.Args {
			r.test(arg, context)
		}
	case "string", "number", "string-length", "normalize-space", "concat", "starts-with", "contains",
		"substring", "substring-before", "substring-after", "translate", "sum", "floor", "ceiling", "round",
		"re-match", "derived-from", "derived-from-or-self", "enum-value", "bit-is-set":
		if len(call.Args) == 0 {
			r.readValues(context)
		}
		for _, arg := range call.Args {
			r.readValues(r.evaluate(arg, context))
		}
	default: // deref, id, or a vendor's own
		r.everything = true
	}
	return nil
}

func (r *reading) filter(set []place, predicates []syntax.Expr) []place {
	for _, predicate := range predicates {
		r.test(predicate, set)
	}
	return set
}

func (r *reading) followPath(path *syntax.Path, set []place) []place {
	switch {
	case path.Absolute:
		set, r.highest = []place{{node: r.root}}, r.root
	case path.Start != nil:
		set = r.evaluate(path.Start, set)
	}
	for _, step := range path.Steps {
		if len(set) == 0 && step.Axis != syntax.Child && step.Axis != syntax.Self {
			r.everything = true // it may come back out of data that has no schema
		}
		var next []place
		for _, from := range set {
			for _, to := range r.step(from, step) {
				next = r.add(next, to)
			}
		}
		set = r.filter(next, step.Predicates)
	}
	return set
}

func (r *reading) step(from place, step syntax.Step) []place {
	switch step.Axis {
	case syntax.Self:
		return []place{from}
	case syntax.Child:
		return r.children(from, step.Test)
	case syntax.Descendant, syntax.DescendantOrSelf, syntax.Attribute, syntax.Namespace:
		return []place{{node: from.node, below: true}}
	case syntax.Parent:
		return r.parent(from)
	case syntax.FollowingSibling, syntax.PrecedingSibling:
		if parent := r.parent(from); parent != nil {
			r.readExistence([]place{from}) // its position matters
			return r.children(parent[0], step.Test)
		}
	default:
		r.everything = true
	}
	return nil
}

func (r *reading) parent(from place) []place {
	if from.below {
		r.everything = true
	}
	parent := from.node.Parent
	if parent == nil {
		return nil
	}
	if !from.given {
		r.readExistence([]place{from})
	}
	if parent.holds(r.highest) {
		r.highest = parent
	}
	return []place{{node: parent, given: from.given}}
}

func (r *reading) children(from place, test syntax.NodeTest) []place {
	if from.below || test.Kind != syntax.NameTest {
		return []place{{node: from.node, below: true}}
	}
	namespace := "" // devices disagree on what a bare name means, so take any
	if test.Prefix != "" {
		namespace, _ = r.file.resolvePrefix(test.Prefix)
	}
	var set []place
	for _, child := range from.node.childrenMeant(namespace, test.Name) {
		set = append(set, place{node: child})
	}
	if set == nil {
		r.read(place{node: from.node}) // it may hold such a child without a schema
	}
	return set
}
