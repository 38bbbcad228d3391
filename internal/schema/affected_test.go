package schema

import (
	"fmt"
	"slices"
	"strings"
	"testing"
)

func conditionalModule(when string) string {
	return moduleText("m", `container top {
		container global { leaf switch { type string; } leaf spare { type string; } }
		container feature { presence on; leaf detail { type string; } }
		choice mode { default auto; leaf auto { type string; default yes; } leaf manual { type string; } }
		container ports {
			list port {
				key name;
				leaf name { type string; }
				leaf kind { type string; }
				container sub { leaf dependent { when "`+when+`"; type string; } leaf near { type string; } }
			}
		}
	}
	leaf elsewhere { type string; }`)
}

// triggers lists as "leaf@anchor" each leaf whose change affects dependent.
func triggers(s *Schema, dependent string) string {
	var found []string
	for _, n := range descendants(s.Root) {
		for _, d := range s.Affected(n) {
			if n.Kind == Leaf && d.Node.Name == dependent {
				found = append(found, n.Name+"@"+d.Anchor.Name)
			}
		}
	}
	return strings.Join(found, " ")
}

const allTriggers = "switch@ spare@ detail@ auto@ manual@ name@ kind@ dependent@ near@ elsewhere@"

func TestAffected(t *testing.T) {
	for when, want := range map[string]string{
		"true()":                                 "",
		"../near = 'a'":                          "near@sub",
		"derived-from(../../m:kind, 'm:x')":      "kind@port",
		"current()/../near or ../../kind":        "kind@port near@port",
		"/m:top/m:global/m:switch = 'on'":        "switch@top",
		"not(/elsewhere)":                        "elsewhere@",
		"../../../port/kind = 'a'":               "kind@ports",
		"/top/ports/port/sub/near":               "near@ports",
		"/top/ports/port[1]/sub/../kind":         "kind@ports dependent@ports near@ports",
		"../../../port[name = current()]/kind":   "name@ports kind@ports dependent@ports",
		"../../preceding-sibling::port/kind":     "kind@ports",
		"(../near | /top/global/spare)[. = 1]":   "spare@top near@top",
		"/top/global":                            "switch@top spare@top",
		"/top/global/*":                          "switch@top spare@top",
		"/top/global//switch":                    "switch@top spare@top",
		"/top/feature":                           "",
		"contains(/top/feature, 'x')":            "detail@top",
		"/top/feature[string-length() > 1]":      "detail@top",
		"/top/feature/detail/../../global/spare": "spare@top detail@top",
		"/top/auto = 'yes'":                      "auto@top manual@top",
		"/top/unmodelled[x = current()/../near]": "near@top",
		"/top/unmodelled/../global":              allTriggers,
		"//switch":                               allTriggers,
		"../*/..":                                allTriggers,
		"deref(../near)/../kind":                 allTriggers,
		"ancestor::port/kind":                    allTriggers,
		"$variable":                              allTriggers,
		"../near =":                              allTriggers,
	} {
		if got := triggers(Compile(conditionalModule(when)), "dependent"); got != want {
			t.Errorf("%s is affected by %q, want %q", when, got, want)
		}
	}
}

func TestAffectedByAncestorsOfWhatIsRead(t *testing.T) {
	for _, c := range []struct{ when, changed, anchor string }{
		{"/top/global/switch", "/m:top/global", "/m:top"},
		{"/top/feature", "/m:top/feature", "/m:top"},
		{"count(../../../port) > 1", "/m:top/ports/port", "/m:top/ports"},
		{"../../kind", "/m:top/ports/port", "/m:top/ports/port"},
		{"../../kind", "/m:top", "/m:top"},
		{"../../kind", "/", "/"},
	} {
		s := mustCompile(t, conditionalModule(c.when))
		want := []Dependency{{nodeAt(t, s, "/m:top/ports/port/sub/dependent"), nodeAt(t, s, c.anchor)}}
		if got := s.Affected(nodeAt(t, s, c.changed)); !slices.Equal(got, want) {
			t.Errorf("%s: %s affects %v, want %v", c.when, c.changed, got, want)
		}
	}
}

func TestAffectedThroughEnclosingStatements(t *testing.T) {
	s := mustCompile(t,
		moduleText("m", `grouping g { container used { when "../b"; leaf inner { type string; } } }
			leaf far { type string; }
			list l {
				key a;
				leaf a { type string; } leaf b { type string; }
				uses g { when "a"; }
				choice c { when "a"; case d { when "b"; leaf cased { type string; } } leaf short { when "../b"; type string; } }
				leaf state { when "../a"; config false; type string; }
			}`),
		moduleText("n", `import m { prefix x; }
			augment /x:l { when "x:a"; leaf a { type string; } leaf added { when "../x:a = /x:far"; type string; } }
			augment /x:l/x:c { when "x:b"; leaf branch { type string; } }`))
	for dependent, want := range map[string]string{
		"used": "a@l b@l a@l", "cased": "a@l b@l a@l", "short": "a@l b@l a@l", "branch": "a@l b@l a@l",
		"a": "a@l", "added": "far@ a@", "inner": "", "state": "",
	} {
		if got := triggers(s, dependent); got != want {
			t.Errorf("%s is affected by %q, want %q", dependent, got, want)
		}
	}
}

func TestWhenBeyondTheBudgetReadsEverything(t *testing.T) {
	s := compileTexts(budget{nodesPerModule: 100, nodes: 100, whenBytes: 3}, []string{conditionalModule("../near")})
	if got := triggers(s, "dependent"); got != allTriggers {
		t.Errorf("affected by %q", got)
	}
}

func TestNodeUnderVeryManyWhensReadsEverything(t *testing.T) {
	s := mustCompile(t, moduleText("m", `leaf far { type string; } grouping g0 { container dependent; }`+
		chain(maxConditions+1, `grouping g%d { uses g%d { when "true()"; } }`)+fmt.Sprintf("uses g%d;", maxConditions+1)))
	if got := triggers(s, "dependent"); got != "far@" {
		t.Errorf("affected by %q", got)
	}
}
