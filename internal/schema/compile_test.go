package schema

import (
	"fmt"
	"runtime"
	"slices"
	"strings"
	"testing"
)

func TestChildTellsNamesakesApart(t *testing.T) {
	s := exampleSchema(t)
	for _, n := range descendants(s.Root) {
		if n.Parent.Child(n.Namespace(), n.Name) != n || n.Parent.Children[n.Index] != n || n.Parent.Child("urn:other", n.Name) != nil {
			t.Errorf("%s is not found by name and index alone", n)
		}
	}
	for path, want := range map[string]BaseType{"apple": Uint8, "ex-more:apple": Binary, "ex-addon:apple": Binary} {
		if got := nodeAt(t, s, "/ex-base:top/"+path).Type.Base; got != want {
			t.Errorf("%s is a %s, want %s", path, got, want)
		}
	}
}

func TestChoices(t *testing.T) {
	s := exampleSchema(t)
	for name, want := range map[string]string{
		"a": "second e fourth", "b": "c second e fourth", "ex-more:fourth": "a b c f second e", "quick": "",
	} {
		if got := namesOf(nodeAt(t, s, "/ex-base:top/"+name).Excludes()); got != want {
			t.Errorf("%s excludes %q, want %q", name, got, want)
		}
	}
	if first := nodeAt(t, s, "/ex-base:top/a").Case; first.Choice.Default != first {
		t.Error("the default case is lost")
	}
}

func TestSecret(t *testing.T) {
	s := Compile(moduleText("m", `import ietf-netconf-acm { prefix acm; }
		grouping g { leaf used { type string; } }
		container vault { acm:default-deny-all; leaf inside { type string; } }
		uses g { acm:default-deny-all; }
		container open {
			acm:default-deny-write; m:default-deny-all;
			choice c { acm:default-deny-all; leaf chosen { type string; } }
		}
		augment /vault { leaf added { type string; } }`))
	secret := slices.DeleteFunc(descendants(s.Root), func(n *Node) bool { return !n.Secret })
	if got := namesOf(secret); got != "vault inside added used chosen" {
		t.Errorf("secret are %q", got)
	}
}

func TestImportByRevision(t *testing.T) {
	s := mustCompile(t,
		moduleText("lib", `revision 2001-01-01; typedef t { type int8; } leaf old { type t; }`),
		moduleText("lib", `revision 2001-01-01; revision 2002-02-02; typedef t { type int16; } leaf new { type t; }`),
		moduleText("m", `import lib { prefix a; revision-date 2001-01-01; } import lib { prefix b; }
			leaf pinned { type a:t; } leaf newest { type b:t; }`))
	wantNodes(t, s, "new pinned newest")
	if nodeAt(t, s, "/m:pinned").Type.Base != Int8 || nodeAt(t, s, "/m:newest").Type.Base != Int16 {
		t.Error("a type comes from the wrong revision")
	}
	if m := s.ModuleByNamespace("urn:lib"); m != s.ModuleByName("lib") || m.Revision != "2002-02-02" {
		t.Errorf("lib is %+v", m)
	}
}

func TestSubmodulesIncludeEachOther(t *testing.T) {
	s := mustCompile(t,
		`module m { namespace urn:m; prefix m; include a; }`,
		`submodule a { belongs-to m { prefix m; } include b; uses g; }`,
		`submodule b { belongs-to m { prefix x; } include a; grouping g { leaf l { type string; } } container c; }`)
	wantNodes(t, s, "l c")
}

func TestGroupingMayAugmentItsOwnUse(t *testing.T) {
	wantNodes(t, mustCompile(t, moduleText("m", `grouping g { container c; } uses g { augment c { uses g; } }`)), "c c")
}

func TestLenientText(t *testing.T) {
	s := mustCompile(t, "\ufeff// it's { a comment\r\n"+moduleText("m", `/*/ " */ description "a \d \\d { \" ";`+"\r\n"+
		`leaf l { type string { pattern "\d\\." + '\d'; } default "1.2"; } leaf e { type string; default "\q\t"; }`))
	if _, err := nodeAt(t, s, "/m:l").Type.Canonical("1x2", nil); err == nil {
		t.Error("the pattern is lost")
	}
	if got := nodeAt(t, s, "/m:e").Defaults; !slices.Equal(got, []string{"\\q\t"}) {
		t.Errorf("the default is %q", got)
	}
}

