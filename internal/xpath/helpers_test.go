package xpath

import (
	"errors"
	"fmt"
	"os"
	"strings"
	"sync"
	"testing"

	"ncgw/internal/schema"
	"ncgw/internal/tree"
	"ncgw/internal/xmlscan"
	"ncgw/test/lab"
)

var labModel = sync.OnceValue(func() *schema.Schema {
	return schema.Compile(lab.Model(), `module ietf-inet-types { namespace urn:inet; prefix inet;
		typedef ip-address { type string; } typedef ip-prefix { type string; } typedef port-number { type uint16; }
		typedef ipv4-address { type string; } typedef ipv6-address { type string; } }`,
		`module ietf-yang-types { namespace urn:yang; prefix yang;
		typedef mac-address { type string; } typedef counter64 { type uint64; } }`)
})

var prefixes = map[string]string{"lr": lab.Namespace, "x": "urn:x", "y": "urn:y", "i": "urn:i", "p": "urn:p"}

// fixture is a tree, and the names that expressions over it use.
type fixture struct {
	testing.TB
	names Names
	root  *Item
}

func newFixture(t testing.TB, model *schema.Schema, xml string) fixture {
	t.Helper()
	if len(model.Problems) > 0 {
		t.Fatal(model.Problems)
	}
	root, err := tree.Parse(model.Root, xml)
	if err != nil {
		t.Fatal(err)
	}
	names := Names{Model: model}
	for prefix, space := range prefixes {
		names.Scope = names.Scope.With(xmlscan.Binding{Prefix: prefix, URI: space})
	}
	return fixture{t, names, Root(root)}
}

func readFile(t testing.TB, path string) string {
	t.Helper()
	content, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(content)
}

func routerFixture(t testing.TB) fixture {
	return newFixture(t, labModel(), readFile(t, "testdata/router.xml"))
}

// routesFixture has that many routes, and as many rules in the user's order.
func routesFixture(t testing.TB, count int) fixture {
	var routes, rules strings.Builder
	for i := range count {
		fmt.Fprintf(&routes, "<route><vrf>v%d</vrf><prefix>p%d</prefix><next-hop>h</next-hop><metric>%d</metric></route>", i/10, i%10, i%100)
		fmt.Fprintf(&rules, "<ace><name>r%d</name></ace>", i)
	}
	return newFixture(t, labModel(), fmt.Sprintf(`<router xmlns=%q><settings><hostname>v7</hostname></settings>
		<acls><acl><name>a</name>%s</acl></acls><routes>%s</routes></router>`, lab.Namespace, &rules, &routes))
}

func (f fixture) evaluator() *Evaluator { return NewEvaluator(f.Context(), Budget{}) }

func (f fixture) compile(text string) *Expr {
	f.Helper()
	e, err := Compile(text, f.names)
	if err != nil {
		f.Fatalf("%s: %v", text, err)
	}
	return e
}

func (f fixture) selected(text string) []*Item {
	f.Helper()
	items, err := f.compile(text).Select(f.evaluator(), f.root)
	if err != nil {
		f.Fatalf("%s: %v", text, err)
	}
	return items
}

func (f fixture) one(text string) *Item {
	f.Helper()
	items := f.selected(text)
	if len(items) != 1 {
		f.Fatalf("%s selects %d nodes, want one", text, len(items))
	}
	return items[0]
}

// show gives a result as a string, and a node-set as its values with commas between.
func (f fixture) show(ev *Evaluator, text string, context *Item) string {
	f.Helper()
	e := f.compile(text)
	var parts []string
	if e.term.nodes == nil {
		parts = append(parts, e.term.asText()(ev, ev.begin(context)))
	} else {
		items, _ := e.Select(ev, context)
		for _, it := range items {
			parts = append(parts, ev.textOf(it))
		}
	}
	if ev.err != nil {
		f.Fatalf("%s: %v", text, ev.err)
	}
	return strings.Join(parts, ",")
}

func (f fixture) want(results map[string]string) {
	f.Helper()
	for text, want := range results {
		if got := f.show(f.evaluator(), text, f.root); got != want {
			f.Errorf("%s = %q, want %q", text, got, want)
		}
	}
}

func hasFault(err error, fault Fault) bool {
	var failure *Error
	return errors.As(err, &failure) && failure.Fault == fault
}
