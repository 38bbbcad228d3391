package schema

// Expression is the XPath of a when statement or of a leafref's path. All nodes
// that one statement governs have the same *Expression.
type Expression struct {
	Text string
	// OnNode marks a when of the data node itself, which is then its context.
	// That of a uses, augment, choice or case has the node's parent for context.
	OnNode bool

	prefixes map[string]string
}

// Resolve is the Resolver for the module that the expression is written in. The
// empty prefix stands for that module.
func (e *Expression) Resolve(prefix string) (namespace string, ok bool) {
	namespace, ok = e.prefixes[prefix]
	return namespace, ok
}

// Conditions returns the whens that make a node Conditional, or the first 16 of
// them. They must not be modified.
func (s *Schema) Conditions(n *Node) []*Expression { return s.expressions.conditions[n] }

// LeafrefPaths returns the path of a leafref, or those of a union's leafrefs.
// They must not be modified.
func (s *Schema) LeafrefPaths(n *Node) []*Expression { return s.expressions.leafrefPaths[n] }

// expressionIndex is beside the nodes, since few of them have any.
type expressionIndex struct {
	conditions, leafrefPaths map[*Node][]*Expression
}

// expressionKeeper builds an expressionIndex that refers to no statement.
type expressionKeeper struct {
	expressionIndex
	byStatement map[*statement]*Expression
	prefixes    map[*file]map[string]string
}

func newExpressionKeeper() *expressionKeeper {
	return &expressionKeeper{
		expressionIndex{map[*Node][]*Expression{}, map[*Node][]*Expression{}},
		map[*statement]*Expression{}, map[*file]map[string]string{},
	}
}

func (k *expressionKeeper) keepConditions(n *Node, whens []*statement) {
	for _, when := range whens[:min(len(whens), maxConditions)] {
		k.conditions[n] = append(k.conditions[n], k.expression(when))
	}
}

func (k *expressionKeeper) keepLeafrefPaths(n *Node, declared *Type) {
	if declared.Base == leafref {
		k.leafrefPaths[n] = append(k.leafrefPaths[n], k.expression(declared.path))
	}
	for _, member := range declared.Members {
		k.keepLeafrefPaths(n, member)
	}
}

func (k *expressionKeeper) expression(s *statement) *Expression {
	if k.prefixes[s.file] == nil {
		k.prefixes[s.file] = map[string]string{}
		for prefix := range s.file.prefixes {
			if namespace, ok := s.file.resolvePrefix(prefix); ok {
				k.prefixes[s.file][prefix] = namespace
			}
		}
	}
	if k.byStatement[s] == nil {
		_, onNode := kindsByKeyword[s.parent.keyword]
		k.byStatement[s] = &Expression{s.arg, onNode, k.prefixes[s.file]}
	}
	return k.byStatement[s]
}
