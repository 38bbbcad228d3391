package history

import (
	"maps"
	"slices"
	"strings"

	"ncgw/internal/tree"
	"ncgw/internal/xmlscan"
)

// maxHints is how many names an error offers.
const maxHints = 12

// prune returns a Container or Entry with only what the path selects below it, or an absent node.
func (p Path) prune(parent tree.Node) tree.Node {
	if len(p) == 0 {
		return parent
	}
	found := len(p) == 1 && parent.Kind() == tree.Entry && slices.ContainsFunc(parent.Keys(), p[0].fitsItem)
	pruned := parent.Rewrite(func(item tree.Node) tree.Node {
		item = p.pruneItem(item)
		found = found || item.Exists()
		return item
	})
	if !found {
		return tree.Node{}
	}
	return pruned
}

func (p Path) pruneItem(item tree.Node) tree.Node {
	switch kind := item.Kind(); {
	case kind == tree.Anydata || kind == tree.Unmodelled:
		elements, _ := parseElements(item.Value())
		if elements = p.pruneElements(elements); len(elements) == 1 {
			return tree.NewVerbatim(item.Schema(), elements[0])
		}
	case !p[0].fitsItem(item):
	case len(p) == 1:
		return item
	case kind != tree.Leaf:
		return p[1:].prune(item)
	}
	return tree.Node{}
}

// pruneElements keeps the first leaf of each ancestor, which without a schema is the best guess at its key.
func (p Path) pruneElements(elements []*xmlscan.Element) (kept []*xmlscan.Element) {
	for _, element := range elements {
		if !p[0].fits(element) {
			continue
		}
		cut := *element
		if len(p) > 1 {
			if cut.Children = p[1:].pruneElements(element.Children); cut.Children == nil {
				continue
			}
			if first := element.Children[0]; len(first.Children) == 0 && first.Span != cut.Children[0].Span && hasNamesake(element, elements) {
				cut.Children = slices.Insert(cut.Children, 0, first)
			}
		}
		kept = append(kept, &cut)
	}
	return kept
}

func hasNamesake(element *xmlscan.Element, siblings []*xmlscan.Element) bool {
	return slices.ContainsFunc(siblings, func(other *xmlscan.Element) bool { return other != element && other.Name == element.Name })
}

func (s step) fitsItem(item tree.Node) bool {
	of, module := item.Schema(), ""
	if !of.IsOpen() {
		module = of.Module.Name
	}
	return s.names(module, of.Name) && !slices.ContainsFunc(s.keys, func(k key) bool {
		if item.Kind() == tree.Leaf {
			return k.name != "." || !k.isValueOf(item)
		}
		for member := range item.Members() {
			if member.Kind() == tree.Leaf && member.Schema().Name == k.name {
				return !k.isValueOf(member)
			}
		}
		return true
	})
}

func (k key) isValueOf(leaf tree.Node) bool {
	return k.is(leaf.Value()) || leaf.Schema().Type.Qualified() && k.is(valueOf(leaf))
}

// valueOf writes module names for the prefixes in a value.
func valueOf(leaf tree.Node) string {
	if of := leaf.Schema().Type; of.Qualified() {
		if canonical, err := of.Canonical(leaf.Value(), leaf.Resolve); err == nil {
			return canonical
		}
	}
	return leaf.Value()
}

// whereItEnds says what there is at the last step of a path that selects anything.
func (p Path) whereItEnds(root tree.Node) string {
	good := len(p) - 1
	for good > 0 && !p[:good].prune(root).Exists() {
		good--
	}
	names := make(map[string]bool)
	var gather func(parent tree.Node, depth int)
	gather = func(parent tree.Node, depth int) {
		for member := range parent.Members() {
			for item := range member.Items() {
				switch {
				case depth < good && item.Versioned():
					gather(item, depth+1)
				case depth < good:
				case item.Kind() == tree.Entry && item.Schema().Name == p[good].name:
					names[strings.TrimPrefix(tree.Path{tree.StepTo(item)}.String(), "/")] = true
				default:
					names[item.Name().Local] = true
				}
			}
		}
	}
	if gather(p[:good].prune(root), 0); len(names) == 0 {
		return "try a shorter path"
	}
	hints := slices.Sorted(maps.Keys(names))
	if len(hints) > maxHints {
		hints = append(hints[:maxHints], "…")
	}
	return "in the place of " + p[good].name + " there is " + strings.Join(hints, ", ")
}
