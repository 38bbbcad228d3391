package xpath

import (
	"slices"

	"ncgw/internal/xmlscan"
	"ncgw/internal/xpath/syntax"
)

// Local reports whether the expression surely reads nothing outside the subtree
// of its context node.
func (e *Expr) Local() bool { return !e.reach().escapes }

// TopLevel returns the top-level nodes that the expression may read or select
// when its context is the root, unless that may be all of them. An empty Space
// stands for any namespace.
func (e *Expr) TopLevel() (names []xmlscan.Name, all bool) {
	r := e.reach()
	if r.readsAll {
		return nil, true
	}
	return r.children, false
}

// reach follows an expression by the least depth that its nodes can have below
// the context node.
type reach struct {
	names   *bindings
	escapes bool
	// These hold if the context node is the root.
	children []xmlscan.Name
	readsAll bool
}

// noDepth is the depth of a value that is no node-set.
const noDepth = syntax.MaxLength

func (e *Expr) reach() *reach {
	r := &reach{names: e.names}
	r.read(e.source, 0)
	return r
}

// read follows an expression whose nodes are used with all below them.
func (r *reach) read(source syntax.Expr, context int) {
	if r.follow(source, context) == 0 {
		r.readsAll = true
	}
}

func (r *reach) follow(source syntax.Expr, context int) (depth int) {
	switch e := source.(type) {
	case *syntax.Negation:
		r.read(e.Operand, context)
	case *syntax.Binary:
		if e.Op == syntax.Union {
			return min(r.follow(e.Left, context), r.follow(e.Right, context))
		}
		r.read(e.Left, context)
		r.read(e.Right, context)
	case *syntax.Call:
		return r.call(e, context)
	case *syntax.Filter:
		return r.filter(r.follow(e.Primary, context), e.Predicates)
	case *syntax.Path:
		if depth = context; e.Absolute {
			depth, r.escapes = 0, true
		} else if e.Start != nil {
			depth = r.follow(e.Start, context)
		}
		for _, step := range e.Steps {
			depth = r.filter(r.step(step, depth), step.Predicates)
		}
		return depth
	}
	return noDepth
}

func (r *reach) filter(depth int, predicates []syntax.Expr) int {
	for _, predicate := range predicates {
		r.read(predicate, depth)
	}
	return depth
}

func (r *reach) call(call *syntax.Call, context int) (depth int) {
	for _, arg := range call.Args {
		r.read(arg, context)
	}
	switch f := functions[call.Name]; {
	case call.Name == "current":
		return 0
	case call.Name == "deref":
		r.escapes, r.readsAll = true, true
		return 0
	case call.Name == "lang":
		r.escapes = true
	case len(call.Args) == 0 && f.defaultsToContext() && context == 0:
		r.readsAll = true
	}
	return noDepth
}

func (r *reach) step(step syntax.Step, depth int) int {
	switch step.Axis {
	case syntax.Self:
		return depth
	case syntax.Child:
		if depth == 0 {
			r.enter(step.Test)
		}
		return depth + 1
	case syntax.Attribute, syntax.Namespace:
		r.escapes = r.escapes || step.Axis == syntax.Namespace // bindings are inherited
		return depth + 1
	case syntax.Descendant:
		r.readsAll = r.readsAll || depth == 0
		return depth + 1
	case syntax.DescendantOrSelf:
		r.readsAll = r.readsAll || depth == 0
		return depth
	case syntax.Parent:
		r.escapes = r.escapes || depth == 0
		return max(depth-1, 0)
	case syntax.FollowingSibling, syntax.PrecedingSibling:
		r.escapes, r.readsAll = r.escapes || depth == 0, r.readsAll || depth <= 1
		return depth
	case syntax.Following, syntax.Preceding:
		r.readsAll = true
	}
	r.escapes = true
	return 0
}

// maxTopLevelNames keeps the search for repeats short.
const maxTopLevelNames = 256

func (r *reach) enter(written syntax.NodeTest) {
	test, _ := r.names.nodeTest(written) // it has compiled
	switch {
	case test.kind != syntax.NameTest || len(r.children) == maxTopLevelNames:
		r.readsAll = true
	case !slices.Contains(r.children, test.name):
		r.children = append(r.children, test.name)
	}
}
