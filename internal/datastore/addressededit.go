package datastore

import (
	"slices"
	"strings"

	"ncgw/internal/access"
	"ncgw/internal/edit"
	"ncgw/internal/netconf"
	"ncgw/internal/query"
	"ncgw/internal/schema"
	"ncgw/internal/tree"
	"ncgw/internal/xmlscan"
)

// AddressedEdit is one operation on the root or on one node.
type AddressedEdit struct {
	// ID is the caller's name for the edit.
	ID        string
	Address   query.Address
	Operation edit.Operation
	// Content is the node's element, or for the root one that holds the top-level
	// elements. It is nil to delete a node, or only to move it. Keys may be left out.
	Content *xmlscan.Element
	// Insert is empty, or as in YANG's attribute. Point is the entry that it refers to.
	Insert string
	Point  *query.Address
}

func (a *AddressedEdit) isPossibleIn(root tree.Node) bool {
	if a.Content == nil {
		return existsIn(root, a.Address)
	}
	return isAtHand(root, a.Address, true)
}

// asEdit returns the edit-config that does the same.
func (a AddressedEdit) asEdit() (Edit, error) {
	if err := a.check(); err != nil {
		return Edit{}, err
	}
	if a.Address.IsRoot() {
		return Edit{Target: Running, Config: a.Content, Options: edit.Options{Default: a.Operation}}, nil
	}
	element, err := a.element()
	if err != nil {
		return Edit{}, err
	}
	element.Attrs = append(element.Attrs, xmlscan.Attr{Name: xmlscan.Name{Space: netconf.BaseNS, Local: "operation"}, Prefix: "nc", Value: string(a.Operation)})
	if a.Insert != "" {
		a.place(element)
	}
	config := inside(xmlscan.Name{Space: netconf.BaseNS, Local: "config"}, a.Address.Path.Parent(), element)
	return Edit{Target: Running, Config: config, Options: edit.Options{Default: edit.None}}, nil
}

// inside returns a top element that holds the way to a node, with an element in that node.
func inside(top xmlscan.Name, path tree.Path, element *xmlscan.Element) *xmlscan.Element {
	for _, step := range slices.Backward(path) {
		parent := bareElement(query.Address{Path: tree.Path{step}})
		parent.Children, element = append(parent.Children, element), parent
	}
	return &xmlscan.Element{Tag: xmlscan.Tag{Name: top}, Children: []*xmlscan.Element{element}}
}

func (a AddressedEdit) check() (err error) {
	of := a.Address.Schema()
	switch {
	case a.Address.Beyond != nil:
		return netconf.Errorf(netconf.Application, netconf.UnknownElement,
			"the gateway has no YANG for <%s> here, so it cannot edit it", a.Address.Beyond[0].Local).WithInfo("bad-element", a.Address.Beyond[0].Local)
	case a.Address.IsState():
		return invalid("%s is state data, not configuration", of)
	case a.Address.IsCollection():
		return invalid("an edit is of one entry of %s, and not of all", of)
	case of != nil && of.IsKey():
		return invalid("%s is a key, which comes and goes with its entry", of)
	case a.Insert != "" && (of == nil || !of.UserOrdered):
		return invalid("only entries of a list or leaf-list that is ordered by the user can be placed")
	case a.Point != nil && (a.Point.IsCollection() || a.Point.Schema() != of || !samePlace(a.Point.Path.Parent(), a.Address.Path.Parent())):
		return invalid("the point has to be an entry of the same %s", of.Kind)
	case a.Content == nil:
		return nil
	}
	// These would make the edit do something other than its operation, or be a condition that nobody judges.
	a.Content.Walk(func(element *xmlscan.Element) {
		for _, attr := range element.Attrs {
			if netconf.IsBase(attr.Name, "operation") || attr.Space == netconf.YANGNS || attr.Space == netconf.TxidNS {
				err = netconf.Errorf(netconf.Protocol, netconf.UnknownAttribute, "the attribute %s has a meaning only in NETCONF", attr.Local).
					WithInfo("bad-attribute", attr.Local).WithInfo("bad-element", element.Local)
			}
		}
	})
	return err
}

func samePlace(a, b tree.Path) bool {
	return slices.EqualFunc(a, b, func(x, y tree.Step) bool { return x.ID() == y.ID() })
}

// bareElement holds no more than what identifies the node.
func bareElement(a query.Address) *xmlscan.Element {
	step := a.Path.Last()
	named := &xmlscan.Element{Tag: xmlscan.Tag{Name: xmlscan.Name{Space: step.Schema.Namespace(), Local: step.Schema.Name}}}
	if a.Value.Exists() {
		named.Text, named.Scope = a.Value.Value(), a.Value.Scope()
	}
	if step.Entry.Exists() {
		for _, key := range step.Entry.Keys() {
			named.Children = append(named.Children, bareElement(query.Address{Path: tree.Path{{Schema: key.Schema()}}, Value: key}))
		}
	}
	return named
}

// element returns the content, once it is known to be that of the address.
func (a AddressedEdit) element() (*xmlscan.Element, error) {
	bare, step := bareElement(a.Address), a.Address.Path.Last()
	if a.Content == nil {
		return bare, nil
	}
	element := *a.Content
	if element.Name != bare.Name {
		return nil, invalid("the content is <%.64s xmlns=%.100q>, but the target is %s", element.Local, element.Space, step.Schema)
	}
	missing := slices.DeleteFunc(bare.Children, func(key *xmlscan.Element) bool {
		return slices.ContainsFunc(element.Children, func(child *xmlscan.Element) bool { return child.Name == key.Name })
	})
	element.Children, element.Attrs = append(missing, element.Children...), slices.Clip(element.Attrs)
	switch {
	case step.Schema.Kind == schema.List && tree.StepOf(step.Schema.Parent, &element).ID() != step.ID():
		return nil, invalid("the keys in the content differ from those of the target")
	case step.Schema.Kind == schema.LeafList && tree.NewLeaf(step.Schema, element.Text, element.Scope).Key() != a.Address.Value.Key():
		return nil, invalid("the value in the content differs from that of the target")
	}
	return &element, nil
}

func (a AddressedEdit) place(element *xmlscan.Element) {
	add := func(name, value string) {
		element.Attrs = append(element.Attrs, xmlscan.Attr{Name: xmlscan.Name{Space: netconf.YANGNS, Local: name}, Prefix: "yang", Value: value})
	}
	add("insert", a.Insert)
	switch {
	case a.Point == nil:
	case a.Point.Value.Exists():
		add("value", a.Point.Value.Value())
		// The element's own value needs its bindings more.
		element.Scope = element.Scope.With(a.Point.Value.Scope().UsedBy(a.Point.Value.Value())...).With(element.Scope.UsedBy(element.Text)...)
	default:
		text, bindings := tree.Path{a.Point.Path.Last()}.XPath()
		add("key", text[strings.IndexByte(text, '['):])
		element.Scope = element.Scope.With(bindings...)
	}
}

// viewsInTurn makes the view of each tree from that of the one before.
func (c *Client) viewsInTurn() func(tree.Node) access.View {
	var last access.View
	return func(root tree.Node) access.View {
		if last.Root.Exists() {
			last = c.lens.View(root, last)
		} else {
			last = c.lens.viewNearRunning(root)
		}
		return last
	}
}

func (c *Client) seenOf(root tree.Node, view func(tree.Node) access.View) tree.Node {
	if !c.Conceals() {
		return root
	}
	return view(root).Root
}
