package transactions_test

import (
	"strings"
	"testing"

	"ncgw/internal/simrouter"
	"ncgw/test/lab"
	"ncgw/txidlog"
)

// A route is one way for an edit to reach running.
type route struct {
	name, target string
	dial         func(*bench) session
	operation    func(target, content string) string
}

func (b *bench) routes() []route {
	plain := func(target, content string) string { return editConfig(target, "", content) }
	routes := []route{
		{"shared", "candidate", (*bench).legacy, plain},
		{"private", "candidate", (*bench).private, editData},
	}
	if b.target == "running" {
		routes = append(routes, route{"edit-config", "running", (*bench).legacy, plain}, route{"edit-data", "running", (*bench).legacy, editData})
	}
	return routes
}

// judged returns the operation at which an edit's conditions are judged.
func (r route) judged(s session, content string) string {
	s.b.Helper()
	if r.target == "running" {
		return r.operation(r.target, content)
	}
	s.MustOK(r.operation(r.target, content))
	return commit
}

// reject expects a mismatch that changes nothing, and starts the candidate afresh.
func (r route) reject(s session, content string) *lab.Message {
	s.b.Helper()
	before := s.b.direct.config("running")
	reply := s.mismatched(r.judged(s, content))
	s.b.same("running after a mismatch", s.b.direct.config("running"), before)
	if r.name == "private" {
		s.MustOK(deleteConfig)
	} else {
		s.MustOK(discard)
	}
	return reply
}

func onEveryRoute(check func(*bench, route, session)) func(*bench) {
	return func(b *bench) {
		for _, r := range b.routes() {
			b.Log("by", r.name)
			check(b, r, r.dial(b))
		}
	}
}

func TestConditions(t *testing.T) {
	play(t, netconfds, []scenario{
		{"etag and last-modified", onEveryRoute(judgesBothMechanisms)},
		{"inherited and with history", onEveryRoute(judgesWithHistory)},
		{"deleted nodes and leaves", onEveryRoute(judgesUnversionedNodes)},
		{"the last one given wins", lastTxidWins},
		{"the new etag on ok", returnsTheNewEtag},
		{"candidate reads", candidateShowsChangedNodes},
		{"copy-config", copyKeepsTxids},
		{"a txid that cannot be judged", refusesStrayTxids},
	})
}

func judgesBothMechanisms(b *bench, r route, s session) {
	for _, mechanism := range []string{"etag", "last-modified"} {
		condition := " txid:" + mechanism + `="` + s.txid(mechanism, "running", eth0) + `"`
		s.MustOK(r.judged(s, describe("eth0", condition, r.name+mechanism)))
		b.onDevice(eth0+"/description", r.name+mechanism)

		reply := r.reject(s, describe("eth0", condition, "stale"))
		b.same("the error's type", values(reply, "//error-type"), "protocol")
		b.same("the txid in the error", reply.Text("//mismatch-"+mechanism+"-value"), s.txid(mechanism, "running", eth0))
		b.same("the path in the error", reply.Text("//mismatch-path"), "/lr:router/lr:ports/lr:port[lr:name='eth0']")
	}
}

func judgesWithHistory(b *bench, r route, s session) {
	b.change(banner(r.name))
	root := ifEtag(s.etag("data"))
	under := func(content string) string { return strings.Replace(content, "<ports>", "<ports"+root+">", 1) }
	// No port bears this etag, but none has changed since.
	b.change(hostname(r.name))
	s.MustOK(r.judged(s, under(describe("eth0", "", r.name))))

	r.reject(s, under(describe("eth1", "", "a sibling has changed")))
	deepest := r.reject(s, under(describe("eth0", root, "both are stale")))
	b.same("the paths in the error", values(deepest, "//mismatch-path"), "/lr:router/lr:ports/lr:port[lr:name='eth0']")
	for _, unknown := range []string{"?", "!", "=", "", "never-issued"} {
		r.reject(s, describe("eth1", ifEtag(unknown), "unknown"))
	}
}

