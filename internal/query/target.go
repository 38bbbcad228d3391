package query

import (
	"fmt"
	"slices"
	"strings"

	"ncgw/internal/netconf"
	"ncgw/internal/schema"
	"ncgw/internal/tree"
	"ncgw/internal/xmlscan"
	"ncgw/internal/xpath"
	"ncgw/internal/xpath/syntax"
)

// Target is the one list or leaf-list that a filter names.
type Target struct {
	filter *Filter
	model  *schema.Schema
	steps  []targetStep // the ancestors, then the list
	parent *xpath.Expr  // of an XPath filter, unless the list is at the top level
}

type targetStep struct {
	xpath.TargetStep
	nodes      []*filterNode // several only for the list itself
	predicates []*xpath.Expr
	written    string // the predicates with their bindings
}

func noTarget(format string, args ...any) error {
	return netconf.Errorf(netconf.Application, netconf.InvalidValue,
		"pagination needs a filter that names one list or leaf-list, but "+format, args...)
}

// Target finds the list that the filter names. A subtree filter leads on through
// a list if it gives all keys of one entry, and beside them only the way to
// another list. Errors are *netconf.Error.
func (f *Filter) Target(model *schema.Schema) (t *Target, err error) {
	t = &Target{filter: f, model: model, steps: f.steps}
	if f.xpath != nil {
		err = t.followXPath(f.xpath)
	} else if t.steps == nil {
		t.steps, err = followSubtree(f.root, model.Root)
	}
	if err != nil {
		return nil, err
	}
	for _, step := range t.ancestors() {
		if step.Schema.Kind == schema.List && (len(step.Schema.Keys) == 0 || len(step.Keys) == 0 && !step.Filtered) {
			return nil, noTarget("this one does not say which entry of %s it means", step.Schema)
		}
	}
	return t, nil
}

func (t *Target) ancestors() []targetStep { return t.steps[:len(t.steps)-1] }

func (t *Target) list() targetStep { return t.steps[len(t.steps)-1] }

// Schema returns the list or leaf-list.
func (t *Target) Schema() *schema.Node { return t.list().Schema }

func (t *Target) followXPath(x *xpathFilter) (err error) {
	steps := x.Target()
	if len(steps) == 0 {
		return noTarget("this XPath is not a plain path to a node of the device's YANG modules")
	}
	if last := steps[len(steps)-1].Schema; !isRepeated(last) {
		return noTarget("%s is a %s", last, last.Kind)
	}
	written := x.source.(*syntax.Path).Steps
	for i, step := range steps {
		t.steps = append(t.steps, targetStep{TargetStep: step})
		for _, source := range written[i].Predicates {
			predicate, err := xpath.Compile(source.String(), x.names)
			if err != nil {
				return XPathError(err)
			}
			t.steps[i].predicates = append(t.steps[i].predicates, predicate)
			t.steps[i].written += fmt.Sprintf("[%s]%q", source, x.names.Scope.UsedBy(source.String()))
		}
	}
	if len(steps) > 1 {
		if t.parent, err = xpath.Compile((&syntax.Path{Absolute: true, Steps: written[:len(steps)-1]}).String(), x.names); err != nil {
			return XPathError(err)
		}
	}
	return nil
}

func followSubtree(f *filterNode, at *schema.Node) ([]targetStep, error) {
	ways := slices.DeleteFunc(slices.Clone(f.children), func(child *filterNode) bool { return child.text != "" })
	if len(ways) == 0 {
		return nil, noTarget("this one selects all of %s", describe(at))
	}
	of := ways[0].schemaIn(at)
	switch {
	case of == nil:
		return nil, noTarget("the device's YANG modules have no <%s> in %s", ways[0].name.Local, describe(at))
	case slices.ContainsFunc(ways, func(way *filterNode) bool { return way.schemaIn(at) != of }), len(ways) > 1 && !isRepeated(of):
		return nil, noTarget("this one branches in %s", describe(at))
	case of.Kind == schema.Leaf || of.Kind == schema.Anydata:
		return nil, noTarget("%s is a %s", of, of.Kind)
	}
	step := targetStep{TargetStep: xpath.TargetStep{Step: tree.Step{Schema: of}}, nodes: ways}
	for _, key := range of.Keys {
		if named := naming(ways[0].contents, xmlscan.Name{Space: key.Namespace(), Local: key.Name}); named != nil && len(ways) == 1 {
			step.Keys = append(step.Keys, tree.NewLeaf(key, named[0].text, named[0].scope))
		}
	}
	if len(step.Keys) > 0 && len(step.Keys) == len(of.Keys) {
		step.Entry = tree.NewEntry(of, step.Keys...)
	}
	if of.Kind == schema.Container || step.Entry.Exists() {
		if below, err := followSubtree(ways[0], of); err == nil || of.Kind == schema.Container {
			return append([]targetStep{step}, below...), err
		}
	}
	return []targetStep{step}, nil
}

