package xpath

import (
	"testing"

	"ncgw/internal/schema"
)

var conditional = []string{`module i { yang-version 1.1; namespace urn:i; prefix i;
	identity top; identity a { base top; } identity b { base a; }
	grouping g { leaf used { type string; default u; } leaf used-too { type string; } }
	container c {
		leaf on { type boolean; default true; }
		leaf kind { type identityref { base top; } default b; }
		leaf-list many { type uint8; default 1; default 2; }
		leaf state { config false; type string; }
		container plain { leaf inner { type uint8; default 7; } leaf below { when "../../on = 'true' and ../inner = 7"; type string; } }
		container optional { presence p; leaf inner { type uint8; default 7; } }
		choice pick { default one;
			case one { leaf first { type string; default f; } }
			case two { when "on = 'true'"; leaf second { type string; default s; } leaf other { type string; } } }
		choice outer { default nest; leaf flat { type string; }
			case nest { choice nested { default deep; leaf deep { type string; default d; } leaf rival { type string; } } } }
		container by-nested { when "../deep and not(*)"; leaf d { type string; default d; } }
		leaf gated { when "../on = 'true'"; type string; default g; }
		uses g { when "not(used | used-too) and on = 'true'"; }

		leaf chained { when "../gated = 'g'"; type string; }
		leaf by-identity { when "derived-from(../kind, 'a') and ../kind = 'i:b'"; type string; }
		leaf by-list { when "sum(../many) = 3"; type string; }
		leaf by-plain { when "../plain/inner = 7"; type string; }
		leaf by-optional { when "../optional/inner = 7"; type string; }
		leaf by-first { when "../first"; type string; }
		leaf by-second { when "../second = 's'"; type string; }
		leaf by-state { when "../state"; type string; }
		leaf state-by-state { config false; when "../state"; type string; }
		list self { when "count(../self | .) = 1 and not(*) and . = ''"; key k; leaf k { type string; } leaf d { type string; default d; } }
		leaf cycle { when "../back"; type string; default x; }
		leaf back { when "../cycle"; type string; default x; }
		leaf broken { when "vendor-function()"; type string; }
	} }`, `module x { yang-version 1.1; namespace urn:x; prefix x; import i { prefix base; }
	augment /base:c { leaf on { type boolean; default true; } }
	augment /base:c { when "base:kind = 'base:b'"; leaf added { when "../base:on = 'true'"; type string; } } }`}

func childNamed(parent *schema.Node, name string) (found *schema.Node) {
	for found = range parent.ChildrenNamed(name) {
		break
	}
	return found
}

func TestWhen(t *testing.T) {
	model := schema.Compile(conditional...)
	container := model.Root.Children[0]
	for _, c := range []struct {
		child, data string
		want        bool
	}{
		{"kind", "", true},
		{"gated", "", true},
		{"gated", "<on>false</on><gated>set</gated>", false},
		{"chained", "", true},
		{"chained", "<on>false</on>", false},
		{"by-identity", "", true},
		{"by-identity", "<kind>a</kind>", false},
		{"by-list", "", true},
		{"by-list", "<many>1</many>", false},
		{"by-plain", "", true},
		{"by-optional", "", false},
		{"by-optional", "<optional/>", true},
		{"by-first", "", true},
		{"by-first", "<other/>", false},
		{"by-second", "", false},
		{"by-second", "<other/>", true},
		{"by-nested", "", true},
		{"by-nested", "<flat/>", false},
		{"by-nested", "<rival/>", false},
		{"second", "<on>false</on>", false},
		{"by-state", "<state/>", false},
		{"state-by-state", "<state/>", true},
		{"used", "<used>1</used><used-too/>", true},
		{"used", "<on>false</on>", false},
		{"self", "", true},
		{"self", "<self><k>1</k></self><self><k>2</k></self>", true},
		{"cycle", "", false},
		{"added", "", true},
		{"added", "<kind>a</kind>", false},
		{"added", "<on>false</on>", false},
	} {
		f := newFixture(t, model, `<c xmlns="urn:i">`+c.data+`</c>`)
		if got, err := When(f.evaluator(), model, f.root.Implied(container), childNamed(container, c.child)); got != c.want || err != nil {
			t.Errorf("%s in %q: %v, %v", c.child, c.data, got, err)
		}
	}

	f, plain := newFixture(t, model, ""), childNamed(container, "plain")
	ev := f.evaluator()
	if got, err := When(ev, model, f.root.Implied(container).Implied(plain), childNamed(plain, "below")); !got {
		t.Errorf("below absent containers: %v, %v", got, err)
	}
	if got := f.show(ev, "count(//*)", f.root); got != "0" {
		t.Errorf("%s defaults are still visible afterwards", got)
	}
	if _, err := When(ev, model, f.root.Implied(container), childNamed(container, "broken")); !hasFault(err, UnknownName) {
		t.Errorf("an unknown function: %v", err)
	}
}
