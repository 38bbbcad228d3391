package xpath

import (
	"fmt"
	"strings"
	"testing"

	"ncgw/internal/schema"
)

func TestLocal(t *testing.T) {
	f := routerFixture(t)
	for text, want := range map[string]bool{
		"metric > 50": true, ".//a[../b = current()/c]/@d": true, "a/following-sibling::b": true, "string()": true,
		"../a": false, "a[/b]": false, "a/../..": false, "following-sibling::a": false, "(a | .)/..": false,
		"a[current()/..]": false, "deref(a)": false, "a/ancestor::b": false, "lang('en')": false, ".//..": false,
	} {
		if got := f.compile(text).Local(); got != want {
			t.Errorf("%s: local is %v", text, got)
		}
	}
}

func TestTopLevel(t *testing.T) {
	f := routerFixture(t)
	for text, want := range map[string]string{
		"/x:a/b | /x:a//c":        "[{urn:x a}]",
		"a[b = /y:c/d]/e/..":      "[{ a} {urn:y c}]",
		"/a/b[../../c]":           "[{ a} { c}]",
		"/a[current()/b]":         "[{ a} { b}]",
		"1":                       "[]",
		"/":                       "all",
		"/x:*":                    "all",
		"//a":                     "all",
		"/a/..":                   "all",
		"/a[string(..)]":          "all",
		"/a/following-sibling::b": "all",
		"/a/b/preceding::c/d":     "all",
		"/a[deref(b)/c]":          "all",
		"string-length()":         "all",
	} {
		names, all := f.compile(text).TopLevel()
		got := fmt.Sprint(names)
		if all {
			got = "all"
		}
		if got != want {
			t.Errorf("%s reads %s, want %s", text, got, want)
		}
	}
}

func TestCheck(t *testing.T) {
	f := routerFixture(t)
	ace := f.one("//ace[name='r2']").Node().Schema()
	for text, unknown := range map[string]string{
		"tcp/port > 1 and ../name and /router/settings[hostname = current()/name]": "",
		".//port | (tcp | udp)/port | */port | following-sibling::ace":             "",
		"x:vendor/anything | @any | deref(name)/any | ancestor::acl/any":           "",
		"name/text()/parent::name | .//parent::port | node()/parent::ace":          "",
		"nmae = 'a'":                  "nmae",
		"not(tcp[prot = 1])":          "prot",
		"../action":                   "action",
		"name/below":                  "below",
		"/router//lr:none":            "lr:none",
		"/router[current()/settings]": "settings",
		"inet:name":                   "inet:name",
	} {
		err := f.compile(text).Check(ace)
		if unknown == "" && err != nil || unknown != "" && (!hasFault(err, UnknownName) || !strings.Contains(err.Error(), `"`+unknown+`"`)) {
			t.Errorf("%s: got %v, want a complaint about %q", text, err, unknown)
		}
	}
	for _, model := range []*schema.Schema{schema.Empty(), schema.Compile("module i { namespace urn:i; prefix i; anyxml a; }")} {
		if err := newFixture(t, model, "").compile("/a/b | //c").Check(model.Root); err != nil {
			t.Errorf("content that has no schema: %v", err)
		}
	}
}

func TestCheckAcceptsWhateverSelectsSomething(t *testing.T) {
	f, g := routesFixture(t, 3), newGenerator(3)
	rejected := 0
	for range 3000 {
		text := g.expand('W', 0) + "/" + g.expand('T', 0) + "/" + g.expand('T', 0)
		if err := f.compile(text).Check(f.names.Model.Root); err != nil {
			if rejected++; len(f.selected(text)) > 0 {
				t.Errorf("%s: %v", text, err)
			}
		}
	}
	if rejected == 0 {
		t.Error("nothing was rejected")
	}
}

func TestTarget(t *testing.T) {
	f := newFixture(t, schema.Compile(`module i { namespace urn:i; prefix i; identity top; identity a { base top; }
		container c { list l { key "n id"; leaf n { type uint8; } leaf id { type identityref { base top; } } leaf-list v { type string; } } } }`), "")
	for text, want := range map[string]string{
		"/c/i:l":                          "/c/l",
		"c/l[id='i:a'][1=n]/v":            "/c/l n=1 id=i:a entry/v",
		"/c/l[n='1' and v='x']/v[.='x']":  "/c/l n=1 filtered/v filtered",
		"/c/l[n='01'][id='a']":            "/c/l filtered",
		"/c/l[n=1][n=2]":                  "/c/l n=1 filtered",
		"/c/l[2][n=1]":                    "/c/l filtered",
		"/c/l[n=1 and position() = 2]":    "/c/l filtered",
		"/c/l[n=1 or n=2][n>1][n=/c/l/n]": "/c/l filtered",
		"/c/none":                         "", "//l": "", "/c/*": "", "/c | /c": "", "/": "", "(/c)/l": "",
	} {
		var got string
		for _, step := range f.compile(text).Target() {
			got += "/" + step.Schema.Name
			for _, key := range step.Keys {
				got += " " + key.Schema().Name + "=" + key.Value()
			}
			if step.Entry.Exists() {
				got += " entry"
			}
			if step.Filtered {
				got += " filtered"
			}
		}
		if got != want {
			t.Errorf("%s: got %q, want %q", text, got, want)
		}
	}
}

func TestEqualities(t *testing.T) {
	f := routerFixture(t)
	for text, want := range map[string]string{
		"./a/x:b = 'v' and (5 < c and . != 'w')": "[{[{ a} {urn:x b}] = v false} {[{ c}] > 5 true} {[] != w false}] true",
		"a = 'v' and not(b = 'w')":               "[{[{ a}] = v false}] false",
		"a = 'v' or b = 'w'":                     "[] false",
		"/a = 'v' and a[1] = 'v' and a = b":      "[] false",
	} {
		if got := fmt.Sprint(f.compile(text).Equalities()); got != want {
			t.Errorf("%s: got %s, want %s", text, got, want)
		}
	}
}
