package xpath

import (
	"strings"
	"testing"

	"ncgw/internal/schema"
)

func TestYANGFunctions(t *testing.T) {
	routerFixture(t).want(map[string]string{
		"count(current()/router)":                                          "1",
		"//port[derived-from(kind, 'lr:ethernet')]/name":                   "eth1",
		"//port[derived-from(kind, 'lab-router:port-kind')]/name":          "eth0,eth1,lo0",
		"//port[derived-from-or-self(kind, 'ethernet')]/name":              "eth0,eth1",
		"//port[derived-from-or-self(kind, 'x:ethernet')]/name":            "",
		"derived-from-or-self(//name | //kind/text() | //x:*, 'ethernet')": "false",

		"//port[re-match(name, 'eth\\d')]/name":                     "eth0,eth1,eth1",
		"re-match('eth0', 'eth')":                                   "false",
		"re-match('ab', 'a|b')":                                     "false",
		"re-match('^a$', '^a$')":                                    "true",
		"re-match('e', '[a-z-[aeiou]]')":                            "false",
		"re-match('" + strings.Repeat("å", 2000) + "', '\\p{Ll}+')": "true",

		"//ace[enum-value(action) = 1]/name":    "r1,r2",
		"enum-value(//port[name='eth1']/speed)": "0",
		"enum-value(//port[name='eth0']/speed)": "NaN",
		"enum-value(//none)":                    "NaN",

		"bit-is-set(//flags, 'gamma')":  "true",
		"bit-is-set(//flags, 'beta')":   "false",
		"bit-is-set(//flags, 'alp')":    "false",
		"bit-is-set(//hostname, 'lab')": "false",

		"deref(//route/port)/../kind":                             "lr:loopback",
		"//route[deref(port)/../mtu > 2000]/vrf":                  "red",
		"//route[port][not(deref(port))]/vrf":                     "default",
		"deref(//acl-in)/../ace[1]/name":                          "r3",
		"deref(//watch)":                                          "9000",
		"deref(//hostname) | deref(//none) | deref(/)":            "",
		"deref(//acl-in)[count(current() | /) = 1]/../ace/action": "permit,deny,deny",
	})
}

const identities = `module i { yang-version 1.1; namespace urn:i; prefix own; identity top; identity a { base top; }
	leaf-list id { type identityref { base top; } ordered-by user; }
	leaf either { type union { type uint8; type identityref { base top; } } }
	leaf text { type string; }
	leaf loop { type instance-identifier; }
	leaf-list names { type string; }
	leaf ref { type union { type uint8; type leafref { path "../names"; } } } }`

func TestIdentitiesCompareByMeaning(t *testing.T) {
	newFixture(t, schema.Compile(identities), `<id xmlns="urn:i" xmlns:dev="urn:i">dev:a</id><id xmlns="urn:i">a</id>
		<id xmlns="urn:i" xmlns:i="urn:x">i:a</id><id xmlns="urn:i">lost:a</id>
		<either xmlns="urn:i" xmlns:e="urn:i">e:a</either><text xmlns="urn:i">dev:a</text>`).want(map[string]string{
		"/id[. = 'i:a']":        "dev:a,a",
		"/id['own:a' = .]":      "dev:a,a",
		"/id[. != 'i:a']":       "i:a,lost:a",
		"/id[. = 'x:a']":        "i:a",
		"/id[. = 'a']":          "dev:a,a,i:a",
		"/id[. = 'dev:a']":      "dev:a",
		"/id[. = 'lost:a']":     "lost:a",
		"/id[. = /either]":      "dev:a,a",
		"/id[string() = 'i:a']": "i:a",
		"either = 'i:a'":        "true",
		"text = 'i:a'":          "false",
		"/id[position() < 3] = /*[. != 'dev:a'][position() > 3]": "true",
		"derived-from(/either, 'i:top')":                         "true",
	})
}

func TestDerefOfOddReferences(t *testing.T) {
	newFixture(t, schema.Compile(identities), `<loop xmlns="urn:i">/loop[deref(.)]</loop>
		<names xmlns="urn:i">a</names><names xmlns="urn:i">b</names><ref xmlns="urn:i">b</ref>`).
		want(map[string]string{"deref(/loop)": "", "deref(/ref)/preceding-sibling::*[1]": "a"})
}

func TestAnydataIsNavigable(t *testing.T) {
	newFixture(t, schema.Compile(`module i { yang-version 1.1; namespace urn:i; prefix i; anydata any; leaf z { type string; } }`),
		`<any xmlns="urn:i" n="1"><k>a</k><k>b</k></any><z xmlns="urn:i">z</z>`).
		want(map[string]string{"/any[@n = 1]/k[2]": "b", "any = 'ab'": "true", "//k[1]/following::*": "b,z"})
}
