package xpath

import (
	"cmp"
	"slices"
	"strings"

	"ncgw/internal/schema"
	"ncgw/internal/tree"
	"ncgw/internal/xmlscan"
	"ncgw/internal/xpath/syntax"
)

// When reports whether all when statements on a child of parent hold, be the
// child present or not. They see the tree of RFC 7950 sections 6.4.1 and 7.21.5:
// with defaults in use and non-presence containers, and without the child itself.
func When(ev *Evaluator, model *schema.Schema, parent *Item, child *schema.Node) (bool, error) {
	ev.begin(parent)
	holds := ev.conditionsHold(model, parent, child)
	return holds && ev.err == nil, ev.err
}

// view alters the tree for one when statement.
type view struct {
	model     *schema.Schema
	parent    *Item
	child     *schema.Node
	condition *schema.Expression
	outer     *view // the when that needs the result of this one
}

func (ev *Evaluator) conditionsHold(model *schema.Schema, parent *Item, child *schema.Node) bool {
	if !child.Conditional {
		return true
	}
	for v := ev.view; v != nil; v = v.outer {
		if !ev.spend(1) || v.child == child { // a cycle, which YANG forbids
			return false
		}
	}
	outer, current, held := ev.view, ev.current, ev.held
	defer func() { ev.view, ev.current, ev.held = outer, current, held }()
	for _, condition := range model.Conditions(child) {
		ev.view, ev.current = &view{model, parent, child, condition, outer}, parent
		if condition.OnNode {
			ev.current = parent.below(dummy(child), nil, placeAt(impliedMembers+child.Index, 0))
		}
		use := expressionUse{condition, cmp.Or(ev.current.node.Schema().Namespace(), child.Namespace())}
		e := ev.moduleExpr(model, use, func(source syntax.Expr) syntax.Expr { return source })
		if e == nil || !e.test(ev, focus{ev.current, 1, 1}) {
			return false
		}
	}
	return true
}

// dummy stands for all instances of a node, and has no value and no children.
func dummy(of *schema.Node) tree.Node {
	switch of.Kind {
	case schema.Leaf, schema.LeafList:
		return tree.NewLeaf(of, "", nil)
	case schema.List:
		return tree.NewEntry(of)
	}
	return tree.New(of)
}

func (v *view) isParent(it *Item) bool {
	return it.node.Schema() == v.child.Parent && compareOrder(it, v.parent) == 0
}

// shows reports whether the view has the instances of a node under a parent.
func (ev *Evaluator) shows(parent *Item, of *schema.Node) bool {
	v := ev.view
	if v.child.Config && !of.Config {
		return false
	}
	return !of.Conditional || !v.isParent(parent) || !slices.Contains(v.model.Conditions(of), v.condition)
}

// eachImplied visits the members that the view has and the tree has not.
func (ev *Evaluator) eachImplied(parent *Item, test *nodeTest, visit func(index int, member tree.Node) bool) bool {
	v, of := ev.view, parent.node.Schema()
	hasDummy := v.condition.OnNode
	if hasDummy && of == v.child && v.isParent(parent.parent) {
		return true
	}
	for _, child := range of.Children {
		if child.Index%8 == 0 && !ev.spend(1) {
			return false
		}
		var member tree.Node
		switch {
		case !test.acceptsSchema(child):
		case hasDummy && child == v.child && v.isParent(parent):
			member = dummy(child)
		case ev.isImplied(parent, child):
			member = defaultOf(v.model, child)
		}
		if member.Exists() && !visit(impliedMembers+child.Index, member) {
			return false
		}
	}
	return true
}

func (ev *Evaluator) isImplied(parent *Item, child *schema.Node) bool {
	return (len(child.Defaults) > 0 || child.Kind == schema.Container && !child.Presence) &&
		ev.shows(parent, child) && !ev.hasAny(parent, func(member *schema.Node) bool { return member == child }) &&
		ev.isInUse(parent, child.Case) && ev.conditionsHold(ev.view.model, parent, child)
}

// hasAny reports whether the tree has a member of some kind that the view shows.
func (ev *Evaluator) hasAny(parent *Item, wanted func(*schema.Node) bool) bool {
	for member := range parent.node.Members() {
		if of := member.Schema(); ev.spend(1) && of != nil && wanted(of) && ev.shows(parent, of) {
			return true
		}
	}
	return false
}

// isInUse reports whether a case has nodes, or is the default of a choice in use that has none.
func (ev *Evaluator) isInUse(parent *Item, branch *schema.Case) bool {
	if branch == nil || ev.hasAny(parent, func(of *schema.Node) bool { return caseIn(branch.Choice, of) == branch }) {
		return true
	}
	choice := branch.Choice
	return choice.Default == branch && ev.isInUse(parent, choice.Case) &&
		!ev.hasAny(parent, func(of *schema.Node) bool { return caseIn(choice, of) != nil })
}

// caseIn returns the case of a choice that holds a node, or nil.
func caseIn(choice *schema.Choice, of *schema.Node) *schema.Case {
	branch := of.Case
	for branch != nil && branch.Choice != choice {
		branch = branch.Choice.Case
	}
	return branch
}

func defaultOf(model *schema.Schema, of *schema.Node) tree.Node {
	if of.Kind == schema.Container {
		return tree.New(of)
	}
	values := make([]tree.Node, len(of.Defaults))
	for i, text := range of.Defaults {
		var scope *xmlscan.Scope
		if module, _, qualified := strings.Cut(text, ":"); qualified {
			if space, ok := model.ResolveModuleName(module); ok {
				scope = scope.With(xmlscan.Binding{Prefix: module, URI: space})
			}
		}
		values[i] = tree.NewLeaf(of, text, scope)
	}
	if of.Kind == schema.Leaf {
		return values[0]
	}
	return tree.NewLeafList(of, values)
}
