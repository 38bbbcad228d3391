package schema

import (
	"maps"
	"slices"
)

// Overlay returns a schema that also has the top-level nodes of some modules,
// in the place of any namesakes. It shares all other nodes with the base, whose
// root remains their Parent.
func Overlay(base *Schema, texts ...string) *Schema {
	added, joined := Compile(texts...), *base
	joined.Root = Empty().Root
	joined.Root.Children, joined.Root.growth = slices.Clone(base.Root.Children), base.Root.growth
	for _, top := range added.Root.Children {
		top.traits = new(*top.traits) // other nodes may share them
		if namesake := base.Root.DeclaredChild(top.Namespace(), top.Name); namesake != nil {
			top.Index = namesake.Index
			joined.Root.Children[top.Index] = top
		} else {
			top.Index = len(joined.Root.Children)
			joined.Root.Children = append(joined.Root.Children, top)
		}
		top.Parent = joined.Root
	}
	joined.Root.byName = newChildIndex(joined.Root.Children)

	joined.operations, joined.overlaid = slices.Concat(added.operations, base.operations), base
	joined.Problems = slices.Concat(base.Problems, added.Problems)
	joined.modules, joined.byName, joined.byNamespace = slices.Clone(base.modules), added.byName, added.byNamespace
	for _, module := range added.modules {
		if base.byName[module.Name] == nil {
			joined.modules = append(joined.modules, module)
		}
	}
	maps.Copy(joined.byName, base.byName)
	maps.Copy(joined.byNamespace, base.byNamespace)
	return &joined
}

// ModelledChild is DeclaredChild that also finds what an overlay's node lacks
// and the namesake that it hides has.
func (s *Schema) ModelledChild(parent *Node, namespace, name string) *Node {
	child := parent.DeclaredChild(namespace, name)
	for base := s.overlaid; child == nil && base != nil; base = base.overlaid {
		if hidden := counterpart(parent, base.Root); hidden != nil {
			child = hidden.DeclaredChild(namespace, name)
		}
	}
	return child
}
