package query

import (
	"context"
	"iter"

	"ncgw/internal/schema"
	"ncgw/internal/tree"
	"ncgw/internal/xpath"
)

// Fields choose among the children of a node. Nil takes a node whole.
type Fields map[*schema.Node]Fields

// Shape says how much of a node is wanted. The zero value wants all.
type Shape struct {
	Fields Fields
	// Depth counts the node itself, or each chosen field, as the first level.
	Depth        int
	SublistLimit int
}

// Of cuts a node to the shape. A list entry always keeps its keys.
func (shape Shape) Of(ctx context.Context, node tree.Node) (tree.Node, error) {
	s := &selector{ctx: ctx, limit: maxSteps, depth: shape.Depth, sublist: shape.SublistLimit, thorough: true}
	if node = s.chosen(node, shape.Fields); s.sublist > 0 {
		node = s.shortened(match{node: node, whole: true}, node.Schema(), true).tree()
	}
	return node, s.err()
}

func (s *selector) chosen(node tree.Node, fields Fields) tree.Node {
	switch {
	case fields == nil && s.depth > 0:
		return s.cut(node, s.depth)
	case fields == nil || !s.spend(1):
		return node
	case !node.Versioned():
		return s.chosenOfVerbatim(node, fields)
	}
	return node.MapMembers(func(member tree.Node) tree.Node {
		of := member.Schema()
		if of != nil && of.IsKey() {
			return member
		}
		if _, named := fields[of]; !named && member.Kind() != tree.Opaque {
			return tree.Node{}
		}
		return member.MapItems(func(item tree.Node) tree.Node {
			below, named := fields[schemaOf(node.Schema(), item)]
			if !named {
				return tree.Node{}
			}
			if item = s.chosen(item, below); below != nil && item.Kind() == tree.Container && item.IsBare() {
				return tree.Node{}
			}
			return item
		})
	})
}

// chosenOfVerbatim is for an entry of a list without keys.
func (s *selector) chosenOfVerbatim(node tree.Node, fields Fields) tree.Node {
	element := s.parse(node)
	part := s.filterElement(element, fields.filterNodes())
	if part == nil {
		part = cutElement(element, 1)
	}
	return tree.NewVerbatim(node.Schema(), part)
}

func (fields Fields) filterNodes() (nodes []*filterNode) {
	for of, below := range fields {
		nodes = append(nodes, &filterNode{name: nameOf(of), children: below.filterNodes()})
	}
	return nodes
}

// Source is the root that the selection was made from.
func (s *Selection) Source() tree.Node { return s.root.node }

// Entries yields those of a page, with their annotations, as they are read.
func (s *Selection) Entries() iter.Seq2[tree.Node, error] {
	m := s.root
	for m.page == nil && len(m.children) > 0 {
		m = m.children[len(m.children)-1]
	}
	return func(yield func(tree.Node, error) bool) {
		if m.page == nil {
			return
		}
		for entry, err := range m.page {
			if !yield(entry.tree(), err) {
				return
			}
		}
	}
}

// DefaultAt returns the default that is in use for an unset leaf or leaf-list, if one is.
func DefaultAt(ctx context.Context, model *schema.Schema, root tree.Node, path tree.Path) (tree.Node, error) {
	d := defaulter{ctx: ctx, model: model, evaluator: xpath.NewEvaluator(ctx, xpath.Budget{}), values: map[*schema.Node]tree.Node{}}
	node, at := root, &place{item: xpath.Root(root)}
	for _, step := range path {
		of := step.Schema
		if !node.Child(step).Exists() && (!isImplied(of) || !caseInUse(node, of.Case) || !d.allowed(at, of)) {
			if d.err != nil {
				return tree.Node{}, XPathError(d.err)
			}
			return tree.Node{}, nil
		}
		node, at = node.Child(step), &place{parent: at, step: step}
	}
	return d.value(path.Last().Schema), nil
}
