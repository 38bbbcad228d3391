package transactions_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"ncgw/test/lab"
)

func TestConflicts(t *testing.T) {
	play(t, netconfds, []scenario{
		{"update modes", resolvesByMode},
		{"every kind at once", reportsEveryConflict},
		{"markers", editSettlesAConflict},
		{"the same change", sameChangeIsNoConflict},
	})
}

func resolvesByMode(b *bench) {
	const oldNS = "urn:ietf:params:xml:ns:netconf:private-candidate:1.0"
	cases := []struct{ operation, tag, hostname, descriptions string }{
		{update(""), "operation-failed", "ours", "ours second"},
		{update("revert-on-conflict"), "operation-failed", "ours", "ours second"},
		{update("coin-toss"), "invalid-value", "ours", "ours second"},
		{update("prefer-candidate"), "", "ours", "ours theirs"},
		{update("prefer-running"), "", "theirs", "ours theirs"},
		{`<update xmlns="` + oldNS + `"><resolution-mode>ignore</resolution-mode></update>`, "", "ours", "ours theirs"},
		{"<update><resolution-mode>overwrite</resolution-mode></update>", "", "theirs", "ours theirs"},
	}
	sessions := make([]session, len(cases))
	for i := range sessions {
		sessions[i] = b.private()
		sessions[i].edit(hostname("ours"), describe("eth0", "", "ours"))
	}
	b.change(hostname("theirs"))
	b.change(describe("eth1", "", "theirs"))
	for i, c := range cases {
		sessions[i].refused(c.tag, c.operation)
		sessions[i].has("candidate", "//hostname", c.hostname)
		sessions[i].has("candidate", "//description", c.descriptions)
	}
	sessions[3].commitExactly()
}

func reportsEveryConflict(b *bench) {
	ours, theirs := b.private(), b.private()
	ours.edit(hostname("ours"), describe("eth1", "", "ours"), acl(ace("c", insertedFirst)), port("eth0", "", "<mtu"+deleted+"/>"),
		settings("<ssh><port>2022</port></ssh><tag>ours</tag><dns-server"+insertedFirst+">192.0.2.3</dns-server>"), banner("no conflict"))
	theirs.commit(hostname("theirs"), port("eth1", deleted, ""), acl(ace("b", insertedFirst)), port("eth0", "", "<mtu>8000</mtu>"),
		settings("<ssh"+deleted+"/><tag>theirs</tag><dns-server"+insertedFirst+">192.0.2.2</dns-server>"))
	defer b.leftAlone()()
	before := ours.config("candidate")
	for _, operation := range []string{update(""), commit} {
		reply := ours.refused("operation-failed", operation)
		b.same("the errors' types", values(reply, "//error-type"), "application")
		b.same("the conflicts", conflictsIn(reply), strings.Join([]string{
			"acls/acl[name='edge']/ace list-order [b, a, c] [c, a, b]",
			"ports/port[name='eth0']/mtu leaf-existence [8000] []",
			"ports/port[name='eth1'] list-entry [] []",
			"settings/dns-server leaf-list-order [192.0.2.2, 192.0.2.1, 192.0.2.3] [192.0.2.3, 192.0.2.1, 192.0.2.2]",
			"settings/hostname value-change [theirs] [ours]",
			"settings/ssh presence-container [] []",
			"settings/tag leaf-list-item [core, theirs] [core, ours]",
		}, "\n"))
	}
	b.same("the candidate", ours.config("candidate"), before)
}

func conflictsIn(reply *lab.Message) string {
	var lines []string
	for _, conflict := range reply.Root.FindElements("rpc-error/error-info/conflict[namespace-uri()='" + moduleNS + "ietf-netconf-private-candidate']") {
		text := (&lab.Message{Root: conflict}).Text
		lines = append(lines, fmt.Sprintf("%s %s [%s] [%s]",
			strings.TrimPrefix(text("xpath"), "/lab-router:router/"), text("conflict-type"), text("value-running"), text("value-candidate")))
	}
	slices.Sort(lines)
	return strings.Join(lines, "\n")
}

func editSettlesAConflict(b *bench) {
	s := b.private()
	s.edit(hostname("ours"), banner("ours"))
	b.change(settings("<hostname>theirs</hostname><banner>theirs</banner>"))
	// Before it has been told of a conflict, an edit settles nothing.
	s.edit(hostname("ours"))
	const atBanner, atHostname = "settings/banner value-change [theirs] [ours]", "settings/hostname value-change [theirs] [ours]"
	b.same("the conflicts", conflictsIn(s.RPC(commit)), atBanner+"\n"+atHostname)

	s.edit(hostname("ours"), describe("eth0", "", "elsewhere"))
	b.same("the conflicts", conflictsIn(s.RPC(commit)), atBanner)

	s.edit(banner("settled"))
	b.change(banner("theirs again"))
	b.same("the conflicts", conflictsIn(s.RPC(commit)), "settings/banner value-change [theirs again] [settled]")
	s.commit(banner("settled"))
	b.onDevice("//hostname", "ours")
	b.onDevice("//banner", "settled")
}

func sameChangeIsNoConflict(b *bench) {
	s := b.private()
	s.edit(port("eth1", "", "<mtu>+0900</mtu>"))
	b.change(port("eth1", "", "<mtu>900</mtu>"))
	etag := s.etag("data")
	s.MustOK(commit)
	b.same("running's etag", s.etag("data"), etag)
}
