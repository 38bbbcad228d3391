package edit

import (
	"slices"

	"ncgw/internal/netconf"
	"ncgw/internal/schema"
	"ncgw/internal/tree"
	"ncgw/internal/xmlscan"
)

// target is the node that one element of an edit names.
type target struct {
	element *xmlscan.Element
	schema  *schema.Node
	path    tree.Path
	held    tree.Node // what is there so far

	// These are set for list entries and leaf-list values.
	collection *collection
	key        string
	keys       []*xmlscan.Element // of an entry, in the schema's order
}

func (p *parent) locate(element *xmlscan.Element) (target, *netconf.Error) {
	of, err := p.schemaOf(element)
	if err != nil {
		return target{}, err
	}
	t := target{element: element, schema: of}
	step := tree.Step{Schema: of}
	switch {
	case !of.Config:
		return t, elementError(netconf.UnknownElement, p.path.To(step), of.Name, "%s is state data, not configuration", of.Name)
	case of.Kind == schema.List:
		if step.Entry, t.keys, err = p.readKeys(of, element); err != nil {
			return t, err
		}
		t.collection, t.key = p.collection(of), step.Entry.Key()
	case of.Kind == schema.LeafList:
		t.collection, t.key = p.collection(of), tree.NewLeaf(of, element.Text, element.Scope).Key()
	}
	t.path = p.path.To(step)
	if t.collection != nil {
		t.held = t.collection.mention(t.key)
	} else {
		t.held, p.mentioned = p.node.Member(of), including(p.mentioned, of)
	}
	return t, nil
}

func (p *parent) readKeys(list *schema.Node, entry *xmlscan.Element) (tree.Node, []*xmlscan.Element, *netconf.Error) {
	refuse := func(tag netconf.ErrorTag, key *schema.Node, problem string) (tree.Node, []*xmlscan.Element, *netconf.Error) {
		return tree.Node{}, nil, elementError(tag, p.path.To(tree.Step{Schema: list}), key.Name, "the key %s of a %s %s", key.Name, list.Name, problem)
	}
	elements, leaves := make([]*xmlscan.Element, len(list.Keys)), make([]tree.Node, len(list.Keys))
	for i, key := range list.Keys {
		isKey := func(child *xmlscan.Element) bool { return child.Local == key.Name && child.Space == key.Namespace() }
		at := slices.IndexFunc(entry.Children, isKey)
		switch {
		case at < 0:
			return refuse(netconf.MissingElement, key, "is missing")
		case slices.ContainsFunc(entry.Children[at+1:], isKey):
			return refuse(netconf.BadElement, key, "is given twice")
		case len(entry.Children[at].Children) > 0:
			return refuse(netconf.BadElement, key, "holds elements")
		}
		elements[i] = entry.Children[at]
		leaves[i] = tree.NewLeaf(key, elements[i].Text, elements[i].Scope)
	}
	return tree.NewEntry(list, leaves...), elements, nil
}

// checkIdentity checks the types of the values that identify a new entry or
// leaf-list value. What the device already holds is beyond doubt.
func (t target) checkIdentity() *netconf.Error {
	if t.collection == nil || t.held.Exists() {
		return nil
	}
	if t.schema.Kind == schema.LeafList {
		return valueError(t.path, tree.NewLeaf(t.schema, t.element.Text, t.element.Scope))
	}
	for _, key := range t.path.Last().Entry.Keys() {
		if err := valueError(t.path, key); err != nil {
			return err
		}
	}
	return nil
}

// checkExistence refuses an operation that does not fit what is there.
func (t target) checkExistence(operation Operation) *netconf.Error {
	switch {
	case operation == Create && !isVoid(t.held):
		return errorAt(netconf.DataExists, t.path, "cannot create this %s: it exists", t.schema.Name)
	case operation == Delete && !t.held.Exists():
		return errorAt(netconf.DataMissing, t.path, "cannot delete this %s: it does not exist", t.schema.Name)
	case operation == None && !t.held.Exists() && !isImplicit(t.schema) && !isOpenContainer(t.schema):
		return errorAt(netconf.DataMissing, t.path, "this %s does not exist, and the operation none does not create it", t.schema.Name)
	}
	return nil
}

func including(set []*schema.Node, of *schema.Node) []*schema.Node {
	if slices.Contains(set, of) {
		return set
	}
	return append(set, of)
}