func TestFaultCostsLittle(t *testing.T) {
	for _, c := range []struct{ body, nodes, problem string }{
		{`leaf a {`, "", "missing 1 closing brace"},
		{`leaf a { type string }`, "", `m: line 1: ";" is missing`},
		{`description "open`, "", "not closed"},
		{strings.Repeat("container c {", 100_000), "", "nested more than 256"},
		{`description ""` + strings.Repeat(` + "a"`, 2000) + ";", "", "more than 1024 parts"},
		{`import gone { prefix g; } container a { uses g:x; leaf b { type g:t; default 1; } }`, "a b", "module is missing"},
		{`include gone; container a;`, "a", "submodule is missing"},
		{`container a { uses gone; }`, "a", `no grouping "gone"`},
		{`container a { grouping g { container b; } } container c { uses g; }`, "a c", `no grouping "g"`},
		{`grouping g { container a { uses g; } } uses g;`, "a", "refers to itself"},
		{`typedef t { type u; } typedef u { type union { type t; } } leaf a { type t; }`, "a", "refers to itself"},
		{`feature f { if-feature f; } container a { if-feature f; }`, "a", "refers to itself"},
		{`feature f; container a { if-feature "f and"; }`, "a", "malformed"},
		{`container a { if-feature "not gone"; }`, "a", `no feature "gone"`},
		{`leaf a { type leafref { path ../b; } } leaf b { type leafref { path ../a; } }`, "a b", "only to other leafrefs"},
		{`leaf a { type leafref { path ../../../b; } }`, "a", "leads to no leaf"},
		{`leaf a;`, "a", "has no type"},
		{`leaf a { type x:t; }`, "a", "not declared"},
		{`leaf a { type enumeration; }`, "a", "has no enum"},
		{`leaf a { type enumeration { enum x; enum y { value 0; } } }`, "a", "already taken"},
		{`leaf a { type decimal64 { fraction-digits 19; } }`, "a", "fraction-digits"},
		{`leaf a { type int8 { range 1..300; } }`, "a", "wider than its base"},
		{`leaf a { type int8; default many; }`, "a", "not a valid int8"},
		{`container a { container b; } container a { container c; }`, "a b", "already has a node"},
		{`container a { list l { leaf k { type string; } } }`, "a", "needs key leaves"},
		{`container a { list l { key "k gone"; leaf k { type string; } } }`, "a", "needs key leaves"},
		{`container a; augment /gone { container b; } augment /a { container c; }`, "a c", `no node "gone"`},
		{`anydata a; augment /a { container b; }`, "a", "cannot be augmented"},
		{`container a { case b { container c; } }`, "a", "not in a choice"},
		{`container a; deviation /x:a { deviate not-supported; }`, "a", "is not declared"},
		{`container a { when "1 +"; }`, "a", "expected an expression"},
	} {
		t.Run(c.problem, func(t *testing.T) {
			s := Compile(moduleText("m", c.body), moduleText("z", `container sound; augment /sound { container too; }`))
			wantProblems(t, s, c.problem)
			wantNodes(t, s, strings.TrimSpace(c.nodes+" sound too"))
		})
	}
}

func TestModulesNeedTheirOwnNamespace(t *testing.T) {
	s := Compile(moduleText("a", "container a;"), "module b { namespace urn:a; prefix b; container b; }", "module c { prefix c; }", "<html/>")
	wantProblems(t, s, "b: its namespace is that of module a", "c: the module has no namespace", "text 4: ")
	wantNodes(t, s, "a")
}

// chain repeats a definition, with each number from 1 and the one before it.
func chain(length int, format string) string {
	var text strings.Builder
	for i := range length {
		fmt.Fprintf(&text, format, i+1, i)
	}
	return text.String()
}

func TestExpansionIsBounded(t *testing.T) {
	doubling := "grouping g0;" + chain(60, "grouping g%d { container a { uses g%[2]d; } container b { uses g%[2]d; } }")
	for name, c := range map[string]struct{ body, problem string }{
		"nodes":    {doubling + "container c { uses g60; }", "too many nodes"},
		"augment":  {doubling + "augment /kept { uses g60; }", "too many nodes"},
		"no nodes": {"grouping g0;" + chain(60, "grouping g%d { uses g%[2]d; uses g%[2]d; }") + "uses g60;", "too many nodes"},
		"uses":     {"grouping g0;" + chain(999, "grouping g%d { uses g%d; }") + "uses g999;", "nested more than"},
	} {
		t.Run(name, func(t *testing.T) {
			texts := []string{moduleText("m", "container kept;"+c.body), moduleText("z", "container sound;")}
			s := compileTexts(budget{nodesPerModule: 5000, nodes: 15000}, texts)
			wantProblems(t, s, c.problem)
			wantNodes(t, s, "kept sound")
		})
	}
	t.Run("unions", func(t *testing.T) {
		s := mustCompile(t, moduleText("m", "typedef t0 { type int8; }"+
			chain(60, "typedef t%d { type union { type t%[2]d; type t%[2]d; } }")+"leaf l { type t60; }"))
		if members := s.Root.Children[0].Type.Members; len(members) != 1 {
			t.Errorf("the union has %d members", len(members))
		}
	})
}