func judgesUnversionedNodes(b *bench, r route, s session) {
	onLeaf := func(etag string) string { return settings("<banner" + ifEtag(etag) + ">" + r.name + "</banner>") }
	b.change(port("eth9", "", "<kind>lr:loopback</kind>"))
	old := s.etag("data")
	b.change(port("eth9", deleted, ""))
	b.change(banner("theirs"))

	r.reject(s, port("eth9", ifEtag(old), "<kind>lr:ethernet</kind>"))
	r.reject(s, onLeaf(old))
	s.MustOK(r.judged(s, onLeaf(s.etag("//settings"))))
	b.onDevice("//banner", r.name)
}

func lastTxidWins(b *bench) {
	for i, s := range []session{b.legacy(), b.private()} {
		stale := ifEtag(s.etag(eth0))
		b.change(describe("eth0", "", strings.Repeat("theirs", i+1)))
		fresh := ifEtag(s.etag(eth0))

		s.edit(describe("eth0", fresh, "one"), describe("eth0", stale, "two"), describe("eth0", "", "three"))
		s.mismatched(commit)
		s.mismatched(commit)
		s.commit(describe("eth0", fresh, "four"))
		b.onDevice(eth0+"/description", "four")
		// That commit has used its conditions up.
		s.commit(describe("eth0", "", "five"))
	}
}

func returnsTheNewEtag(b *bench) {
	check := func(s session, operation string) {
		before, reply := s.etag("data"), s.MustOK(operation)
		etag := reply.Root.SelectElement("ok").SelectAttrValue("etag", "")
		if etag == before || etag != s.etag("data") || etag != b.lastRecord().Txid {
			b.Errorf("before: %s, now: %s, reply: %s", before, s.etag("data"), reply)
		}
	}
	for i, s := range []session{b.legacy(), b.private()} {
		s.edit(hostname(strings.Repeat("x", i+1)))
		check(s, "<commit>"+withEtag+"</commit>")
	}
	if b.target == "running" {
		check(b.observer, editConfig("running", withEtag, banner("one")))
		check(b.observer, nmda("edit-data", "running", withEtag+"<config>"+banner("two")+"</config>"))
	}
}

func candidateShowsChangedNodes(b *bench) {
	for _, s := range []session{b.legacy(), b.private()} {
		s.edit(describe("eth0", "", "changed"))
		for _, path := range []string{"data", "//router", "//ports", eth0} {
			b.same("the etag of "+path, s.txid("etag", "candidate", path), "!")
		}
		for _, path := range []string{eth1, "//settings", eth0 + "/mpls"} {
			b.same("the etag of "+path, s.txid("etag", "candidate", path), s.etag(path))
		}
		s.MustOK(discard)
		b.same("the etag after a discard", s.txid("etag", "candidate", "data"), s.etag("data"))
	}
}

func copyKeepsTxids(b *bench) {
	s := b.private()
	stale := s.etag(eth1)
	b.change(describe("eth1", "", "theirs"))
	untouched := s.etag("//acls")
	s.MustOK(copyConfig("<config"+ifEtag(stale)+">"+initial+"</config>", "candidate"))
	s.mismatched(commit)

	s.MustOK(copyConfig("running", "candidate"))
	s.MustOK(copyConfig("<config>"+initial+"</config>", "candidate"))
	b.same("the etag of what the copy left", s.txid("etag", "candidate", "//acls"), untouched)
	s.MustOK(commit)
	b.onDevice(eth1+"/description", "second")
	b.same("the etag of what the commit left", s.etag("//acls"), untouched)
}

func refusesStrayTxids(b *bench) {
	defer b.leftAlone()()
	s := b.observer
	s.refused("unknown-attribute", strings.Replace(editConfig(b.target, "", banner("x")), "<target>", "<target"+ifEtag("x")+">", 1))
	s.refused("unknown-attribute", editConfig(b.target, "", describe("eth0", ` txid:serial="1"`, "x")))
}

