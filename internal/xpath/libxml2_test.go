package xpath

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"testing"

	"ncgw/internal/schema"
	"ncgw/test/lab"
)

type query struct {
	Text    string
	Context int // a position in document order, in which the root is 0
}

func (f fixture) allNodes() []*Item { return f.selected("/ | //node() | //@*") }

func (f fixture) askLibxml2(queries []query) (results []string) {
	lab.Require(f, "ncclient") // which brings lxml
	request, err := json.Marshal(struct {
		Document string
		Prefixes map[string]string
		Queries  []query
	}{f.root.Node().XML(), prefixes, queries})
	if err != nil {
		f.Fatal(err)
	}
	var complaints bytes.Buffer
	peer := exec.CommandContext(f.Context(), "/usr/bin/python3", "testdata/libxml2.py")
	peer.Stdin, peer.Stderr = bytes.NewReader(request), &complaints
	reply, err := peer.Output()
	if err != nil {
		f.Fatalf("%v\n%s", err, &complaints)
	}
	if err := json.Unmarshal(reply, &results); err != nil || len(results) != len(queries) {
		f.Fatalf("%d results for %d queries: %v", len(results), len(queries), err)
	}
	return results
}

// answer words a result as testdata/libxml2.py does.
func (f fixture) answer(q query, all []*Item) string {
	e, err := Compile(q.Text, f.names)
	if err != nil {
		return "error"
	}
	ev, context := f.evaluator(), all[q.Context]
	switch t := e.term; {
	case t.boolean != nil:
		return "boolean " + f.show(ev, q.Text, context)
	case t.text != nil:
		return "string " + f.show(ev, q.Text, context)
	case t.number != nil:
		return fmt.Sprint("number ", t.number(ev, ev.begin(context)))
	}
	items, err := e.Select(ev, context)
	if err != nil {
		f.Fatalf("%s: %v", q.Text, err)
	}
	labels := make([]string, len(items))
	for i, it := range items {
		position, _ := slices.BinarySearchFunc(all, it, compareOrder)
		name, _ := ev.nameOf(it)
		if it.Kind() == TextNode {
			name.Local = ev.textOf(it)
		}
		labels[i] = fmt.Sprintf("%d:%s", position, name.Local)
	}
	return "nodes " + strings.Join(labels, " ")
}

// sameResult allows for libxml2's reading of long numerals, which is off in the last digits.
func sameResult(ours, theirs string) bool {
	a, errA := strconv.ParseFloat(strings.TrimPrefix(ours, "number "), 64)
	b, errB := strconv.ParseFloat(strings.TrimPrefix(theirs, "number "), 64)
	if errA != nil || errB != nil {
		return ours == theirs
	}
	return a == b || math.IsNaN(a) && math.IsNaN(b) || math.Abs(a/b-1) < 1e-14
}

func (f fixture) compareWithLibxml2(queries []query) (results []string) {
	all, failures := f.allNodes(), 0
	results = f.askLibxml2(queries)
	for i, theirs := range results {
		if ours := f.answer(queries[i], all); !sameResult(ours, theirs) {
			f.Errorf("%s at node %d\n   ours: %.300q\nlibxml2: %.300q", queries[i].Text, queries[i].Context, ours, theirs)
			if failures++; failures == 10 {
				f.FailNow()
			}
		}
	}
	return results
}

func queriesIn(t testing.TB, path string) (queries []query) {
	for line := range strings.Lines(readFile(t, path)) {
		queries = append(queries, query{strings.TrimSpace(line), 1})
	}
	return queries
}

func TestOwnExpressionsAgreeWithLibxml2(t *testing.T) {
	f, queries := routerFixture(t), queriesIn(t, "testdata/expressions.txt")
	f.compareWithLibxml2(queries)
	newFixture(t, schema.Empty(), f.root.Node().XML()).compareWithLibxml2(queries)
}

func TestClientExpressionsAgreeWithLibxml2(t *testing.T) {
	queries := queriesIn(t, lab.Shared(t, "vectors/xpath-expressions.txt"))
	f := newFixture(t, schema.Compile(`module i { namespace urn:i; prefix i; identity x; identity y { base x; }
		container ifs { leaf x { type string; } list if { key name; leaf name { type string; } leaf mtu { type uint16; }
		leaf min { type uint16; } leaf enabled { type boolean; } leaf descr { type string; } leaf peer { type string; }
		leaf type { type identityref { base x; } } leaf-list tag { type string; } } } }`), `<ifs xmlns="urn:i">
		<if><name>eth0</name><mtu>1500</mtu><min>68</min><enabled>true</enabled><descr>core link</descr><tag>a</tag><tag>b</tag>
			<addr xmlns="urn:p">192.0.2.1</addr></if>
		<if><name>eth1</name><mtu>9000</mtu><min>9100</min><enabled>false</enabled><peer>eth0</peer><type>y</type><tag>b</tag></if>
		<if><name>eth2</name><enabled>true</enabled></if>
		<if><name>lo0</name><mtu>1400</mtu></if></ifs>`)
	// libxml2 has neither YANG's functions nor our reading of a bare name.
	oursAlone := map[string]string{
		"/ifs/if/name":                            "eth0,eth1,eth2,lo0",
		"/i:ifs/i:if[i:name=current()/i:x]":       "",
		"/i:ifs/i:if[derived-from(i:type,'i:x')]": "eth190009100falseeth0yb",
		"/i:ifs/i:if[re-match(i:name,'e.*')]":     "eth0150068truecore linkab192.0.2.1,eth190009100falseeth0yb,eth2true",
	}
	f.want(oursAlone)
	f.compareWithLibxml2(slices.DeleteFunc(queries, func(q query) bool {
		_, skip := oursAlone[q.Text]
		return skip
	}))
}

func TestGeneratedExpressionsAgreeWithLibxml2(t *testing.T) {
	f, g := routerFixture(t), newGenerator(1)
	all := f.allNodes()
	var queries []query
	for len(queries) < 5000 {
		if context := g.IntN(len(all)); all[context].Kind() == ElementNode {
			queries = append(queries, query{g.expression(), context})
		}
	}
	distinct := map[string]bool{}
	for _, result := range f.compareWithLibxml2(queries) {
		distinct[result] = true
	}
	if distinct["error"] || len(distinct) < 500 {
		t.Errorf("the generator is weak: %d distinct results, errors: %v", len(distinct), distinct["error"])
	}
}

func TestWhereLibxml2DepartsFromTheStandard(t *testing.T) {
	routerFixture(t).want(map[string]string{
		// It writes exponents, and at most 15 digits.
		"1000000 * 1000000 * 1000000 * 1000": "1000000000000000000000",
		"1 div 10000000":                     "0.0000001",
		"0.1 + 0.2":                          "0.30000000000000004",
		// It reads exponents, and a lone minus.
		"number('1e3')": "NaN",
		"number('-')":   "NaN",
		// It leaves an element's content out of what follows its attributes.
		"//x:vendor/@id/following::*[1]": "10",
		// It rounds by adding a half.
		"round(0.49999999999999994)": "0",
	})
}
