package transactions_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"ncgw/internal/netconf"
	"ncgw/internal/simrouter"
	"ncgw/internal/xmlscan"
	"ncgw/test/lab"
	"ncgw/txidlog"
)

const lockWait = 300 * time.Millisecond

func TestCommitOnNetconfd(t *testing.T) {
	play(t, netconfds, []scenario{
		{"reorderings", reorders},
		{"bits", clearsBits},
		{"rejected", rejectionChangesNothing},
		{"dropped by the device", undoesADroppedChange},
		{"a when turns false", leavesFalseWhensToTheDevice},
		{"an apostrophe in a key", keepsApostrophesFromNetconfd},
		{"the device is taken", waitsForOthersWork},
		{"its own lock on running", keepsItsOwnLock},
		{"trace context", recordsTraces},
	}, "timeouts: {lock: "+lockWait.String()+"}")
}

func reorders(b *bench) {
	s := b.private()
	for _, step := range []struct{ content, path, want string }{
		{acl(ace("c", insertedFirst)), "//ace/name", "c a b"},
		{acl(ace("d", ` yang:insert="before" yang:key="[lr:name='a']"`)), "//ace/name", "c d a b"},
		{acl(ace("z", "") + ace("e", "")), "//ace/name", "c d a b z e"},
		{acl(ace("c", ` yang:insert="last"`) + ace("a", deleted)), "//ace/name", "d b z e c"},
		{settings(`<dns-server yang:insert="after" yang:value="192.0.2.2">192.0.2.1</dns-server>`), "//dns-server", "192.0.2.2 192.0.2.1 192.0.2.3"},
	} {
		s.edit(step.content)
		s.commitExactly()
		b.onDevice(step.path, step.want)
	}
}

func clearsBits(b *bench) {
	s := b.private()
	s.edit(settings("<flags>gamma</flags>"))
	s.commitExactly()
}

func rejectionChangesNothing(b *bench) {
	s := b.private()
	s.edit(hostname("rejected"), acl(ace("c", insertedFirst)), tooBigIPMTU)
	b.change(banner("not yet merged"))
	check, candidate, etag := b.leftAlone(), s.config("candidate"), s.etag("data")

	reply := s.refused("operation-failed", commit)
	b.same("the device's message", reply.Text("//error-message"), "ip-mtu exceeds mtu")
	check()
	b.same("the private candidate", s.config("candidate"), candidate)
	b.same("running's etag", s.etag("data"), etag)

	s.commit(port("eth0", "", "<ip-mtu>9000</ip-mtu>"))
	b.onDevice("//hostname", "rejected")
}

func undoesADroppedChange(b *bench) {
	b.change(settings("<mpls-enabled>false</mpls-enabled>"))
	defer b.leftAlone()()
	s := b.private()
	s.edit(settings("<mpls-enabled"+deleted+"/><flags>alpha beta gamma</flags>"), acl(ace("a", deleted)), port("eth1", "", "<mpls><label>20</label></mpls>"))
	b.same("the app-tag", s.refused("operation-failed", commit).Text("//error-app-tag"), "not-applied")
	s.has("candidate", eth1+"/mpls/label", "20")
}

func leavesFalseWhensToTheDevice(b *bench) {
	s := b.private()
	s.edit(lsps("<lsp"+deleted+"><id>1</id></lsp>"), port("eth0", "", "<mpls><label>99</label></mpls>"), settings("<mpls-enabled>false</mpls-enabled>"))
	s.MustOK(validate)
	s.MustOK(commit)
	b.onDevice("//label", "")
	s.has("candidate", "//label", "")
}

func keepsApostrophesFromNetconfd(b *bench) {
	defer b.leftAlone()()
	s := b.private()
	s.edit(acl(ace("it's", "")))
	s.refused("operation-not-supported", validate)
	s.refused("operation-not-supported", commit)
}

func waitsForOthersWork(b *bench) {
	s := b.private()
	s.edit(hostname("ours"))
	expectInUse := func(operation string) {
		began := time.Now()
		if s.refused("in-use", operation); time.Since(began) < lockWait {
			b.Errorf("gave up after %v", time.Since(began))
		}
	}
	b.direct.MustOK(lock("running"))
	expectInUse(commit)
	b.direct.MustOK(unlock("running"))
	if b.target == "candidate" {
		b.direct.edit(banner("uncommitted"))
		expectInUse(commit)
		expectInUse(validate)
		b.onDevice("//banner", "")
		b.direct.has("candidate", "//banner", "uncommitted")
		b.direct.has("candidate", "//hostname", "lab")
		b.direct.MustOK(discard)
	}
	s.commitExactly()
}

func keepsItsOwnLock(b *bench) {
	s := b.private()
	s.MustOK(lock("running"))
	s.commit(hostname("ours"))
	b.direct.refused("lock-denied", lock("running"))
	s.MustOK(unlock("running"))
}

