package xpath

import (
	"slices"

	"ncgw/internal/schema"
	"ncgw/internal/xpath/syntax"
)

// maxDerefs ends references that, against the rules, use deref() to lead to themselves.
const maxDerefs = 8

func deref(c call) term {
	nodes, model := c.args[0].nodes, c.names.model
	return term{nodes: &nodeSet{scan: func(ev *Evaluator, f focus, visit visitor) bool {
		leaf := nodes.first(ev, f)
		if leaf == nil || !leaf.isLeaf() || ev.derefs == maxDerefs {
			return ev.err == nil
		}
		return ev.visitAll(ev.referredTo(model, leaf), visit)
	}}}
}

// referredTo gathers its nodes, because current() means the leaf only meanwhile.
func (ev *Evaluator) referredTo(model *schema.Schema, leaf *Item) (targets []*Item) {
	outer := ev.current
	ev.current, ev.derefs = leaf, ev.derefs+1
	for _, path := range ev.references(model, leaf) {
		if path != nil && path.term.nodes != nil {
			targets = append(targets, ev.collect(path.term.nodes.inOrder(ev, focus{leaf, 1, 1}))...)
		}
	}
	ev.current, ev.derefs = outer, ev.derefs-1
	return targets
}

// references returns the paths from a leaf to its targets. One that is broken is nil.
func (ev *Evaluator) references(model *schema.Schema, leaf *Item) (paths []*Expr) {
	of, text := leaf.node.Schema(), leaf.node.Value()
	for _, written := range model.LeafrefPaths(of) {
		paths = append(paths, ev.moduleExpr(model, expressionUse{written, of.Namespace()}, matchingCurrent))
	}
	if paths != nil || ev.typeOf(leaf.node).Base != schema.InstanceIdentifier || !ev.spend(len(text)*bytesPerSourceByte/bytesPerStep) {
		return paths
	}
	source, _ := syntax.Parse(text)
	if path, ok := source.(*syntax.Path); ok && path.Absolute {
		identifier, _ := compile(path, requestBindings(Names{model, leaf.node.Scope()}))
		paths = append(paths, identifier)
	}
	return paths
}

// matchingCurrent narrows the path of a leafref to the nodes with its value:
// a/b becomes a[b = current()]/b[. = current()], of which the index can serve the first.
func matchingCurrent(source syntax.Expr) syntax.Expr {
	path, ok := source.(*syntax.Path)
	if !ok || len(path.Steps) == 0 {
		return source
	}
	steps := slices.Clone(path.Steps)
	narrow := func(step *syntax.Step, to syntax.Step) {
		same := &syntax.Binary{Op: syntax.Equal, Left: &syntax.Path{Steps: []syntax.Step{to}}, Right: &syntax.Call{Name: "current"}}
		step.Predicates = append(slices.Clip(step.Predicates), same)
	}
	last := len(steps) - 1
	if last > 0 {
		narrow(&steps[last-1], steps[last])
	}
	narrow(&steps[last], syntax.Step{Axis: syntax.Self, Test: syntax.NodeTest{Kind: syntax.AnyNodeTest}})
	return &syntax.Path{Absolute: path.Absolute, Start: path.Start, Steps: steps}
}

// moduleExpr compiles an expression from a module, after a rewrite that must be
// the same for every use of it. If it is broken, evaluation fails and it is nil.
func (ev *Evaluator) moduleExpr(model *schema.Schema, use expressionUse, rewrite func(syntax.Expr) syntax.Expr) *Expr {
	if e, ok := ev.memo.expressions[use]; ok || !ev.reserve(bytesPerSourceByte*len(use.written.Text)) {
		return e
	}
	source, err := parse(use.written.Text)
	var e *Expr
	if err == nil {
		e, err = compile(rewrite(source), moduleBindings(model, use.written, use.nodeSpace))
	}
	if err != nil {
		ev.fail(err)
		return nil
	}
	return remember(&ev.memo.expressions, use, e)
}