func describe(of *schema.Node) string {
	if of.Kind == schema.Root {
		return "the datastore"
	}
	return "the " + of.Kind.String() + " " + of.String()
}

// Place identifies the list instance, however the filter spells it.
func (t *Target) Place() string {
	var place strings.Builder
	for _, step := range t.ancestors() {
		if step.Entry.Exists() {
			fmt.Fprintf(&place, "%q", step.Entry.Key())
		} else {
			place.WriteString(step.written)
		}
	}
	return t.Schema().String() + place.String()
}

// Restriction identifies what the filter asks of the list's entries, and is empty
// if it takes all items of the list's member. Unless it is local, it depends on
// data outside that member.
func (t *Target) Restriction() (identity string, local bool) {
	list := t.list()
	if t.isKeyless() {
		identity = list.Schema.String()
	}
	if list.nodes != nil && !slices.ContainsFunc(list.nodes, t.takesEveryEntry) {
		var out strings.Builder
		writeIdentity(&out, list.nodes)
		return identity + out.String(), true
	}
	return identity + list.written, list.isLocal()
}

func (t *Target) isKeyless() bool { return t.Schema().Kind == schema.List && len(t.Schema().Keys) == 0 }

// isLocal reports whether the predicates read only below the step. In a filter,
// current() is the root.
func (s targetStep) isLocal() bool {
	return !strings.Contains(s.written, "current(") && !slices.ContainsFunc(s.predicates, func(p *xpath.Expr) bool { return !p.Local() })
}

func (t *Target) takesEveryEntry(f *filterNode) bool {
	selectsKey := func(child *filterNode) bool {
		of := child.schemaIn(t.Schema())
		return of != nil && of.IsKey() && child.children == nil && child.attrs == nil
	}
	return f.attrs == nil && f.contents == nil && (f.children == nil || slices.ContainsFunc(f.children, selectsKey))
}

func writeIdentity(out *strings.Builder, nodes []*filterNode) {
	for _, f := range nodes {
		fmt.Fprintf(out, "<%q%q%q", f.name, f.text, f.scope.UsedBy(f.text))
		if space, _ := f.scope.Resolve(""); f.text != "" {
			fmt.Fprintf(out, "%q", space)
		}
		for _, attr := range f.attrs {
			fmt.Fprintf(out, "@%q%q", attr.Name, attr.Value)
		}
		writeIdentity(out, f.children)
		out.WriteByte('>')
	}
}

// Comparisons returns what the filter asks of an entry as comparisons that must
// all hold, and whether they are all it asks.
func (t *Target) Comparisons() (comparisons []xpath.Comparison, complete bool) {
	list := t.list()
	complete = len(list.nodes) <= 1
	for _, predicate := range list.predicates {
		more, all := predicate.Equalities()
		comparisons, complete = append(comparisons, more...), complete && all
	}
	for _, f := range list.nodes {
		complete = complete && f.attrs == nil
		for _, child := range f.children {
			if child.text != "" {
				comparisons = append(comparisons, xpath.Comparison{Path: []xmlscan.Name{child.name}, Op: syntax.Equal, Value: child.text})
			}
			complete = complete && !child.hasConditions()
		}
	}
	return comparisons, complete
}

func (f *filterNode) hasConditions() bool {
	return f.attrs != nil || f.contents != nil || slices.ContainsFunc(f.children, (*filterNode).hasConditions)
}
