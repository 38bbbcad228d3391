package xpath

import (
	"math"

	"ncgw/internal/xpath/syntax"
)

// compiler turns syntax into terms. It keeps its first error and goes on with
// an empty node-set, which is fit for any use.
type compiler struct {
	names *bindings
	err   error
}

func (c *compiler) fail(err error) term {
	if c.err == nil {
		c.err = err
	}
	return term{nodes: noNodes}
}

func (c *compiler) compile(source syntax.Expr) term {
	switch e := source.(type) {
	case syntax.Literal:
		return term{text: func(ev *Evaluator, _ focus) string { return ev.read(string(e)) }}
	case syntax.Number:
		return term{number: func(*Evaluator, focus) float64 { return float64(e) }}
	case *syntax.Negation:
		operand := c.compile(e.Operand)
		number := operand.asNumber()
		return term{uses: operand.uses, number: func(ev *Evaluator, f focus) float64 {
			ev.spend(1)
			return -number(ev, f)
		}}
	case *syntax.Binary:
		return c.binary(e.Op, c.compile(e.Left), c.compile(e.Right))
	case *syntax.Call:
		return c.call(e)
	case *syntax.Filter:
		return c.filter(e)
	case *syntax.Path:
		return c.path(e)
	}
	return c.fail(UnknownName.because("there is no variable %.80s", source))
}

// nodesOf returns the node-set that something needs a term to be.
func (c *compiler) nodesOf(t term, needer string) *nodeSet {
	if t.nodes == nil {
		t = c.fail(WrongType.because("%s needs a node-set", needer))
	}
	return t.nodes
}

func (c *compiler) binary(op syntax.Operator, left, right term) term {
	t := term{uses: left.uses | right.uses}
	switch {
	case op == syntax.Union:
		t.nodes = union(c.nodesOf(left, `"|"`), c.nodesOf(right, `"|"`))
	case op == syntax.Or:
		a, b := left.asBool(), right.asBool()
		t.boolean = func(ev *Evaluator, f focus) bool { return ev.spend(1) && (a(ev, f) || b(ev, f)) }
	case op == syntax.And:
		a, b := left.asBool(), right.asBool()
		t.boolean = func(ev *Evaluator, f focus) bool { return ev.spend(1) && a(ev, f) && b(ev, f) }
	case isComparison(op):
		t.boolean = relation{op, c.names}.between(left, right)
	default:
		a, b := left.asNumber(), right.asNumber()
		t.number = func(ev *Evaluator, f focus) float64 {
			ev.spend(1)
			return calculate(op, a(ev, f), b(ev, f))
		}
	}
	return t
}

func calculate(op syntax.Operator, a, b float64) float64 {
	switch op {
	case syntax.Add:
		return a + b
	case syntax.Subtract:
		return a - b
	case syntax.Multiply:
		return a * b
	case syntax.Divide:
		return a / b
	}
	return math.Mod(a, b)
}

// conjuncts splits an expression at its outermost "and" operators.
func conjuncts(source syntax.Expr, found []syntax.Expr) []syntax.Expr {
	if e, ok := source.(*syntax.Binary); ok && e.Op == syntax.And {
		return conjuncts(e.Right, conjuncts(e.Left, found))
	}
	return append(found, source)
}
