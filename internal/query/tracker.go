package query

import (
	"context"
	"slices"

	"ncgw/internal/tree"
	"ncgw/internal/xpath/syntax"
)

// Tracked is one version of a tree, with what a filter selects of it. The zero value is no version.
type Tracked struct{ Source, Selected tree.Node }

// Track applies the filter to a root, given its result for another version. The
// cost follows what differs, unless an XPath filter counts positions or has
// predicates that look outside their node. Selected has no reliable stamps.
func (f *Filter) Track(ctx context.Context, root tree.Node, earlier Tracked) (Tracked, error) {
	if earlier.Source.Exists() && !f.readsChanged(earlier.Source, root) {
		return Tracked{root, earlier.Selected}, nil
	}
	tests, local := f.tests()
	incremental, part := local && earlier.Source.Exists(), root
	if incremental {
		part = tests.outline(earlier.Source, root)
	}
	selection, err := f.Select(ctx, part)
	if err != nil {
		return earlier, err
	}
	selected := selection.Tree()
	switch {
	case selected == part && (!incremental || earlier.Selected == earlier.Source):
		selected = root
	case incremental:
		selected = tests.graft(earlier.Source, root, earlier.Selected, selected)
	}
	if !selected.Exists() {
		selected = tree.New(root.Schema())
	}
	return Tracked{root, selected}, nil
}

func (f *Filter) readsChanged(before, after tree.Node) bool {
	if _, all := f.TopLevel(); all {
		return before != after
	}
	for old, current := range tree.ChangedMembers(before, after) {
		if of := schemaOfEither(old, current); of == nil || of.IsOpen() || f.Names(of) {
			return true
		}
	}
	return false
}

// tests has, by an element's local name, those of the children that decide whether
// it is selected. Namesakes share an entry, which costs time but is never wrong.
type tests map[string][]string

const (
	rootName = "/"
	anyChild = "*"
)

// tests also reports whether nothing else decides, apart from the element's ancestors.
func (f *Filter) tests() (t tests, local bool) {
	t = make(tests)
	if f.xpath != nil {
		return t, t.addPaths(f.xpath.source)
	}
	t.addContents(rootName, f.root)
	return t, true
}

func (t tests) addContents(name string, node *filterNode) {
	for _, content := range node.contents {
		t[name] = append(t[name], content.name.Local)
	}
	for _, child := range node.children {
		t.addContents(child.name.Local, child)
	}
}

func (t tests) addPaths(source syntax.Expr) bool {
	if union, ok := source.(*syntax.Binary); ok {
		return t.addPaths(union.Left) && t.addPaths(union.Right)
	}
	path, ok := source.(*syntax.Path)
	if !ok || path.Start != nil || slices.ContainsFunc(path.Steps, leavesSubtree) {
		return false
	}
	for _, step := range path.Steps {
		for _, predicate := range step.Predicates {
			if step.Test.Kind != syntax.NameTest || mayBeNumber(predicate) || !t.addReads(step.Test.Name, predicate) {
				return false
			}
		}
	}
	return true
}

func leavesSubtree(step syntax.Step) bool {
	return !slices.Contains([]syntax.Axis{syntax.Child, syntax.Self, syntax.Descendant, syntax.DescendantOrSelf}, step.Axis)
}

func mayBeNumber(predicate syntax.Expr) bool {
	switch e := predicate.(type) {
	case *syntax.Path:
		return false
	case *syntax.Binary:
		return e.Op >= syntax.Add && e.Op != syntax.Union
	case *syntax.Call:
		return !slices.Contains([]string{"not", "boolean", "contains", "starts-with", "re-match", "derived-from", "derived-from-or-self", "bit-is-set"}, e.Name)
	}
	return true
}

func (t tests) addReads(name string, source syntax.Expr) bool {
	switch e := source.(type) {
	case *syntax.Path:
		if e.Absolute || e.Start != nil || slices.ContainsFunc(e.Steps, leavesSubtree) {
			return false
		}
		if first := e.Steps[0]; first.Axis == syntax.Child && first.Test.Kind == syntax.NameTest {
			t[name] = append(t[name], first.Test.Name)
		} else {
			t[name] = append(t[name], anyChild)
		}
	case *syntax.Call:
		// Without arguments, a function reads the context.
		if len(e.Args) == 0 && e.Name != "true" && e.Name != "false" || slices.Contains([]string{"deref", "id", "lang"}, e.Name) {
			return false
		}
	}
	return !slices.ContainsFunc(operands(source), func(inner syntax.Expr) bool { return !t.addReads(name, inner) })
}

func (t tests) reads(parent, member tree.Node) bool {
	name := rootName
	if !isRoot(parent) {
		name = parent.Schema().Name
	}
	return slices.ContainsFunc(t[name], func(child string) bool {
		return child == anyChild || member.Schema() == nil || child == member.Schema().Name
	})
}
