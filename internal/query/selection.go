package query

import (
	"iter"

	"ncgw/internal/tree"
	"ncgw/internal/xmlscan"
)

// Selection is what a filter selected from one tree.
type Selection struct {
	// Doubtful says that devices differ on this filter, so that the router might
	// have answered otherwise. The selection follows the RFC all the same.
	Doubtful bool

	root    match
	history History
	txids   bool
	// unabridged selects again, if work was saved below nodes that will be pruned.
	unabridged func() match
}

type match struct {
	node     tree.Node
	claim    *Claim
	whole    bool
	selected bool                    // it is more than an ancestor, although it is not whole
	children []match                 // in the tree's order; if whole, only those that a filter names
	part     *xmlscan.Element        // what is left of a node that is kept as XML
	page     iter.Seq2[match, error] // further children, made as they are needed
}

// IsEmpty reports whether no data is selected.
func (s *Selection) IsEmpty() bool {
	if s.root.whole {
		return s.root.node.IsBare()
	}
	return len(s.root.children) == 0 && s.root.page == nil
}

// Tree returns the selected data as a root, without pruning. It shares whole
// subtrees with the tree that it was selected from, and keeps its stamps. Of a
// page it has the entries that could be read; only writing reports a failure.
func (s *Selection) Tree() tree.Node {
	if s.unabridged != nil {
		return s.unabridged().tree()
	}
	return s.root.tree()
}

func (m match) tree() tree.Node {
	switch {
	case m.part != nil:
		return tree.NewVerbatim(m.node.Schema(), m.part)
	case m.whole || !m.node.Versioned():
		return m.node
	}
	items := make([]tree.Node, len(m.children))
	for i, child := range m.children {
		items[i] = child.tree()
	}
	if m.page != nil {
		for entry, err := range m.page {
			if err == nil {
				items = append(items, entry.tree())
			}
		}
	}
	return m.node.WithOnly(items)
}
