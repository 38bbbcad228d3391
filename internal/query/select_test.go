package query

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"ncgw/internal/netconf"
	"ncgw/internal/schema"
	"ncgw/internal/tree"
	"ncgw/test/lab"
)

const (
	staffModule = `module staff { yang-version 1.1; namespace "urn:staff"; prefix s;
	  container top {
	    list user { key name; leaf name { type string; } leaf role { type string; }
	      leaf shell { type string; default sh; } leaf-list group { type string; }
	      container desk { leaf floor { type uint8; } leaf seat { type uint8; } } }
	    list turn { key "day slot"; ordered-by user; leaf day { type uint8; } leaf slot { type uint8; } }
	    anydata notes; } }`

	ada   = `<user><name>ada</name><role>admin</role><group>a</group><group>b</group><desk><floor>1</floor><seat>1</seat></desk></user>`
	bob   = `<user on-leave="yes"><name>bob</name><role>guest</role><desk><floor>2</floor><seat>2</seat></desk></user>`
	cy    = `<user><name>cy</name><role>admin</role></user>`
	turn1 = `<turn><day>1</day><slot>1</slot></turn>`
	turn2 = `<turn><day>2</day><slot>1</slot></turn>`
	notes = `<notes><note><id>1</id><text>x</text></note><note><id>2</id><text>y</text></note></notes>`
	staff = ada + bob + cy + turn2 + turn1 + notes + `<extra><a>1</a><b>2</b></extra>`
)

func top(content string) string { return `<top xmlns="urn:staff">` + content + `</top>` }

func wantData(t *testing.T, what, want string, got *lab.Message) {
	t.Helper()
	expected := lab.Canonical(lab.Parse(t, "<data>"+want+"</data>").Root, lab.SameOrder)
	if difference := lab.Difference(expected, lab.Canonical(got.Root, lab.SameOrder)); difference != "" {
		t.Errorf("%s: %s", what, difference)
	}
}

func TestSubtreeFilters(t *testing.T) {
	modelled, opaque := load(t, compileSchema(t, staffModule), top(staff)), load(t, schema.Empty(), top(staff))
	for name, c := range map[string]struct {
		filter, want string
		doubtful     bool
		needsSchema  bool
	}{
		"empty":           {filter: " "},
		"whole subtree":   {filter: top(""), want: top(staff)},
		"whole list":      {filter: top(`<user/>`), want: top(ada + bob + cy)},
		"blank is empty":  {filter: top("<user>\n</user>"), want: top(ada + bob + cy)},
		"any namespace":   {filter: `<top xmlns=""><turn/></top>`, want: top(turn2 + turn1)},
		"base namespace":  {filter: `<top><turn/></top>`, want: top(turn2 + turn1), doubtful: true},
		"other namespace": {filter: `<top xmlns="urn:other"/>`, doubtful: true},
		"one entry":       {filter: top(`<user><name> bob </name></user>`), want: top(bob)},
		"absent entry":    {filter: top(`<user><name>eve</name></user>`)},
		"partial key":     {filter: top(`<turn><slot>1</slot></turn>`), want: top(turn2 + turn1)},
		"by a value":      {filter: top(`<user><role>admin</role></user>`), want: top(ada + cy)},
		"by a leaf-list":  {filter: top(`<user><group>b</group></user>`), want: top(ada)},
		"all must match":  {filter: top(`<user><name>bob</name><role>admin</role></user>`)},
		"by a default":    {filter: top(`<user><shell>sh</shell></user>`), doubtful: true},
		"by an attribute": {filter: top(`<user on-leave="yes"/>`), want: top(bob), doubtful: true},
		"in user order":   {filter: top(turn1 + turn2), want: top(turn2 + turn1)},
		"overlap":         {filter: top(`<user><name>cy</name><role/></user><user><role>admin</role></user>`), want: top(ada + cy), doubtful: true},
		"inside anydata":  {filter: top(`<notes><note><id>2</id></note></notes>`), want: top(`<notes><note><id>2</id><text>y</text></note></notes>`), doubtful: true},
		"whole opaque":    {filter: top(`<extra/>`), want: top(`<extra><a>1</a><b>2</b></extra>`)},
		"inside opaque":   {filter: top(`<extra><b/></extra>`), want: top(`<extra><b>2</b></extra>`), doubtful: true},
		"by meaning":      {filter: top(`<turn><day>02</day><slot>+1</slot></turn>`), want: top(turn2), doubtful: true, needsSchema: true},
		"keys are added": {
			filter: top(`<user><desk><floor>1</floor><seat/></desk></user>`), needsSchema: true,
			want: top(`<user><name>ada</name><desk><floor>1</floor><seat>1</seat></desk></user>`),
		},
		"several subtrees": {
			filter: top(`<user><name>ada</name><desk><seat/></desk></user><user><name>bob</name><role>admin</role><desk/></user><user><name>cy</name><desk/></user>`),
			want:   top(`<user><name>ada</name><desk><seat>1</seat></desk></user><user><name>cy</name></user>`),
		},
	} {
		filter := compileFilter(t, c.filter)
		for range 2 { // a filter can be used again
			got, doubtful := answer(t, filter, modelled)
			if wantData(t, name, c.want, got); doubtful != c.doubtful {
				t.Errorf("%s: doubtful is %v", name, doubtful)
			}
		}
		if !c.needsSchema {
			got, _ := answer(t, filter, opaque)
			wantData(t, name+", without a schema", c.want, got)
		}
	}
}