// An edit that changes nothing leaves the device's candidate clean, so others can commit.
func conditionOutlivesOthersCommit(b *bench) {
	s := b.legacy()
	s.edit(port("eth0", ifEtag(s.etag(eth0)), ""))
	b.private().commit(describe("eth0", "", "theirs"))
	s.edit(banner("depends on eth0"))
	s.mismatched(commit)
}

func txidsOfValuesStayApart(b *bench) {
	tag := func(etag, value string) string { return settings("<tag" + ifEtag(etag) + ">" + value + "</tag>") }
	s, stale := b.private(), b.observer.etag("data")
	b.change(banner("theirs"))
	fresh := s.etag("data")
	s.edit(tag(stale, "one"), tag(fresh, "two"))
	s.mismatched(commit)
	s.commit(tag(fresh, "one"))
}

func rootKeepsItsTxid(b *bench) {
	read := strings.Replace(nmda("get-data", "running", "<config-filter>false</config-filter>"), ">", ifEtag("?")+">", 1)
	b.same("the etag", b.observer.RPC(read).Data().SelectAttrValue("etag", ""), b.observer.etag("data"))
}

func TestConditionsWithLaggingEvents(t *testing.T) {
	play(t, simulators, []scenario{
		{"an unannounced change fails the condition", onEveryRoute(judgesAgainstTheDevice)},
		{"an unannounced change is a conflict", conflictsWithUnannounced},
		{"a private commit in between", conditionOutlivesOthersCommit},
		{"a txid replaces only that of the same value", txidsOfValuesStayApart},
		{"the root's txid without configuration", rootKeepsItsTxid},
	})
}

func judgesAgainstTheDevice(b *bench, r route, s session) {
	condition := ifEtag(s.etag(eth0))
	defer b.sim.HoldEvents()()
	b.changeUnseen(port("eth0", "", "<mac>"+r.name+"</mac>"))
	r.reject(s, describe("eth0", condition, "ours"))
	if record := b.lastRecord(); record.Source != txidlog.OutOfBand || len(record.Changes) != 1 || *record.Changes[0].New != r.name {
		b.Errorf("the direct change is logged as %+v", record)
	}
}

func conflictsWithUnannounced(b *bench) {
	s := b.private()
	s.edit(port("eth1", deleted, ""))
	defer b.sim.HoldEvents()()
	b.changeUnseen(describe("eth1", "", "still needed"))
	b.same("the conflict", s.refused("operation-failed", commit).Text("//conflict-type"), "list-entry")
}

func TestConditionsSurviveARestart(t *testing.T) {
	t.Parallel()
	b := newBench(t, netconfdCandidate)
	restart := func() session {
		b.gateway.Kill()
		b.gateway.Start()
		return b.legacy()
	}
	stale := ifEtag(b.observer.etag(eth0))
	b.change(describe("eth0", "", "theirs"))
	fresh := ifEtag(b.observer.etag(eth0))

	b.observer.edit(describe("eth0", stale, "ours"))
	s := restart()
	s.mismatched(commit)
	s.commit(describe("eth0", fresh, "ours"))
	b.onDevice(eth0+"/description", "ours")

	// The device drops an edit that was made under a lock, so its condition goes too.
	s.MustOK(lock("candidate"))
	s.edit(describe("eth0", stale, "locked"))
	s = restart()
	lab.Eventually(t, "the lock to go", func() bool { return s.RPC(editConfig("candidate", "", banner("unconditional"))).OK() })
	s.MustOK(commit)
}

func TestConditionsOfAFailedEdit(t *testing.T) {
	t.Parallel()
	b := newBench(t, kind{target: "candidate", simulated: true, noRollback: true})
	s, stale := b.legacy(), describe("eth0", ifEtag("stale"), "ours")
	const broken = `<mpls xmlns="` + lab.Namespace + `"><unknown/></mpls>`

	s.refused("unknown-element", editConfig("candidate", "", broken+stale))
	s.commit(banner("nothing of that edit is left"))

	b.fail("edit-config", simrouter.Fault{Partial: true})
	s.refused("operation-failed", editConfig("candidate", "", stale+lsps("")))
	s.mismatched(commit)
	s.mismatched(copyConfig("candidate", "running"))
}