func TestOversizedUnionRefusesNothing(t *testing.T) {
	members := chain(maxUnionMembers+9, "type enumeration { enum e%d { value %d; } }")
	s := mustCompile(t, moduleText("m", "leaf l { type union {"+members+"} }"))
	if _, err := s.Root.Children[0].Type.Canonical(fmt.Sprint("e", maxUnionMembers+9), nil); err != nil {
		t.Error(err)
	}
}

func TestProblemsAreBounded(t *testing.T) {
	s := Compile(moduleText("m", chain(2*maxProblems, "uses g%d-%d;")))
	if len(s.Problems) != maxProblems+1 {
		t.Errorf("there are %d problems", len(s.Problems))
	}
}

func TestIdentityCycleEnds(t *testing.T) {
	s := Compile(moduleText("m", `identity a { base b; } identity b { base a; } identity c; leaf l { type identityref { base c; } }`))
	if _, err := s.Root.Children[0].Type.Canonical("m:a", s.ResolveModuleName); err == nil {
		t.Error("a is not derived from c")
	}
}

// largeModule has about 20 nodes and 4 kB of description for each container.
func largeModule(containers int) string {
	leaves := chain(16, `leaf leaf-%d { type string { length "1..6%d"; } description "`+strings.Repeat("words ", 40)+`"; }`)
	return moduleText("m", chain(containers, `container c%d { list l%d { key k; leaf k { type uint8; }
		leaf w { when "../k = 1"; type enumeration { enum on; enum off; } default on; }`+leaves+`} }`))
}

func liveHeap() int {
	runtime.GC()
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return int(stats.HeapAlloc)
}

func TestSchemaRetainsNoSource(t *testing.T) {
	const containers, maxBytesPerNode = 500, 220
	before := liveHeap()
	s := mustCompile(t, largeModule(containers))
	if perNode := (liveHeap() - before) / (20 * containers); perNode > maxBytesPerNode {
		t.Errorf("a node takes %d bytes, want at most %d", perNode, maxBytesPerNode)
	}
	if nodeAt(t, s, "/m:c1/l0/leaf-1").Type != nodeAt(t, s, "/m:c2/l1/leaf-1").Type {
		t.Error("equal types are not shared")
	}
}

func BenchmarkCompile(b *testing.B) {
	const containers = 5000
	text := largeModule(containers)
	before := liveHeap()
	var s *Schema
	for b.Loop() {
		s = Compile(text)
	}
	b.ReportMetric(float64(liveHeap()-before)/(20*containers), "retained-B/node")
	runtime.KeepAlive(s)
	runtime.KeepAlive(text)
}

func BenchmarkChild(b *testing.B) {
	values := nodeAt(b, exampleSchema(b), "/ex-values:values")
	for b.Loop() {
		values.Child("urn:example:values", "reference")
	}
}

func FuzzCompile(f *testing.F) {
	base := readTexts(f, yangFiles(f, "testdata"))
	for _, text := range base {
		f.Add(text)
	}
	f.Add(conditionalModule(`../a[b = current()/..]/preceding-sibling::c | /top//x`))
	f.Fuzz(func(t *testing.T, text string) {
		s := compileTexts(budget{5000, 15000, 1 << 16}, append([]string{text}, base...))
		for _, n := range descendants(s.Root) {
			if n.Parent.Child(n.Namespace(), n.Name) != n || (n.Type != nil) != (n.Kind == Leaf || n.Kind == LeafList) ||
				n.Kind == List && n.Config && len(n.Keys) == 0 || n.Type != nil && n.Type.hasLeafref() {
				t.Errorf("%s is inconsistent", n)
			}
			for _, d := range s.Affected(n) {
				if !d.Anchor.holds(n) || !d.Anchor.holds(d.Node) {
					t.Errorf("%s is no anchor for %s and %s", d.Anchor, n, d.Node)
				}
			}
		}
	})
}
