package simrouter_test

import (
	"fmt"
	"strings"
	"testing"

	"ncgw/internal/simrouter"
	"ncgw/test/lab"
)

func TestEventNamesAuthorAndTarget(t *testing.T) {
	router := start(t, simrouter.Options{})
	client, events := dial(t, router), subscriber(t, router)
	client.MustOK(commit)
	client.MustOK(lab.EditConfig("candidate", route(3, "<metric>77</metric>")))
	client.MustOK(commit)
	event := events.Notification()
	for path, want := range map[string]string{
		"//changed-by/username":   user,
		"//changed-by/session-id": fmt.Sprint(client.SessionID),
		"//edit/target":           "/sim:routes/sim:route[sim:vrf='default'][sim:prefix='10.0.0.3/32']/sim:metric",
		"//edit/operation":        "replace",
	} {
		if event.Text(path) != want {
			t.Errorf("want %s at %s in %s", want, path, event)
		}
	}
}

func TestEventsCanBeHeldAndDropped(t *testing.T) {
	router := start(t, simrouter.Options{})
	events := subscriber(t, router)
	release := router.HoldEvents()
	mustEdit(t, router, "held", hostname("a"))
	for range 20 {
		events.Send(events.Envelope("<discard-changes/>"))
		if message, err := events.TryReceive(); err != nil || !message.OK() {
			t.Fatal(message, err)
		}
	}
	release()
	router.DropEvents(true)
	mustEdit(t, router, "dropped", hostname("b"))
	router.DropEvents(false)
	mustEdit(t, router, "sent", hostname("c"))
	for _, want := range []string{"held", "sent"} {
		if event := events.Notification(); event.Text("//username") != want {
			t.Fatalf("want %s, got %s", want, event)
		}
	}
}

func TestSubscriptionFilter(t *testing.T) {
	router := start(t, simrouter.Options{})
	client := dial(t, router)
	client.MustOK(strings.TrimSuffix(subscribe, "/>") +
		`><filter><netconf-confirmed-commit xmlns="urn:ietf:params:xml:ns:yang:ietf-netconf-notifications"/></filter></create-subscription>`)
	mustEdit(t, router, "cli", hostname("a"))
	client.MustOK("<commit><confirmed/></commit>")
	if event := client.Notification(); event.Text("//confirm-event") != "start" {
		t.Fatal(event)
	}
}

func TestSubscriberThatDoesNotReadBlocksNobody(t *testing.T) {
	router := start(t, simrouter.Options{WritableRunning: true})
	subscriber(t, router)
	longName := strings.Repeat("u", 1<<20) // a few of these fill any SSH window
	for i := range 8 {
		mustEdit(t, router, longName, hostname(fmt.Sprint("h", i)))
	}
	dial(t, router).MustOK(lab.EditConfig("running", hostname("through")))
}
