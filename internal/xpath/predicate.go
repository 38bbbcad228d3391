package xpath

import (
	"math"

	"ncgw/internal/xpath/syntax"
)

type predicate struct {
	holds    boolFunc   // or else
	position numberFunc // the position that the node must have
	uses     focusUse
	keys     []keyCondition
}

func (c *compiler) predicates(sources []syntax.Expr) []predicate {
	predicates := make([]predicate, len(sources))
	for i, source := range sources {
		p := &predicates[i]
		t := c.condition(source, &p.keys)
		if p.position, p.uses = t.number, t.uses; t.number == nil {
			p.holds = t.asBool()
		}
	}
	return predicates
}

// condition compiles a predicate, and notes its conjuncts that an index could serve.
func (c *compiler) condition(source syntax.Expr, keys *[]keyCondition) term {
	e, ok := source.(*syntax.Binary)
	switch {
	case ok && e.Op == syntax.And:
		return c.binary(e.Op, c.condition(e.Left, keys), c.condition(e.Right, keys))
	case ok && e.Op == syntax.Equal:
		left, right := c.compile(e.Left), c.compile(e.Right)
		*keys = appendKeyCondition(appendKeyCondition(*keys, left, right), right, left)
		return c.binary(e.Op, left, right)
	}
	return c.compile(source)
}

func (p predicate) isPositional() bool { return p.position != nil || p.uses&^usesItem != 0 }

// picksOne reports whether the predicate names the same position for every node.
func (p predicate) picksOne() bool { return p.position != nil && p.uses&^usesSize == 0 }

// pick returns that position, or 0 if no node can have it.
func (p predicate) pick(ev *Evaluator, f focus) int {
	held := ev.held
	position := p.position(ev, f)
	ev.held = held
	if position >= 1 && position <= math.MaxInt32 && position == math.Trunc(position) {
		return int(position)
	}
	return 0
}

func (p predicate) accepts(ev *Evaluator, f focus) (accepted bool) {
	held := ev.held // nothing that a predicate builds outlives it
	if p.holds != nil {
		accepted = p.holds(ev, f)
	} else {
		accepted = p.position(ev, f) == float64(f.position)
	}
	ev.held = held
	return accepted
}

// stream feeds a visitor, and returns false if that stopped it.
type stream = func(visitor) bool

// filter visits the nodes of a stream that pass all predicates. Origin is any
// item of the same tree.
func (ev *Evaluator) filter(nodes stream, origin *Item, predicates []predicate, visit visitor) bool {
	if len(predicates) == 0 {
		return nodes(visit)
	}
	last := len(predicates) - 1
	p, f := predicates[last], focus{item: origin}
	if last > 0 {
		unfiltered := nodes
		nodes = func(visit visitor) bool { return ev.filter(unfiltered, origin, predicates[:last], visit) }
	}
	if p.uses&usesSize != 0 {
		items, bytes := ev.borrow(nodes)
		defer ev.release(bytes)
		nodes, f.size = func(visit visitor) bool { return ev.visitAll(items, visit) }, len(items)
	}
	if p.picksOne() {
		picked := nth(nodes, p.pick(ev, f))
		return ev.spend(1) && (picked == nil || visit(picked))
	}
	return nodes(func(it *Item) bool {
		f.item, f.position = it, f.position+1
		accepted := p.accepts(ev, f)
		return ev.spend(1) && (!accepted || visit(it))
	})
}

func nth(nodes stream, position int) (picked *Item) {
	if position > 0 {
		nodes(func(it *Item) bool {
			if position--; position == 0 {
				picked = it
			}
			return picked == nil
		})
	}
	return picked
}
