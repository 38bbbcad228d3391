package tree

import (
	"cmp"
	"slices"

	"ncgw/internal/netconf"
	"ncgw/internal/schema"
	"ncgw/internal/xmlscan"
)

// What an element without YANG is shows only at its end, so it is parsed whole
// before it becomes open nodes.

// openParent is decoder.parent for an open node.
func (d *decoder) openParent(of *schema.Node, at position) (Node, error) {
	element, err := d.reader.Element()
	if err != nil {
		return Node{}, err
	}
	element.Attrs = nil
	return d.openNode(of, element, at), nil
}

func (d *decoder) openNode(of *schema.Node, element *xmlscan.Element, outer position) Node {
	attrs, at := d.attrsOf(element.Attrs, outer)
	if of.Kind == schema.Leaf || of.Kind == schema.LeafList {
		return leafWith(of, element.Text, withAttrBindings(valueBindings(of, element.Text, element.Scope), attrs, element.Scope), attrs)
	}
	var f frame
	if isLoose(element) {
		d.keepLoose(&f, of, element, at)
	} else {
		d.openMembers(&f, of, element.Children, at)
	}
	var own *extra
	if len(attrs) > 0 {
		own = newExtra(withAttrBindings(nil, attrs, element.Scope), attrs)
	}
	return d.finish(&f, of, own, at.Stamp)
}

// IsComment recognises Junos's annotations, which belong to the element after them.
func IsComment(name xmlscan.Name, parentSpace string) bool {
	return name.Local == "comment" && name.Space != parentSpace
}

// isLoose reports whether an element's content would lose meaning if it were gathered by name.
func isLoose(element *xmlscan.Element) bool {
	return !xmlscan.IsBlank(element.Text) || slices.ContainsFunc(element.Children, func(child *xmlscan.Element) bool {
		return !xmlscan.IsBlank(child.Tail) || IsComment(child.Name, element.Space)
	})
}

func (d *decoder) keepLoose(f *frame, of *schema.Node, element *xmlscan.Element, at position) {
	keepText := func(text string) {
		if !xmlscan.IsBlank(text) {
			f.text = append(f.text, text...)
			f.keepText()
		}
	}
	keepText(element.Text)
	for _, child := range element.Children {
		if key := of.DeclaredChild(child.Space, child.Local); key != nil {
			f.add(d.openNode(key, child, at))
		} else {
			d.keepElement(f, child, at)
		}
		keepText(child.Tail)
	}
}

func (d *decoder) keepElement(f *frame, element *xmlscan.Element, outer position) {
	_, at := d.attrsOf(element.Attrs, outer)
	f.keepOpaque(NewVerbatim(nil, d.unstamped(element)), at.Stamp)
}

// openMembers makes one member of all elements with a name, or keeps them all opaque.
func (d *decoder) openMembers(f *frame, parent *schema.Node, elements []*xmlscan.Element, at position) {
	groups := make(map[xmlscan.Name][]*xmlscan.Element)
	for _, element := range elements {
		groups[element.Name] = append(groups[element.Name], element)
	}
	explained := make(map[xmlscan.Name]bool)
	for _, element := range elements {
		if group := groups[element.Name]; group[0] == element {
			if member := d.openMember(parent, group, at); member.Exists() {
				f.add(member)
				explained[element.Name] = true
			}
		}
		if !explained[element.Name] {
			d.keepElement(f, element, at)
		}
	}
}

func (d *decoder) openMember(parent *schema.Node, group []*xmlscan.Element, at position) Node {
	of := parent.ChildFor(group[0], schema.FromDevice)
	differs := func(element *xmlscan.Element) bool { return parent.ChildFor(element, schema.FromDevice) != of }
	switch {
	case of == nil || slices.ContainsFunc(group[1:], differs):
		return Node{}
	case of.Kind == schema.List:
		return d.openList(of, group, at)
	case of.Kind == schema.LeafList:
		values := make([]Node, len(group))
		for i, element := range group {
			values[i] = d.openNode(of, element, at)
		}
		return NewLeafList(of, values)
	case len(group) > 1:
		return Node{}
	default:
		return d.openNode(of, group[0], at)
	}
}

// openList is absent if the keys do not tell the entries apart.
func (d *decoder) openList(of *schema.Node, group []*xmlscan.Element, outer position) Node {
	keys := make(map[string]bool, len(group))
	for _, element := range group {
		keys[stepWithKeys(of, element).Entry.value] = true
	}
	if len(keys) < len(group) {
		return Node{}
	}
	var c collection
	for _, element := range group {
		_, at := d.attrsOf(element.Attrs, outer)
		entry := d.openNode(of, element, outer)
		c.entries = append(c.entries, item{Key: entry.value, Value: slot{entry.body, c.nextLabel(of.UserOrdered || d.inOrder, at.label)}})
	}
	slices.SortFunc(c.entries, func(a, b item) int { return cmp.Compare(a.Key, b.Key) })
	return listOf(of, c.entries)
}

// openTop takes a top-level element for openMembers, unless the device broke off inside it.
func (d *decoder) openTop(f *frame, at position) error {
	element, err := d.reader.Element()
	if err != nil {
		return err
	}
	if netconf.FirstError(element) != nil {
		d.keepElement(f, element, at)
	} else {
		f.open = append(f.open, element)
	}
	return nil
}

// HasOpenMembers reports whether a root holds data that only rules explain.
func (n Node) HasOpenMembers() bool {
	for member := range n.Members() {
		if member.schema.IsOpen() {
			return true
		}
	}
	return false
}

// AdoptNamespaces moves the top-level elements of a client's edit or filter
// into the namespace that the root's open member of the same name has. Junos
// takes any namespace for its own, and its clients rely on that.
func AdoptNamespaces(root Node, holder *xmlscan.Element) {
	for _, top := range holder.Children {
		var spaces []string
		for member := range root.Members() {
			if member.schema.IsOpen() && member.schema.Name == top.Local {
				spaces = append(spaces, member.schema.Namespace())
			}
		}
		if given := top.Space; len(spaces) == 1 && root.schema.DeclaredChild(given, top.Local) == nil {
			top.Walk(func(element *xmlscan.Element) {
				if element.Space == given {
					element.Space = spaces[0]
				}
			})
		}
	}
}
