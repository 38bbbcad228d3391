package access

import (
	"slices"

	"ncgw/internal/schema"
	"ncgw/internal/tree"
	"ncgw/internal/xmlscan"
	"ncgw/internal/xpath"
	"ncgw/policy"
)

// TestsSecrets reports whether a device's answer to the nodes of a subtree filter
// could depend on the value of a secret.
func (r *Rights) TestsSecrets(nodes []*xmlscan.Element) bool { return r.root.isTestedBy(nodes) }

func (p place) isTestedBy(nodes []*xmlscan.Element) bool {
	return slices.ContainsFunc(nodes, func(node *xmlscan.Element) bool {
		return slices.ContainsFunc(p.named(node.Local), func(c place) bool {
			isMatch := node.Value() != "" && (c.secret || c.keyless || c.of != nil) || (c.secret || c.keyless) && len(node.Attrs) > 0
			return !c.isClean() && (isMatch || c.isTestedBy(node.Children))
		})
	})
}

// named returns the places of the children with a name, in any namespace: devices are lenient with those.
func (p place) named(name string) (places []place) {
	if p.of != nil {
		for of := range p.of.ChildrenNamed(name) {
			if !of.IsOpen() {
				places = append(places, p.enter(of, name, anyEntry))
			}
		}
	}
	if places == nil {
		return []place{p.enter(nil, name, anyEntry)}
	}
	return places
}

// Needed returns what to read of a device so that the nodes of a subtree filter
// can be applied to the role's view of it. None stands for no filter. Reading
// that tests no concealed value.
func (r *Rights) Needed(nodes []*xmlscan.Element) (region tree.Region) {
	if len(nodes) == 0 || slices.ContainsFunc(nodes, func(node *xmlscan.Element) bool { return node.Space == "" || node.Value() != "" }) {
		return r.neededForAll()
	}
	r.root.addNeeded(&region, nil, nodes)
	return region
}

func (p place) addNeeded(region *tree.Region, path tree.Path, nodes []*xmlscan.Element) {
	for _, node := range nodes {
		s := tree.StepOf(p.of, node)
		if s.Entry.Exists() && !hasPlainKeys(s.Entry, node) {
			s.Entry = tree.Node{}
		}
		here, c := path.To(s), p.to(s)
		switch {
		case s.Schema != nil && s.Schema.IsKey():
		case s.Schema == nil && len(path) == 0 && p.of.Child(node.Space, node.Local) == nil && (!p.isReadable() || p.mayRule(policy.ReadData, false)):
		case s.Schema == nil, node.Value() != "":
			region.Add(path)
		case p.rights.isClosedAt(here):
			// The entries above are in the answer even if nothing in them is.
			if slices.ContainsFunc(path, isEntry) {
				region.Add(path)
			}
		case s.Schema.Kind != schema.Container && !s.Entry.Exists(), len(node.Children) <= len(s.Schema.Keys):
			region.Add(here)
		case !c.isReadable() && !isImplicit(s.Schema):
			// Whether it shows depends on all that is in it.
			region.Add(here)
		default:
			c.addNeeded(region, here, node.Children)
		}
	}
}

// hasPlainKeys reports whether a filter node matches each key once, with a value that names one entry.
func hasPlainKeys(entry tree.Node, node *xmlscan.Element) bool {
	return !slices.ContainsFunc(entry.Keys(), func(key tree.Node) bool {
		text := key.Value()
		return text == "" || text != xmlscan.Trim(text) || !isValid(key) || len(node.All(key.Schema().Name)) > 1
	})
}

func (r *Rights) neededForAll() (region tree.Region) {
	if r.root.isReadable() {
		return tree.Everything()
	}
	for _, top := range r.model.Root.Children {
		if path := (tree.Path{{Schema: top}}); !r.isClosedAt(path) {
			region.Add(path)
		}
	}
	return region
}

// topsOf returns the top-level nodes that an expression may read, if the schema has them all.
func (r *Rights) topsOf(expression string, scope *xmlscan.Scope) (tops []*schema.Node, known bool) {
	compiled, err := xpath.Compile(expression, xpath.Names{Model: r.model, Scope: scope})
	if err != nil {
		return nil, false
	}
	names, all := compiled.TopLevel()
	for _, name := range names {
		before := len(tops)
		if tops = slices.AppendSeq(tops, r.model.Root.ChildrenNamed(name.Local)); len(tops) == before {
			return nil, false
		}
	}
	return tops, !all && !slices.ContainsFunc(tops, (*schema.Node).IsOpen)
}

// IsOpen reports whether the role sees all that can be in a region.
func (r *Rights) IsOpen(region tree.Region) bool {
	for path := range region.Paths() {
		if !r.at(path).isOpen() {
			return false
		}
	}
	return true
}
