package config

import (
	"strings"

	"github.com/goccy/go-yaml/ast"
)

// maxNodes bounds a document with all its aliases written out.
const maxNodes = 1_000_000

type kind string

const (
	nullKind    kind = "nothing"
	scalarKind  kind = "a single value"
	listKind    kind = "a list"
	mappingKind kind = "keys with values"
)

// node is YAML with aliases and merge keys resolved. Scalars stay the text
// that was typed, so the name 007 is not the number 7.
type node struct {
	kind     kind
	scalar   string
	children []child
	isCell   bool            // of the inventory, where a single value may stand for a list
	survey   map[string]kind // not nil: the node is a question to a setter; see keysOf
}

type child struct {
	key  string // empty in a list
	line int
	node *node
	from *position // where it was written, if not under its parent
}

type anchor struct {
	node *node
	size int // in nodes, with its aliases written out
}

// expander turns the parser's tree into nodes.
type expander struct {
	anchors map[string]anchor
	size    int
}

func expand(document ast.Node, at position) (value, error) {
	root, err := (&expander{anchors: map[string]anchor{}}).expand(document, at)
	return value{at, root}, err
}

func lineOf(source ast.Node) int { return source.GetToken().Position.Line }

func (e *expander) expand(source ast.Node, at position) (*node, error) {
	e.size++
	switch source := source.(type) {
	case nil, *ast.NullNode:
		return &node{kind: nullKind}, nil
	case *ast.MappingNode:
		return e.mapping(source.Values, at)
	case *ast.MappingValueNode:
		return e.mapping([]*ast.MappingValueNode{source}, at)
	case *ast.SequenceNode:
		return e.list(source.Values, at)
	case *ast.AnchorNode:
		// An anchor is known only once it is complete, which rules out cycles.
		before := e.size
		target, err := e.expand(source.Value, at)
		e.anchors[source.Name.GetToken().Value] = anchor{target, e.size - before}
		return target, err
	case *ast.AliasNode:
		target, known := e.anchors[source.Value.GetToken().Value]
		if !known {
			return nil, at.errorf("this alias has no complete anchor above it; put a value that starts with * in quotes")
		}
		if e.size += target.size; e.size > maxNodes {
			return nil, at.errorf("aliases expand to more than %d values", maxNodes)
		}
		return target.node, nil
	case *ast.TagNode:
		if source.Start.Value != "!!str" {
			return nil, at.errorf("YAML tags are not supported; put a value that starts with ! in quotes")
		}
		return e.expand(source.Value, at)
	case *ast.LiteralNode:
		return &node{kind: scalarKind, scalar: strings.TrimRight(source.Value.Value, "\n")}, nil
	case *ast.StringNode, *ast.IntegerNode, *ast.FloatNode, *ast.BoolNode, *ast.InfinityNode, *ast.NanNode:
		return &node{kind: scalarKind, scalar: source.GetToken().Value}, nil
	}
	return nil, at.errorf("this YAML construct is not supported")
}

func (e *expander) list(items []ast.Node, at position) (*node, error) {
	list := &node{kind: listKind}
	for i, source := range items {
		item, err := e.expand(source, at.item(i, lineOf(source)))
		if err != nil {
			return nil, err
		}
		list.children = append(list.children, child{line: lineOf(source), node: item})
	}
	return list, nil
}

func (e *expander) mapping(pairs []*ast.MappingValueNode, at position) (*node, error) {
	mapping := &node{kind: mappingKind}
	lines := map[string]int{}
	var inherited []child
	for _, pair := range pairs {
		key, line := pair.Key.GetToken().Value, lineOf(pair.Key)
		here := at.child(key, line)
		if first, repeated := lines[key]; repeated {
			return nil, here.errorf("duplicate key; it is first set on line %d", first)
		}
		lines[key] = line
		content, err := e.expand(pair.Value, here)
		if err != nil {
			return nil, err
		}
		if !pair.Key.IsMergeKey() {
			mapping.children = append(mapping.children, child{key: key, line: line, node: content})
		} else if inherited, err = mergedChildren(content, here); err != nil {
			return nil, err
		}
	}
	// A mapping's own keys win over merged ones, and earlier merged ones over later.
	for _, candidate := range inherited {
		if _, set := lines[candidate.key]; !set {
			lines[candidate.key] = candidate.line
			mapping.children = append(mapping.children, candidate)
		}
	}
	return mapping, nil
}

func mergedChildren(content *node, at position) ([]child, error) {
	sources := []child{{node: content}}
	if content.kind == listKind {
		sources = content.children
	}
	var merged []child
	for _, source := range sources {
		if source.node.kind != mappingKind {
			return nil, at.errorf("expected %s to merge, found %s", mappingKind, source.node.kind)
		}
		merged = append(merged, source.node.children...)
	}
	return merged, nil
}
