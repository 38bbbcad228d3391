package schema

import "ncgw/internal/xpath/syntax"

func (n *nameTable) canonicalXPath(text string, resolve Resolver) (string, *ValueError) {
	if _, err := syntax.Parse(text); err != nil {
		return "", invalid("not an XPath expression")
	}
	return n.withModuleNames(text, resolve)
}

// canonicalInstanceIdentifier checks the form of a path, not that it leads anywhere.
func (n *nameTable) canonicalInstanceIdentifier(text string, resolve Resolver) (string, *ValueError) {
	expr, _ := syntax.Parse(text)
	path, ok := expr.(*syntax.Path)
	if !ok || !path.Absolute || len(path.Steps) == 0 {
		return "", invalid("an instance-identifier must be an absolute path")
	}
	for _, step := range path.Steps {
		if !isPrefixedChild(step) {
			return "", invalid("each step of an instance-identifier must be a name with a prefix")
		}
		for _, predicate := range step.Predicates {
			if !selectsOneEntry(predicate) {
				return "", invalid("a predicate of an instance-identifier must give a key, a value or a position")
			}
		}
	}
	return n.withModuleNames(text, resolve)
}

func isPrefixedChild(step syntax.Step) bool {
	return step.Axis == syntax.Child && step.Test.Kind == syntax.NameTest && step.Test.Prefix != ""
}

func selectsOneEntry(predicate syntax.Expr) bool {
	switch e := predicate.(type) {
	case syntax.Number:
		return e >= 1 && e == syntax.Number(int64(e))
	case *syntax.Binary:
		key, isPath := e.Left.(*syntax.Path)
		_, isLiteral := e.Right.(syntax.Literal)
		if e.Op != syntax.Equal || !isPath || !isLiteral || key.Absolute || key.Start != nil || len(key.Steps) != 1 {
			return false
		}
		step := key.Steps[0]
		return len(step.Predicates) == 0 && (step.Axis == syntax.Self || isPrefixedChild(step))
	}
	return false
}

func (n *nameTable) withModuleNames(text string, resolve Resolver) (string, *ValueError) {
	replaced, refused := replacePrefixes(text, func(prefix string) (string, bool) {
		namespace, bound := resolve.lookup(prefix)
		name, known := n.moduleNames[namespace]
		return name, bound && known
	})
	if refused != "" {
		return "", invalid("a prefix is not bound to the namespace of a known module")
	}
	return replaced, nil
}
