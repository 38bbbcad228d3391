package xpath

import (
	"math"

	"ncgw/internal/xmlscan"
	"ncgw/internal/xpath/syntax"
)

// along visits the nodes on an axis that pass a test, nearest first.
func (ev *Evaluator) along(axis syntax.Axis, from *Item, test *nodeTest, visit visitor) bool {
	hasSiblings := from.parent != nil && from.member >= 0
	switch axis {
	case syntax.Child:
		return ev.childrenFrom(from, test, place{}, visit)
	case syntax.Self:
		return ev.consider(from, test, visit)
	case syntax.Parent:
		return from.parent == nil || ev.consider(from.parent, test, visit)
	case syntax.Ancestor:
		return ev.upwards(from.parent, test, visit)
	case syntax.AncestorOrSelf:
		return ev.upwards(from, test, visit)
	case syntax.Descendant:
		return ev.descendants(from, test, visit)
	case syntax.DescendantOrSelf:
		return ev.consider(from, test, visit) && ev.descendants(from, test, visit)
	case syntax.FollowingSibling:
		return !hasSiblings || ev.childrenFrom(from.parent, test, from.next(), visit)
	case syntax.PrecedingSibling:
		return !hasSiblings || ev.childrenBefore(from.parent, test, from.place, visit)
	case syntax.Following:
		return ev.following(from, test, visit)
	case syntax.Preceding:
		return ev.preceding(from, test, visit)
	case syntax.Attribute:
		return ev.attributes(from, test, visit)
	default:
		return ev.namespaceNodes(from, test, visit)
	}
}

func (ev *Evaluator) consider(it *Item, test *nodeTest, visit visitor) bool {
	return ev.spend(1) && (!test.accepts(it) || visit(it))
}

func (ev *Evaluator) upwards(it *Item, test *nodeTest, visit visitor) bool {
	for it != nil && ev.consider(it, test, visit) {
		it = it.parent
	}
	return it == nil
}

func (t *nodeTest) withParents() *nodeTest {
	wider := *t
	wider.orParents = true
	return &wider
}

func (ev *Evaluator) descendants(of *Item, test *nodeTest, visit visitor) bool {
	return ev.subtreesFrom(of, test, place{}, visit)
}

// subtreesFrom visits the children at and after a place, each ahead of all below it.
func (ev *Evaluator) subtreesFrom(parent *Item, test *nodeTest, from place, visit visitor) bool {
	wider := test.withParents()
	var subtree visitor
	subtree = func(it *Item) bool {
		return (!test.accepts(it) || visit(it)) && ev.childrenFrom(it, wider, place{}, subtree)
	}
	return ev.childrenFrom(parent, wider, from, subtree)
}

func (ev *Evaluator) following(it *Item, test *nodeTest, visit visitor) bool {
	for it.parent != nil && ev.spend(1) && ev.subtreesFrom(it.parent, test, it.next(), visit) {
		it = it.parent
	}
	return it.parent == nil
}

func (ev *Evaluator) preceding(it *Item, test *nodeTest, visit visitor) bool {
	wider := test.withParents()
	var subtree visitor
	subtree = func(it *Item) bool {
		return ev.childrenBefore(it, wider, place{member: math.MaxInt32}, subtree) && (!test.accepts(it) || visit(it))
	}
	for it.parent != nil && ev.spend(1) && ev.childrenBefore(it.parent, wider, it.place, subtree) {
		it = it.parent
	}
	return it.parent == nil
}

func (ev *Evaluator) attributes(of *Item, test *nodeTest, visit visitor) bool {
	for rank, attr := range of.attrs() {
		if !ev.spend(1) || test.acceptsName(attr.Name) && !visit(of.part(AttributeNode, placeAt(attributeMember, rank))) {
			return false
		}
	}
	return true
}

func (ev *Evaluator) namespaceNodes(of *Item, test *nodeTest, visit visitor) bool {
	for rank, binding := range ev.namespacesOf(of) {
		if test.acceptsName(xmlscan.Name{Local: binding.Prefix}) && !visit(of.part(NamespaceNode, placeAt(namespaceMember, rank))) {
			return false
		}
	}
	return ev.err == nil
}
