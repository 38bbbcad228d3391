package edit_test

import (
	"fmt"
	"strings"
	"testing"

	"ncgw/internal/edit"
	"ncgw/internal/tree"
)

func listed(conflicts []edit.Conflict) string {
	var lines []string
	for _, c := range conflicts {
		lines = append(lines, fmt.Sprint(c.Type, " ", strings.TrimPrefix(c.Path.String(), "/edit-test:")))
	}
	return strings.Join(lines, ", ")
}

// One session describes a link anew, while another deletes it and describes a second one.
func TestTheDraftsScenario(t *testing.T) {
	named := func(number int, name string) string {
		return fmt.Sprintf("<link><number>%d</number><name>%s</name></link>", number, name)
	}
	links := func(content string) string { return "<links>" + content + "</links>" }
	base := parse(t, links(named(1, "Oslo")+named(2, "Lima")))
	candidate := edited(t, base, links(named(1, "Perth")))
	running := edited(t, base, links(`<link><number operation="delete">1</number></link>`+named(2, "Quito")))
	for mode, want := range map[edit.Resolution]string{
		edit.PreferCandidate:  named(1, "Perth") + named(2, "Quito"),
		edit.PreferRunning:    named(2, "Quito"),
		edit.RevertOnConflict: named(1, "Perth") + named(2, "Lima"),
	} {
		merged, conflicts := edit.Rebase(base, candidate, running, mode)
		if wantSame(t, parse(t, links(want)), merged); listed(conflicts) != "list-entry links/link[number='1']" {
			t.Error(mode, listed(conflicts))
		}
	}
}

func TestConflicts(t *testing.T) {
	const inLink = "links/link[number='1']"
	marked := func(mark, content string) string {
		return acl(`<rule mark="` + mark + `"><id>a</id>` + content + "</rule>")
	}
	for _, c := range []struct{ base, candidate, running, want string }{
		{sys("<name>a</name>"), sys("<name>b</name>"), sys("<name>c</name>"), "value-change sys/name"},
		{"", sys("<name>b</name><mtu>100</mtu>"), sys("<name>c</name><mtu>200</mtu>"), "value-change sys/name, value-change sys/mtu"},
		{sys("<name>a</name>"), "", sys("<name>c</name>"), "leaf-existence sys/name"},
		{sys("<name>a</name>"), sys("<name>b</name>"), sys(`<name mark="x">a</name>`), "value-change sys/name"},
		{sys("<ssh/>"), sys("<ssh><port>1</port></ssh>"), "", "presence-container sys/ssh"},
		{link(""), "", link("<name>a</name>"), "list-entry " + inLink},
		{"", link("<name>a</name>"), link("<name>b</name>"), "value-change " + inLink + "/name"},
		{acl(rules("a b c")), acl(rules("c a b")), acl(rules("b a c")), "list-order acl/rule"},
		{acl(rules("a")), acl(rules("n a")), acl(rules("a n")), "list-order acl/rule"},
		{sys(dns("a")), sys(dns("a b")), sys(dns("a c")), "leaf-list-item sys/dns"},
		{sys(dns("a b c")), sys(dns("c a b")), sys(dns("b a c")), "leaf-list-order sys/dns"},
		{marked("1", ""), marked("2", ""), marked("3", ""), "value-change acl/rule[id='a']"},
		{sys(vendor), sys("<other/>"), "", "value-change sys/*"},
		{link(""), link("<dhcp/>"), link("<address>x</address>"), "leaf-existence " + inLink + "/address, leaf-existence " + inLink + "/dhcp"},
		{link("<address>x</address>"), link("<tunnel><port>1</port></tunnel>"), link("<address>x</address><length>8</length>"),
			"leaf-existence " + inLink + "/length, presence-container " + inLink + "/tunnel"},
	} {
		base, candidate, running := parse(t, c.base), parse(t, c.candidate), parse(t, c.running)
		for mode, want := range map[edit.Resolution]tree.Node{edit.RevertOnConflict: candidate, edit.PreferCandidate: candidate, edit.PreferRunning: running} {
			merged, conflicts := edit.Rebase(base, candidate, running, mode)
			if listed(conflicts) != c.want || merged.XML() != want.XML() {
				t.Fatalf("%+v, %s: %s with %s", c, mode, listed(conflicts), merged.XML())
			}
			settled := base
			for _, conflict := range conflicts {
				settled = conflict.Resolve(settled)
			}
			if merged, left := edit.Rebase(settled, candidate, running, edit.PreferRunning); left != nil || merged.XML() != candidate.XML() {
				t.Fatalf("%+v, once resolved: %s with %s", c, listed(left), merged.XML())
			}
		}
	}
}

