package xpath

import (
	"cmp"

	"ncgw/internal/schema"
	"ncgw/internal/xmlscan"
	"ncgw/internal/xpath/syntax"
)

// Names resolves the prefixes of an expression: by xmlns, then as the name of a
// module, then as the prefix that exactly one module gives itself. Either field
// may be nil.
type Names struct {
	Model *schema.Schema
	Scope *xmlscan.Scope
}

// bindings is what the names in one expression mean.
type bindings struct {
	model   *schema.Schema
	resolve schema.Resolver
	// These are set only for an expression in a module. They are the namespaces
	// of the nodes and of the identities that it names without a prefix.
	nodeSpace, identitySpace string
}

func requestBindings(names Names) *bindings {
	model := cmp.Or(names.Model, schema.Empty())
	return &bindings{model: model, resolve: func(prefix string) (string, bool) {
		if space, ok := names.Scope.Resolve(prefix); ok {
			return space, true
		}
		if space, ok := model.ResolveModuleName(prefix); ok {
			return space, true
		}
		return model.ResolveModulePrefix(prefix)
	}}
}

func moduleBindings(model *schema.Schema, written *schema.Expression, nodeSpace string) *bindings {
	own, _ := written.Resolve("")
	return &bindings{model: model, resolve: written.Resolve, nodeSpace: nodeSpace, identitySpace: own}
}

// nodeTest is a syntax.NodeTest with its prefix resolved.
type nodeTest struct {
	kind syntax.TestKind
	name xmlscan.Name // an empty part matches anything
	// preferred hides a node's namesakes in other modules, where it has any.
	preferred string
	// orParents also lets through whatever may have a match below it.
	orParents bool
}

func (b *bindings) nodeTest(test syntax.NodeTest) (*nodeTest, error) {
	resolved := &nodeTest{kind: test.Kind, name: xmlscan.Name{Local: test.Name}}
	if test.Prefix != "" {
		if resolved.name.Space, _ = b.resolve(test.Prefix); resolved.name.Space == "" {
			return resolved, UnknownName.because("the prefix %.80q is not declared, and stands for no single module", test.Prefix)
		}
	} else if test.Kind == syntax.NameTest {
		resolved.preferred = b.nodeSpace
	}
	return resolved, nil
}

func (t *nodeTest) acceptsText() bool {
	return t.kind == syntax.AnyNodeTest || t.kind == syntax.TextTest
}

func (t *nodeTest) acceptsName(name xmlscan.Name) bool {
	switch t.kind {
	case syntax.NameTest:
		return t.name.Local == name.Local && t.acceptsSpace(name.Space)
	case syntax.WildcardTest:
		return t.acceptsSpace(name.Space)
	}
	return t.kind == syntax.AnyNodeTest
}

func (t *nodeTest) acceptsSpace(space string) bool {
	return t.name.Space == "" || t.name.Space == space
}

func (t *nodeTest) acceptsSchema(of *schema.Node) bool {
	if t.orParents && (of.Type == nil || t.acceptsText()) {
		return true
	}
	if t.kind == syntax.NameTest && t.name.Local != of.Name {
		return false
	}
	space := of.Namespace()
	return t.acceptsName(xmlscan.Name{Space: space, Local: of.Name}) &&
		(t.preferred == "" || t.preferred == space || of.Parent.Child(t.preferred, of.Name) == nil)
}

// acceptsUnmodelled tests one part of an Opaque member, which is text if it has no name.
func (t *nodeTest) acceptsUnmodelled(parent *schema.Node, name xmlscan.Name) bool {
	switch {
	case name.Local == "":
		return t.acceptsText()
	case t.orParents:
		return true
	case t.kind == syntax.NameTest:
		for _, key := range parent.Keys {
			if t.acceptsSchema(key) {
				return false
			}
		}
	}
	return t.acceptsName(name)
}

// accepts tests an item on an axis whose principal nodes are elements.
func (t *nodeTest) accepts(it *Item) bool {
	switch {
	case it.kind == TextNode:
		return t.acceptsText()
	case it.kind != ElementNode:
		return t.kind == syntax.AnyNodeTest
	case !it.isMember():
		return t.acceptsName(it.xml.Name)
	case it.node.Schema() == nil:
		return t.acceptsUnmodelled(it.parent.node.Schema(), it.xml.Name)
	}
	return t.acceptsSchema(it.node.Schema())
}

// soleChild returns the child that the test names, unless there are none or several.
func (t *nodeTest) soleChild(parent *schema.Node) (sole *schema.Node) {
	for child := range parent.ChildrenNamed(t.name.Local) {
		if t.acceptsSchema(child) {
			if sole != nil {
				return nil
			}
			sole = child
		}
	}
	return sole
}
