package xpath

import (
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"

	"ncgw/internal/schema"
	"ncgw/internal/tree"
	"ncgw/internal/xmlscan"
)

func TestErrorsHaveAFault(t *testing.T) {
	f := routerFixture(t)
	for text, fault := range map[string]Fault{
		"a[": BadSyntax, "": BadSyntax, "re-match('a', '(')": BadSyntax, "re-match('a', 'a)|(b')": BadSyntax,
		"no:a": UnknownName, "false() and no()": UnknownName, "lr:count(a)": UnknownName, "$a": UnknownName,
		"derived-from(//kind, 'no:ethernet')": UnknownName,
		"count()":                             WrongType, "true(1)": WrongType, "sum(1)": WrongType, "'a'[1]": WrongType, "a | 1": WrongType,
		"re-match('a', '" + strings.Repeat("a", maxPatternLength+1) + "')": OverBudget,
	} {
		e, err := Compile(text, f.names)
		if err == nil {
			_, err = e.Test(f.evaluator(), f.root)
		}
		if !hasFault(err, fault) {
			t.Errorf("%.40s: got %v, want fault %d", text, err, fault)
		}
	}
	if _, err := f.compile("1 + 1").Select(f.evaluator(), f.root); !hasFault(err, WrongType) {
		t.Errorf("selecting a number: %v", err)
	}
}

func TestPrefixesResolveInOrder(t *testing.T) {
	module := func(name, prefix string) string {
		return fmt.Sprintf("module %s { namespace urn:%[1]s; prefix %s; leaf v { type string; } }", name, prefix)
	}
	f := newFixture(t, schema.Compile(module("a", "b"), module("b", "own"), module("c", "shared"), module("d", "shared")),
		`<v xmlns="urn:a">a</v><v xmlns="urn:b">b</v><v xmlns="urn:c">c</v><v xmlns="urn:none">none</v>`)
	f.names.Scope = f.names.Scope.With(xmlscan.Binding{Prefix: "a", URI: "urn:c"}, xmlscan.Binding{URI: "urn:a"})
	f.want(map[string]string{"/a:v": "c", "/b:v": "b", "/own:v": "b", "/v": "a,b,c,none", "/b:v/following-sibling::*[1]": "c"})
	if _, err := Compile("/shared:v", f.names); !hasFault(err, UnknownName) {
		t.Errorf("a prefix of two modules: %v", err)
	}
	if _, err := Compile("/a:v", Names{}); !hasFault(err, UnknownName) {
		t.Errorf("the bindings of an earlier request were kept: %v", err)
	}
}

func TestItemsKnowTheirPlace(t *testing.T) {
	f := routerFixture(t)
	for text, want := range map[string]string{
		"/":                        "/ 0",
		"//ace[2]/udp/port/text()": "/lab-router:router/acls/acl[name='in']/ace[name='r1']/udp/port 0",
		"//acl/ace[name='r2']":     "/lab-router:router/acls/acl[name='in']/ace[name='r2'] 2",
		"//dns-server/@*":          "/lab-router:router/settings/dns-server 1",
		"//x:b/@id":                "/lab-router:router/settings/* 0 vendor a b",
		"//ports/text()":           "/lab-router:router/ports/* 1",
	} {
		it := f.one(text)
		got := fmt.Sprint(it.Path(), " ", it.Rank())
		for _, element := range it.Verbatim() {
			got += " " + element.Local
		}
		if got != want {
			t.Errorf("%s is at %q, want %q", text, got, want)
		}
	}
}

func TestDescendingFindsWhatSelectFinds(t *testing.T) {
	f := routerFixture(t)
	for _, it := range f.allNodes() {
		if !it.isMember() {
			continue
		}
		instances := slices.Collect(it.Parent().Instances(it.Node().Schema()))
		if found := instances[it.Rank()]; compareOrder(found, it) != 0 || found.Node() != it.Node() || found.Kind() != it.Kind() {
			t.Errorf("Instances misses %s", it.Path())
		}
		if it.Rank() == 0 || it.Node().Kind() == tree.Entry {
			if found := f.root.At(it.Path()); compareOrder(found, it) != 0 || found.Node() != it.Node() {
				t.Errorf("At misses %s", it.Path())
			}
		}
	}
	absent := f.compile("/router/ports/port[name='none']/mtu").Target()
	if found := f.root.At(tree.Path{absent[0].Step, absent[1].Step, absent[2].Step, absent[3].Step}); found != nil {
		t.Errorf("found %s", found.Path())
	}
}

func TestAnExpressionServesManyGoroutines(t *testing.T) {
	f := routerFixture(t)
	e := f.compile("//ports/port[name = //route/port][re-match(name, 'e.*')] | //x:b")
	var group sync.WaitGroup
	for range 4 {
		group.Go(func() {
			if items, err := e.Select(f.evaluator(), f.root); len(items) != 5 {
				t.Errorf("%d nodes, %v", len(items), err)
			}
		})
	}
	group.Wait()
}

// FuzzEvaluate checks that the ways of asking agree, and that Local, TopLevel
// and Check promise nothing false.
func FuzzEvaluate(fuzz *testing.F) {
	for _, q := range queriesIn(fuzz, "testdata/expressions.txt") {
		fuzz.Add(q.Text)
	}
	for g, i := newGenerator(2), 0; i < 300; i++ {
		fuzz.Add(g.expression())
	}
	fuzz.Add("deref(//watch | //acl-in)[derived-from(../kind, 'ethernet') or re-match(., '\\d+')]")
	f := routerFixture(fuzz)
	entry := f.one("//ace[name='r2']")
	alone := Root(tree.New(f.names.Model.Root).With(entry.Path(), entry.Node())).At(entry.Path())
	modelled := routesFixture(fuzz, 3)
	fuzz.Fuzz(func(t *testing.T, text string) {
		e, err := Compile(text, f.names)
		if err != nil {
			return
		}
		ev := NewEvaluator(t.Context(), Budget{Steps: 1 << 20})
		valueAt := func(context *Item) string { return e.term.asText()(ev, ev.begin(context)) }
		if e.Local() && valueAt(entry) != valueAt(alone) && ev.err == nil {
			t.Error("it is not local")
		}
		isNamed := func(name xmlscan.Name) bool { return name.Local == "router" }
		if names, all := e.TopLevel(); !all && !slices.ContainsFunc(names, isNamed) && valueAt(f.root) != valueAt(modelled.root) && ev.err == nil {
			t.Errorf("it reads more than %v", names)
		}
		e.Target()
		e.Equalities()
		_ = e.Check(f.names.Model.Root)
		holds, _ := e.Test(ev, f.root)
		items, err := e.Select(ev, f.root)
		if err != nil {
			return
		}
		if count := e.term.nodes.count(ev, ev.begin(f.root)); ev.err == nil && (holds != (count > 0) || count != len(items)) {
			t.Errorf("%d nodes, count %d, boolean %v", len(items), count, holds)
		}
		for i := 1; i < len(items); i++ {
			if compareOrder(items[i-1], items[i]) >= 0 {
				t.Errorf("node %d is out of order", i)
			}
		}
	})
}