func numbered(format string, count int) string {
	var out strings.Builder
	for i := range count {
		fmt.Fprintf(&out, format, i)
	}
	return out.String()
}

func TestStepsDoNotGrowWithTheList(t *testing.T) {
	model := compileSchema(t, staffModule)
	users := func(count int) tree.Node {
		return tree.Reconcile(tree.Node{}, load(t, model, top(numbered(`<user><name>%d</name><role>r</role></user>`, count))), stampAt(1))
	}
	few, many := users(10), users(2000)
	steps := func(filter string, root tree.Node) int {
		s := selector{ctx: t.Context(), limit: maxSteps}
		if _, err := compileFilter(t, filter).selectWith(&s, root); err != nil {
			t.Fatal(err)
		}
		return s.steps
	}
	for filter, scans := range map[string]bool{
		top(`<user><name>7</name></user><user><role/><name>8</name></user><user><name>absent</name></user>`): false,
		`<top xmlns="urn:staff" txid:etag="nc1"><user><role/></user></top>`:                                  false,
		top(`<user><role>r</role></user>`):                                                                   true,
	} {
		if a, b := steps(filter, few), steps(filter, many); (b > a) != scans {
			t.Errorf("%s: %d steps in a short list and %d in a long one", filter, a, b)
		}
	}
}

func TestStepLimit(t *testing.T) {
	const size = 200
	model := compileSchema(t, staffModule)
	for name, c := range map[string]struct{ data, filter string }{
		"entries":         {numbered(`<user><name>%d</name></user>`, size), numbered(`<user><role>%d</role></user>`, size)},
		"leaf-list":       {`<user><name>a</name>` + numbered(`<group>%d</group>`, size) + `</user>`, `<user>` + numbered(`<group>%d</group>`, size) + `</user>`},
		"opaque names":    {numbered(`<a%d/>`, size), numbered(`<b%d/>`, size)},
		"opaque children": {`<x>` + numbered(`<a%d/>`, size) + `</x>`, `<x>` + numbered(`<b%d/>`, size) + `</x>`},
		"opaque values":   {`<x>` + numbered(`<a>%d</a>`, size) + `</x>`, `<x>` + numbered(`<a>%d</a>`, size) + `</x>`},
	} {
		s := selector{ctx: t.Context(), limit: 10 * size}
		_, err := compileFilter(t, top(c.filter)).selectWith(&s, load(t, model, top(c.data)))
		if refusal, ok := errors.AsType[*netconf.Error](err); !ok || refusal.Tag != netconf.ResourceDenied || s.steps > 2*s.limit {
			t.Errorf("%s: got %v after %d steps", name, err, s.steps)
		}
	}
}
