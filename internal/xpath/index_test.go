package xpath

import (
	"fmt"
	"slices"
	"testing"

	"ncgw/internal/schema"
)

func TestIndexGivesTheResultOfAScan(t *testing.T) {
	keyTypes := map[string]string{
		"string": "string;", "int": "int64;", "decimal": "decimal64 { fraction-digits 2; }", "bool": "boolean;",
		"enum": "enumeration { enum a; enum ab; }", "identity": "identityref { base top; }",
		"union": "union { type uint8; type identityref { base top; } }", "path": "instance-identifier;",
	}
	texts := []string{"a", "ab", " a", "", "5", "05", "5.0", "5.001", "-0", "9007199254740993", "true", "1", "i:a", "q:a", "p:a", "no:a", "/i:a"}
	operands := []string{"5", "0", "5.001", "9007199254740992", "0 div 0", "true()", "/c/none", "/c/id", "/c/l/k", "current()/c/l[2]/k", "../id", "j"}
	var entries string
	for i, text := range texts {
		operands = append(operands, "'"+text+"'")
		entries += fmt.Sprintf(`<l><k>%s</k><j>%d</j><k xmlns="urn:x">ab</k></l><l><j>0</j><k>%[1]s</k></l>`, text, i%3)
	}
	matched := 0
	for name, keyType := range keyTypes {
		for _, layout := range []string{`key "k j";`, `key "j k"; ordered-by user;`} {
			f := newFixture(t, schema.Compile(fmt.Sprintf(`module i { yang-version 1.1; namespace urn:i; prefix i;
				identity top; identity a { base top; } container c { leaf id { type identityref { base top; } }
				list l { %s leaf k { type %s } leaf j { type uint8; } } } }`, layout, keyType)),
				`<c xmlns="urn:i" xmlns:i="urn:i" xmlns:q="urn:i" xmlns:p="urn:p"><id>q:a</id>`+entries+`<l><k>a</k></l></c>`)
			for _, operand := range operands {
				for _, form := range []string{"[k = %s]", "[%s = i:k and j = 0]", "[j = /c/l/j][k = %s][2]"} {
					// The index is not used after a positional predicate.
					indexed, scanned := fmt.Sprintf("/c/l"+form, operand), fmt.Sprintf("/c/l[position() > 0]"+form, operand)
					got, want := f.selected(indexed), f.selected(scanned)
					if !slices.EqualFunc(got, want, func(a, b *Item) bool { return compareOrder(a, b) == 0 && a.Node() == b.Node() }) {
						t.Errorf("%s, %s %s: %d nodes, but a scan gives %d", name, layout, indexed, len(got), len(want))
					}
					matched += len(want)
				}
			}
		}
	}
	if matched < 1000 {
		t.Errorf("only %d entries matched", matched)
	}
}

func TestAKeyHasNoUnmodelledNamesake(t *testing.T) {
	newFixture(t, schema.Compile(`module i { namespace urn:i; prefix i; list l { key k; leaf k { type string; } } }`),
		`<l xmlns="urn:i"><k>a</k><k xmlns="urn:x">b</k></l>`).
		want(map[string]string{"//k": "a", "/l[k = 'b']": "", "/l[x:k = 'b']/*": "a,b"})
}

func TestAModelledNamesakeOfAKeyIsScanned(t *testing.T) {
	newFixture(t, schema.Compile(`module i { namespace urn:i; prefix i; list l { key k; leaf k { type string; } } }`,
		`module x { namespace urn:x; prefix x; import i { prefix i; } augment /i:l { leaf k { type string; } } }`),
		`<l xmlns="urn:i"><k>a</k><k xmlns="urn:x">b</k></l>`).
		want(map[string]string{"/l[k = 'b']/k": "a,b", "/l[i:k = 'b']": ""})
}

func TestCostDoesNotGrowWithTheList(t *testing.T) {
	small, large := routesFixture(t, 1000), routesFixture(t, 100_000)
	for text, want := range map[string]string{
		"/router/routes/route[vrf='v7'][prefix='p3']/metric":                                 "73",
		"/router/routes/route['p3'=prefix and metric>1 and vrf='v7']/metric":                 "73",
		"/router/routes/route[vrf=current()/router/settings/hostname][last()]/metric":        "79",
		"count(/router/routes/*[lr:vrf=concat('v', 7)])":                                     "10",
		"/router/acls/acl[name='a']/ace[name='r500']/preceding-sibling::ace[1]":              "r499",
		"/router/acls/acl/ace[900]/following-sibling::*[2]":                                  "r901",
		"count(/router/routes/route[last() - 1] | /router/acls/acl/ace[last()])":             "2",
		"count(/router/routes/route) mod 1000":                                               "0",
		"/router/routes/route[metric = 3] and string((/router/routes/route/prefix)[2]) != 1": "true",
	} {
		var steps [2]int64
		for i, f := range []fixture{small, large} {
			ev := f.evaluator()
			if got := f.show(ev, text, f.root); got != want {
				t.Errorf("%s = %q, want %q", text, got, want)
			}
			steps[i] = ev.Steps()
		}
		if steps[0] != steps[1] || steps[0] > 200 {
			t.Errorf("%s takes %d steps at 1,000 entries and %d at 100,000", text, steps[0], steps[1])
		}
	}
}

func TestIntegerAndIdentityKeysUseTheIndex(t *testing.T) {
	var entries string
	for i := range 500 {
		entries += fmt.Sprintf(`<l xmlns="urn:i"><kind>%c</kind><id>%d</id></l>`, 'a'+i%2, i)
	}
	f := newFixture(t, schema.Compile(`module i { namespace urn:i; prefix i; identity top; identity a { base top; } identity b { base top; }
		list l { key "kind id"; leaf kind { type identityref { base top; } } leaf id { type uint32; } }
		leaf ref { type leafref { path "/l[kind = 'b']/id"; } } }`), entries+`<ref xmlns="urn:i">77</ref>`)
	for _, text := range []string{"/l[kind='i:b'][id=77]/id", "deref(/ref)"} {
		ev := f.evaluator()
		if got := f.show(ev, text, f.root); got != "77" || ev.Steps() > 250 {
			t.Errorf("%s = %q in %d steps", text, got, ev.Steps())
		}
	}
}
