package query

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"ncgw/internal/schema"
	"ncgw/internal/tree"
	"ncgw/test/lab"
)

func TestXPathAnswersEqualNetconfdsUnlessDoubtful(t *testing.T) {
	t.Parallel()
	client, model, root := richDevice(t)
	var bindings string
	for _, module := range model.Modules() {
		bindings += fmt.Sprintf(` xmlns:%s="%s"`, module.Prefix, module.Namespace)
	}
	const expressions = 3000
	trusted, failures := 0, 0
	for seed := 0; seed < expressions && failures < 25; seed++ {
		g := xpathGenerator{filterGenerator{random: rand.New(rand.NewPCG(uint64(seed), 1)), wild: seed%4 != 0}}
		expression := g.path(root)
		if g.rarely(6) {
			expression += " | " + g.path(root)
		}
		filter, err := tryXPath(t, model, expression, bindings)
		if err != nil {
			t.Fatalf("%s: %v", expression, err)
		}
		ours, doubtful := answer(t, filter, root)
		if doubtful {
			if !g.wild {
				failures++
				t.Errorf("seed %d: an ordinary expression is doubtful: %s", seed, expression)
			}
			continue
		}
		trusted++
		theirs := client.RPC(`<get-config><source><running/></source><filter type="xpath"` + bindings + ` select="` + lab.Escape(expression) + `"/></get-config>`)
		// netconfd shuffles the selected entries of a user-ordered list, which is not worth copying.
		difference, order := theirs.ErrorTag(), lab.AnyOrder
		if difference == "" {
			difference = lab.Difference(theirs.Canonical(order), lab.Canonical(ours.Root, order))
		}
		if difference != "" {
			failures++
			t.Errorf("seed %d: %s\n%s", seed, expression, difference)
		}
	}
	if t.Logf("compared %d of %d", trusted, expressions); trusted < expressions/2 {
		t.Error("too many expressions are doubtful")
	}
}

// Unless wild, an xpathGenerator writes paths to data that exists, with tests of plain leaves.
type xpathGenerator struct{ filterGenerator }

func qualified(of *schema.Node) string { return of.Module.Prefix + ":" + of.Name }

func (g *xpathGenerator) child(data tree.Node, parent *schema.Node, fits func(tree.Node) bool) *schema.Node {
	pool := parent.Children
	if !g.rarely(5) {
		pool = slices.DeleteFunc(slices.Clone(pool), func(of *schema.Node) bool { return !data.Member(of).Exists() || !fits(data.Member(of)) })
	}
	if len(pool) == 0 {
		return nil
	}
	return pool[g.random.IntN(len(pool))]
}

func (g *xpathGenerator) path(data tree.Node) (path string) {
	for at := data.Schema(); path == "" || !g.oneIn(6); {
		of := g.child(data, at, func(tree.Node) bool { return true })
		if router := at.Child(lab.Namespace, "router"); router != nil && g.oneIn(2) {
			of = router
		}
		if of == nil {
			if path == "" {
				continue
			}
			break
		}
		at, data, path = of, g.pick(slices.Collect(data.Member(of).Items())), path+"/"+qualified(of)
		for _, key := range of.Keys {
			if !g.rarely(2) {
				if !g.wild && !isPlain(data.Member(key)) {
					return path
				}
				path += "[" + qualified(key) + "='" + data.Member(key).Value() + "']"
			}
		}
		if of.Type != nil && g.rarely(3) {
			path += "[" + g.comparison(".", data, of) + "]"
		} else if of.Type == nil && g.oneIn(3) {
			if test := g.test(data, of); test != "" {
				path += "[" + test + "]"
			}
		}
	}
	return path
}

func (g *xpathGenerator) test(data tree.Node, parent *schema.Node) string {
	of := g.child(data, parent, func(member tree.Node) bool {
		return g.wild || member.Kind() == tree.Leaf && member.Value() != "" && isPlain(member) && len(member.Schema().Defaults) == 0
	})
	if of == nil {
		return ""
	}
	name, item := qualified(of), g.pick(slices.Collect(data.Member(of).Items()))
	for of.Type == nil && !g.oneIn(4) {
		inner := g.child(item, of, func(tree.Node) bool { return true })
		if inner == nil {
			break
		}
		of, name, item = inner, name+"/"+qualified(inner), g.pick(slices.Collect(item.Member(inner).Items()))
	}
	test := name
	if of.Type != nil && !g.oneIn(6) {
		test = g.comparison(name, item, of)
	}
	if g.oneIn(6) {
		test = "not(" + test + ")"
	}
	if g.oneIn(4) {
		if other := g.test(data, parent); other != "" {
			test += []string{" and ", " or "}[g.random.IntN(2)] + other
		}
	}
	return test
}

func (g *xpathGenerator) comparison(name string, leaf tree.Node, of *schema.Node) string {
	text := leaf.Value()
	if g.rarely(5) {
		text = []string{otherValue(of), "0" + text, strings.ToUpper(text), "true", "false", "1", "10", "10.0", "", text + " "}[g.random.IntN(10)]
	}
	operator := []string{"=", "=", "!=", "<", "<=", ">", ">="}[g.random.IntN(7)]
	isNumber := text != "" && strings.Trim(text, "0123456789") == ""
	switch {
	case isNumber && (of.Type.Base.IsNumeric() || g.wild) && g.oneIn(2):
		return name + operator + text
	case g.rarely(6):
		return []string{"contains", "starts-with"}[g.random.IntN(2)] + "(" + name + ",'" + text[:min(len(text), 2)] + "')"
	case operator != "!=" && !g.rarely(8):
		operator = "="
	}
	return name + operator + "'" + text + "'"
}
