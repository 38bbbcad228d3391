package tree

import (
	"slices"
	"strings"

	"ncgw/internal/schema"
	"ncgw/internal/xmlscan"
)

// Step leads to a member, or to one entry of a list. The zero Step leads to the
// Opaque member.
type Step struct {
	Schema *schema.Node
	Entry  Node // any version of the entry: only its keys count
}

// StepTo returns the step that leads to a member or an entry.
func StepTo(n Node) Step {
	if n.kind == Entry {
		return Step{n.schema, n}
	}
	return Step{Schema: n.schema}
}

// StepID is comparable, and equal for steps that lead to the same place.
type StepID struct {
	schema *schema.Node
	key    string
}

// ID identifies where the step leads.
func (s Step) ID() StepID { return StepID{s.Schema, s.Entry.value} }

// Path leads from the root to a node. Every step but the last leads to a
// Container or an Entry.
type Path []Step

// To returns a longer path that shares no memory with p.
func (p Path) To(step Step) Path { return append(slices.Clip(p), step) }

// Parent is the path of the enclosing Container or Entry.
func (p Path) Parent() Path { return p[:len(p)-1] }

// Last is the final step.
func (p Path) Last() Step { return p[len(p)-1] }

// Member is the path of the whole list if p leads to an entry, and else p.
func (p Path) Member() Path { return p.Parent().To(Step{Schema: p.Last().Schema}) }

// Child returns the node that a step leads to.
func (n Node) Child(step Step) Node {
	member := n.Member(step.Schema)
	if step.Entry.Exists() {
		return member.Entry(step.Entry.value)
	}
	return member
}

// At returns the node at a path.
func (n Node) At(path Path) Node {
	for _, step := range path {
		n = n.Child(step)
	}
	return n
}

// WithChild returns a Container or Entry with child at a step. An absent child removes.
func (n Node) WithChild(step Step, child Node) Node {
	if !step.Entry.Exists() {
		return n.WithMember(step.Schema, child)
	}
	list := n.Member(step.Schema)
	if !list.Exists() {
		list = New(step.Schema)
	}
	if child.Exists() {
		return n.WithMember(step.Schema, list.WithEntry(child))
	}
	return n.WithMember(step.Schema, list.WithoutEntry(step.Entry.value))
}

// With returns the tree with node at a path, and with any ancestors that this
// needs. An absent node removes.
func (n Node) With(path Path, node Node) Node {
	if len(path) == 0 {
		return node
	}
	child := n.Child(path[0])
	if !child.Exists() && len(path) > 1 {
		if node.Len() == 0 {
			return n
		}
		child = path[0].Bare()
	}
	return n.WithChild(path[0], child.With(path[1:], node))
}

// Bare returns the Container or Entry that a step leads to, with nothing but keys.
func (s Step) Bare() Node {
	if s.Entry.Exists() {
		return NewEntry(s.Schema, s.Entry.Keys()...)
	}
	return New(s.Schema)
}

// StepOf returns the step that an element stands for below a parent. A list
// entry that lacks a key gives the step to the whole list, and an element that
// the schema does not know the zero Step.
func StepOf(parent *schema.Node, element *xmlscan.Element) Step {
	of := parent.ChildFor(element, schema.FromClient)
	if of == nil || !isModelled(of) {
		return Step{}
	}
	return stepWithKeys(of, element)
}

func stepWithKeys(of *schema.Node, element *xmlscan.Element) Step {
	var keys []Node
	for _, key := range of.Keys {
		at := slices.IndexFunc(element.Children, func(child *xmlscan.Element) bool {
			return child.Local == key.Name && child.Space == key.Namespace()
		})
		if at < 0 {
			return Step{Schema: of}
		}
		keys = append(keys, NewLeaf(key, element.Children[at].Text, element.Children[at].Scope))
	}
	if keys == nil {
		return Step{Schema: of}
	}
	return Step{of, NewEntry(of, keys...)}
}

// isModelled is false for a list without keys, whose entries nothing identifies.
func isModelled(of *schema.Node) bool { return of.Kind != schema.List || len(of.Keys) > 0 }

// String writes the path with module names, as RFC 7951 does. The Opaque member is "*".
func (p Path) String() string {
	return p.format(func(of *schema.Node) string {
		if of.Module == of.Parent.Module || of.IsOpen() {
			return of.Name
		}
		return of.Module.Name + ":" + of.Name
	}, func(key Node) string {
		if key.schema.Type.Qualified() {
			if canonical, err := key.schema.Type.Canonical(key.value, key.Resolve); err == nil {
				return canonical
			}
		}
		if space, foreign := key.Scope().Resolve(""); foreign {
			return "{" + space + "}" + key.value
		}
		return key.value
	})
}

// XPath writes the path with prefixes, and returns their bindings.
func (p Path) XPath() (string, []xmlscan.Binding) {
	var scope *xmlscan.Scope
	var bindings []xmlscan.Binding
	bind := func(wanted, space string) string {
		prefix, bound := scope.PrefixFor(wanted, space)
		if !bound {
			bindings = append(bindings, xmlscan.Binding{Prefix: prefix, URI: space})
			scope = scope.With(bindings[len(bindings)-1])
		}
		return prefix
	}
	text := p.format(func(of *schema.Node) string {
		if of.Namespace() == "" {
			return of.Name
		}
		return bind(of.Module.Prefix, of.Namespace()) + ":" + of.Name
	}, func(key Node) string {
		if space, foreign := key.Scope().Resolve(""); foreign {
			return bind("id", space) + ":" + xmlscan.Trim(key.value)
		}
		if used := key.Scope().UsedBy(key.value); len(used) == 1 {
			return strings.ReplaceAll(key.value, used[0].Prefix+":", bind(used[0].Prefix, used[0].URI)+":")
		}
		return key.value
	})
	return text, bindings
}

func (p Path) format(name func(*schema.Node) string, value func(key Node) string) string {
	if len(p) == 0 {
		return "/"
	}
	var out strings.Builder
	for _, step := range p {
		if step.Schema == nil {
			out.WriteString("/*")
			continue
		}
		out.WriteString("/" + name(step.Schema))
		if step.Entry.Exists() {
			for _, key := range step.Entry.Keys() {
				out.WriteString("[" + name(key.schema) + "=" + Quote(value(key)) + "]")
			}
		}
	}
	return out.String()
}

// Quote writes an XPath 1.0 string, which has no escapes.
func Quote(text string) string {
	switch {
	case !strings.Contains(text, "'"):
		return "'" + text + "'"
	case !strings.Contains(text, `"`):
		return `"` + text + `"`
	default:
		return "concat('" + strings.ReplaceAll(text, "'", `',"'",'`) + "')"
	}
}
