package query

import (
	"slices"
	"strings"

	"ncgw/internal/schema"
	"ncgw/internal/tree"
	"ncgw/internal/xmlscan"
	"ncgw/internal/xpath"
	"ncgw/internal/xpath/syntax"
)

// DeviceFilter returns the content of a subtree filter for little more than what
// the target needs, or "" if that may be everything. The device's answer is still
// to be filtered here. It includes what a condition on each entry reads, and one
// more child of each entry. Either may be nil.
func (t *Target) DeviceFilter(where *xpath.Expr, child *schema.Node) string {
	var outward []*xpath.Expr
	if where != nil && !where.Local() {
		outward = append(outward, where)
	}
	if slices.ContainsFunc(t.steps, func(step targetStep) bool { return !step.isLocal() }) {
		outward = append(outward, t.filter.xpath.Expr)
	}
	if outward != nil || t.filter.root.contents != nil {
		return t.topLevelFilter(outward)
	}
	// A predicate on an ancestor may read anything below it.
	last := slices.IndexFunc(t.ancestors(), func(step targetStep) bool { return step.Filtered })
	var filter string
	if last >= 0 {
		filter = filterElementFor(t.steps[last].Schema, t.steps[last].Keys, nil, "")
	} else {
		last, filter = len(t.steps)-1, t.entryFilter(where, child)
	}
	for _, step := range slices.Backward(t.steps[:last]) {
		matches, selected := step.Keys, slices.Clone(step.Schema.Keys)
		for _, f := range step.nodes {
			for _, content := range f.contents {
				selected = append(selected, content.schemaIn(step.Schema))
			}
		}
		filter = filterElementFor(step.Schema, matches, selected, filter)
	}
	return filter
}

func (t *Target) topLevelFilter(readers []*xpath.Expr) (filter string) {
	tops := []*schema.Node{t.steps[0].Schema}
	for _, reader := range readers {
		names, all := reader.TopLevel()
		if all {
			return ""
		}
		tops = appendNamed(tops, t.model.Root, names)
	}
	for _, content := range t.filter.root.contents {
		tops = appendNamed(tops, t.model.Root, []xmlscan.Name{content.name})
	}
	for _, top := range tops {
		filter += filterElementFor(top, nil, nil, "")
	}
	return filter
}

func appendNamed(nodes []*schema.Node, parent *schema.Node, names []xmlscan.Name) []*schema.Node {
	for _, name := range names {
		for of := range parent.ChildrenNamed(name.Local) {
			if (name.Space == "" || name.Space == of.Namespace()) && !slices.Contains(nodes, of) {
				nodes = append(nodes, of)
			}
		}
	}
	return nodes
}

func (t *Target) entryFilter(where *xpath.Expr, child *schema.Node) string {
	list := t.list()
	matches, whole := slices.Clone(list.Keys), list.nodes == nil
	var comparisons []xpath.Comparison
	var names []xmlscan.Name
	if len(list.nodes) == 1 {
		comparisons, _ = t.Comparisons()
	}
	for _, f := range list.nodes {
		whole = whole || f.selectsAll()
		for _, inner := range f.children {
			names, whole = append(names, inner.name), whole || inner.schemaIn(list.Schema) == nil
		}
	}
	if where != nil {
		read, all := where.TopLevel()
		names, whole = append(names, read...), whole || all
		// A predicate may count the entries that the condition rules out.
		if more, _ := where.Equalities(); !list.Filtered {
			comparisons = append(comparisons, more...)
		}
	}
	for _, c := range comparisons {
		if c.Op == syntax.Equal && !c.Numeric && len(c.Path) == 1 {
			if named := appendNamed(nil, list.Schema, c.Path); len(named) == 1 && named[0].Kind == schema.Leaf {
				matches = append(matches, tree.NewLeaf(named[0], c.Value, nil))
			}
		}
	}
	if whole {
		return filterElementFor(list.Schema, matches, nil, "")
	}
	return filterElementFor(list.Schema, matches, append(appendNamed(slices.Clone(list.Schema.Keys), list.Schema, names), child), "")
}

// filterElementFor writes a filter node with content match nodes, selection nodes
// and further content. It leaves out a match that a device might get wrong.
func filterElementFor(of *schema.Node, matches []tree.Node, selected []*schema.Node, more string) string {
	var content string
	var written []*schema.Node
	for _, leaf := range matches {
		text := leaf.Value()
		if text != "" && text == xmlscan.Trim(text) && !strings.Contains(text, "'") && !hasOtherSpellings(leaf) && !slices.Contains(written, leaf.Schema()) {
			content, written = content+elementFor(leaf.Schema(), string(xmlscan.AppendText(nil, text))), append(written, leaf.Schema())
		}
	}
	for _, child := range selected {
		if child != nil && !slices.Contains(written, child) {
			content, written = content+elementFor(child, ""), append(written, child)
		}
	}
	return elementFor(of, content+more)
}

func elementFor(of *schema.Node, content string) string {
	start := []byte("<" + of.Name)
	if of.Namespace() != of.Parent.Namespace() {
		start = xmlscan.AppendBinding(start, xmlscan.Binding{URI: of.Namespace()})
	}
	if content == "" {
		return string(start) + "/>"
	}
	return string(start) + ">" + content + "</" + of.Name + ">"
}
