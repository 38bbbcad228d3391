package query

import (
	"slices"

	"ncgw/internal/schema"
	"ncgw/internal/tree"
	"ncgw/internal/xmlscan"
	"ncgw/internal/xpath/syntax"
)

// TopLevel returns the top-level nodes that the filter may read or select, unless
// that may be all of them. An empty Space stands for any namespace.
func (f *Filter) TopLevel() (names []xmlscan.Name, all bool) {
	if f.xpath != nil {
		return f.xpath.TopLevel()
	}
	for _, child := range f.root.children {
		names = append(names, child.name)
	}
	return names, f.root.selectsAll()
}

// Names reports whether the filter reaches a top-level node by its name.
func (f *Filter) Names(top *schema.Node) bool {
	if f.xpath == nil {
		return naming(f.root.children, nameOf(top)) != nil
	}
	if names, all := f.TopLevel(); !all {
		return slices.ContainsFunc(names, func(name xmlscan.Name) bool { return isNameOf(top, name) })
	}
	return anyStep(f.xpath.source, func(step syntax.Step, _ bool) bool { return f.xpath.mayName(step.Test, top) })
}

// MayRead is false if the answer is the same without a top-level node.
func (f *Filter) MayRead(top *schema.Node) bool {
	if _, all := f.TopLevel(); !all || f.xpath == nil {
		return all || f.Names(top)
	}
	// The usual way to reach everything is "//" ahead of a name.
	return anyStep(f.xpath.source, func(step syntax.Step, leadsToName bool) bool {
		if step.Test.Kind == syntax.NameTest {
			return f.xpath.mayName(step.Test, top)
		}
		return step.Axis != syntax.DescendantOrSelf || !leadsToName || step.Predicates != nil
	})
}

// IsOnly reports whether the filter selects all of one top-level node and nothing else.
func (f *Filter) IsOnly(top *schema.Node) bool {
	if f.xpath != nil {
		steps := f.xpath.Target()
		return len(steps) == 1 && steps[0].Schema == top && !steps[0].Filtered
	}
	nodes := f.root.children
	return len(nodes) == 1 && nodes[0].names(nameOf(top)) && nodes[0].children == nil && nodes[0].attrs == nil && nodes[0].text == ""
}

// DeviceFilter returns the content of a subtree filter for the data that an XPath
// filter needs, or "" if that may be everything.
func (f *Filter) DeviceFilter(model *schema.Schema) (filter string) {
	names, all := f.TopLevel()
	if all || slices.ContainsFunc(names, func(name xmlscan.Name) bool { return appendNamed(nil, model.Root, []xmlscan.Name{name}) == nil }) {
		return ""
	}
	if target, err := f.Target(model); err == nil {
		return target.DeviceFilter(nil, nil)
	}
	if region := (tree.Region{}); f.xpath.narrow(f.xpath.source, model.Root, &region) {
		return region.Filter()
	}
	for _, top := range appendNamed(nil, model.Root, names) {
		filter += elementFor(top, "")
	}
	return filter
}

// IgnoreTxids makes the filter one that neither gives nor asks for any.
func (f *Filter) IgnoreTxids() {
	f.txids = false
	f.root.dropClaims()
}

func (f *filterNode) dropClaims() {
	f.claim = nil
	for _, child := range f.children {
		child.dropClaims()
	}
}

func nameOf(of *schema.Node) xmlscan.Name { return xmlscan.Name{Space: of.Namespace(), Local: of.Name} }

func isNameOf(of *schema.Node, name xmlscan.Name) bool {
	return name.Local == of.Name && (name.Space == "" || name.Space == of.Namespace())
}

// mayName reports whether a test may name a node or one below it.
func (x *xpathFilter) mayName(test syntax.NodeTest, of *schema.Node) bool {
	return test.Kind == syntax.NameTest && isNameOf(of, x.nameIn(test)) ||
		slices.ContainsFunc(of.Children, func(child *schema.Node) bool { return x.mayName(test, child) })
}

// narrow adds the subtrees that a union of paths stays in, and is false for any other expression.
func (x *xpathFilter) narrow(source syntax.Expr, root *schema.Node, region *tree.Region) bool {
	if union, ok := source.(*syntax.Binary); ok {
		return x.narrow(union.Left, root, region) && x.narrow(union.Right, root, region)
	}
	path, ok := source.(*syntax.Path)
	if !ok || anyPath(path, func(inner *syntax.Path) bool {
		return inner.Start != nil || inner != path && inner.Absolute ||
			slices.ContainsFunc(inner.Steps, func(step syntax.Step) bool { return step.Axis != syntax.Child && step.Axis != syntax.Self })
	}) {
		return false
	}
	var way tree.Path
	at := root
	for _, step := range path.Steps {
		named := appendNamed(nil, at, []xmlscan.Name{x.nameIn(step.Test)})
		if step.Axis != syntax.Child || step.Test.Kind != syntax.NameTest || len(named) != 1 {
			break
		}
		at = named[0]
		if way = way.To(tree.Step{Schema: at}); at.Kind != schema.Container || step.Predicates != nil {
			break
		}
	}
	region.Add(way)
	return way != nil
}

// nameIn takes a prefix that XML does not bind for any namespace.
func (x *xpathFilter) nameIn(test syntax.NodeTest) xmlscan.Name {
	name := xmlscan.Name{Local: test.Name}
	if test.Prefix != "" {
		name.Space, _ = x.names.Scope.Resolve(test.Prefix)
	}
	return name
}

// anyStep takes a path without steps, which is the root, for one that is met.
func anyStep(source syntax.Expr, meets func(step syntax.Step, leadsToName bool) bool) bool {
	return anyPath(source, func(path *syntax.Path) bool {
		for i, step := range path.Steps {
			if meets(step, i+1 < len(path.Steps) && path.Steps[i+1].Test.Kind == syntax.NameTest) {
				return true
			}
		}
		return len(path.Steps) == 0 && meets(syntax.Step{Axis: syntax.Self, Test: syntax.NodeTest{Kind: syntax.AnyNodeTest}}, false)
	})
}

// anyPath takes current(), which in a filter is the root, for an absolute path without steps.
func anyPath(source syntax.Expr, meets func(*syntax.Path) bool) bool {
	switch e := source.(type) {
	case *syntax.Path:
		if meets(e) {
			return true
		}
	case *syntax.Call:
		if e.Name == "current" && meets(&syntax.Path{Absolute: true}) {
			return true
		}
	}
	return slices.ContainsFunc(operands(source), func(inner syntax.Expr) bool { return anyPath(inner, meets) })
}

func operands(source syntax.Expr) (inner []syntax.Expr) {
	switch e := source.(type) {
	case *syntax.Call:
		inner = e.Args
	case *syntax.Binary:
		inner = append(inner, e.Left, e.Right)
	case *syntax.Negation:
		inner = append(inner, e.Operand)
	case *syntax.Filter:
		inner = append(append(inner, e.Primary), e.Predicates...)
	case *syntax.Path:
		inner = append(inner, e.Start)
		for _, step := range e.Steps {
			inner = append(inner, step.Predicates...)
		}
	}
	return inner
}
