package yangpatch

import (
	"ncgw/internal/schema"
	"ncgw/internal/tree"
	"ncgw/internal/xmlscan"
)

// opaqueEdits has one edit for each name whose elements differ. Namesakes cannot
// be addressed, because nothing says what their keys are.
func opaqueEdits(model *schema.Schema, change tree.Change) (edits []Edit, addressable bool) {
	var names []xmlscan.Name
	versions := map[xmlscan.Name]*[2][]tree.Node{}
	for side, member := range []tree.Node{change.Old, change.New} {
		for element := range member.Items() {
			name := element.Name()
			if versions[name] == nil {
				names, versions[name] = append(names, name), new([2][]tree.Node)
			}
			versions[name][side] = append(versions[name][side], element)
		}
	}
	addressable = true
	for _, name := range names {
		old, current := tree.NewOpaque(versions[name][0]), tree.NewOpaque(versions[name][1])
		if tree.Equal(old, current) {
			continue
		}
		isText := name.Local == ""
		addressable = addressable && !isText && old.Len() <= 1 && current.Len() <= 1 && !isMisfit(change.Path.Parent(), name)
		if !isText {
			edits = append(edits, between(old, current, elementTarget(model, change.Path.Parent(), name), change.Path))
		}
	}
	return edits, addressable
}

// isMisfit reports whether a name is that of a modelled node, which its target would then mean.
func isMisfit(parent tree.Path, name xmlscan.Name) bool {
	if len(parent) == 0 {
		return false
	}
	of := parent.Last().Schema.Child(name.Space, name.Local)
	return of != nil && (of.Kind != schema.List || len(of.Keys) > 0)
}
