package query

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"ncgw/internal/schema"
	"ncgw/internal/tree"
	"ncgw/internal/xmlscan"
)

const trackedModule = `module t { namespace "urn:t"; prefix t;
	leaf mode { type string; }
	container top { leaf flag { type string; } leaf-list tag { type string; }
		list group { key name; leaf name { type string; } leaf kind { type string; }
			container options { leaf level { type uint32; } }
			list rule { key name; ordered-by user; leaf name { type string; } leaf action { type string; } }
		}
	}
}`

func compileTracked(t *testing.T, model *schema.Schema, filter string) *Filter {
	if strings.HasPrefix(filter, "<") {
		return compileRequest(t, "<get-config><filter>"+filter+"</filter></get-config>", history{})
	}
	compiled, err := CompileXPath(&xmlscan.Element{}, &xmlscan.Element{}, filter, model, history{})
	if err != nil {
		t.Fatal(err)
	}
	return compiled
}

// trackedVersion changes a few of the choices that make a configuration.
func trackedVersion(random *rand.Rand, choices []int) string {
	for range 1 + random.IntN(3) {
		choices[random.IntN(len(choices))] = random.IntN(3)
	}
	rest := choices
	next := func() (choice int) {
		choice, rest = rest[0], rest[1:]
		return choice
	}
	leaf := func(name string) string {
		if choice := next(); choice > 0 {
			return fmt.Sprintf(`<%s xmlns="urn:t">%d</%[1]s>`, name, choice)
		}
		return ""
	}
	top := leaf("flag") + leaf("tag") + leaf("unknown")
	for group := range 3 {
		content, first := leaf("kind")+"<options>"+leaf("level")+"</options>", next()
		for i := range 3 {
			if action := leaf("action"); action != "" {
				content += fmt.Sprint("<rule><name>r", (first+i)%3, "</name>", action, "</rule>")
			}
		}
		if next() > 0 {
			top += fmt.Sprint("<group><name>g", group, "</name>", content, "</group>")
		}
	}
	return leaf("mode") + `<top xmlns="urn:t">` + top + "</top>"
}

func TestTrackingEqualsSelecting(t *testing.T) {
	model := compileSchema(t, trackedModule)
	for _, text := range []string{
		"<top/>", "<top><group><name/></group></top>", "<top><flag>1</flag><group><rule/></group></top>", "<mode>1</mode><top><group/></top>",
		"<top><group><kind>1</kind></group></top>", "<top><group><kind>1</kind><rule><action>2</action></rule></group></top>",
		"<top><group><name>g1</name><options><level>1</level></options></group><tag/></top>", "<top><unknown>1</unknown><group><kind/></group></top>",
		"/", "/top/group", "//action", "/top/group[kind=1]/rule[action=2]", "/top/group[options/level=1]/kind | /mode", "/top/group[rule/action=1]/name",
		"//rule[not(action=1)]", "/top[flag]/*/options", "/top/group[count(rule) > 1]", "/top/tag[.=1]", "/top/group[contains(., '22')]",
		"/top/group[2]", "/top/group/rule[last()]", "/top/group[kind=/mode]", "/top/group[kind=../flag]", "//level/../../rule",
	} {
		random, choices, filter := rand.New(rand.NewPCG(1, 2)), make([]int, 25), compileTracked(t, model, text)
		var tracked Tracked
		changes := 0
		for seq := range uint64(400) {
			root, before := tree.Reconcile(tracked.Source, load(t, model, trackedVersion(random, choices)), stampAt(seq+1)), tracked.Selected
			whole, err := filter.Select(t.Context(), root)
			if err == nil {
				tracked, err = filter.Track(t.Context(), root, tracked)
			}
			if err != nil || !tree.Equal(tracked.Selected, whole.Tree()) {
				t.Fatalf("%s of %s: %v\n got %s\nwant %s", text, root.XML(), err, tracked.Selected.XML(), whole.Tree().XML())
			}
			if !tree.Equal(before, tracked.Selected) {
				changes++
			}
		}
		if changes < 3 {
			t.Errorf("%s: the selection changed only %d times", text, changes)
		}
	}
}

func TestTrackingCostsWhatChanged(t *testing.T) {
	model := compileSchema(t, trackedModule)
	allocations := func(text string, entries int) float64 {
		version := func(action int) tree.Node {
			var xml strings.Builder
			for i := range entries {
				fmt.Fprint(&xml, "<rule><name>", i, "</name><action>", max(1, action-i), "</action></rule>")
			}
			return load(t, model, `<top xmlns="urn:t"><group><name>g</name><kind>1</kind>`+xml.String()+"</group></top>")
		}
		filter, before := compileTracked(t, model, text), version(1)
		after := tree.Reconcile(before, version(2), stampAt(2))
		earlier, _ := filter.Track(t.Context(), before, Tracked{})
		return testing.AllocsPerRun(3, func() {
			if now, err := filter.Track(t.Context(), after, earlier); err != nil || len(tree.Diff(earlier.Selected, now.Selected)) != 1 {
				t.Fatal(text, err)
			}
		})
	}
	for _, text := range []string{"/top/group[kind=1]/rule[action=1]", "//action", "<top><group><rule><action>1</action></rule></group></top>"} {
		if small, large := allocations(text, 50), allocations(text, 5000); large > 2*small {
			t.Errorf("%s: %v allocations for 50 entries, and %v for 5000", text, small, large)
		}
	}
}
