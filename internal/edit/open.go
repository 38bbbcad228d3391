package edit

import (
	"slices"

	"ncgw/internal/netconf"
	"ncgw/internal/schema"
	"ncgw/internal/tree"
	"ncgw/internal/xmlscan"
)

// An open leaf or container that occurs once may be the only item of a list that
// no rule names. These checks refuse each edit whose meaning depends on that.

const askForRule = "name it under profile.lists, profile.leaf-lists or profile.leaves"

// schemaOf returns the node that a child element of the edit stands for.
func (p *parent) schemaOf(element *xmlscan.Element) (*schema.Node, *netconf.Error) {
	outer := p.old.Schema()
	of := outer.ChildFor(element, schema.FromClient)
	switch {
	case of == nil && outer.Opens(element.Local):
		return nil, errorAt(netconf.ResourceDenied, p.path, "clients have used too many different names without YANG")
	case of == nil:
		return nil, unknownError(p.path, p.old, element)
	case !of.IsOpen():
		return of, nil
	case tree.IsComment(element.Name, outer.Namespace()):
		return nil, elementError(netconf.OperationNotSupported, p.path, element.Local, "the gateway cannot edit comments")
	}
	for item := range p.old.Member(nil).Items() {
		if item.Name() == element.Name || tree.IsComment(item.Name(), outer.Namespace()) {
			return nil, elementError(netconf.OperationNotSupported, p.path, element.Local,
				"the gateway has neither YANG nor keys for <%s> here, or it stands among comments, so it cannot edit it", element.Local)
		}
	}
	// An empty element has no shape of its own, and an entry must not escape its list by lacking a key.
	isEmpty := len(element.Children) == 0 && xmlscan.IsBlank(element.Text)
	for member := range p.node.Members() {
		if member.Name() == element.Name && (isEmpty || member.Kind() == tree.List) {
			return member.Schema(), nil
		}
	}
	return of, nil
}

func (p *parent) checkUnambiguous(t target, operation Operation) *netconf.Error {
	if !t.schema.MayRepeat() || !t.held.Exists() {
		return nil
	}
	switch {
	case operation.deletes() && !agrees(t.element, t.held):
		return errorAt(netconf.DataMissing, t.path, "cannot delete this %s: the one that exists has other values; if there can be several, %s", t.schema.Name, askForRule)
	case operation.writes() && slices.Contains(p.written, t.schema):
		return elementError(netconf.BadElement, t.path, t.schema.Name, "the edit gives this %s twice; if there can be several, %s", t.schema.Name, askForRule)
	case operation == Merge && t.schema.Kind == schema.Leaf && t.element.Text != t.held.Value() && p.base.Exists() && !p.base.At(t.path).Exists():
		// The device never gets to see the first value, so it could not keep both.
		return elementError(netconf.OperationNotSupported, t.path, t.schema.Name,
			"the gateway cannot tell whether this %s takes the place of the uncommitted one or joins it; use the operation replace, or %s", t.schema.Name, askForRule)
	}
	return nil
}

// agrees reports whether a node has every value that an element gives.
func agrees(element *xmlscan.Element, node tree.Node) bool {
	if len(element.Children) == 0 {
		return xmlscan.IsBlank(element.Text) || element.Text == node.Value()
	}
	return !slices.ContainsFunc(element.Children, func(child *xmlscan.Element) bool {
		for member := range node.Members() {
			for item := range member.Items() {
				if item.Name() == child.Name && agrees(child, item) {
					return false
				}
			}
		}
		return true
	})
}

// isMereWay is true of an open container that an edit only passed through, and left empty.
func isMereWay(t target, operation Operation, node tree.Node) bool {
	return isOpenContainer(t.schema) && !t.held.Exists() && node.IsBare() && (operation == None || len(t.element.Children) > 0)
}

func isOpenContainer(of *schema.Node) bool { return of.IsOpen() && of.Kind == schema.Container }

// isDevicePlaced reports whether entries were only appended to an open list, which the device may well sort.
func isDevicePlaced(before, want tree.Node) bool {
	return want.Schema().IsOpen() && !slices.ContainsFunc(placements(before, want), func(p placement) bool { return !p.last || !p.isNew })
}
