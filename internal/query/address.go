package query

import (
	"slices"

	"ncgw/internal/schema"
	"ncgw/internal/tree"
	"ncgw/internal/xmlscan"
)

// An Address names the root, one node, or all entries of one list or leaf-list.
// Unlike in a filter, its keys are exact: they may be empty, or end in a space.
type Address struct {
	Path tree.Path
	// Value is one value of the leaf-list that Path leads to.
	Value tree.Node
	// Beyond leads on from Path into data without YANG.
	Beyond []NamedStep
}

// NamedStep leads to the elements of a name. An empty Space matches any.
type NamedStep struct {
	xmlscan.Name
	// Keys, unless nil, match only an entry that a list rule explains.
	Keys []string
}

// IsRoot reports whether the address is that of the whole datastore.
func (a Address) IsRoot() bool { return len(a.Path) == 0 && a.Beyond == nil }

// Schema is nil for the root, and beyond YANG.
func (a Address) Schema() *schema.Node {
	if len(a.Path) == 0 || a.Beyond != nil {
		return nil
	}
	return a.Path.Last().Schema
}

// IsCollection reports whether the address is that of a whole list or leaf-list.
func (a Address) IsCollection() bool {
	return isRepeated(a.Schema()) && !a.Path.Last().Entry.Exists() && !a.Value.Exists()
}

// IsState reports whether the address leads into config false data.
func (a Address) IsState() bool { return len(a.Path) > 0 && !a.Path.Last().Schema.Config }

// Versioned is the path of the node whose stamp stands for what the address names.
func (a Address) Versioned() tree.Path {
	if len(a.Path) == 0 || a.Path.Last().Entry.Exists() || a.Path.Last().Schema.Kind == schema.Container {
		return a.Path
	}
	return a.Path.Parent()
}

// Reaches reports whether a tree has each list entry and presence container on a path.
func Reaches(root tree.Node, path tree.Path) bool {
	for _, step := range path {
		if root = root.Child(step); !root.Exists() && (step.Schema.Kind != schema.Container || step.Schema.Presence) {
			return false
		}
	}
	return true
}

// In returns what an address other than a collection's names. Only one that goes
// beyond YANG can name several nodes.
func (a Address) In(root tree.Node) []tree.Node {
	node := root.At(a.Path)
	if a.Value.Exists() {
		for value := range node.Items() {
			if value.Key() == a.Value.Key() {
				return []tree.Node{value}
			}
		}
		return nil
	}
	if !node.Exists() {
		return nil
	}
	nodes := []tree.Node{node}
	for _, step := range a.Beyond {
		var next []tree.Node
		for _, parent := range nodes {
			next = append(next, slices.DeleteFunc(childrenOf(parent), func(child tree.Node) bool { return !step.leadsTo(child) })...)
		}
		nodes = next
	}
	return nodes
}

func (s NamedStep) leadsTo(node tree.Node) bool {
	if name := node.Name(); name.Local != s.Local || s.Space != "" && name.Space != s.Space {
		return false
	}
	return s.Keys == nil || node.Kind() == tree.Entry &&
		slices.EqualFunc(node.Keys(), s.Keys, func(key tree.Node, wanted string) bool { return key.Value() == wanted })
}

func childrenOf(parent tree.Node) (children []tree.Node) {
	if !isVerbatim(parent) {
		for member := range parent.Members() {
			children = slices.AppendSeq(children, member.Items())
		}
		return children
	}
	elements, _ := xmlscan.ParseFragment(parent.Value()) // stray text has no children
	for _, element := range elements {
		for _, child := range element.Children {
			children = append(children, tree.NewVerbatim(nil, child))
		}
	}
	return children
}

// DeviceFilter returns the content of a subtree filter for little more than what
// the address names, or "" for everything.
func (a Address) DeviceFilter() (filter string) {
	path := a.Path
	switch {
	case a.IsRoot():
		return ""
	case len(path) == 0:
		return "<" + a.Beyond[0].Local + string(xmlscan.AppendBinding(nil, xmlscan.Binding{URI: a.Beyond[0].Space})) + "/>"
	case path.Last().Schema.IsKey():
		path = path.Parent()
	}
	for _, step := range slices.Backward(path) {
		var matches []tree.Node
		var selected []*schema.Node
		if step.Entry.Exists() {
			if matches = step.Entry.Keys(); filter != "" {
				selected = step.Schema.Keys
			}
		}
		filter = filterElementFor(step.Schema, matches, selected, filter)
	}
	return filter
}

// CompileCollection returns a filter that serves only to page the list or leaf-list
// at a path. With stamps it has to be answered from a tree that has them.
func CompileCollection(path tree.Path, stamps bool) *Filter {
	f := &Filter{root: &filterNode{}, txids: stamps}
	at := f.root
	for _, step := range path {
		next := &filterNode{name: nameOf(step.Schema), written: step.Schema.Namespace()}
		at.children, at = []*filterNode{next}, next
		known := targetStep{nodes: []*filterNode{next}}
		if known.Step = step; step.Entry.Exists() {
			known.Keys = step.Entry.Keys()
		}
		f.steps = append(f.steps, known)
	}
	return f
}
