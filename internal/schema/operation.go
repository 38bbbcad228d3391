package schema

import (
	"cmp"
	"fmt"
	"sync"
)

// OperationKind is the keyword that defines an Operation.
type OperationKind string

// The kinds of Operation.
const (
	RPC          OperationKind = "rpc"
	Action       OperationKind = "action"
	Notification OperationKind = "notification"
)

// Operation is an rpc, an action or a notification.
type Operation struct {
	Kind OperationKind
	// Node is a container that is not among its Parent's Children. It holds the
	// body of a notification, or else Input and Output.
	Node *Node
	// Input and Output are containers, even if empty, and nil for a notification.
	Input, Output *Node
}

// Operations returns those of a root, container or list. The first call reads
// and compiles the modules again, which is what can fail.
func (s *Schema) Operations(parent *Node) (all []*Operation, err error) {
	for _, lazy := range s.operations {
		found, err := lazy.below(parent)
		if err != nil {
			return nil, err
		}
		for _, operation := range found {
			if operationNamed(all, operation.Node.Namespace(), operation.Node.Name) == nil {
				all = append(all, operation)
			}
		}
	}
	return all, nil
}

// Operation returns the one of Operations with that XML name, or nil. Finding
// one that an Overlay added does not compile those of its base.
func (s *Schema) Operation(parent *Node, namespace, name string) (*Operation, error) {
	for _, lazy := range s.operations {
		found, err := lazy.below(parent)
		if operation := operationNamed(found, namespace, name); operation != nil || err != nil {
			return operation, err
		}
	}
	return nil, nil
}

func operationNamed(operations []*Operation, namespace, name string) *Operation {
	for _, operation := range operations {
		if operation.Node.Name == name && operation.Node.Namespace() == namespace {
			return operation
		}
	}
	return nil
}

// lazyOperations costs a schema no memory until an operation is asked for.
type lazyOperations struct {
	data  *Schema
	parse func() ([]input, error)

	mu       sync.Mutex
	byParent map[*Node][]*Operation // nil until compiled
}

func (l *lazyOperations) below(parent *Node) ([]*Operation, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.byParent == nil {
		inputs, err := l.parse()
		if err != nil {
			return nil, fmt.Errorf("compiling operations: %w", err)
		}
		l.byParent = newCompiler(defaultBudget).compileOperations(inputs, l.data)
	}
	if parent.Kind == Root {
		parent = l.data.Root
	}
	return l.byParent[parent], nil
}

// compileOperations hangs them below the nodes of data, so that the second copy
// of the data tree, which their leafrefs need, can be freed.
func (c *compiler) compileOperations(inputs []input, data *Schema) map[*Node][]*Operation {
	c.buildTree(inputs)
	byParent, shared := map[*Node][]*Operation{}, newSharing()
	for _, operation := range c.operations {
		n := operation.Node
		parent := counterpart(n.Parent, data.Root)
		if parent == nil || !n.Module.Implemented {
			continue
		}
		n.Parent, n.Case = parent, nil
		adoptModules(n, data)
		shared.visit(n)
		if operation.Kind != Notification {
			operation.Input, operation.Output = n.DeclaredChild(n.Namespace(), "input"), n.DeclaredChild(n.Namespace(), "output")
		}
		byParent[parent] = append(byParent[parent], operation)
	}
	return byParent
}

// counterpart finds the node with the same path below another root, or nil.
func counterpart(n, root *Node) *Node {
	if n.Parent == nil {
		return root
	}
	if parent := counterpart(n.Parent, root); parent != nil {
		return parent.DeclaredChild(n.Namespace(), n.Name)
	}
	return nil
}

func adoptModules(n *Node, data *Schema) {
	n.Module = cmp.Or(data.byName[n.Module.Name], n.Module)
	for _, child := range n.Children {
		adoptModules(child, data)
	}
}

// defineParameters gives an rpc or action both input and output, since an augment may name either.
func (e expansion) defineParameters(operation *draft) {
	for _, keyword := range []string{"input", "output"} {
		s := cmp.Or(operation.source.first(keyword), &statement{keyword: keyword, parent: operation.source, file: operation.source.file})
		s.arg = keyword
		e.defineNode(operation, s)
	}
}

func (c *compiler) noteOperation(n *Node, keyword string) {
	if isOperation(keyword) {
		c.operations = append(c.operations, &Operation{Kind: OperationKind(keyword), Node: n})
	} else if keyword == "input" || keyword == "output" {
		c.parameters[n] = true
	}
}

// xpathParent passes over input and output, which are no nodes to XPath.
func (c *compiler) xpathParent(n *Node) *Node {
	if c.parameters[n.Parent] {
		return n.Parent.Parent
	}
	return n.Parent
}

// xpathHolder returns the node that has the XPath children of n, as another node sees them.
func (c *compiler) xpathHolder(n, from *Node) *Node {
	for ; from != nil && len(c.parameters) > 0; from = from.Parent {
		if from.Parent == n && c.parameters[from] {
			return from
		}
	}
	return n
}