func recordsTraces(b *bench) {
	traced := func(traceID string) string {
		return `xmlns:w3ctc="urn:ietf:params:xml:ns:netconf:w3ctc:1.0" w3ctc:traceparent="00-` + traceID + `-00f067aa0ba902b7-01"`
	}
	for user, s := range map[string]session{"admin": b.legacy(), "operator": b.private()} {
		id := func(digit string) string {
			return strings.Repeat(digit, 31) + map[string]string{"admin": "a", "operator": "b"}[user]
		}
		s.MustOK(editConfig("candidate", "", hostname(user)), traced(id("1")))
		s.MustOK(editConfig("candidate", "", banner(user)), traced(id("2")))
		s.MustOK(commit)
		s.MustOK(editConfig("candidate", "", banner(user+" again")), traced(id("3")))
		s.MustOK(commit, traced(id("4")))
		for asked, want := range map[string]string{"1": "2", "3": "4"} {
			found := b.gateway.Log("--trace-id", id(asked))
			if len(found) != 1 || found[0].TraceID != id(want) || found[0].User != user || found[0].Source != txidlog.Netconf {
				b.Errorf("trace %s finds %+v", id(asked), found)
			}
		}
	}
}

// Replacing a parent is how netconfd is made to clear a bit, or to move an entry.
func TestReplaceSparesUnannouncedChanges(t *testing.T) {
	t.Parallel()
	b := newBench(t, kind{target: "running", simulated: true, claims: []string{"http://netconfcentral.org/ns/yuma-ncx?module=yuma-ncx"}})
	// A small parent would be read along with its member anyway.
	var vlans string
	for i := range 100 {
		vlans += fmt.Sprintf("<vlan>%d</vlan>", i+1)
	}
	b.change(settings(vlans))
	s := b.private()
	defer b.sim.HoldEvents()()
	for i, content := range []string{settings("<flags>gamma</flags>"), settings("<dns-server" + insertedFirst + ">192.0.2.3</dns-server>")} {
		theirs := strings.Repeat("x", i+1)
		s.edit(content)
		b.changeUnseen(banner(theirs))
		sent := b.spy("edit-config")
		s.MustOK(commit)
		if b.onDevice("//banner", theirs); !strings.Contains(sent()[0], `operation="replace"`) {
			t.Errorf("no parent was replaced: %s", sent())
		}
	}
}

func TestCommitOnTheSimulator(t *testing.T) {
	play(t, simulators, []scenario{
		{"the smallest edit", sendsTheSmallestEdit},
		{"a lock that goes", commitsOnceTheLockIsFree},
		{"legacy clients", hidesItsLocksAndEdits},
		{"the device's errors", returnsAllErrors},
		{"acknowledged and ignored", noticesAnIgnoredEdit},
	})
}

func sendsTheSmallestEdit(b *bench) {
	s := b.private()
	sent := b.spy("edit-config")
	s.commit(hostname("other"), hostname("lab"))
	s.MustOK(copyConfig("<config>"+initial+"</config>", "candidate"))
	s.commit(describe("eth0", "", "changed"), port("eth1", deleted, ""), acl(ace("c", insertedFirst)))
	if len(sent()) != 1 {
		b.Fatalf("the device got %q", sent())
	}
	want := router(`<ports><port` + deleted + `><name>eth1</name></port><port><name>eth0</name><description>changed</description></port></ports>` +
		`<acls><acl><name>edge</name><ace` + insertedFirst + `><name>c</name></ace></acl></acls>`)
	payload := func(request string) string {
		return lab.Canonical(lab.Parse(b, request).Root.FindElement("//config"), lab.AnyOrder)
	}
	b.same("the edit", payload(sent()[0]), payload(editConfig("running", "", want)))
}

func commitsOnceTheLockIsFree(b *bench) {
	s := b.private()
	s.edit(hostname("patient"))
	b.observer.MustOK(lock("running"))
	attempts := b.spy("lock")
	s.Send(s.Envelope(commit))
	lab.Eventually(b, "the gateway to try again", func() bool { return len(attempts()) > 3 })
	// While it waits, it holds nothing that would stop the lock's holder.
	if b.observer.MustOK(editConfig(b.target, "", banner("holder"))); b.target == "candidate" {
		b.observer.MustOK(commit)
	}
	b.observer.MustOK(unlock("running"))
	if reply := s.Receive(); !reply.OK() {
		b.Fatal(reply)
	}
	b.onDevice("//hostname", "patient")
	b.onDevice("//banner", "holder")
}

