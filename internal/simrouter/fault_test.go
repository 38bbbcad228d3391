package simrouter_test

import (
	"testing"

	"ncgw/internal/netconf"
	"ncgw/internal/simrouter"
	"ncgw/test/lab"
)

func TestFaults(t *testing.T) {
	const lost = "no reply"
	for name, c := range map[string]struct {
		fault             simrouter.Fault
		outcome, hostname string
		secondPart        bool
	}{
		"none":       {simrouter.Fault{}, "", "new", true},
		"error":      {simrouter.Fault{Error: netconf.Errorf(netconf.Application, netconf.AccessDenied, "no")}, "access-denied", "sim", false},
		"body":       {simrouter.Fault{Body: "<ok/>"}, "", "sim", false},
		"partial":    {simrouter.Fault{Partial: true}, "operation-failed", "new", false},
		"cut before": {simrouter.Fault{Cut: simrouter.CutBefore}, lost, "sim", false},
		"cut after":  {simrouter.Fault{Cut: simrouter.CutAfter}, lost, "new", true},
		"truncated":  {simrouter.Fault{Cut: simrouter.CutInReply}, lost, "new", true},
	} {
		t.Run(name, func(t *testing.T) {
			router := start(t, simrouter.Options{WritableRunning: true})
			router.SetHook(func(simrouter.Call) simrouter.Fault { return c.fault })
			outcome := lost
			if reply, err := dial(t, router).TryRPC(lab.EditConfig("running", hostname("new")+route(0, "<metric>777</metric>"))); err == nil {
				outcome = reply.ErrorTag()
			}
			if wantHostname(t, router.Running(), c.hostname); outcome != c.outcome || holds(router.Running(), "777") != c.secondPart {
				t.Fatalf("outcome %q with %s", outcome, router.Running().XML())
			}
		})
	}
}

func TestHookMayBlockAndEdit(t *testing.T) {
	router := start(t, simrouter.Options{})
	slow, other := dial(t, router), dial(t, router)
	entered, proceed := make(chan struct{}), make(chan struct{})
	router.SetHook(func(call simrouter.Call) simrouter.Fault {
		if call.SessionID == slow.SessionID && call.Operation == "get" {
			close(entered)
			<-proceed
			if err := router.Edit("cli", hostname("meanwhile")); err != nil {
				t.Error(err)
			}
		}
		return simrouter.Fault{}
	})
	slow.Send(slow.Envelope("<get/>"))
	<-entered
	other.MustOK(commit)
	close(proceed)
	if reply := slow.Receive(); reply.Text("//hostname") != "meanwhile" {
		t.Fatal(reply)
	}
}
