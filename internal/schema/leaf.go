package schema

import (
	"slices"
	"strconv"

	"ncgw/internal/xpath/syntax"
)

// pendingLeaf is a leaf whose leafrefs or defaults need the finished tree.
type pendingLeaf struct {
	node     *Node
	defaults []*statement
}

func (c *compiler) startLeaf(n *Node, d *draft) {
	derived := derivedType{Type: unknownType}
	if d.typ != nil {
		derived = c.compileType(d.typ)
	} else {
		c.fault(d.source, "has no type")
	}
	n.Type = derived.Type
	defaults := d.defaults
	inherits := n.Kind == Leaf || d.source.file.top.argOf("yang-version") == "1.1"
	if len(defaults) == 0 && derived.defaultValue != nil && !n.Mandatory && inherits {
		defaults = []*statement{derived.defaultValue}
	}
	if len(defaults) > 0 || n.Type.hasLeafref() {
		c.leaves = append(c.leaves, pendingLeaf{n, defaults})
	}
}

func (t *Type) hasLeafref() bool {
	return t.Base == leafref || slices.ContainsFunc(t.Members, (*Type).hasLeafref)
}

func (c *compiler) finishLeaves() {
	for _, leaf := range c.leaves {
		n := leaf.node
		c.resolveLeafrefs(n)
		if len(leaf.defaults) == 1 && !n.IsKey() {
			n.Defaults = c.canonicalDefault(leaf.defaults[0], n.Type)
		} else if n.Kind == LeafList {
			for _, s := range leaf.defaults {
				n.Defaults = append(n.Defaults, c.canonicalDefault(s, n.Type)...)
			}
		}
	}
}

// resolveLeafrefs replaces each leafref in the type of n by its target's type.
func (c *compiler) resolveLeafrefs(n *Node) {
	declared := n.Type
	if !declared.hasLeafref() {
		return
	}
	c.kept.keepLeafrefPaths(n, declared)
	c.leafrefs[n] = true
	defer delete(c.leafrefs, n)
	if declared.Base == leafref {
		n.Type = c.targetType(n, declared.path)
		return
	}
	var members []*Type
	for _, member := range declared.Members {
		if member.Base == leafref {
			member = c.targetType(n, member.path)
		}
		members = appendMember(members, member)
	}
	known := c.boundUnions[declared]
	if i := slices.IndexFunc(known, func(t *Type) bool { return slices.Equal(t.Members, members) }); i >= 0 {
		n.Type = known[i]
		return
	}
	n.Type = newUnion(members)
	if len(known) < maxUnionMembers {
		c.boundUnions[declared] = append(known, n.Type)
	}
}

func (c *compiler) targetType(from *Node, path *statement) *Type {
	target := c.followPath(from, path)
	switch {
	case target == nil || target.Type == nil:
		// Once for the statement, which may be used in thousands of places.
		if !c.brokenPaths[path] && !path.file.lacksText() {
			c.fault(path, "leads to no leaf from %s", from)
		}
		c.brokenPaths[path] = true
	case c.leafrefs[target] || len(c.leafrefs) > maxDepth:
		c.fault(path, "leads only to other leafrefs from %s", from)
	default:
		c.resolveLeafrefs(target)
		return target.Type
	}
	return unknownType
}

func (c *compiler) followPath(from *Node, s *statement) *Node {
	path, ok := c.parseXPath(s).(*syntax.Path)
	if !ok || path.Start != nil || len(path.Steps) > 2*maxDepth {
		return nil
	}
	at := from
	if path.Absolute {
		at = c.schema.Root
	}
	for _, step := range path.Steps {
		switch {
		case at == nil:
			return nil
		case step.Axis == syntax.Parent:
			at = c.xpathParent(at)
		case step.Axis == syntax.Child:
			at = c.pathChild(c.xpathHolder(at, from), step.Test, s.file, from.Module)
		case step.Axis != syntax.Self:
			return nil
		}
	}
	return at
}

// pathChild finds the child that a step of a leafref path names. Vendors leave
// out or mistake prefixes, so a namesake from another module will do.
func (c *compiler) pathChild(parent *Node, test syntax.NodeTest, f *file, current *Module) *Node {
	namespace := current.Namespace
	if test.Prefix != "" {
		namespace, _ = f.resolvePrefix(test.Prefix)
	}
	if parent.Kind == Root {
		if child := c.unimplemented.Child(namespace, test.Name); child != nil {
			return child
		}
		parent = c.schema.Root
	}
	if matches := parent.childrenMeant(namespace, test.Name); len(matches) == 1 && namespace != "" {
		return matches[0]
	}
	return nil
}

// childrenMeant returns the child with that XML name, or failing that all its
// namesakes in other namespaces.
func (n *Node) childrenMeant(namespace, name string) []*Node {
	if child := n.Child(namespace, name); child != nil {
		return []*Node{child}
	}
	return slices.Collect(n.childrenNamed(name))
}

type defaultKey struct {
	source *statement
	typ    *Type
}

// canonicalDefault returns the value in a slice that leaves can share. The
// slice is empty if the value is invalid.
func (c *compiler) canonicalDefault(s *statement, t *Type) []string {
	values, known := c.defaults[defaultKey{s, t}]
	if known {
		return values
	}
	value, err := t.Canonical(s.arg, s.file.resolvePrefix)
	// Only in a module may an integer be hexadecimal or octal.
	if decimal, ok := toDecimal(s.arg); ok && (Int8 <= t.Base && t.Base <= Uint64 || t.Base == Union && err != nil) {
		value, err = t.Canonical(decimal, nil)
	}
	if err != nil {
		c.fault(s, "%v", err)
	} else {
		values = []string{value}
	}
	c.defaults[defaultKey{s, t}] = values
	return values
}

func toDecimal(literal string) (string, bool) {
	if signed, err := strconv.ParseInt(literal, 0, 64); err == nil {
		return strconv.FormatInt(signed, 10), true
	}
	unsigned, err := strconv.ParseUint(literal, 0, 64)
	return strconv.FormatUint(unsigned, 10), err == nil
}