func TestChangesThatMerge(t *testing.T) {
	for _, c := range []struct{ base, candidate, running, want string }{
		{"", sys("<mtu>+0900</mtu>"), sys("<mtu>900</mtu>"), sys("<mtu>900</mtu>")},
		{"", sys("<mtu>900</mtu>"), sys(`<mtu mark="x">900</mtu>`), sys(`<mtu mark="x">900</mtu>`)},
		{"", link("<name>a</name>"), link("<port>1</port>"), link("<name>a</name><port>1</port>")},
		{sys("<name>a</name>"), "", sys("<name>a</name><on/>"), sys("<on/>")},
		{link(""), "", link("<tunnel/>"), ""},
		{link(""), link("<dhcp/>"), link("<tunnel/>"), link("<dhcp/>")},
		{link("<address>x</address><length>8</length>"), link("<dhcp/>"), link("<address>x</address>"), link("<dhcp/>")},
		{acl(rules("a b")), acl(rules("a x b y")), acl(rules("p a b q")), acl(rules("p a x b q y"))},
		{acl(rules("a b c")), acl(rules("a b x c")), acl(rules("a c")), acl(rules("a x c"))},
		{acl(rules("a b c")), acl(rules("c a b")), acl(rules("a p b c")), acl(rules("c a p b"))},
		{acl(rules("a b c")), acl(rules("c a b x")), acl(rules("c a b")), acl(rules("c a b x"))},
		{acl(rules("a")), acl(rule("a", ` mark="x"`)), acl("<rule><id>a</id><port>1</port></rule>"), acl(`<rule mark="x"><id>a</id><port>1</port></rule>`)},
	} {
		merged, conflicts := edit.Rebase(parse(t, c.base), parse(t, c.candidate), parse(t, c.running), edit.RevertOnConflict)
		if conflicts != nil || !tree.Equal(parse(t, c.want), merged) {
			t.Errorf("%+v: %s with %s", c, listed(conflicts), merged.XML())
		}
	}
}

func TestResolvedConflictReturnsWhenRunningChangesAgain(t *testing.T) {
	base := parse(t, sys("<name>a</name>"))
	candidate := edited(t, base, sys("<name>b</name>"))
	_, conflicts := edit.Rebase(base, candidate, edited(t, base, sys("<name>c</name>")), edit.RevertOnConflict)
	if _, again := edit.Rebase(conflicts[0].Resolve(base), candidate, edited(t, base, sys("<name>d</name>")), edit.RevertOnConflict); len(again) != 1 {
		t.Fatal(listed(again))
	}
}

func TestConflictError(t *testing.T) {
	_, conflicts := edit.Rebase(parse(t, sys("<name>a</name>")), parse(t, sys(dns("a b"))),
		parse(t, sys("<name>&lt;</name>"+dns(strings.Repeat("é", 2000)))), edit.RevertOnConflict)
	xml := string(edit.ConflictError(conflicts).Append(nil))
	for _, want := range []string{
		"<error-type>application</error-type><error-tag>operation-failed</error-tag>",
		`<conflict xmlns="urn:ietf:params:xml:ns:yang:ietf-netconf-private-candidate"><xpath>/edit-test:sys/name</xpath>` +
			"<conflict-type>leaf-existence</conflict-type><value-running>&lt;</value-running></conflict>",
		"é...</value-running><value-candidate>a, b</value-candidate>",
	} {
		if !strings.Contains(xml, want) || strings.Contains(xml, "hush") {
			t.Errorf("want %s and no secret in %s", want, xml)
		}
	}
	for len(conflicts) < edit.MaxConflicts+7 {
		conflicts = append(conflicts, conflicts[0])
	}
	if err := edit.ConflictError(conflicts); len(err.Info) != edit.MaxConflicts || !strings.Contains(err.Message, " 7 left out") {
		t.Error(len(err.Info), err.Message)
	}
}