func hidesItsLocksAndEdits(b *bench) {
	s, locker, writer, reader := b.private(), b.legacy(), b.legacy(), b.legacy()
	for _, legacy := range []session{locker, writer, reader} {
		legacy.RPC("<get/>") // opens its device session
	}
	s.edit(hostname("private"))
	last := "commit"
	if b.target == "running" {
		last = "edit-config"
	}
	resume := s.pauseAt(commit, last)
	locker.Send(locker.Envelope(lock("running")))
	locker.Send(locker.Envelope(unlock("running")))
	b.direct.refused("lock-denied", lock("running"))
	resume()
	for _, reply := range []*lab.Message{s.Receive(), locker.Receive(), locker.Receive()} {
		if !reply.OK() {
			b.Error(reply)
		}
	}

	s.edit(hostname("only-validated"))
	if b.target == "candidate" {
		last = "validate"
	}
	resume = s.pauseAt(validate, last)
	writer.Send(writer.Envelope(editConfig(b.target, "", banner("legacy"))))
	reader.Send(reader.Envelope("<get-config><source><" + b.target + "/></source></get-config>"))
	// A new session takes long enough for both requests to have reached the gateway.
	b.legacy().has("running", "//hostname", "private")
	resume()
	b.same("the hostname that others see", reader.Receive().Text("//hostname"), "private")
	if replies := []*lab.Message{s.Receive(), writer.Receive()}; slices.ContainsFunc(replies, func(m *lab.Message) bool { return !m.OK() }) {
		b.Error(replies)
	}
}

func returnsAllErrors(b *bench) {
	defer b.leftAlone()()
	s := b.private()
	s.edit(hostname("refused"))
	var body []byte
	for _, tag := range []netconf.ErrorTag{netconf.ResourceDenied, netconf.InvalidValue} {
		body = netconf.Errorf(netconf.Application, tag, "no").Append(body)
	}
	b.fail(map[string]string{"candidate": "commit", "running": "edit-config"}[b.target], simrouter.Fault{Body: string(body)})
	b.same("the errors", values(s.RPC(commit), "//error-tag"), "resource-denied invalid-value")
	s.has("candidate", "//hostname", "refused")
}

func noticesAnIgnoredEdit(b *bench) {
	defer b.leftAlone()()
	s := b.private()
	for _, content := range []string{hostname("ignored"), port("eth1", deleted, ""), port("eth2", "", "<kind>lr:ethernet</kind>")} {
		s.edit(content)
		for _, operation := range []string{"edit-config", "commit"} {
			if operation == "edit-config" || b.target == "candidate" {
				b.fail(operation, simrouter.Fault{Body: "<ok/>"})
				b.same("the app-tag", s.refused("operation-failed", commit).Text("//error-app-tag"), "not-applied")
			}
		}
		s.MustOK(discard)
	}
	b.sim.SetHook(func(call simrouter.Call) simrouter.Fault {
		loseLeaves(call, "dropped")
		return simrouter.Fault{}
	})
	s.edit(acl(ace("a", deleted)), settings("<mpls-enabled>false</mpls-enabled><banner>dropped</banner>"))
	b.same("the path", s.refused("operation-failed", commit).Text("//error-path"), "/lr:router/lr:settings/lr:banner")
}

// loseLeaves takes the leaves that have some value out of a request.
func loseLeaves(call simrouter.Call, value string) {
	call.Request.Operation.Walk(func(parent *xmlscan.Element) {
		parent.Children = slices.DeleteFunc(parent.Children, func(child *xmlscan.Element) bool { return child.Text == value })
	})
}

func TestUndoWithoutRollback(t *testing.T) {
	twoParts := port("eth1", deleted, "") + lsps("<lsp><id>3</id></lsp>")
	partial := simrouter.Fault{Partial: true}
	play(t, []kind{{name: "candidate", target: "candidate", simulated: true, noRollback: true}, {name: "running", target: "running", simulated: true, noRollback: true}}, []scenario{
		{"commit", func(b *bench) {
			defer b.leftAlone()()
			s := b.private()
			s.edit(acl(ace("a", deleted)), twoParts)
			b.fail("edit-config", partial)
			b.same("the errors", values(s.RPC(commit), "//error-tag"), "operation-failed")
		}},
		{"edit-data", func(b *bench) {
			before := b.direct.config(b.target)
			b.fail("edit-config", partial)
			b.same("the errors", values(b.observer.RPC(editData(b.target, twoParts)), "//error-tag"), "operation-failed")
			b.same(b.target, b.direct.config(b.target), before)
		}},
		{"the undoing fails", func(b *bench) {
			s, operation := b.private(), commit
			if s.edit(twoParts); b.target == "candidate" {
				s, operation = b.observer, editData("candidate", twoParts)
			}
			before := b.direct.config(b.target)
			b.fail("edit-config", partial, simrouter.Fault{Error: netconf.Errorf(netconf.Application, netconf.ResourceDenied, "no")})
			b.same("the errors", values(s.RPC(operation), "//error-tag"), "operation-failed rollback-failed")
			if b.direct.config(b.target) == before {
				b.Error("nothing remains")
			}
			b.same("the gateway's view", s.config("running"), b.direct.config("running"))
		}},
	})
}
