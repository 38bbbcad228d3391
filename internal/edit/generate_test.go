package edit_test

import (
	"math/rand/v2"
	"slices"

	"ncgw/internal/schema"
	"ncgw/internal/tree"
	"ncgw/internal/xmlscan"
)

// generator changes trees at random. Few values make the sides of a merge meet often.
type generator struct {
	*rand.Rand
	values    map[string][]string // by "leaf" or "parent/leaf"; other leaves stay unset
	scope     *xmlscan.Scope
	noChoices bool
}

func newGenerator(seed uint64) generator {
	var scope *xmlscan.Scope
	return generator{
		Rand:  rand.New(rand.NewPCG(seed, 1)),
		scope: scope.With(xmlscan.Binding{Prefix: "t", URI: "urn:t"}, xmlscan.Binding{Prefix: "nc", URI: "urn:t"}),
		values: map[string][]string{
			"name": {"a", "b", "<&>", ""}, "mtu": {"900", "+0900", "1500"}, "on": {""}, "flags": {"alpha", "beta alpha", "beta"},
			"colour": {"t:red", "t:green"}, "dns": {"a", "b", "c", "d"}, "vlan": {"2", "10", "11"},
			"palette": {"nc:red", "t:green", "blue"}, "port": {"1", "01", "2"}, "id": {"a", "b", "c", "it's", "e"},
			"number": {"1", "2", "10"}, "address": {"x", "y"}, "length": {"8", "9"}, "netmask": {"m"}, "dhcp": {""},
			"first": {"1"}, "second": {"2"}, "third": {"3"},
		},
	}
}

func (g generator) leaf(of *schema.Node) tree.Node {
	pool, found := g.values[of.Parent.Name+"/"+of.Name]
	if !found {
		pool = g.values[of.Name]
	}
	if pool == nil {
		return tree.Node{}
	}
	return tree.NewLeaf(of, pool[g.IntN(len(pool))], g.scope)
}

func (g generator) root(of *schema.Node) tree.Node { return g.changed(tree.New(of), 0.7) }

// changed returns a container or entry in which each part has changed with some chance.
func (g generator) changed(node tree.Node, chance float64) tree.Node {
	for _, of := range node.Schema().Children {
		if !of.Config || of.IsKey() || g.noChoices && of.Case != nil {
			continue
		}
		old := node.Member(of)
		member := g.member(of, old, chance)
		if of.Case != nil && !old.Exists() && member.Exists() {
			if g.IntN(2) == 0 || member.Kind() == tree.Container && member.IsBare() {
				continue
			}
			for _, rival := range of.Excludes() {
				node = node.WithMember(rival, tree.Node{})
			}
		}
		node = node.WithMember(of, member)
	}
	return node
}

func (g generator) member(of *schema.Node, old tree.Node, chance float64) tree.Node {
	hit := g.Float64() < chance
	switch {
	case hit && old.Exists() && !of.Mandatory && g.IntN(5) == 0:
		return tree.Node{}
	case of.Kind == schema.List:
		return g.list(of, old, chance)
	case of.Kind == schema.Container && old.Exists():
		return g.changed(old, chance)
	case !hit && (old.Exists() || !of.Mandatory):
		return old
	case of.Kind == schema.Container:
		return g.changed(tree.New(of), 0.6)
	case of.Kind == schema.LeafList:
		return g.leafList(of, old)
	case of.Kind == schema.Anydata:
		elements, _ := xmlscan.ParseFragment(`<blob xmlns="urn:t"><any>` + string(rune('a'+g.IntN(2))) + `</any></blob>`)
		return tree.NewVerbatim(of, elements[0])
	}
	return g.leaf(of)
}

func (g generator) leafList(of *schema.Node, old tree.Node) tree.Node {
	values := slices.Collect(old.Items())
	for range 1 + g.IntN(3) {
		if value := g.leaf(of); value.Exists() {
			values = slices.DeleteFunc(values, func(held tree.Node) bool { return held.Key() == value.Key() })
			if g.IntN(4) > 0 {
				values = slices.Insert(values, g.IntN(len(values)+1), value)
			}
		}
	}
	return tree.NewLeafList(of, values)
}

func (g generator) list(of *schema.Node, old tree.Node, chance float64) tree.Node {
	list := tree.New(of)
	if old.Exists() {
		list = old
	}
	for entry := range old.Items() {
		if list = list.WithEntry(g.changed(entry, chance)); g.Float64() < chance/2 {
			list = list.WithoutEntry(entry.Key())
		}
	}
	for range 4 {
		if g.Float64() >= chance {
			continue
		}
		var keys []tree.Node
		for _, key := range of.Keys {
			keys = append(keys, g.leaf(key))
		}
		entry := tree.NewEntry(of, keys...)
		if held := list.Entry(entry.Key()); held.Exists() {
			entry = held
		} else {
			entry = g.changed(entry, 0.4)
		}
		if list = list.WithEntry(entry); of.UserOrdered {
			list = list.WithEntryAt(entry, g.IntN(list.Len()))
		}
	}
	if list.Len() == 0 {
		return tree.Node{}
	}
	return list
}
