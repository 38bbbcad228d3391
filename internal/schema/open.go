package schema

import (
	"slices"
	"strings"
	"sync"

	"ncgw/internal/xmlscan"
)

// Open nodes stand for data that only Rules explain. They are made on demand,
// and which one an element gets depends on nothing but the rules and that
// element: it is an entry if it has a rule's keys, a leaf if it has text, and
// else a container. So nothing has to be learnt or stored, and no request can
// change how a device's data is read. One name may have a node of each kind.

// Origin says whose element an open node is wanted for.
type Origin int

// Each Origin has its own budget of nodes.
const (
	FromDevice Origin = iota
	FromClient
)

var maxOpenNodes = [...]int{FromDevice: 500_000, FromClient: 50_000}

var anyText = &Type{}

// openSchema is what the root and all open nodes of a schema share.
type openSchema struct {
	Rules
	mu      sync.RWMutex // guards all of them
	modules map[string]*Module
	made    [len(maxOpenNodes)]int
}

// growth is the open part of one node.
type growth struct {
	*openSchema
	node  *Node
	names []string // from the root
	rule  *ListRule
	held  bool // a device has had the node

	children map[string]*namesakes
}

// namesakes are the children with one local name, and the rules for that.
type namesakes struct {
	lists    []*ListRule
	leafList bool
	nodes    []*Node
}

// IsOpen reports whether the node was made for an element, not from YANG. Its
// Children are its keys alone. It may be called on nil.
func (n *Node) IsOpen() bool { return n != nil && n.growth != nil && n.Kind != Root }

// MayRepeat reports whether an open leaf or container could be a list for all that the rules say.
func (n *Node) MayRepeat() bool {
	return n.IsOpen() && !n.IsKey() && (n.Kind == Container || n.Kind == Leaf && !n.growth.Leaves.Matches(n.growth.names))
}

// Opens reports whether an element without YANG gets an open node below n.
func (n *Node) Opens(name string) bool {
	g := n.growth
	if g == nil || n.Kind != Root {
		return g != nil && (n.Kind == Container || n.Kind == List)
	}
	top := []string{name}
	return g.LeafLists.Matches(top) || g.LeafLists.MayMatchBelow(top) ||
		slices.ContainsFunc(g.Lists, func(rule ListRule) bool { return rule.Path.Matches(top) || rule.Path.MayMatchBelow(top) })
}

// ChildFor is Child that makes an open node if need be.
func (n *Node) ChildFor(element *xmlscan.Element, origin Origin) *Node {
	if child := n.DeclaredChild(element.Space, element.Local); child != nil || !n.Opens(element.Local) {
		return child
	}
	g := n.growth
	g.mu.Lock()
	defer g.mu.Unlock()
	exhausted := g.made[origin] >= maxOpenNodes[origin]
	named := g.children[element.Local]
	if named == nil {
		if exhausted {
			return nil
		}
		named = g.addName(element.Local)
	}
	kind, rule := named.classify(element)
	at := slices.IndexFunc(named.nodes, func(child *Node) bool {
		return child.Kind == kind && child.growth.rule == rule && child.Module.Namespace == element.Space
	})
	if at < 0 {
		if exhausted {
			return nil
		}
		g.made[origin]++
		at, named.nodes = len(named.nodes), append(named.nodes, g.newChild(element.Name, kind, rule))
	}
	child := named.nodes[at]
	child.growth.held = child.growth.held || origin == FromDevice
	return child
}

func (g *growth) addName(name string) *namesakes {
	names := append(slices.Clip(g.names), name)
	named := &namesakes{leafList: g.LeafLists.Matches(names)}
	for i := range g.Lists {
		if g.Lists[i].Path.Matches(names) {
			named.lists = append(named.lists, &g.Lists[i])
		}
	}
	if g.children == nil {
		g.children = make(map[string]*namesakes)
	}
	g.children[strings.Clone(name)] = named
	return named
}

func (named *namesakes) classify(element *xmlscan.Element) (Kind, *ListRule) {
	for _, rule := range named.lists {
		if !slices.ContainsFunc(rule.Keys, func(key string) bool { return !hasKey(element, key) }) {
			return List, rule
		}
	}
	switch {
	case len(element.Children) > 0 || xmlscan.IsBlank(element.Text):
		return Container, nil
	case named.leafList:
		return LeafList, nil
	default:
		return Leaf, nil
	}
}

func hasKey(entry *xmlscan.Element, key string) bool {
	found := entry.All(key)
	return len(found) == 1 && found[0].Space == entry.Space && len(found[0].Children) == 0
}

func (g *growth) newChild(name xmlscan.Name, kind Kind, rule *ListRule) *Node {
	module := g.modules[name.Space]
	if module == nil {
		module = &Module{Namespace: strings.Clone(name.Space), Prefix: "n", Implemented: true}
		g.modules[module.Namespace] = module
	}
	local := strings.Clone(name.Local)
	child := &Node{Parent: g.node, links: &links{}, traits: &traits{
		Kind: kind, Config: true, Name: local, Module: module, Index: len(g.node.Children) + len(g.children),
		// An empty element may well mean something, and so may order.
		Presence: kind == Container, UserOrdered: kind == LeafList || rule != nil && !rule.Unordered,
	}}
	child.growth = &growth{openSchema: g.openSchema, node: child, names: append(slices.Clip(g.names), local), rule: rule}
	if kind == Leaf || kind == LeafList {
		child.Type = anyText
	}
	if rule != nil {
		for i, key := range rule.Keys {
			leaf := child.growth.newChild(xmlscan.Name{Space: name.Space, Local: key}, Leaf, nil)
			leaf.Index, child.Keys = i, append(child.Keys, leaf)
		}
		child.Children = child.Keys
	}
	return child
}

// likelihood ranks the nodes that a bare name may stand for.
func likelihood(n *Node) (rank int) {
	if rank = slices.Index([]Kind{Container, Leaf, LeafList, List}, n.Kind); n.growth.held {
		rank += 4
	}
	return rank
}

// openChildren returns, for each namespace, the open child that a name most likely stands for.
func (n *Node) openChildren(name string) (found []*Node) {
	g := n.growth
	if g == nil {
		return nil
	}
	g.mu.RLock()
	defer g.mu.RUnlock()
	if g.children[name] == nil {
		return nil
	}
	for _, child := range g.children[name].nodes {
		if at := slices.IndexFunc(found, func(other *Node) bool { return other.Module == child.Module }); at < 0 {
			found = append(found, child)
		} else if likelihood(child) > likelihood(found[at]) {
			found[at] = child
		}
	}
	return found
}

// Child returns the child with that XML name, or nil. It makes no open node.
func (n *Node) Child(namespace, name string) *Node {
	if child := n.DeclaredChild(namespace, name); child != nil {
		return child
	}
	for _, child := range n.openChildren(name) {
		if child.Module.Namespace == namespace {
			return child
		}
	}
	return nil
}
