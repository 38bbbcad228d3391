package xpath

import (
	"slices"

	"ncgw/internal/schema"
	"ncgw/internal/tree"
	"ncgw/internal/xmlscan"
	"ncgw/internal/xpath/syntax"
)

// TargetStep is one step of a path through the schema.
type TargetStep struct {
	// Step has an Entry if all keys are fixed.
	tree.Step
	// Keys are the key leaves that literals fix, in the schema's order.
	Keys []tree.Node
	// Filtered says that the step has predicates beyond those.
	Filtered bool
}

// Target describes a path from the root in which each step names exactly one
// child in the schema. It is nil for any other expression. A relative path is
// taken to start at the root, as that of a filter does.
func (e *Expr) Target() []TargetStep {
	path, ok := e.source.(*syntax.Path)
	if !ok || path.Start != nil {
		return nil
	}
	var steps []TargetStep
	at := e.names.model.Root
	for _, step := range path.Steps {
		if !isChildName(step) {
			return nil
		}
		test, _ := e.names.nodeTest(step.Test) // it has compiled
		if at = test.soleChild(at); at == nil {
			return nil
		}
		steps = append(steps, e.targetStep(at, step.Predicates))
	}
	return steps
}

func (e *Expr) targetStep(of *schema.Node, predicates []syntax.Expr) TargetStep {
	step := TargetStep{Step: tree.Step{Schema: of}}
	keys := make([]tree.Node, len(of.Keys))
	c := compiler{names: e.names}
	for i, p := range c.predicates(predicates) {
		if p.isPositional() { // it counts entries that later predicates rule out
			step.Filtered = true
			break
		}
		for _, conjunct := range conjuncts(predicates[i], nil) {
			if key := e.fixedKey(of, conjunct); key.Exists() && !keys[key.Schema().Index].Exists() {
				keys[key.Schema().Index] = key
			} else {
				step.Filtered = true
			}
		}
	}
	step.Keys = slices.DeleteFunc(keys, func(key tree.Node) bool { return !key.Exists() })
	if len(keys) > 0 && len(step.Keys) == len(keys) {
		step.Entry = tree.NewEntry(of, step.Keys...)
	}
	return step
}

// fixedKey returns the key leaf that a conjunct asks for, if that is all it does.
func (e *Expr) fixedKey(list *schema.Node, conjunct syntax.Expr) tree.Node {
	c, ok := e.comparison(conjunct)
	if !ok || c.Op != syntax.Equal || len(c.Path) != 1 {
		return tree.Node{}
	}
	key := (&nodeTest{kind: syntax.NameTest, name: c.Path[0]}).soleChild(list)
	switch {
	case key == nil || !key.IsKey():
	case c.Numeric:
		if isExactInteger(key.Type, parseNumber(c.Value)) {
			return tree.NewLeaf(key, c.Value, nil)
		}
	case key.Type.IsIdentityref():
		prefix, _ := splitIdentity(c.Value)
		if space, known := e.names.resolve(prefix); known && prefix != "" {
			var scope *xmlscan.Scope
			return tree.NewLeaf(key, c.Value, scope.With(xmlscan.Binding{Prefix: prefix, URI: space}))
		}
	case !key.Type.Qualified():
		// XPath compares text, so '01' must not lead to the entry whose key is 1.
		if canonical, err := key.Type.Canonical(c.Value, nil); err == nil && canonical == c.Value {
			return tree.NewLeaf(key, c.Value, nil)
		}
	}
	return tree.Node{}
}

// Comparison is "Path Op Value". As always in XPath, the operators other than
// "=" and "!=" compare numbers, so they never hold for a date.
type Comparison struct {
	Path    []xmlscan.Name // empty for "."; an empty Space stands for any namespace
	Op      syntax.Operator
	Value   string
	Numeric bool // Value was written as a number, so "=" compares numbers too
}

// Equalities returns the comparisons of a relative path with a literal that
// must all hold for the expression to be true, and whether they are all it asks.
func (e *Expr) Equalities() (comparisons []Comparison, complete bool) {
	all := conjuncts(e.source, nil)
	for _, conjunct := range all {
		if c, ok := e.comparison(conjunct); ok {
			comparisons = append(comparisons, c)
		}
	}
	return comparisons, len(comparisons) == len(all)
}

func (e *Expr) comparison(source syntax.Expr) (c Comparison, ok bool) {
	binary, ok := source.(*syntax.Binary)
	if !ok || !isComparison(binary.Op) {
		return c, false
	}
	left, right := binary.Left, binary.Right
	c.Op = binary.Op
	if _, isPath := right.(*syntax.Path); isPath {
		left, right, c.Op = right, left, mirrored(c.Op)
	}
	switch literal := right.(type) {
	case syntax.Literal:
		c.Value = string(literal)
	case syntax.Number:
		c.Value, c.Numeric = formatNumber(float64(literal)), true
	default:
		return c, false
	}
	path, ok := left.(*syntax.Path)
	if !ok || !isPlainPath(path) {
		return c, false
	}
	for _, step := range path.Steps {
		if isChildName(step) {
			test, _ := e.names.nodeTest(step.Test) // it has compiled
			c.Path = append(c.Path, test.name)
		}
	}
	return c, true
}
