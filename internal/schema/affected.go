package schema

import "slices"

// Dependency says that instances of Node may appear or vanish after a change.
// Only those within the same instance of Anchor as the change are at risk.
// Anchor is the changed node itself if all those at risk lie inside it.
type Dependency struct{ Node, Anchor *Node }

// readerIndex says, for a node, whose when expressions read it.
type readerIndex struct {
	// atOrBelow lists the readers of a node or of one of its descendants.
	atOrBelow map[*Node][]Dependency
	// wholeSubtree lists those that may read anything below a node.
	wholeSubtree map[*Node][]Dependency
	// inputs is the reverse, for the conditions that look beyond their node's parent.
	inputs map[*Node][]Dependency
}

// Inputs lists what the when conditions of a config node may read, each with the
// Anchor that it shares with that node. It omits those that stay within the node's parent.
func (s *Schema) Inputs(conditional *Node) []Dependency { return s.readers.inputs[conditional] }

// Affected lists the config nodes whose when may change its result if an
// instance of changed is created, deleted or altered. It may list too many but
// never too few. Only direct dependents are listed, each once; deleting one of
// them is a further change.
func (s *Schema) Affected(changed *Node) []Dependency {
	affected := slices.Clone(s.readers.atOrBelow[changed])
	for above := changed.Parent; above != nil; above = above.Parent {
		affected = append(affected, s.readers.wholeSubtree[above]...)
	}
	// A node with several whens keeps the widest of their anchors.
	positions := map[*Node]int{}
	distinct := affected[:0]
	for _, d := range affected {
		if i, repeated := positions[d.Node]; !repeated {
			positions[d.Node] = len(distinct)
			distinct = append(distinct, d)
		} else if d.Anchor.holds(distinct[i].Anchor) {
			distinct[i] = d
		}
	}
	return distinct
}

// holds reports whether other is n or lies below it.
func (n *Node) holds(other *Node) bool {
	for other != nil && other != n {
		other = other.Parent
	}
	return other == n
}

func commonAncestor(a, b *Node) *Node {
	for !a.holds(b) {
		a = a.Parent
	}
	return a
}

// pendingCondition is a when that governs a config node.
type pendingCondition struct {
	node *Node
	when *statement
	own  bool // its context is the node itself, and not the parent
	// crowded marks one that stands for more than maxConditions on its node.
	crowded bool
}

func (c *compiler) addConditions(n *Node, definition *statement, whens []*statement) {
	crowded := len(whens) > maxConditions
	if crowded {
		whens = whens[:1]
	}
	for _, when := range whens {
		c.conditions = append(c.conditions, pendingCondition{n, when, when.parent == definition, crowded})
	}
}

func (c *compiler) indexConditions() {
	index := readerIndex{map[*Node][]Dependency{}, map[*Node][]Dependency{}, map[*Node][]Dependency{}}
	for _, condition := range c.conditions {
		reads := c.analyse(condition)
		dependency := Dependency{condition.node, reads.anchor()}
		for _, read := range reads.places {
			if index.add(dependency, read); dependency.Anchor != condition.node.Parent {
				index.inputs[condition.node] = append(index.inputs[condition.node], Dependency{read.node, dependency.Anchor})
			}
		}
	}
	c.schema.readers = index
}

func (index readerIndex) add(d Dependency, read place) {
	if read.below {
		index.wholeSubtree[read.node] = append(index.wholeSubtree[read.node], d)
	}
	for n := read.node; n != nil; n = n.Parent {
		readers := index.atOrBelow[n]
		if len(readers) > 0 && readers[len(readers)-1] == d {
			return // another read of the same expression came this way
		}
		index.atOrBelow[n] = append(readers, d)
		if n == d.Anchor {
			d.Anchor = n.Parent
		}
	}
}
