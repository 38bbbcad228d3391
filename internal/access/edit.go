package access

import (
	"context"
	"errors"
	"net/netip"
	"slices"
	"strings"

	"ncgw/internal/edit"
	"ncgw/internal/netconf"
	"ncgw/internal/schema"
	"ncgw/internal/tree"
	"ncgw/internal/xmlscan"
	"ncgw/policy"
)

// CheckNames refuses an edit that names what the role cannot see. It looks at no
// data, so its answer tells of none.
func (r *Rights) CheckNames(config *xmlscan.Element) error {
	if err := r.root.checkNames(nil, config); err != nil {
		return err
	}
	return nil
}

func (p place) checkNames(parent tree.Path, holder *xmlscan.Element) *netconf.Error {
	r := p.rights
	for _, element := range holder.Children {
		s := tree.StepOf(p.of, element)
		if (s.Schema == nil || s.Schema.IsOpen()) && r.restricts {
			return r.denyAt(parent, "edit <"+element.Local+">, for which the gateway has no YANG, in")
		}
		if s.Schema == nil || s.Schema.IsKey() {
			continue
		}
		c, path := p.to(s), parent.To(s)
		operation, qualified := operationOf(element)
		switch {
		case c.keyless:
			return r.denyAt(path.Member(), "edit entries whose key is a secret, as are those of")
		case r.isClosedAt(path):
			return r.denyAt(path, "read, and so may not edit,")
		case c.secret && s.Schema.Kind == schema.LeafList && (operation == edit.Create || operation == edit.Delete || hasAnchor(element)):
			return r.denyAt(path, "test for a value of the secret")
		case !qualified && !c.permitsAll(policy.AllData):
			// A device that overlooks the attribute would do something else than was judged.
			return r.denyAt(path, "use an operation attribute outside the NETCONF namespace on")
		case s.Schema.Kind != schema.Anydata && (r.restricts || !c.isClean()):
			if err := c.checkNames(path, element); err != nil {
				return err
			}
		}
	}
	return nil
}

func operationOf(element *xmlscan.Element) (operation edit.Operation, qualified bool) {
	for _, attr := range element.Attrs {
		if netconf.IsBase(attr.Name, "operation") {
			return edit.Operation(xmlscan.Trim(attr.Value)), attr.Space != ""
		}
	}
	return "", true
}

func hasAnchor(element *xmlscan.Element) bool {
	_, found := element.Attr(xmlscan.Name{Space: netconf.YANGNS, Local: "value"})
	return found
}

// JudgeEdit returns nil if the role may make the whole of an edit that has passed
// CheckNames. It tries the edit on the view first, so that only one refusal can
// depend on concealed data: that the edit would change it.
func (r *Rights) JudgeEdit(ctx context.Context, view View, config *xmlscan.Element, options edit.Options) error {
	for _, root := range slices.Compact([]tree.Node{view.Root, view.source}) {
		result := edit.Apply(root, config, options)
		if len(result.Errors) > 0 && root != view.Root {
			return r.denyAt(nil, "change data that it cannot see, below")
		}
		var refused error
		for _, err := range result.Errors {
			refused = errors.Join(refused, err)
		}
		if refused != nil {
			return refused
		}
		if err := r.Judge(ctx, root, result.Root); err != nil {
			return err
		}
	}
	if err := r.root.checkSteps(nil, view.Root, config); err != nil {
		return err
	}
	return nil
}

// checkSteps judges what the outcome of an edit does not show: a key that a
// device may take for another, and a node that is named twice, between which a
// device may stop.
func (p place) checkSteps(parent tree.Path, held tree.Node, holder *xmlscan.Element) *netconf.Error {
	if p.permitsAll(policy.AllData) {
		return nil
	}
	instructed := make(map[stepAndValue]bool)
	for _, element := range holder.Children {
		s := tree.StepOf(p.of, element)
		if s.Schema == nil || s.Schema.IsKey() {
			continue
		}
		c, path, node, id := p.to(s), parent.To(s), held.Child(s), stepAndValue{step: s.ID()}
		if s.Schema.Kind == schema.LeafList {
			id.value = tree.NewLeaf(s.Schema, element.Text, element.Scope).Key()
		}
		if s.Entry.Exists() && !node.Exists() && p.isAmbiguous(held, s) {
			return p.rights.denyAt(path, "use a key that the device may take for another, in")
		}
		if instructed[id] && !c.permitsAll(policy.AllData) {
			return p.rights.denyAt(path, "name twice in one edit")
		}
		if instructed[id] = !onlyMerges(element); s.Entry.Exists() || s.Schema.Kind == schema.Container {
			if err := c.checkSteps(path, node, element); err != nil {
				return err
			}
		}
	}
	return nil
}

type stepAndValue struct {
	step  tree.StepID
	value string
}

func onlyMerges(top *xmlscan.Element) bool {
	only := true
	top.Walk(func(element *xmlscan.Element) {
		operation, _ := operationOf(element)
		only = only && (operation == "" || operation == edit.Merge)
	})
	return only
}

// isAmbiguous reports whether a new entry's keys, as devices are known to respell
// them, name an entry that exists or that has other rules.
func (p place) isAmbiguous(parent tree.Node, s tree.Step) bool {
	own := p.to(s)
	for _, respell := range []func(string) string{xmlscan.Trim, normalised} {
		keys := s.Entry.Keys()
		for i, key := range keys {
			keys[i] = tree.NewLeaf(key.Schema(), respell(key.Value()), key.Scope())
		}
		twin := tree.Step{Schema: s.Schema, Entry: tree.NewEntry(s.Schema, keys...)}
		if other := p.to(twin); parent.Child(twin).Exists() || other.first != own.first || !slices.Equal(other.live, own.live) {
			return true
		}
	}
	return false
}

func normalised(text string) string {
	text = xmlscan.Trim(text)
	if address, err := netip.ParseAddr(text); err == nil {
		return address.String()
	}
	if prefix, err := netip.ParsePrefix(text); err == nil {
		return prefix.Masked().String()
	}
	return strings.ToLower(text)
}
