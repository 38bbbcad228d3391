package schema

import (
	"cmp"
	"slices"
	"strings"
)

var kindsByKeyword = map[string]Kind{
	"container": Container, "list": List, "leaf": Leaf, "leaf-list": LeafList, "anydata": Anydata, "anyxml": Anydata,
}

// placement is what a draft inherits from its data parent and from the choices
// and cases in between.
type placement struct {
	parent         *Node
	taken          map[siblingName]bool
	within         *Case
	whens          []*statement
	config, secret bool
	writeProtected bool
}

type siblingName struct {
	module *module
	name   string
}

func (c *compiler) emitTree() {
	for _, m := range c.modules {
		root := c.schema.Root
		if !m.Implemented {
			root = c.unimplemented
		}
		c.emitChildren(m.tree, placeBelow(root))
		m.tree = nil
	}
	c.schema.Root.sealChildren()
	c.unimplemented.sealChildren()
}

func placeBelow(n *Node) placement {
	return placement{parent: n, taken: map[siblingName]bool{}, config: n.Config, secret: n.Secret, writeProtected: n.WriteProtected}
}

// present returns the children of d that exist: its module's own, and then the
// others' by module name, so that order does not depend on the order of loading.
func (d *draft) present() []*draft {
	rank := func(child *draft) string {
		if child.module == d.module {
			return ""
		}
		return child.module.Name
	}
	d.children = slices.DeleteFunc(d.children, func(child *draft) bool { return child.absent })
	slices.SortStableFunc(d.children, func(a, b *draft) int { return cmp.Compare(rank(a), rank(b)) })
	return d.children
}

func (p placement) through(d *draft) placement {
	p.config = p.config && !d.stateOnly
	p.secret, p.writeProtected = p.secret || d.denyAll, p.writeProtected || d.denyWrite
	if len(d.whens) > 0 && len(p.whens) <= maxConditions {
		p.whens = slices.Concat(p.whens, d.whens)
	}
	return p
}

func (c *compiler) emitChildren(d *draft, p placement) {
	for _, child := range d.present() {
		if child.keyword == "choice" {
			c.emitChoice(child, p.through(child))
		} else {
			c.emitNode(child, p.through(child))
		}
	}
}

func (c *compiler) emitChoice(d *draft, p placement) {
	choice := &Choice{Name: d.name(), Mandatory: d.mandatory, Case: p.within}
	defaultName := ""
	if len(d.defaults) > 0 {
		_, defaultName = splitName(d.defaults[0].arg)
	}
	for _, branch := range d.present() {
		inner := p.through(branch)
		inner.within = &Case{Name: branch.name(), Choice: choice}
		choice.Cases = append(choice.Cases, inner.within)
		if choice.Default == nil && branch.name() == defaultName {
			choice.Default = inner.within
		}
		c.emitChildren(branch, inner)
	}
}

func (c *compiler) emitNode(d *draft, p placement) {
	kind := cmp.Or(kindsByKeyword[d.keyword], Container) // the latter for the parts of an operation
	name := siblingName{d.module, d.name()}
	if p.taken[name] {
		c.fault(d.source, "left out, because %s already has a node of that name", p.parent)
		return
	}
	if kind == List && p.config && !d.hasKeys() {
		// Entries could not be told apart. Without a schema they are kept whole.
		c.fault(d.source, "left out, because a configuration list needs key leaves")
		return
	}
	p.taken[name] = true
	p.config = p.config && !isOperation(d.keyword)
	n := &Node{Parent: p.parent, links: &links{Case: p.within}, traits: &traits{
		Kind: kind, Name: d.name(), Module: d.module.Module,
		Config: p.config, Secret: p.secret, WriteProtected: p.writeProtected, Mandatory: d.mandatory, Conditional: len(p.whens) > 0,
		Presence:    kind == Container && d.presence,
		UserOrdered: d.source.argOf("ordered-by") == "user",
	}}
	p.parent.Children = append(p.parent.Children, n)
	for within := p.within; within != nil; within = within.Choice.Case {
		within.Nodes = append(within.Nodes, n)
	}
	c.noteOperation(n, d.keyword)
	c.kept.keepConditions(n, p.whens)
	if n.Config {
		c.addConditions(n, d.source, p.whens)
	}
	switch kind {
	case Leaf, LeafList:
		c.startLeaf(n, d)
	case Container, List:
		hasKeys := kind == List && d.hasKeys()
		c.emitChildren(d, placeBelow(n))
		if hasKeys {
			n.moveKeysFirst(d.keyNames())
		}
		n.sealChildren()
	}
}

func (d *draft) keyNames() []string {
	names := strings.Fields(d.source.argOf("key"))
	for i, name := range names {
		_, names[i] = splitName(name)
	}
	return names
}

func (d *draft) hasKeys() bool {
	names := d.keyNames()
	if len(names) == 0 || len(names) > maxKeys {
		return false
	}
	for i, name := range names {
		if key := d.child(d.module, name); key == nil || key.absent || key.keyword != "leaf" || slices.Contains(names[:i], name) {
			return false
		}
	}
	return true
}

// moveKeysFirst gives a list's children the order that they have in XML.
func (n *Node) moveKeysFirst(names []string) {
	for position, name := range names {
		i := slices.IndexFunc(n.Children, func(child *Node) bool { return child.Name == name && child.Module == n.Module })
		key := n.Children[i]
		copy(n.Children[position+1:i+1], n.Children[position:i])
		n.Children[position] = key
	}
	n.Keys = n.Children[:len(names)]
}

// sealChildren numbers the children and frees their spare capacity.
func (n *Node) sealChildren() {
	n.Children = slices.Clip(slices.Clone(n.Children))
	if keys := len(n.Keys); keys > 0 {
		n.Keys = n.Children[:keys:keys]
	}
	for i, child := range n.Children {
		child.Index = i
	}
	n.byName = newChildIndex(n.Children)
}
