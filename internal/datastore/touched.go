package datastore

import (
	"slices"

	"ncgw/internal/edit"
	"ncgw/internal/netconf"
	"ncgw/internal/profile"
	"ncgw/internal/schema"
	"ncgw/internal/tree"
	"ncgw/internal/xmlscan"
)

// touchedBy returns what an edit that the device carries out may change. It
// takes whatever it does not understand for a change of all that encloses it.
func touchedBy(root *schema.Node, config *xmlscan.Element, defaultOperation edit.Operation) (region tree.Region) {
	if config == nil || defaultOperation == edit.Replace || hasInstructions(config) {
		return tree.Everything()
	}
	var walk func(element *xmlscan.Element, path tree.Path, of *schema.Node)
	walk = func(element *xmlscan.Element, path tree.Path, of *schema.Node) {
		for _, child := range element.Children {
			step := tree.StepOf(of, child)
			here := path.To(step)
			switch {
			case step.Schema != nil && step.Schema.IsKey() && !hasInstructions(child):
			case step.Entry.Exists() && mayMoveOrRename(child, step.Schema):
				region.Add(here.Member())
			case !isParent(step) || hasInstructions(child) || len(child.Children) <= len(step.Schema.Keys):
				region.Add(here)
			default:
				walk(child, here, step.Schema)
			}
		}
	}
	walk(config, nil, root)
	return region
}

func isInstruction(attr xmlscan.Attr) bool {
	return attr.Space != netconf.TxidNS && (attr.Local != "operation" || attr.Value != string(edit.Merge))
}

func hasInstructions(element *xmlscan.Element) bool {
	return slices.ContainsFunc(element.Attrs, isInstruction)
}

func mayMoveOrRename(entry *xmlscan.Element, list *schema.Node) bool {
	return slices.ContainsFunc(entry.Attrs, func(attr xmlscan.Attr) bool {
		return isInstruction(attr) && (attr.Local != "operation" || list.UserOrdered)
	})
}

// reach returns what the gateway's own edit for some changes may change, or
// the edit that takes them back.
func (c *Client) reach(changes []tree.Change) (region tree.Region) {
	for _, change := range changes {
		region.AddConsequences(c.offer.Model, change)
		if mayReplaceParent(change, c.upstream.Profile()) {
			region.Add(change.Path.Parent())
		} else {
			region.Add(change.Path)
		}
	}
	return region
}

func mayReplaceParent(change tree.Change, p *profile.Profile) bool {
	switch of := change.Path.Last().Schema; {
	case of == nil:
		return false
	case of.UserOrdered:
		return change.Places() || of.Kind == schema.LeafList || change.Op == tree.Delete && p.Moves == profile.MovesReplace
	default:
		return p.Defects.MergesBits && of.Kind == schema.Leaf && of.Type.Base == schema.Bits
	}
}
