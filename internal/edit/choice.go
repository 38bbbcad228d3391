package edit

import (
	"ncgw/internal/schema"
	"ncgw/internal/tree"
)

// dividingChoice returns the choice that has two siblings in different cases, or nil.
func dividingChoice(a, b *schema.Node) *schema.Choice {
	if a == nil || b == nil {
		return nil
	}
	for own := a.Case; own != nil; own = own.Choice.Case {
		for other := b.Case; other != nil; other = other.Choice.Case {
			if own.Choice == other.Choice && own != other {
				return own.Choice
			}
		}
	}
	return nil
}

// withoutRivals returns parent without the members that cannot exist beside one.
func withoutRivals(parent tree.Node, of *schema.Node) tree.Node {
	for member := range parent.Members() {
		if dividingChoice(of, member.Schema()) != nil {
			parent = parent.WithMember(member.Schema(), tree.Node{})
		}
	}
	return parent
}

// nodesOf returns the members in all cases of a choice.
func nodesOf(choice *schema.Choice) (nodes []*schema.Node) {
	for _, branch := range choice.Cases {
		nodes = append(nodes, branch.Nodes...)
	}
	return nodes
}
