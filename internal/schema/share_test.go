package schema

import (
	"fmt"
	"runtime"
	"strings"
	"testing"
)

func TestRepeatedGroupingsCostLittle(t *testing.T) {
	var body strings.Builder
	body.WriteString(`grouping common { leaf-list tags { type string; } list macro { key name; leaf name { type string; } leaf value { type string; } } }
		grouping section {`)
	for i := range 100 {
		fmt.Fprintf(&body, `container c%d { uses common; leaf size { type union { type uint32; type string { pattern "<.*>"; } } } }`, i)
	}
	body.WriteString("}")
	for i := range 100 {
		fmt.Fprintf(&body, "container top%d { uses section; }", i)
	}
	liveHeap := func() int64 {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return int64(stats.HeapAlloc)
	}
	before := liveHeap()
	s := mustCompile(t, moduleText("m", body.String()))
	retained := liveHeap() - before
	// A vendor's 730,000 nodes have to fit in 50 MiB.
	if each := retained / int64(len(descendants(s.Root))); each > 64 {
		t.Errorf("a node takes %d bytes", each)
	}
	if nodeAt(t, s, "/m:top0/c0/size").Type != nodeAt(t, s, "/m:top9/c9/size").Type {
		t.Error("equal unions are not shared")
	}
}

func TestUsesOfAGroupingKeepTheirDifferences(t *testing.T) {
	s := mustCompile(t, moduleText("m", `grouping g { leaf x { type string; default plain; } }
		container a { uses g; }
		container b { uses g { refine x { default refined; } } }
		container c { config false; uses g; }
		container d { leaf first { type string; } uses g; }
		container e { choice which { case one { uses g; } } }`))
	var got []string
	for _, top := range s.Root.Children {
		x := top.Child("urn:m", "x")
		got = append(got, fmt.Sprint(x.Parent.Name, x.Defaults, x.Config, x.Index, x.Case != nil))
	}
	if want := "a[plain] true 0 false, b[refined] true 0 false, c[plain] false 0 false, d[plain] true 1 false, e[plain] true 0 true"; strings.Join(got, ", ") != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestOneCauseIsOneProblem(t *testing.T) {
	const reference = `grouping g { leaf ref { type leafref { path "/gone/name"; } } } container a { uses g; } container b { uses g; }`
	wantProblems(t, Compile(moduleText("m", reference)), "leads to no leaf from /m:a/ref")

	wantProblems(t, Compile(moduleText("m", "import lost { prefix l; } augment /l:a; augment /l:b; augment /typo:c;")),
		`prefix "typo" is not declared`, `import "lost": the module is missing`)

	s := Compile(moduleText("m", "include part; include lost; uses from-lost;"),
		"submodule part { belongs-to m { prefix m; } include lost; "+reference+"}")
	wantProblems(t, s, `m: include "lost": the submodule is missing`)
	wantNodes(t, s, "a ref b ref")
}
