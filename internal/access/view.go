package access

import (
	"bytes"
	"slices"
	"strings"

	"ncgw/internal/schema"
	"ncgw/internal/tree"
	"ncgw/internal/xmlscan"
	"ncgw/policy"
)

// A View is what a role sees of a node. It shares all else with that node, and keeps its stamps.
type View struct{ source, Root tree.Node }

// View returns what the role sees of a root. Given its view of another version,
// which may be zero, it does only the work for what differs.
func (r *Rights) View(root tree.Node, earlier View) View {
	if earlier.source.Schema() != root.Schema() {
		earlier = View{}
	}
	seen := r.root.parentView(root, earlier)
	if !seen.Exists() && root.Exists() {
		seen = tree.New(root.Schema()).WithStamp(root.Stamp())
	}
	return View{root, seen}
}

// ViewAt returns what the role sees of a node that is, or was, at a path.
func (r *Rights) ViewAt(path tree.Path, node tree.Node) tree.Node {
	switch {
	case !node.Exists():
		return node
	case len(path) == 0 || node.Kind() == tree.Entry:
		return r.at(path).parentView(node, View{})
	}
	if parent := r.at(path.Parent()); !parent.isClosed() {
		return parent.memberView(node, View{})
	}
	return tree.Node{}
}

func (v View) member(of *schema.Node) View { return View{v.source.Member(of), v.Root.Member(of)} }

// parentView keeps a container or entry that the role may not read if it leads to something that it may.
func (p place) parentView(node tree.Node, earlier View) tree.Node {
	switch {
	case !node.Exists() || p.isOpen():
		return node
	case p.isClosed():
		return tree.Node{}
	case node == earlier.source:
		return earlier.Root
	}
	shown := p.isReadable() && (!p.rights.hides || !isImplicit(p.of))
	seen := node.MapMembers(func(member tree.Node) tree.Node {
		if of := member.Schema(); of != nil && of.IsKey() {
			shown = shown || p.to(tree.Step{Schema: of}).isReadable()
			return member
		}
		member = p.memberView(member, earlier.member(member.Schema()))
		shown = shown || member.Len() > 0
		return member
	})
	if !shown {
		return tree.Node{}
	}
	return seen
}

func (p place) memberView(member tree.Node, earlier View) tree.Node {
	switch {
	case member == earlier.source:
		return earlier.Root
	case member.Kind() == tree.Opaque:
		return member.MapItems(p.unmodelledView)
	case member.Kind() == tree.List:
		return p.listView(member, earlier)
	}
	of := member.Schema()
	switch c := p.to(tree.Step{Schema: of}); {
	case member.Kind() == tree.Container:
		return c.parentView(member, earlier)
	case !c.isReadable():
		return tree.Node{}
	case c.isClean():
		return member
	case member.Kind() == tree.Anydata:
		return p.maskVerbatim(member)
	case of.Type.Base == schema.EmptyType:
		return member
	case member.Kind() == tree.LeafList:
		return tree.NewLeafList(of, []tree.Node{tree.NewLeaf(of, Placeholder, nil)})
	default:
		return tree.NewLeaf(of, Placeholder, nil)
	}
}

// unmodelledView hides what no schema explains wherever a rule might deny a part of it.
func (p place) unmodelledView(item tree.Node) tree.Node {
	judged := p
	if c := p.element(item.Name()); c.of != nil && c.of.Kind == schema.List && len(c.of.Keys) == 0 {
		judged = c // rules can name a list without keys, although a tree keeps it as XML
	}
	switch {
	case !judged.isReadable() || judged.mayRule(policy.ReadData, false):
		return tree.Node{}
	case judged.isClean():
		return item
	default:
		return p.maskVerbatim(item)
	}
}

// maskVerbatim masks a child that is kept as XML.
func (p place) maskVerbatim(item tree.Node) tree.Node {
	if item.Name().Local == "" {
		if p.secret {
			return tree.Node{}
		}
		return item
	}
	var masked bytes.Buffer
	if err := newMasker(p, &masked, strings.NewReader(item.Value())).run(); err != nil {
		return tree.Node{}
	}
	if masked.String() == item.Value() {
		return item
	}
	elements, err := xmlscan.ParseFragment(masked.String())
	if err != nil || len(elements) != 1 {
		return tree.Node{}
	}
	return tree.NewVerbatim(item.Schema(), elements[0])
}

func (p place) listView(list tree.Node, earlier View) tree.Node {
	of := list.Schema()
	// named are the entries that paths single out, and others the place of all the rest.
	var named []tree.Node
	byKey := true
	others := p.enter(of, of.Name, func(s *step, _ bool) bool {
		keys := make([]tree.Node, len(of.Keys))
		for _, key := range s.Keys {
			if leaf := s.leaf(of, key); leaf.Exists() {
				keys[leaf.Schema().Index] = leaf
			}
		}
		if slices.Contains(keys, tree.Node{}) {
			byKey = false
		} else if entry := list.Entry(tree.NewEntry(of, keys...).Key()); entry.Exists() && !slices.Contains(named, entry) {
			named = append(named, entry)
		}
		return false
	})
	viewOf := func(entry tree.Node) tree.Node {
		if !entry.Exists() {
			return entry
		}
		return p.to(tree.StepTo(entry)).parentView(entry, View{earlier.source.Entry(entry.Key()), earlier.Root.Entry(entry.Key())})
	}
	switch ordered := of.UserOrdered || list.InKeyOrder(); {
	case byKey && others.isOpen():
		for _, entry := range named {
			list = list.WithEntryOrNone(entry.Key(), viewOf(entry))
		}
		return list
	case byKey && others.isClosed() && ordered:
		list.SortByRank(named)
		seen := tree.New(of)
		for _, entry := range named {
			seen = seen.WithEntryOrNone(entry.Key(), viewOf(entry))
		}
		return seen
	case earlier.source.Exists() && ordered && (of.UserOrdered || earlier.source.InKeyOrder()):
		return list.RemapEntries(earlier.source, earlier.Root, viewOf)
	default:
		return list.MapItems(viewOf)
	}
}
