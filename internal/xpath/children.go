package xpath

import (
	"slices"

	"ncgw/internal/tree"
	"ncgw/internal/xpath/syntax"
)

// visitor is given items until it returns false. A function that takes one
// returns false if it stopped early, for that reason or because evaluation failed.
type visitor = func(*Item) bool

// eachMember visits the members of a container or entry that a test accepts,
// and the Opaque member, whose parts have to be tested one by one.
func (ev *Evaluator) eachMember(parent *Item, test *nodeTest, visit func(index int, member tree.Node) bool) bool {
	index := 0
	for member := range parent.node.Members() {
		// Passing a member costs far less than visiting it.
		if index%4 == 0 && !ev.spend(1) {
			return false
		}
		of := member.Schema()
		wanted := of == nil || test.acceptsSchema(of) && (ev.view == nil || ev.shows(parent, of))
		if wanted && !visit(index, member) {
			return false
		}
		index++
	}
	return ev.view == nil || ev.eachImplied(parent, test, visit)
}

// offer visits one of the Items of a member that eachMember has let through.
func (ev *Evaluator) offer(parent *Item, test *nodeTest, node tree.Node, at place, visit visitor) bool {
	switch {
	case !ev.spend(1):
		return false
	case node.Kind() == tree.Unmodelled && !test.acceptsUnmodelled(parent.node.Schema(), node.Name()):
		return true
	case isVerbatim(node):
		element := ev.element(node)
		return ev.err == nil && visit(parent.below(node, element, at))
	}
	return visit(parent.below(node, nil, at))
}

func (ev *Evaluator) offerMember(parent *Item, test *nodeTest, member tree.Node, from place, visit visitor) bool {
	if member.Kind() == tree.Leaf || member.Kind() == tree.Container {
		return from.rank > 0 || ev.offer(parent, test, member, from, visit)
	}
	for node := range member.ItemsFrom(int(from.rank)) {
		if !ev.offer(parent, test, node, from, visit) {
			return false
		}
		from.rank++
	}
	return true
}

// offerSlot visits what a verbatim element has in one slot.
func (ev *Evaluator) offerSlot(parent *Item, test *nodeTest, slot int32, visit visitor) bool {
	if slot%2 == 0 {
		return !test.acceptsText() || slotText(parent.xml, slot) == "" || ev.spend(1) && visit(parent.part(TextNode, place{member: slot}))
	}
	child := parent.xml.Children[slot/2]
	return ev.spend(1) && (!test.orParents && !test.acceptsName(child.Name) || visit(parent.below(parent.node, child, place{member: slot})))
}

// childrenFrom visits the children at and after a place, in document order.
func (ev *Evaluator) childrenFrom(parent *Item, test *nodeTest, from place, visit visitor) bool {
	if from.member < 0 {
		from = place{}
	}
	switch {
	case parent.hasMembers():
		return ev.eachMember(parent, test, func(index int, member tree.Node) bool {
			at := placeAt(index, 0)
			if at.member == from.member {
				at = from
			}
			return at.member < from.member || ev.offerMember(parent, test, member, at, visit)
		})
	case parent.kind != ElementNode:
	case parent.xml != nil:
		for slot := from.member + from.rank; int(slot) <= 2*len(parent.xml.Children); slot++ {
			if !ev.offerSlot(parent, test, slot, visit) {
				return false
			}
		}
	case from == place{} && test.acceptsText() && parent.node.Value() != "":
		return ev.spend(1) && visit(parent.part(TextNode, place{}))
	}
	return true
}

// childrenBefore visits the children ahead of a place, nearest first.
func (ev *Evaluator) childrenBefore(parent *Item, test *nodeTest, before place, visit visitor) bool {
	switch {
	case parent.hasMembers():
		return ev.membersBefore(parent, test, before, visit)
	case parent.kind != ElementNode:
	case parent.xml != nil:
		for slot := min(before.member-1, int32(2*len(parent.xml.Children))); slot >= 0; slot-- {
			if !ev.offerSlot(parent, test, slot, visit) {
				return false
			}
		}
	case before.member > 0:
		return ev.childrenFrom(parent, test, place{}, visit)
	}
	return true
}

func (ev *Evaluator) membersBefore(parent *Item, test *nodeTest, before place, visit visitor) bool {
	type span struct {
		member tree.Node
		end    place
	}
	var spans []span
	ev.eachMember(parent, test, func(index int, member tree.Node) bool {
		if end := placeAt(index, member.Len()); end.member < before.member {
			spans = append(spans, span{member, end})
		} else if end.member == before.member {
			spans = append(spans, span{member, before})
		}
		return index < int(before.member)
	})
	for _, s := range slices.Backward(spans) {
		for rank := s.end.rank - 1; rank >= 0; rank-- {
			if !ev.offer(parent, test, itemAt(s.member, int(rank)), place{s.end.member, rank}, visit) {
				return false
			}
		}
	}
	return ev.err == nil
}

// childrenAfter visits the children in order but for the first skip, and returns
// how many it skipped. It passes over a whole list in one step.
func (ev *Evaluator) childrenAfter(parent *Item, test *nodeTest, skip int, visit visitor) (skipped int) {
	skipOrVisit := func(it *Item) bool {
		if skipped < skip {
			skipped++
			return true
		}
		return visit(it)
	}
	if !parent.hasMembers() {
		ev.childrenFrom(parent, test, place{}, skipOrVisit)
		return skipped
	}
	ev.eachMember(parent, test, func(index int, member tree.Node) bool {
		passed := 0
		if member.Kind() != tree.Opaque {
			passed = min(member.Len(), skip-skipped)
		}
		skipped += passed
		return ev.offerMember(parent, test, member, placeAt(index, passed), skipOrVisit)
	})
	return skipped
}

// plainLeaf follows names through containers to a leaf without making items,
// which is most of what predicates do. The leaf is absent if the path selects
// nothing. It is not ok if the path meets anything else.
func (ev *Evaluator) plainLeaf(from *Item, path []*nodeTest) (leaf tree.Node, ok bool) {
	if path == nil || ev.view != nil || !from.hasMembers() {
		return leaf, false
	}
	at := from.node
	for _, test := range path {
		if at.Kind() != tree.Container && at != from.node {
			return tree.Node{}, at.Kind() == tree.Absent
		}
		parent, passed := at, 0
		at = tree.Node{}
		for member := range parent.Members() {
			passed++
			switch of := member.Schema(); {
			case of == nil:
				passed += member.Len()
				if hasUnmodelled(parent, member, test) {
					return leaf, false
				}
			case of.Name != test.name.Local || !test.acceptsSchema(of):
			case at.Exists():
				return leaf, false
			default:
				at = member
			}
		}
		ev.spend(1 + passed/4)
	}
	ev.read(at.Value())
	return at, at.Kind() == tree.Leaf || at.Kind() == tree.Absent
}

func hasUnmodelled(parent, opaque tree.Node, test *nodeTest) bool {
	for node := range opaque.Items() {
		if test.acceptsUnmodelled(parent.Schema(), node.Name()) {
			return true
		}
	}
	return false
}

func isChildName(step syntax.Step) bool {
	return step.Axis == syntax.Child && step.Test.Kind == syntax.NameTest
}
