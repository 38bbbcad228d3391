package transactions_test

import (
	"testing"

	"ncgw/test/lab"
)

func TestPrivateCandidate(t *testing.T) {
	play(t, netconfds, []scenario{
		{"isolation", isolatesSessions},
		{"destruction", diesWithItsSession},
		{"edit operations", editsAsNETCONFDoes},
		{"edit errors", refusesBadEdits},
		{"discard-changes and delete-config", discardsToTheLastUpdate},
		{"copy-config", copiesToAndFrom},
		{"lock", locksOnlyItself},
		{"validate", validatesWithoutTrace},
	})
}

func isolatesSessions(b *bench) {
	one, other := b.private(), b.private()
	check := b.leftAlone()
	one.edit(hostname("one"))
	other.edit(banner("other"))
	other.has("candidate", "//hostname", "lab")
	b.observer.has("candidate", "//hostname", "lab")
	check()

	one.MustOK(commit)
	b.onDevice("//banner", "")
	other.has("candidate", "//hostname", "lab")
	other.MustOK(commit)
	b.onDevice("//hostname", "one")
	b.onDevice("//banner", "other")
	b.same("the candidate after a commit", other.config("candidate"), b.direct.config("running"))
}

func diesWithItsSession(b *bench) {
	defer b.leftAlone()()
	closed, dropped := b.private(), b.private()
	closed.edit(hostname("closed"))
	dropped.edit(hostname("dropped"))
	closed.MustOK("<close-session/>")
	dropped.Close()
	next := b.private()
	next.has("candidate", "//hostname", "lab")
	next.MustOK(commit)
}

func editsAsNETCONFDoes(b *bench) {
	s := b.private()
	for _, step := range []struct{ parameters, content, path, want string }{
		{"", port("eth2", ` nc:operation="create"`, "<kind>lr:loopback</kind>"), "//port/name", "eth0 eth1 eth2"},
		{"", port("eth1", ` nc:operation="replace"`, "<kind>lr:ethernet</kind><mtu>100</mtu>"), "//description", "first"},
		{"", port("eth2", deleted, ""), "//port/name", "eth0 eth1"},
		{"", port("eth2", ` nc:operation="remove"`, ""), "//port/name", "eth0 eth1"},
		{"", port("eth0", "", "<dhcp/>"), "//address", ""},
		{"", settings("<ssh" + deleted + "/>"), "//ssh/port", ""},
		{"", settings("<ssh/>"), "//ssh/../hostname", "lab"},
		{"", acl(ace("d", ` yang:insert="after" yang:key="[lr:name='a']"`)), "//ace/name", "a d b c"},
		{"", settings("<dns-server" + insertedFirst + ">192.0.2.3</dns-server>"), "//dns-server", "192.0.2.3 192.0.2.1 192.0.2.2"},
		{"<default-operation>none</default-operation>", settings(`<hostname>no</hostname><tag nc:operation="merge">yes</tag>`), "//hostname", "lab"},
		{"<test-option>test-only</test-option>", hostname("tested"), "//hostname", "lab"},
		{"<test-option>set</test-option>", hostname("set"), "//hostname", "set"},
	} {
		s.MustOK(editConfig("candidate", step.parameters, step.content))
		s.has("candidate", step.path, step.want)
	}
	s.commitExactly()
	b.onDevice("//tag", "core yes")

	s.MustOK(editConfig("candidate", "<default-operation>replace</default-operation>", hostname("alone")))
	s.commitExactly()
	b.onDevice("//name", "")
}

// commitExactly expects the device to end up as the candidate is.
func (s session) commitExactly() {
	s.b.Helper()
	want := s.config("candidate")
	s.MustOK(commit)
	s.b.same("running after the commit", s.b.direct.config("running"), want)
}

func refusesBadEdits(b *bench) {
	s := b.private()
	before := s.config("candidate")
	for _, bad := range []struct{ tag, content string }{
		{"data-exists", port("eth0", ` nc:operation="create"`, "")},
		{"data-missing", port("eth9", deleted, "")},
		{"unknown-element", settings("<colour>red</colour>")},
		{"unknown-element", settings("<uptime>1</uptime>")},
		{"unknown-namespace", `<other xmlns="urn:other"/>`},
		{"missing-element", router("<ports><port><mtu>100</mtu></port></ports>")},
		{"invalid-value", port("eth0", "", "<mtu>1</mtu>")},
		{"invalid-value", port("eth0", "", "<address>nonsense</address>")},
		{"bad-element", port("eth1", "", "<dhcp/><address>192.0.2.1</address>")},
		{"bad-attribute", port("eth0", ` nc:operation="frob"`, "")},
		{"bad-attribute", acl(ace("d", ` yang:insert="after" yang:key="[lr:name='z']"`))},
	} {
		s.refused(bad.tag, editConfig("candidate", "", lsps("<lsp><id>7</id></lsp>")+bad.content))
	}
	s.refused("invalid-value", editConfig("candidate", "<error-option>ignore</error-option>", banner("x")))
	b.same("the candidate", s.config("candidate"), before)

	reply := s.refused("invalid-value", editConfig("candidate", "<error-option>continue-on-error</error-option>",
		settings("<vlan>0</vlan><banner>kept</banner><colour/>")))
	b.same("the errors", values(reply, "//error-tag"), "invalid-value unknown-element")
	s.has("candidate", "//banner", "kept")
}

