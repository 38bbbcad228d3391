package edit

import (
	"slices"

	"ncgw/internal/netconf"
	"ncgw/internal/schema"
	"ncgw/internal/tree"
	"ncgw/internal/xmlscan"
)

// position is the value of an insert attribute.
type position string

const (
	insertFirst  position = "first"
	insertLast   position = "last"
	insertBefore position = "before"
	insertAfter  position = "after"
)

// directive is what the attributes of one element ask for.
type directive struct {
	operation Operation
	insert    position  // empty if there is no such attribute
	anchor    tree.Node // the entry or value that insertBefore and insertAfter refer to
}

func isOperation(attr xmlscan.Attr) bool { return netconf.IsBase(attr.Name, "operation") }

// isIgnored is true of txids, and of an attribute that the device itself put on
// the node, which a client sends back with what it has read.
func isIgnored(attr xmlscan.Attr, held tree.Node) bool {
	return attr.Space == netconf.TxidNS || hasAttr(held, attr) || held.Schema().IsVolatile(attr.Local)
}

func hasAttr(node tree.Node, attr xmlscan.Attr) bool {
	return slices.ContainsFunc(node.Attrs(), func(own xmlscan.Attr) bool { return own.Name == attr.Name && own.Value == attr.Value })
}

// anchorAttribute names the attribute that goes with insertBefore and insertAfter.
func anchorAttribute(of *schema.Node) string {
	if of.Kind == schema.List {
		return "key"
	}
	return "value"
}

// readDirective reads the attributes of a target's element and of its keys.
func readDirective(t target, inherited Operation) (directive, *netconf.Error) {
	var d directive
	if err := d.readOperation(t.path, t.element, t.held); err != nil {
		return d, err
	}
	for i, key := range t.keys {
		if len(key.Attrs) == 0 {
			continue
		}
		of := t.schema.Keys[i]
		if err := d.readOperation(t.path.To(tree.Step{Schema: of}), key, t.held.Member(of)); err != nil {
			return d, err
		}
	}
	if d.operation == "" {
		d.operation = inherited
	}
	if !t.schema.UserOrdered {
		return d, nil
	}
	err := d.readPlace(t)
	return d, err
}

// readOperation also refuses every attribute that has no meaning on the element.
func (d *directive) readOperation(path tree.Path, element *xmlscan.Element, held tree.Node) *netconf.Error {
	of := path.Last().Schema
	for _, attr := range element.Attrs {
		switch {
		case isOperation(attr):
			operation := Operation(xmlscan.Trim(attr.Value))
			if !operation.writes() && !operation.deletes() {
				return attributeError(netconf.BadAttribute, path, element, attr.Local, "operation must be merge, replace, create, delete or remove")
			}
			if d.operation != "" && d.operation != operation {
				return attributeError(netconf.BadAttribute, path, element, attr.Local, "one node cannot have both operations %s and %s", d.operation, operation)
			}
			d.operation = operation
		case of.UserOrdered && attr.Space == netconf.YANGNS && (attr.Local == "insert" || attr.Local == anchorAttribute(of)):
		case isIgnored(attr, held):
		case of.Kind == schema.Anydata && attr.Space != netconf.YANGNS && attr.Space != netconf.BaseNS:
		default:
			return attributeError(netconf.UnknownAttribute, path, element, attr.Local,
				"<%s> takes no attribute %s in namespace %.100q", element.Local, attr.Local, attr.Space)
		}
	}
	return nil
}

func (d *directive) readPlace(t target) *netconf.Error {
	name := anchorAttribute(t.schema)
	insert, hasInsert := t.element.Attr(xmlscan.Name{Space: netconf.YANGNS, Local: "insert"})
	anchor, hasAnchor := t.element.Attr(xmlscan.Name{Space: netconf.YANGNS, Local: name})
	d.insert = position(xmlscan.Trim(insert))
	relative := d.insert == insertBefore || d.insert == insertAfter
	switch {
	case hasInsert && !relative && d.insert != insertFirst && d.insert != insertLast:
		return attributeError(netconf.BadAttribute, t.path, t.element, "insert", "insert must be first, last, before or after")
	case hasInsert && !d.operation.writes():
		return attributeError(netconf.BadAttribute, t.path, t.element, "insert", "insert does not go with operation %s", d.operation)
	case hasAnchor && !relative:
		return attributeError(netconf.BadAttribute, t.path, t.element, name, "%s goes only with insert before or after", name)
	case !relative:
		return nil
	case !hasAnchor:
		return attributeError(netconf.MissingAttribute, t.path, t.element, name, "insert %s needs the attribute %s", d.insert, name)
	}
	if d.anchor = readAnchor(t.schema, anchor, t.element.Scope); !d.anchor.Exists() {
		return attributeError(netconf.BadAttribute, t.path, t.element, name, "key must give every key of %s, as in [%s='value']", t.schema.Name, t.schema.Keys[0].Name)
	}
	return nil
}

// readAnchor reads a key or value attribute. The node is absent if that is malformed.
func readAnchor(of *schema.Node, text string, scope *xmlscan.Scope) tree.Node {
	if of.Kind == schema.LeafList {
		return tree.NewLeaf(of, text, scope)
	}
	return tree.ParseKeys(of, xmlscan.Trim(text), scope)
}

// checkAnchor refuses to place a target next to what the collection lacks.
func (d directive) checkAnchor(t target) *netconf.Error {
	if !d.anchor.Exists() {
		return nil
	}
	name, key := anchorAttribute(t.schema), d.anchor.Key()
	if !t.collection.holds(key) {
		return attributeError(netconf.BadAttribute, t.path, t.element, name, "the %s to insert %s does not exist", t.schema.Name, d.insert).
			WithAppTag("missing-instance")
	}
	if key == t.key {
		return attributeError(netconf.BadAttribute, t.path, t.element, name, "a %s cannot be inserted %s itself", t.schema.Name, d.insert)
	}
	return nil
}
