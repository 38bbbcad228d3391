package simrouter_test

import (
	"errors"
	"fmt"
	"testing"

	"ncgw/internal/netconf"
	"ncgw/internal/simrouter"
	"ncgw/test/lab"
)

func wantInUse(t *testing.T, err error) {
	t.Helper()
	if refused, ok := errors.AsType[*netconf.Error](err); !ok || refused.Tag != netconf.InUse {
		t.Fatalf("got %v, want in-use", err)
	}
}

func TestLockKeepsOthersOut(t *testing.T) {
	router := start(t, simrouter.Options{})
	holder, other := dial(t, router), dial(t, router)
	holder.MustOK(lockCandidate)
	if got := wantError(t, other, lockCandidate, "lock-denied").Text("//session-id"); got != fmt.Sprint(holder.SessionID) {
		t.Fatal(got)
	}
	for _, operation := range []string{lab.EditConfig("candidate", hostname("x")), commit, "<discard-changes/>"} {
		wantError(t, other, operation, "in-use")
	}
	wantInUse(t, router.Edit("cli", hostname("x")))
	holder.MustOK(unlockCandidate)
	holder.MustOK(lockRunning)
	wantError(t, other, commit, "in-use")
	wantInUse(t, router.Edit("cli", hostname("x")))
	if running, candidate := router.Locks(); running != holder.SessionID || candidate != 0 {
		t.Fatal(running, candidate)
	}
}

func TestLosingTheLockDiscards(t *testing.T) {
	for name, lose := range map[string]func(router *simrouter.Router, holder, other *lab.Client){
		"unlock": func(_ *simrouter.Router, holder, _ *lab.Client) { holder.MustOK(unlockCandidate) },
		"close": func(_ *simrouter.Router, holder, _ *lab.Client) {
			holder.MustOK("<close-session/>")
			holder.AwaitClose()
		},
		"hangup": func(_ *simrouter.Router, holder, _ *lab.Client) { holder.Close() },
		"drop":   func(router *simrouter.Router, holder, _ *lab.Client) { router.DropSessions(); holder.AwaitClose() },
		"kill": func(_ *simrouter.Router, holder, other *lab.Client) {
			other.MustOK(fmt.Sprintf("<kill-session><session-id>%d</session-id></kill-session>", holder.SessionID))
			holder.AwaitClose()
		},
	} {
		t.Run(name, func(t *testing.T) {
			router := start(t, simrouter.Options{})
			holder := dial(t, router)
			holder.MustOK(lockCandidate)
			holder.MustOK(lab.EditConfig("candidate", hostname("lost")))
			lose(router, holder, dial(t, router))
			lab.Eventually(t, "the lock is free", func() bool { _, id := router.Locks(); return id == 0 })
			wantHostname(t, router.Candidate(), "sim")
		})
	}
}

func TestDirtyCandidate(t *testing.T) {
	router := start(t, simrouter.Options{})
	client := dial(t, router)
	client.MustOK(lab.EditConfig("candidate", system("<location>attic</location>")))
	wantError(t, client, lockCandidate, "lock-denied")
	mustEdit(t, router, "cli", hostname("typed"))
	if holds(router.Running(), "attic") {
		t.Fatal("the command line committed another user's change")
	}
	client.MustOK(commit)
	if wantHostname(t, router.Running(), "typed"); !holds(router.Running(), "attic") {
		t.Fatal("the command line discarded another user's change")
	}
	client.MustOK(lockCandidate)
}

func TestConfirmedCommit(t *testing.T) {
	const persistID = "<persist-id>token</persist-id>"
	for name, c := range map[string]struct {
		parameters      string
		then            func(t *testing.T, owner, other *lab.Client)
		stage, hostname string
	}{
		"confirm": {"", func(t *testing.T, owner, other *lab.Client) {
			wantError(t, other, commit, "in-use")
			wantError(t, other, lockRunning, "lock-denied")
			owner.MustOK(commit)
		}, "complete", "trial"},
		"cancel":  {"", func(_ *testing.T, owner, _ *lab.Client) { owner.MustOK("<cancel-commit/>") }, "cancel", "sim"},
		"hangup":  {"", func(_ *testing.T, owner, _ *lab.Client) { owner.Close() }, "cancel", "sim"},
		"timeout": {"<confirm-timeout>1</confirm-timeout>", func(*testing.T, *lab.Client, *lab.Client) {}, "timeout", "sim"},
		"persist": {"<persist>token</persist>", func(t *testing.T, owner, other *lab.Client) {
			owner.MustOK("<close-session/>")
			wantError(t, other, "<commit><persist-id>wrong</persist-id></commit>", "invalid-value")
			other.MustOK("<commit>" + persistID + "</commit>")
		}, "complete", "trial"},
	} {
		t.Run(name, func(t *testing.T) {
			router := start(t, simrouter.Options{})
			owner, other, events := dial(t, router), dial(t, router), subscriber(t, router)
			owner.MustOK(lab.EditConfig("candidate", hostname("trial")))
			owner.MustOK("<commit><confirmed/>" + c.parameters + "</commit>")
			c.then(t, owner, other)
			for _, want := range []string{"", "start", c.stage} {
				if event := events.Notification(); event.Text("//confirm-event") != want {
					t.Fatalf("want stage %q, got %s", want, event)
				}
			}
			wantHostname(t, router.Running(), c.hostname)
			wantHostname(t, router.Candidate(), c.hostname)
			mustEdit(t, router, "next", hostname("next"))
			if event := events.Notification(); event.Text("//username") != "next" {
				t.Fatalf("an event too many: %s", event)
			}
		})
	}
}

func TestExtendedCommitRollsBackToTheStart(t *testing.T) {
	router := start(t, simrouter.Options{})
	client := dial(t, router)
	for _, name := range []string{"first", "second"} {
		client.MustOK(lab.EditConfig("candidate", hostname(name)))
		client.MustOK("<commit><confirmed/></commit>")
	}
	wantInUse(t, router.Edit("cli", hostname("x")))
	client.MustOK("<cancel-commit/>")
	wantHostname(t, router.Running(), "sim")
}