func discardsToTheLastUpdate(b *bench) {
	s := b.private()
	s.edit(banner("ours"))
	b.change(hostname("first"))
	s.MustOK(update(""))
	b.change(hostname("second"))
	s.MustOK(discard)
	s.has("candidate", "//banner", "")
	s.has("candidate", "//hostname", "first")

	s.edit(describe("eth0", ifEtag("stale"), "ours"))
	s.MustOK(deleteConfig)
	b.change(hostname("third"))
	b.same("the new candidate", s.config("candidate"), b.direct.config("running"))
	s.commit(banner("unconditional"))
}

func copiesToAndFrom(b *bench) {
	s := b.private()
	s.edit(banner("ours"))
	b.change(hostname("theirs"))
	s.refused("invalid-value", copyConfig("candidate", "candidate"))
	if b.target == "running" {
		s.MustOK(copyConfig("candidate", "running"))
		b.onDevice("//hostname", "lab")
		b.onDevice("//banner", "ours")
	} else {
		s.refused("operation-not-supported", copyConfig("candidate", "running"))
	}
	s.edit(banner("dropped"))
	s.MustOK(copyConfig("running", "candidate"))
	b.same("the candidate", s.config("candidate"), b.direct.config("running"))
}

func locksOnlyItself(b *bench) {
	s, other := b.private(), b.private()
	s.refused("operation-failed", unlock("candidate"))
	s.edit(banner("before the lock"))
	s.MustOK(lock("candidate"))
	s.refused("lock-denied", lock("candidate"))
	other.MustOK(lock("candidate"))
	other.commit(hostname("other"))
	other.MustOK(unlock("candidate"))
	other.has("candidate", "//hostname", "other")

	s.edit(describe("eth0", "", "under the lock"))
	s.MustOK(update(""))
	s.MustOK(unlock("candidate"))
	s.has("candidate", "//description", "first second")
	s.has("candidate", "//banner", "before the lock")
	s.has("candidate", "//hostname", "other")

	for _, drop := range []string{discard, deleteConfig} {
		s.edit(banner("dropped"))
		s.MustOK(lock("candidate"))
		s.MustOK(drop)
		s.MustOK(unlock("candidate"))
		s.has("candidate", "//banner", "")
	}
}

var tooBigIPMTU = port("eth0", "", "<ip-mtu>9100</ip-mtu>")

func validatesWithoutTrace(b *bench) {
	defer b.leftAlone()()
	s := b.private()
	etag := s.etag("data")
	s.MustOK(validate)
	s.edit(hostname("valid"), port("eth1", deleted, ""), acl(ace("d", insertedFirst)))
	s.MustOK(validate)
	s.edit(tooBigIPMTU)
	b.same("the device's app-tag", s.refused("operation-failed", validate).Text("//error-app-tag"), "ip-mtu-too-big")
	s.has("candidate", "//hostname", "valid")
	b.same("running's etag", s.etag("data"), etag)
}

func TestGatewaysSharedCandidate(t *testing.T) {
	play(t, []kind{netconfdRunning}, []scenario{
		{"is shared", isSharedAndOutlivesSessions},
		{"follows running", followsRunningWhileClean},
		{"lock rules", obeysLockRules},
	}, "timeouts: {lock: 200ms}")
}

func isSharedAndOutlivesSessions(b *bench) {
	one, other := b.legacy(), b.legacy()
	one.edit(hostname("shared"))
	one.MustOK("<close-session/>")
	b.onDevice("//hostname", "lab")
	other.has("candidate", "//hostname", "shared")
	other.refused("invalid-value", deleteConfig)
	other.refused("operation-not-supported", update(""))
	other.refused("operation-not-supported", "<commit><confirmed/></commit>")
	other.MustOK(validate)
	other.MustOK(commit)
	b.onDevice("//hostname", "shared")
}

func followsRunningWhileClean(b *bench) {
	s := b.observer
	b.change(hostname("first"))
	s.has("candidate", "//hostname", "first")
	s.edit(banner("ours"))
	b.change(hostname("second"))
	s.MustOK(commit)
	b.onDevice("//hostname", "second")

	s.edit(banner("ours again"))
	b.change(banner("theirs"))
	b.same("the conflict", s.refused("operation-failed", commit).Text("//conflict-type"), "value-change")
	s.MustOK(discard)
	s.has("candidate", "//banner", "theirs")
}

func obeysLockRules(b *bench) {
	holder, other := b.legacy(), b.legacy()
	holder.edit(banner("dirty"))
	holder.refused("lock-denied", lock("candidate"))
	holder.MustOK(discard)
	holder.MustOK(lock("candidate"))
	b.same("the holder", other.refused("lock-denied", lock("candidate")).Text("//session-id"), holder.Hello.Text("session-id"))
	for _, operation := range []string{editConfig("candidate", "", banner("x")), commit, discard, copyConfig("running", "candidate")} {
		other.refused("in-use", operation)
	}
	other.refused("operation-failed", unlock("candidate"))

	holder.commit(banner("committed"))
	other.refused("lock-denied", lock("candidate"))
	holder.edit(banner("unlocked"))
	holder.MustOK(unlock("candidate"))
	other.has("candidate", "//banner", "committed")

	holder.MustOK(lock("running"))
	other.refused("in-use", commit)
	holder.MustOK(lock("candidate"))
	holder.edit(banner("dropped"))
	holder.Close()
	lab.Eventually(b, "the lock to go with its session", func() bool { return other.RPC(lock("candidate")).OK() })
	other.has("candidate", "//banner", "committed")
}
