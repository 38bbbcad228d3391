package codec

import (
	"errors"
	"fmt"
	"slices"

	"ncgw/internal/schema"
	"ncgw/internal/xmlscan"
)

// WriteElements writes XML elements that are children of a schema node.
func (e *Encoder) WriteElements(parent *schema.Node, elements ...*xmlscan.Element) {
	e.elements(parent, elements, false)
}

// elements converts by its shape what the schema lacks, if that is in anydata.
func (e *Encoder) elements(parent *schema.Node, elements []*xmlscan.Element, inAnydata bool) {
	for _, group := range byName(elements) {
		name := group[0].Name
		if inAnydata {
			of, err := e.codec.child(parent, name.Space, name.Local)
			if e.fail(err); of == nil {
				e.shaped(group)
				continue
			}
		}
		of := e.known(parent, name)
		if of != nil && len(group) > 1 && !repeats(of) {
			e.refuse(e.keyOf(of), errRepeated)
		}
		for _, element := range group {
			if e.err != nil {
				return
			}
			e.element(of, element, inAnydata)
		}
	}
}

// byName gathers namesakes, which XML lets stand apart, in the order of their first.
func byName(elements []*xmlscan.Element) (groups [][]*xmlscan.Element) {
	places := make(map[xmlscan.Name]int)
	for i, element := range elements {
		if at, seen := places[element.Name]; seen {
			groups[at] = append(groups[at], element)
		} else {
			places[element.Name], groups = len(groups), append(groups, elements[i:i+1:i+1])
		}
	}
	return groups
}

// known returns the schema of an element, or fails.
func (e *Encoder) known(parent *schema.Node, name xmlscan.Name) *schema.Node {
	of, err := e.codec.child(parent, name.Space, name.Local)
	if e.fail(err); of == nil {
		e.refuse(key{name: name.Local}, fmt.Errorf("%w (namespace %q)", errNoSchema, name.Space))
	}
	return of
}

func (e *Encoder) element(of *schema.Node, element *xmlscan.Element, inAnydata bool) {
	k := e.keyOf(of)
	notes := e.notes(k, element.Attrs, element.Scope.Resolve)
	switch {
	case of.Type != nil && len(element.Children) > 0:
		e.refuse(k, errChildren)
	case of.Type != nil:
		e.leaf(k, element.Text, element.Scope.Resolve, notes)
	case of.Kind != schema.Anydata:
		e.parent(k, of.Kind == schema.List, of, element, notes, inAnydata)
	case len(element.Children) == 0 && hasText(element):
		e.shapedValue(k, false, element, notes)
	case isEdit(of.Parent) && e.top().target != "":
		e.parent(k, false, e.codec.patchParent(e.top().target), element, notes, false)
	default:
		e.parent(k, false, e.codec.Model.Root, element, notes, true)
	}
}

// parent writes an element whose children are those of content, which may be nil.
func (e *Encoder) parent(k key, isItem bool, content *schema.Node, element *xmlscan.Element, notes []note, inAnydata bool) {
	if hasText(element) {
		e.refuse(k, errText)
	}
	e.begin(k, isItem)
	e.enter(k, notes)
	e.elements(content, element.Children, inAnydata)
	e.Close()
}

func hasText(element *xmlscan.Element) bool {
	return !xmlscan.IsBlank(element.Text) ||
		slices.ContainsFunc(element.Children, func(child *xmlscan.Element) bool { return !xmlscan.IsBlank(child.Tail) })
}

// shaped writes namesakes that have no schema. They are an array if there are several.
func (e *Encoder) shaped(group []*xmlscan.Element) {
	name := group[0].Name
	module, ok := e.codec.moduleName(name.Space)
	if !ok {
		e.refuse(key{name: name.Local}, fmt.Errorf("no known module has its namespace %q", name.Space))
	} else if !isIdentifier(name.Local) {
		e.refuse(key{name: "*"}, errors.New("its name is no YANG identifier"))
	}
	k := e.named(module, name.Local)
	areObjects := slices.ContainsFunc(group, func(element *xmlscan.Element) bool { return len(element.Children) > 0 })
	for _, element := range group {
		if notes := e.notes(k, element.Attrs, element.Scope.Resolve); areObjects {
			e.parent(k, len(group) > 1, nil, element, notes, true)
		} else {
			e.shapedValue(k, len(group) > 1, element, notes)
		}
	}
}

func (e *Encoder) shapedValue(k key, isItem bool, element *xmlscan.Element, notes []note) {
	value, err := e.codec.scalarOf(untyped, element.Text, element.Scope.Resolve)
	e.refuse(k, err)
	e.value(k, isItem, value, notes)
}
