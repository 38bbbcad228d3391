package access

import (
	"bytes"
	"strings"
	"testing"

	"ncgw/internal/netconf"
	"ncgw/internal/schema"
	"ncgw/internal/tree"
	"ncgw/internal/xmlscan"
	"ncgw/policy"
)

var model = schema.Compile(`module ietf-netconf-acm { namespace "urn:acm"; prefix nacm;
  extension default-deny-all; extension default-deny-write; }`,
	`module box { yang-version 1.1; namespace "urn:box"; prefix b; import ietf-netconf-acm { prefix nacm; }
  container box {
    leaf name { type string; }
    leaf fancy { type boolean; }
    leaf motto { type string; default none; }
    leaf pin { nacm:default-deny-all; type string; }
    leaf-list code { nacm:default-deny-all; type string; }
    leaf-list tag { type string; ordered-by user; }
    container boot { nacm:default-deny-write; leaf image { type string; } }
    container lid { when "../fancy = 'true'"; leaf colour { type string; } }
    choice fastener { leaf glue { type string; } leaf nail { type string; } }
    anydata notes;
    list user { key id; leaf id { type string; } leaf shell { type string; } leaf password { type string; }
      container limits { leaf files { type string; } } }
    list step { key id; ordered-by user; leaf id { type string; } leaf verb { type string; } leaf note { type string; } }
    list route { key "vrf net"; leaf vrf { type string; } leaf net { type string; } leaf hop { type string; } }
    list community { key word; leaf word { nacm:default-deny-all; type string; } leaf mode { type string; } }
    list event { config false; leaf text { type string; } } }
  container other { leaf size { type string; } } }`)

var secretPaths = []string{"/box:box/user/password"}

func box(content string) string { return `<box xmlns="urn:box">` + content + `</box>` }

func parse(t testing.TB, xml string) tree.Node {
	t.Helper()
	root, err := tree.Parse(model.Root, xml)
	if err != nil {
		t.Fatal(err)
	}
	return root
}

func element(t testing.TB, content string) *xmlscan.Element {
	t.Helper()
	holder, err := xmlscan.Parse([]byte(`<config xmlns:nc="`+netconf.BaseNS+`" xmlns:y="`+netconf.YANGNS+`" xmlns:b="urn:box">`+content+`</config>`), xmlscan.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return holder
}

// roleOf reads rules such as "+ru /box:box", and the words read, write and secrets for the role's switches.
func roleOf(lines ...string) policy.RoleDefinition {
	role := policy.RoleDefinition{Name: "tester", Actions: []policy.Action{policy.Read, policy.Write}}
	for _, line := range lines {
		letters, path, isRule := strings.Cut(line, " ")
		role.ReadByDefault, role.WriteByDefault = role.ReadByDefault || line == "read", role.WriteByDefault || line == "write"
		role.ShowSecrets = role.ShowSecrets || line == "secrets"
		if isRule {
			rule := policy.Rule{Path: path, Permit: letters[0] == '+'}
			for _, letter := range letters[1:] {
				rule.Access |= accesses[strings.IndexRune("rcud", letter)]
			}
			role.Rules = append(role.Rules, rule)
		}
	}
	return role
}

func rightsOf(lines ...string) *Rights {
	r, _ := Compile(roleOf(lines...), secretPaths, model)
	return r
}

const everything = "+rcud /"

func (r *Rights) seen(root tree.Node) tree.Node { return r.View(root, View{}).Root }

func noValues() Values { return Values{} }

func relayed(t testing.TB, r *Rights, message string, known Known) string {
	t.Helper()
	var out bytes.Buffer
	if err := r.Relay(&out, strings.NewReader(message), known); err != nil {
		t.Fatal(err)
	}
	return out.String()
}
