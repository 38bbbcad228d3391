package access

import (
	"slices"

	"ncgw/internal/schema"
	"ncgw/internal/tree"
	"ncgw/internal/xmlscan"
	"ncgw/internal/xpath/syntax"
)

// maxPlaces bounds the work of following one expression through the schema.
const maxPlaces = 10_000

// XPathTestsSecrets is TestsSecrets for an XPath filter. It errs on the side of true.
func (r *Rights) XPathTestsSecrets(expression string, scope *xmlscan.Scope) bool {
	return r.followXPath(expression, scope, func(t *tracker, parsed syntax.Expr) { t.follow(parsed, t.root) })
}

// XPathSelectsSecrets reports whether an expression may test a secret, or select a node that is one.
func (r *Rights) XPathSelectsSecrets(expression string, scope *xmlscan.Scope) bool {
	return r.followXPath(expression, scope, func(t *tracker, parsed syntax.Expr) {
		selected := t.follow(parsed, t.root)
		t.unsafe = t.unsafe || slices.ContainsFunc(selected, func(p place) bool { return p.secret || p.keyless })
	})
}

// XPathReachesSecrets reports whether an expression may select or test a node with a secret in it.
func (r *Rights) XPathReachesSecrets(expression string, scope *xmlscan.Scope) bool {
	return r.followXPath(expression, scope, func(t *tracker, parsed syntax.Expr) { t.test(parsed, t.root) })
}

func (r *Rights) followXPath(expression string, scope *xmlscan.Scope, follow func(*tracker, syntax.Expr)) bool {
	if r.root.isClean() {
		return false
	}
	if tops, known := r.topsOf(expression, scope); known && !slices.ContainsFunc(tops, func(top *schema.Node) bool {
		return !r.root.to(tree.Step{Schema: top}).isClean()
	}) {
		return false
	}
	parsed, err := syntax.Parse(expression)
	if err != nil {
		return true
	}
	t := &tracker{root: []place{r.root}, budget: maxPlaces}
	follow(t, parsed)
	return t.unsafe
}

// A tracker follows an expression downwards through the places that may hold a
// secret. It forgets all others, so any step that is not downwards is unsafe.
type tracker struct {
	root   []place
	budget int
	unsafe bool
}

// test follows an expression whose value is looked at.
func (t *tracker) test(e syntax.Expr, context []place) {
	if len(t.follow(e, context)) > 0 {
		t.unsafe = true
	}
}

func (t *tracker) follow(expression syntax.Expr, context []place) []place {
	switch e := expression.(type) {
	case syntax.Literal, syntax.Number:
	case *syntax.Negation:
		t.test(e.Operand, context)
	case *syntax.Binary:
		if e.Op == syntax.Union {
			return slices.Concat(t.follow(e.Left, context), t.follow(e.Right, context))
		}
		t.test(e.Left, context)
		t.test(e.Right, context)
	case *syntax.Call:
		readsContext := len(e.Args) == 0 && !slices.Contains([]string{"position", "last", "true", "false"}, e.Name)
		t.unsafe = t.unsafe || readsContext && len(context) > 0 || !slices.Contains(plainFunctions, e.Name)
		for _, arg := range e.Args {
			t.test(arg, context)
		}
	case *syntax.Filter:
		return t.filter(t.follow(e.Primary, context), e.Predicates)
	case *syntax.Path:
		if e.Absolute {
			context = t.root
		} else if e.Start != nil {
			context = t.follow(e.Start, context)
		}
		for _, s := range e.Steps {
			context = t.filter(t.step(s, context), s.Predicates)
		}
		return context
	default:
		t.unsafe = true
	}
	return nil
}

// plainFunctions read only their arguments or their context node.
var plainFunctions = []string{
	"position", "last", "count", "local-name", "namespace-uri", "name", "string", "concat", "starts-with", "contains",
	"substring-before", "substring-after", "substring", "string-length", "normalize-space", "translate", "boolean", "not",
	"true", "false", "number", "sum", "floor", "ceiling", "round", "re-match", "derived-from", "derived-from-or-self",
	"enum-value", "bit-is-set",
}

func (t *tracker) filter(places []place, predicates []syntax.Expr) []place {
	for _, predicate := range predicates {
		t.unsafe = t.unsafe || slices.ContainsFunc(places, func(p place) bool { return p.secret || p.keyless })
		t.test(predicate, places)
	}
	return places
}

func (t *tracker) step(s syntax.Step, context []place) (found []place) {
	switch s.Axis {
	case syntax.Self:
		return context
	case syntax.Attribute:
		return slices.DeleteFunc(slices.Clone(context), func(p place) bool { return !p.secret && !p.keyless })
	case syntax.Child:
		return t.children(s.Test, context)
	case syntax.DescendantOrSelf, syntax.Descendant:
		all := slices.Clone(context)
		for level := context; len(level) > 0 && !t.unsafe; all = append(all, level...) {
			level = t.children(syntax.NodeTest{Kind: syntax.WildcardTest}, level)
		}
		return all
	default:
		t.unsafe = true
		return nil
	}
}

func (t *tracker) children(test syntax.NodeTest, context []place) (found []place) {
	for _, p := range context {
		switch {
		case t.unsafe:
			return nil
		case test.Kind == syntax.NameTest:
			found = append(found, p.named(test.Name)...)
		case test.Kind != syntax.WildcardTest || p.of == nil || len(p.pending) > 0:
			// Text, or a node that the schema lacks.
			t.unsafe = true
		default:
			for _, of := range p.of.Children {
				if of.Secret || p.secret || p.keyless || p.rights.marks[of] != 0 {
					found = append(found, p.enter(of, of.Name, anyEntry))
				}
			}
		}
		t.unsafe = t.unsafe || len(found) >= t.budget
	}
	t.budget -= len(found)
	return slices.DeleteFunc(found, place.isClean)
}

// selectsOnly reports whether an expression only names nodes.
func selectsOnly(expression string) bool {
	var plain func(syntax.Expr) bool
	plain = func(expression syntax.Expr) bool {
		switch e := expression.(type) {
		case *syntax.Binary:
			return (e.Op == syntax.Union || e.Op == syntax.Or) && plain(e.Left) && plain(e.Right)
		case *syntax.Path:
			return e.Start == nil && !slices.ContainsFunc(e.Steps, func(s syntax.Step) bool { return len(s.Predicates) > 0 })
		default:
			return false
		}
	}
	parsed, err := syntax.Parse(expression)
	return err == nil && plain(parsed)
}
