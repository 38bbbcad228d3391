package query

import (
	"math"
	"slices"
	"strings"

	"ncgw/internal/schema"
	"ncgw/internal/tree"
	"ncgw/internal/xpath"
	"ncgw/internal/xpath/syntax"
)

// maxProbes bounds the evaluations that one filter adds to its own.
const maxProbes = 16

// A doubter accepts the expressions that every device answers alike: unions of
// paths to configuration, whose predicates test leaves against literals.
type doubter struct {
	names  xpath.Names
	probes []syntax.Expr
	// defaulted are the paths in the current predicate that a device may find a default at.
	defaulted []*syntax.Path
}

// doubts says whether devices differ on an expression. If not, they still differ
// on a tree for which one of the probes is true.
func doubts(source syntax.Expr, names xpath.Names) (probes []*xpath.Expr, odd bool) {
	d := doubter{names: names}
	if names.Model == nil || !d.selection(source) || len(d.probes) > maxProbes {
		return nil, true
	}
	for _, source := range d.probes {
		probe, err := xpath.Compile(source.String(), names)
		if err != nil {
			return nil, true
		}
		probes = append(probes, probe)
	}
	return probes, false
}

func (d *doubter) selection(source syntax.Expr) bool {
	if union, ok := source.(*syntax.Binary); ok {
		return d.selection(union.Left) && d.selection(union.Right)
	}
	path, ok := source.(*syntax.Path)
	if !ok || !path.Absolute || len(path.Steps) == 0 {
		return false
	}
	var nodes []*schema.Node
	at := d.names.Model.Root
	for i, step := range path.Steps {
		if at = d.child(at, step); at == nil || !d.predicates(path.Steps[:i+1], at) {
			return false
		}
		nodes = append(nodes, at)
	}
	// A device may have an absent node all the same, and return it or its ancestors.
	stored := len(nodes)
	for stored > 0 && isImplied(nodes[stored-1]) {
		stored--
	}
	if stored < len(nodes) {
		rest := slices.Clone(path.Steps[stored:])
		for i := range rest {
			rest[i].Predicates = nil
		}
		d.probeAbsence(path.Steps[:stored], &syntax.Path{Steps: rest})
	}
	return true
}

func isImplied(of *schema.Node) bool {
	return len(of.Defaults) > 0 || of.Kind == schema.Container && !of.Presence
}

// probeAbsence doubts a tree in which the steps reach a node that lacks a path.
func (d *doubter) probeAbsence(steps []syntax.Step, path *syntax.Path) {
	lacking := syntax.Step{Axis: syntax.Self, Test: syntax.NodeTest{Kind: syntax.AnyNodeTest},
		Predicates: []syntax.Expr{&syntax.Call{Name: "not", Args: []syntax.Expr{path}}}}
	d.probes = append(d.probes, &syntax.Path{Absolute: true, Steps: append(slices.Clip(steps), lacking)})
}

func (d *doubter) child(parent *schema.Node, step syntax.Step) *schema.Node {
	space, bound := d.names.Scope.Resolve(step.Test.Prefix)
	if step.Axis != syntax.Child || step.Test.Kind != syntax.NameTest || step.Test.Prefix == "" || !bound {
		return nil
	}
	if of := parent.Child(space, step.Test.Name); of != nil && of.Config && of.Kind != schema.Anydata {
		return of
	}
	return nil
}

// predicates judges those of the last step.
func (d *doubter) predicates(steps []syntax.Step, context *schema.Node) bool {
	last := steps[len(steps)-1]
	// The tests that read no default narrow the probes, so that keys spare them a scan.
	var certain []syntax.Expr
	d.defaulted = nil
	for _, predicate := range last.Predicates {
		for _, test := range conjuncts(predicate) {
			before := len(d.defaulted)
			if !d.test(test, context) {
				return false
			}
			if len(d.defaulted) == before {
				certain = append(certain, test)
			}
		}
	}
	last.Predicates = certain
	for _, path := range d.defaulted {
		d.probeAbsence(append(slices.Clip(steps[:len(steps)-1]), last), path)
	}
	return true
}

func conjuncts(source syntax.Expr) []syntax.Expr {
	if both, ok := source.(*syntax.Binary); ok && both.Op == syntax.And {
		return append(conjuncts(both.Left), conjuncts(both.Right)...)
	}
	return []syntax.Expr{source}
}

func (d *doubter) test(source syntax.Expr, context *schema.Node) bool {
	switch e := source.(type) {
	case *syntax.Path:
		return d.reach(e, context) != nil
	case *syntax.Call:
		if e.Name == "not" {
			return d.test(e.Args[0], context)
		}
		if e.Name == "starts-with" || e.Name == "contains" {
			of := d.reach(e.Args[0], context)
			text, isLiteral := e.Args[1].(syntax.Literal)
			return of != nil && of.Kind == schema.Leaf && of.Type.IsString() && !of.Type.Qualified() && isLiteral && text != ""
		}
	case *syntax.Binary:
		switch {
		case e.Op == syntax.And || e.Op == syntax.Or:
			return d.test(e.Left, context) && d.test(e.Right, context)
		case e.Op >= syntax.Equal && e.Op <= syntax.GreaterOrEqual:
			return comparesAlike(d.reach(e.Left, context), e.Op, e.Right)
		}
	}
	return false
}

// reach follows a relative path without predicates.
func (d *doubter) reach(source syntax.Expr, at *schema.Node) *schema.Node {
	path, ok := source.(*syntax.Path)
	if !ok || path.Absolute || path.Start != nil {
		return nil
	}
	for _, step := range path.Steps {
		if step.Axis != syntax.Self || step.Test.Kind != syntax.AnyNodeTest {
			at = d.child(at, step)
		}
		if at == nil || len(step.Predicates) > 0 || at.Kind == schema.List && len(path.Steps) > 1 {
			return nil
		}
	}
	if isImplied(at) {
		d.defaulted = append(d.defaulted, path)
	}
	return at
}

// comparesAlike reports whether comparing by text and by meaning agree.
func comparesAlike(leaf *schema.Node, op syntax.Operator, operand syntax.Expr) bool {
	if leaf == nil || leaf.Type == nil {
		return false
	}
	switch value := operand.(type) {
	case syntax.Number:
		return leaf.Type.Base.IsNumeric() && leaf.Type.Base != schema.Decimal64 && value == syntax.Number(math.Trunc(float64(value))) && value < 1<<53
	case syntax.Literal:
		return (op == syntax.Equal || op == syntax.NotEqual) && value != "" && !hasOtherSpellings(tree.NewLeaf(leaf, string(value), nil))
	}
	return false
}

// endangersDevices finds what crashes netconfd, and so is better answered here
// whatever the doubts: the derived-from functions, and a literal with an apostrophe.
func endangersDevices(source syntax.Expr) bool {
	switch e := source.(type) {
	case syntax.Literal:
		return strings.Contains(string(e), "'")
	case *syntax.Call:
		if strings.HasPrefix(e.Name, "derived-from") {
			return true
		}
	}
	return slices.ContainsFunc(operands(source), endangersDevices)
}
