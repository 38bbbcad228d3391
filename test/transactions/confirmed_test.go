package transactions_test

import (
	"strings"
	"testing"

	"ncgw/internal/simrouter"
	"ncgw/test/lab"
)

const cancelCommit = "<cancel-commit/>"

func confirmed(parameters string) string { return "<commit><confirmed/>" + parameters + "</commit>" }

// awaitRollback waits for the device alone, so the gateway may not have heard yet.
func (b *bench) awaitRollback() {
	lab.Eventually(b, "the rollback", func() bool { return b.direct.GetConfig("running").Text("//hostname") == "lab" })
}

// tried returns a session whose change of the hostname awaits confirmation.
func (b *bench) tried(parameters string) session {
	s := b.private()
	s.edit(hostname("tried"))
	s.MustOK(confirmed(parameters))
	b.onDevice("//hostname", "tried")
	return s
}

func TestConfirmedCommit(t *testing.T) {
	play(t, []kind{netconfdCandidate, simCandidate}, []scenario{
		{"confirmed", confirms},
		{"cancelled after a follow-up", cancelReturnsAllChanges},
		{"timed out", timeoutReturnsTheChanges},
		{"confirmed too late", lateConfirmationCommitsAgain},
		{"others confirm their own", rollbackOutlastsOtherTrials},
		{"the session drops", dropRollsBack},
		{"persist", persistsForAnotherSession},
		{"a rejected follow-up", rejectedFollowUpLeavesItPending},
		{"someone's uncommitted changes", confirmsNobodyElsesChanges},
		{"with a condition on the shared candidate", confirmsConditionally},
	}, "timeouts: {lock: 300ms}")
}

func confirms(b *bench) {
	s, other := b.tried(""), b.private()
	other.edit(banner("other"))
	other.refused("in-use", commit)
	b.observer.refused("in-use", commit)
	s.MustOK(commit)
	if reply := s.RPC(cancelCommit); reply.OK() {
		b.Error("the commit was still pending")
	}
	other.commit()
	other.commit(hostname("lab"))
	// Undoing a confirmed change is no rollback.
	s.commit(describe("eth0", "", "later"))
	b.onDevice("//hostname", "lab")
}

func cancelReturnsAllChanges(b *bench) {
	check := b.leftAlone()
	s := b.tried("")
	s.edit(banner("follow-up"))
	s.MustOK(confirmed(""))
	s.edit(describe("eth0", "", "never committed"))
	want := s.config("candidate")
	s.MustOK(cancelCommit)
	s.has("running", "//hostname", "lab")
	check()
	s.MustOK(update(""))
	b.same("the candidate", s.config("candidate"), want)
	s.commitExactly()
}

func timeoutReturnsTheChanges(b *bench) {
	s := b.private()
	s.edit(hostname("tried"))
	// netconfd looks at its timers only while nobody polls it.
	b.direct.MustOK(`<create-subscription xmlns="urn:ietf:params:xml:ns:netconf:notification:1.0"/>`)
	s.MustOK(confirmed("<confirm-timeout>6</confirm-timeout>")) // outlasts its read-back on a busy machine
	for b.direct.Notification().Text("//confirm-event") != "timeout" {
	}
	lab.Eventually(b, "the rollback to be logged", func() bool {
		changes := b.lastRecord().Changes
		return len(changes) == 1 && strings.HasSuffix(changes[0].Path, "hostname") && *changes[0].Old == "tried" && *changes[0].New == "lab"
	})
	s.MustOK(update(""))
	s.has("candidate", "//hostname", "tried")
	s.MustOK(discard)
	s.has("candidate", "//hostname", "lab")
}

func lateConfirmationCommitsAgain(b *bench) {
	s := b.tried("<persist>token</persist>")
	if b.sim != nil {
		defer b.sim.HoldEvents()()
	}
	b.direct.MustOK("<cancel-commit><persist-id>token</persist-id></cancel-commit>")
	b.awaitRollback()
	s.MustOK(commit)
	b.onDevice("//hostname", "tried")
}

func rollbackOutlastsOtherTrials(b *bench) {
	s, other := b.tried(""), b.private()
	s.MustOK(cancelCommit)
	other.edit(banner("other"))
	other.MustOK(confirmed(""))
	other.MustOK(commit)
	s.MustOK(commit)
	b.onDevice("//hostname", "tried")
	b.onDevice("//banner", "other")
}

