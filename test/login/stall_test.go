package login_test

import (
	"fmt"
	"strings"
	"sync/atomic"
	"testing"

	"ncgw/internal/simrouter"
	"ncgw/test/lab"
	"ncgw/test/rig"
)

// bulk is more than the SSH window and the buffers of a client that does not read.
var bulk = strings.Repeat("x", 3<<20)

// carryOn fails unless another client can read, lock and commit.
func carryOn(t *testing.T, gateway *rig.Gateway, name string) {
	t.Helper()
	other := gateway.Dial(t, "operator", private)
	other.MustOK("<lock><target><running/></target></lock>")
	other.MustOK(lab.EditConfig("candidate", system("hostname", name)))
	other.MustOK(commit)
	lab.Contains(t, other.GetConfig("running", system("hostname", "")).Raw, name)
	other.MustOK("<close-session/>")
}

// stall sends a request, and returns once its reply has begun to arrive.
func stall(t *testing.T, gateway *rig.Gateway, operation string) *lab.Client {
	client := gateway.Dial(t, "admin")
	client.Send(client.Envelope(operation))
	client.AwaitBytes()
	return client
}

func TestAClientThatStopsReadingAReplyHoldsUpNobody(t *testing.T) {
	t.Parallel()
	// No timeout comes to the others' rescue.
	router, gateway := limited(t, "send-timeout: 1h", simrouter.Options{Config: "<routes" + sim + "><route><vrf>a</vrf><prefix>10.0.0.0/8</prefix><description>" + bulk + "</description></route></routes>"})
	router.SetHook(func(call simrouter.Call) (fault simrouter.Fault) {
		if call.Operation == "dump" {
			fault.Body = `<output xmlns="urn:vendor">` + bulk + "</output>"
		}
		return fault
	})
	var stalled []*lab.Client
	// From the shadow, forwarded, and two that are forwarded in the write turn.
	for i, operation := range []string{getAll, "<get/>", "<get-config><source><candidate/></source></get-config>", `<dump xmlns="urn:vendor"/>`} {
		stalled = append(stalled, stall(t, gateway, operation))
		carryOn(t, gateway, fmt.Sprint("host", i))
	}
	gateway.Dial(t, "admin").MustOK(fmt.Sprintf("<kill-session><session-id>%d</session-id></kill-session>", stalled[0].SessionID))
	reply, err := stalled[3].ReceiveRaw()
	must(t, err)
	lab.Equal(t, "a late reader's reply is whole", strings.Contains(string(reply), bulk), true)
	stalled[1].Close()
	stalled[2].Close()
}

func TestAClientThatStopsReadingIsDropped(t *testing.T) {
	t.Parallel()
	router, gateway := limited(t, "send-timeout: 3s", simrouter.Options{Config: system("contact", bulk)})
	stall(t, gateway, "<get/>")
	gateway.AwaitOutput("took no bytes for 3s")
	lab.Eventually(t, "its device session to end", func() bool { return router.Sessions() == 1 })
}

func TestASubscriberThatStopsReadingHoldsUpNobodyWhileItWrites(t *testing.T) {
	t.Parallel()
	router, gateway := limited(t, "send-timeout: 1h", simrouter.Options{})
	subscriber := gateway.Dial(t, "admin")
	subscriber.MustOK(subscribe)
	subscriber.MustOK(lab.EditConfig("candidate", system("contact", "subscriber")))
	// The event names its author.
	must(t, router.Edit(bulk, system("location", "elsewhere")))
	subscriber.AwaitBytes()
	gateway.Dial(t, "viewer").RPC("<get/>").Data()

	// The reply to this commit is behind the event.
	var committing atomic.Bool
	router.SetHook(func(call simrouter.Call) simrouter.Fault {
		committing.CompareAndSwap(false, call.Operation == "commit")
		return simrouter.Fault{}
	})
	subscriber.Send(subscriber.Envelope(commit))
	lab.Eventually(t, "the commit to reach the router", committing.Load)
	carryOn(t, gateway, "other")
	lab.Contains(t, router.Running().XML(), "subscriber")

	first, err := subscriber.TryReceive()
	must(t, err)
	lab.Equal(t, "ahead of the reply", first.Root.Tag, "notification")
	lab.Equal(t, "the reply", subscriber.Receive().OK(), true)
}
