package edit

import (
	"slices"

	"ncgw/internal/netconf"
	"ncgw/internal/tree"
	"ncgw/internal/xmlscan"
)

// Junos places an entry with an unqualified insert attribute, and one more for
// each key of the anchor: <term insert="after" name="t1">. It has no "last",
// and cannot move the values of a leaf-list.

// junosMove returns the action that puts an existing entry in its place.
func junosMove(p placement) action {
	move := action{node: p.item, directive: directive{insert: insertFirst}, passage: true, junos: true}
	if p.ahead.Exists() {
		move.insert, move.anchor = insertAfter, p.ahead
	}
	return move
}

// placeForJunos writes each entry's content before it moves it, since only what exists can be moved.
func (s scripter) placeForJunos(parent tree.Path, before tree.Node, placed []placement, inNew bool) (actions []action, err error) {
	for _, p := range placed {
		change, err := s.parent(parent, before.Entry(p.item.Key()), p.item, inNew)
		if err != nil {
			return nil, err
		}
		if actions = append(actions, change...); !p.last || !p.isNew {
			actions = append(actions, junosMove(p))
		}
	}
	return actions, nil
}

func (a action) junosAttrs() []byte {
	xml := xmlscan.AppendAttr(nil, "", "insert", string(a.insert))
	if a.anchor.Exists() {
		for _, key := range a.anchor.Keys() {
			xml = xmlscan.AppendAttr(xml, "", key.Schema().Name, key.Value())
		}
	}
	return xml
}

// TranslateJunosMoves rewrites the moves in a client's edit in YANG's dialect, for Apply.
func TranslateJunosMoves(root tree.Node, config *xmlscan.Element) {
	var walk func(parent tree.Step, element *xmlscan.Element)
	walk = func(parent tree.Step, element *xmlscan.Element) {
		for _, child := range element.Children {
			if step := tree.StepOf(parent.Schema, child); step.Schema != nil {
				if step.Entry.Exists() && step.Schema.UserOrdered {
					translateMove(step, child)
				}
				walk(step, child)
			}
		}
	}
	walk(tree.Step{Schema: root.Schema()}, config)
}

func translateMove(step tree.Step, entry *xmlscan.Element) {
	insert, isMove := entry.Attr(xmlscan.Name{Local: "insert"})
	if !isMove {
		return
	}
	attrs := []xmlscan.Attr{{Name: xmlscan.Name{Space: netconf.YANGNS, Local: "insert"}, Value: insert}}
	predicates, consumed := "", []string{"insert"}
	for _, key := range step.Schema.Keys {
		if value, given := entry.Attr(xmlscan.Name{Local: key.Name}); given {
			predicates, consumed = predicates+"["+key.Name+"="+tree.Quote(value)+"]", append(consumed, key.Name)
		}
	}
	if predicates != "" {
		attrs = append(attrs, xmlscan.Attr{Name: xmlscan.Name{Space: netconf.YANGNS, Local: "key"}, Value: predicates})
	}
	entry.Attrs = append(attrs, slices.DeleteFunc(slices.Clone(entry.Attrs), func(attr xmlscan.Attr) bool {
		return attr.Space == "" && slices.Contains(consumed, attr.Local)
	})...)
}