func dropRollsBack(b *bench) {
	b.tried("").Close()
	b.awaitRollback()
	next := b.private()
	next.has("candidate", "//hostname", "lab")
	next.commit(banner("next"))
	b.onDevice("//hostname", "lab")
}

func persistsForAnotherSession(b *bench) {
	const withToken = "<persist-id>token</persist-id>"
	b.tried("<persist>token</persist>").MustOK("<close-session/>")
	other := b.private()
	other.refused("in-use", commit)
	other.refused("invalid-value", "<commit><persist-id>wrong</persist-id></commit>")
	other.MustOK("<cancel-commit>" + withToken + "</cancel-commit>")
	b.onDevice("//hostname", "lab")

	b.tried("<persist>token</persist>").MustOK("<close-session/>")
	other.edit(describe("eth0", "", "with the confirmation"))
	other.MustOK("<commit>" + withToken + "</commit>")
	other.commit(banner("nothing is pending"))
	b.onDevice(eth0+"/description", "with the confirmation")
	b.onDevice("//hostname", "tried")
}

func confirmsConditionally(b *bench) {
	s := b.legacy()
	s.edit(describe("eth0", ifEtag(s.etag(eth0)), "tried"))
	s.MustOK(confirmed(""))
	s.edit(describe("eth0", ifEtag(s.etag(eth0)), "confirmed"))
	s.MustOK(commit)
	b.private().commit(banner("nothing is pending"))
	b.onDevice(eth0+"/description", "confirmed")
}

func rejectedFollowUpLeavesItPending(b *bench) {
	check := b.leftAlone()
	s := b.tried("")
	if s.edit(tooBigIPMTU); b.sim != nil {
		b.fail("commit", simrouter.Fault{Partial: true})
	}
	s.refused("operation-failed", confirmed(""))
	b.direct.has("candidate", "//ip-mtu", "")
	s.MustOK(discard)
	s.edit(banner("validated"))
	s.MustOK(validate)
	b.direct.has("candidate", "//banner", "")
	s.MustOK(cancelCommit)
	check()
}

func confirmsNobodyElsesChanges(b *bench) {
	const confirm = "<commit><persist-id>token</persist-id></commit>"
	s := b.tried("<persist>token</persist>")
	b.direct.edit(banner("uncommitted"))
	s.refused("in-use", confirm)
	b.direct.has("candidate", "//banner", "uncommitted")
	b.direct.MustOK(discard)
	s.MustOK(confirm)
	b.onDevice("//banner", "")
}

// The simulator refuses locks here as netconfd does while a confirmed commit is pending.
func TestUnlockedStagingSparesOthersChanges(t *testing.T) {
	t.Parallel()
	b := newBench(t, simCandidate)
	s := b.tried("<persist>token</persist>")
	s.edit(describe("eth0", "", "ours"))
	resume := s.pauseAt("<commit><persist-id>token</persist-id></commit>", "edit-config", "lock")
	b.direct.edit(banner("theirs"))
	resume()
	b.same("the error", s.Receive().ErrorTag(), "in-use")
	b.direct.has("candidate", "//banner", "theirs")
	b.direct.has("candidate", eth0+"/description", "first")
	b.onDevice("//banner", "")
}

func TestFailedConfirmedCommitIsNotLeftPending(t *testing.T) {
	t.Parallel()
	b := newBench(t, simCandidate)
	defer b.leftAlone()()
	s := b.private()
	s.edit(hostname("tried"), banner("dropped"))
	staged := s.GetConfig("candidate").Raw
	staged = staged[strings.Index(staged, "<data"):strings.LastIndex(staged, "</rpc-reply>")]
	// The router loses the banner, but shows it in its candidate.
	b.sim.SetHook(func(call simrouter.Call) (fault simrouter.Fault) {
		if call.Operation == "get-config" && call.Request.Operation.Child("source").Child("candidate") != nil {
			fault.Body = staged
		}
		loseLeaves(call, "dropped")
		return fault
	})
	defer b.sim.SetHook(nil)
	b.same("the app-tag", s.refused("operation-failed", confirmed("")).Text("//error-app-tag"), "not-applied")
}
