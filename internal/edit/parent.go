package edit

import (
	"slices"

	"ncgw/internal/netconf"
	"ncgw/internal/schema"
	"ncgw/internal/tree"
	"ncgw/internal/xmlscan"
)

// parent is a root, container or entry while the children of its element are applied.
type parent struct {
	*editor
	path      tree.Path
	operation Operation
	old, node tree.Node

	mentioned   []*schema.Node // members that a replace does not drop
	written     []*schema.Node
	chosen      []*schema.Node // members that select their case
	collections []*collection
	unmodelled  *unmodelledSet // nil unless the Opaque member is being replaced
}

// content applies the children of an element to the node that it names.
func (e *editor) content(path tree.Path, node tree.Node, element *xmlscan.Element, operation Operation) (tree.Node, *netconf.Error) {
	p := parent{editor: e, path: path, operation: operation, old: node, node: node}
	if operation == Replace {
		p.unmodelled = newUnmodelledSet(node.Member(nil))
	}
	if !p.acceptsText(element.Text) || slices.ContainsFunc(element.Children, func(child *xmlscan.Element) bool { return !p.acceptsText(child.Tail) }) {
		return node, elementError(netconf.BadElement, path, element.Local, "<%s> holds elements, not text", element.Local)
	}
	for _, child := range element.Children {
		if isKeyElement(node.Schema(), child) {
			continue
		}
		touched := len(e.touched)
		if err := p.apply(child); err != nil {
			if e.touched = e.touched[:touched]; !p.unmodelled.keepElement(child) {
				e.report(err)
			}
		}
		if e.stopped() {
			return node, nil
		}
	}
	return p.finish(), nil
}

func (p *parent) acceptsText(text string) bool {
	return xmlscan.IsBlank(text) || p.unmodelled.keepText(text)
}

func isKeyElement(of *schema.Node, element *xmlscan.Element) bool {
	return slices.ContainsFunc(of.Keys, func(key *schema.Node) bool { return key.Name == element.Local && key.Namespace() == element.Space })
}

func (p *parent) apply(element *xmlscan.Element) *netconf.Error {
	t, err := p.locate(element)
	if err != nil {
		return err
	}
	d, err := readDirective(t, p.operation)
	if err != nil {
		return err
	}
	if err := p.check(t, d); err != nil {
		return err
	}
	touched := len(p.touched)
	node, err := p.outcome(t, d.operation)
	if err != nil {
		return err
	}
	if t.schema.Case != nil && !isVoid(node) && (d.operation.writes() || node != t.held) {
		if err := p.choose(t); err != nil {
			return err
		}
	}
	p.touch(t, d, touched)
	if t.collection != nil {
		t.collection.set(t.key, node, d)
		return nil
	}
	p.node = p.node.WithMember(t.schema, node)
	if p.written = slices.DeleteFunc(p.written, func(of *schema.Node) bool { return of == t.schema }); d.operation.writes() {
		p.written = append(p.written, t.schema)
	}
	return nil
}

func (p *parent) check(t target, d directive) *netconf.Error {
	if err := t.checkIdentity(); err != nil {
		return err
	}
	if err := t.checkExistence(d.operation); err != nil {
		return err
	}
	if err := p.checkUnambiguous(t, d.operation); err != nil {
		return err
	}
	if d.operation.writes() && p.repeats(t, d.operation) {
		return elementError(netconf.BadElement, t.path, t.schema.Name, "the edit gives this %s twice", t.schema.Name)
	}
	return d.checkAnchor(t)
}

// repeats lets a container be merged twice, as happens when clients join snippets.
func (p *parent) repeats(t target, operation Operation) bool {
	if t.collection != nil {
		return t.collection.items[t.key].written
	}
	return slices.Contains(p.written, t.schema) && (t.schema.Kind != schema.Container || operation != Merge)
}

// outcome returns what the target is to be.
func (p *parent) outcome(t target, operation Operation) (node tree.Node, err *netconf.Error) {
	switch {
	case operation.deletes():
	case t.schema.Kind == schema.Container || t.schema.Kind == schema.List:
		if node = t.held; !node.Exists() {
			node = t.path.Last().Bare()
		}
		if node, err = p.content(t.path, node, t.element, operation); isMereWay(t, operation, node) {
			node = tree.Node{}
		}
	case operation == None:
		node = t.held
	case t.schema.Kind == schema.Anydata:
		node = anydataOf(t)
	default:
		node, err = leafOf(t)
	}
	return withoutVoid(t.held, node), err
}

func leafOf(t target) (tree.Node, *netconf.Error) {
	if len(t.element.Children) > 0 {
		return tree.Node{}, elementError(netconf.UnknownElement, t.path, t.element.Children[0].Local, "%s holds a value, not elements", t.schema.Name)
	}
	leaf := tree.NewLeaf(t.schema, t.element.Text, t.element.Scope)
	unchanged := t.held.Exists() && sameValue(t.held, leaf)
	// The device's own spelling is accepted even if the schema disagrees.
	if !unchanged || leaf.Value() != t.held.Value() {
		if err := valueError(t.path, leaf); err != nil {
			return tree.Node{}, err
		}
	}
	if unchanged {
		return t.held, nil
	}
	return leaf, nil
}

func (p *parent) choose(t target) *netconf.Error {
	for _, rival := range p.chosen {
		if choice := dividingChoice(t.schema, rival); choice != nil {
			return elementError(netconf.BadElement, t.path, t.schema.Name,
				"%s and %s are in different cases of the choice %s", rival.Name, t.schema.Name, choice.Name)
		}
	}
	p.chosen = including(p.chosen, t.schema)
	return nil
}

// touch records a target, given how many paths there were before its content was applied.
func (p *parent) touch(t target, d directive, before int) {
	switch {
	case d.operation == None:
		return
	case d.operation != Merge:
		p.touched = p.touched[:before]
	case len(p.touched) > before && d.insert == "":
		return
	case len(t.element.Children) > len(t.keys) && t.held.Exists() && d.insert == "" && t.schema.Kind != schema.Anydata:
		return // all of its content was refused
	}
	if t.schema.Kind == schema.LeafList {
		if t.collection.touched {
			return
		}
		t.collection.touched = true
	}
	p.touched = append(p.touched, t.path)
}

func (p *parent) collection(of *schema.Node) *collection {
	for _, c := range p.collections {
		if c.schema == of {
			return c
		}
	}
	c := newCollection(of, p.old.Member(of), p.operation == Replace)
	p.collections, p.mentioned = append(p.collections, c), append(p.mentioned, of)
	return c
}

// finish deletes other cases last, so that the edit may still delete them itself.
func (p *parent) finish() tree.Node {
	for _, c := range p.collections {
		p.node = p.node.WithMember(c.schema, c.result())
	}
	if p.operation == Replace {
		for member := range p.old.Members() {
			if of := member.Schema(); of == nil {
				p.node = p.node.WithMember(nil, p.unmodelled.result())
			} else if !of.IsKey() && !isVoid(member) && !slices.Contains(p.mentioned, of) {
				p.node = p.node.WithMember(of, tree.Node{})
			}
		}
	}
	for _, of := range p.chosen {
		if !isVoid(p.node.Member(of)) {
			p.node = withoutRivals(p.node, of)
		}
	}
	return p.node
}
