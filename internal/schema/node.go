package schema

import "slices"

// Kind says what sort of data node a Node describes.
type Kind uint8

// The kinds of node. Anydata stands for anyxml too.
const (
	Root Kind = iota
	Container
	List
	Leaf
	LeafList
	Anydata
)

var kindNames = [...]string{"root", "container", "list", "leaf", "leaf-list", "anydata"}

func (k Kind) String() string { return kindNames[k] }

// Node is a data node of a compiled schema. It must not be modified.
//
// Vendors use one grouping in thousands of places, so all that does not depend
// on the place is kept apart, and shared.
type Node struct {
	*traits
	*links
	Parent *Node
}

// traits are the same for many nodes.
type traits struct {
	Kind        Kind
	Config      bool
	Presence    bool
	UserOrdered bool
	// Mandatory is "mandatory true", or a min-elements above zero.
	Mandatory bool
	// Secret is nacm:default-deny-all, here or above.
	Secret bool
	// WriteProtected is nacm:default-deny-write, here or above.
	WriteProtected bool
	// Conditional is a when on the node itself, or on a uses, augment, choice
	// or case between it and its parent.
	Conditional bool

	Name   string
	Module *Module // nil on the root
	Index  int     // position in Parent.Children
	Type   *Type   // leaves and leaf-lists only
	// Defaults are the node's own or its typedef's, in canonical form. Their
	// prefixes are module names: see Schema.ResolveModuleName.
	Defaults []string

	byName *childIndex // nil where scanning Children is as fast
	growth *growth     // nil but on open nodes, and on the root of a schema with rules
}

// links lead to other nodes. The childless nodes of one Case, or of none, share them.
type links struct {
	// Children are in the order that XML has them: keys first, then schema
	// order. Choices and cases are flattened away.
	Children []*Node
	// Keys are in the order of the key statement. Only a config false list may
	// have none: a configuration list without them is left out as a Problem.
	Keys []*Node
	// Case is the innermost case between the node and its parent, if any.
	Case *Case
}

// Choice is a set of cases of which at most one exists at a time.
type Choice struct {
	Name      string
	Mandatory bool
	Cases     []*Case
	Default   *Case // nil if there is none
	Case      *Case // the case that directly holds this choice, if any
}

// Case is one branch of a choice.
type Case struct {
	Name   string
	Choice *Choice
	Nodes  []*Node // includes the nodes of nested choices
}

// Namespace returns the node's XML namespace, which is empty for the root.
func (n *Node) Namespace() string {
	if n.Module == nil {
		return ""
	}
	return n.Module.Namespace
}

// DeclaredChild returns the one of Children with that XML name, or nil.
func (n *Node) DeclaredChild(namespace, name string) *Node {
	for child := range n.childrenNamed(name) {
		if child.Module.Namespace == namespace {
			return child
		}
	}
	return nil
}

// IsKey reports whether n is a key of its parent list.
func (n *Node) IsKey() bool {
	return n.Parent != nil && slices.Contains(n.Parent.Keys, n)
}

// Excludes returns the siblings that creating n deletes: those in the other
// cases of every choice that holds n.
func (n *Node) Excludes() []*Node {
	var excluded []*Node
	for own := n.Case; own != nil; own = own.Choice.Case {
		for _, other := range own.Choice.Cases {
			if other != own {
				excluded = append(excluded, other.Nodes...)
			}
		}
	}
	return excluded
}

// String returns the node's path, naming the module wherever it changes.
func (n *Node) String() string {
	if n.Parent == nil {
		return "/"
	}
	above := ""
	if n.Parent.Parent != nil {
		above = n.Parent.String()
	}
	if n.Module != n.Parent.Module && !n.IsOpen() {
		return above + "/" + n.Module.Name + ":" + n.Name
	}
	return above + "/" + n.Name
}
