package xpath

import (
	"slices"

	"ncgw/internal/schema"
	"ncgw/internal/xpath/syntax"
)

// Check returns an UnknownName error for the first name that can match no schema
// node, if the context is an instance of the given one. Where it cannot tell, as
// inside anydata or in a namespace that has no module, it accepts.
func (e *Expr) Check(context *schema.Node) error {
	c := checker{names: e.names, work: maxCheckWork}
	if context != nil {
		c.current = []*schema.Node{context}
	}
	c.follow(e.source, c.current)
	return c.err
}

// maxCheckWork is how many schema nodes Check looks at before it accepts the rest.
const maxCheckWork = 1 << 20

// checker evaluates over the schema. A nil set of nodes means that it cannot tell.
type checker struct {
	names   *bindings
	current []*schema.Node
	work    int
	err     error
}

func (c *checker) follow(source syntax.Expr, context []*schema.Node) []*schema.Node {
	switch e := source.(type) {
	case *syntax.Negation:
		c.follow(e.Operand, context)
	case *syntax.Binary:
		left, right := c.follow(e.Left, context), c.follow(e.Right, context)
		if c.work -= len(left) + len(right); e.Op == syntax.Union && left != nil && right != nil && c.work > 0 {
			return slices.Concat(left, right)
		}
	case *syntax.Call:
		c.followAll(e.Args, context)
		if e.Name == "current" {
			return c.current
		}
	case *syntax.Filter:
		return c.followAll(e.Predicates, c.follow(e.Primary, context))
	case *syntax.Path:
		if e.Absolute {
			context = []*schema.Node{c.names.model.Root}
		} else if e.Start != nil {
			context = c.follow(e.Start, context)
		}
		for _, step := range e.Steps {
			context = c.followAll(step.Predicates, c.step(step, context))
		}
		return context
	}
	return nil
}

func (c *checker) followAll(sources []syntax.Expr, context []*schema.Node) []*schema.Node {
	for _, source := range sources {
		c.follow(source, context)
	}
	return context
}

func (c *checker) step(step syntax.Step, context []*schema.Node) (matches []*schema.Node) {
	test, _ := c.names.nodeTest(step.Test) // it has compiled
	if test.name.Space != "" && c.names.model.ModuleByNamespace(test.name.Space) == nil {
		return nil
	}
	seen := map[*schema.Node]bool{}
	for _, from := range context {
		reached, known := c.along(step.Axis, from)
		if c.work -= 1 + len(reached); !known || c.work < 0 {
			return nil
		}
		for _, n := range reached {
			if !seen[n] && (test.kind == syntax.AnyNodeTest || n.Parent != nil && test.acceptsSchema(n)) {
				seen[n], matches = true, append(matches, n)
			}
		}
	}
	if matches == nil && context != nil && test.kind == syntax.NameTest && c.err == nil {
		c.err = UnknownName.because("there is no node %.80q on the %s axis of %s", step.Test, step.Axis, context[0])
	}
	// Text has no schema node to go on from.
	if step.Axis != syntax.Self && step.Axis != syntax.Parent && test.acceptsText() && !isAllBelow(step) {
		return nil
	}
	return matches
}

// isAllBelow recognises "//", after which a leaf stands for its text too.
func isAllBelow(step syntax.Step) bool {
	return step.Axis == syntax.DescendantOrSelf && step.Test.Kind == syntax.AnyNodeTest && len(step.Predicates) == 0
}

func (c *checker) along(axis syntax.Axis, from *schema.Node) (reached []*schema.Node, known bool) {
	switch axis {
	case syntax.Self:
		return []*schema.Node{from}, true
	case syntax.Child:
		return from.Children, !hasUnknownContent(from)
	case syntax.Descendant, syntax.DescendantOrSelf:
		reached = []*schema.Node{from}
		for i := 0; i < len(reached); i++ {
			if hasUnknownContent(reached[i]) || len(reached) > c.work {
				return reached, false
			}
			reached = append(reached, reached[i].Children...)
		}
		if axis == syntax.Descendant {
			reached = reached[1:]
		}
		return reached, true
	case syntax.Parent:
		if reached = []*schema.Node{from.Parent}; from.Type != nil {
			reached = append(reached, from) // the parent of its text
		}
		return reached, from.Parent != nil
	case syntax.FollowingSibling, syntax.PrecedingSibling:
		if from.Parent != nil {
			return from.Parent.Children, !from.IsOpen()
		}
	}
	return nil, false
}

// hasUnknownContent is true for anydata, for open nodes, and for the root of a device that has no schema.
func hasUnknownContent(n *schema.Node) bool {
	return n.Kind == schema.Anydata || n.IsOpen() && n.Type == nil || n.Kind == schema.Root && len(n.Children) == 0
}
