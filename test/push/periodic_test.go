package push_test

import (
	"sync/atomic"
	"testing"
	"time"

	"ncgw/internal/simrouter"
	"ncgw/test/lab"
)

func eventTime(t *testing.T, message *lab.Message) time.Time {
	at, err := time.Parse(time.RFC3339Nano, message.Text("eventTime"))
	if err != nil {
		t.Fatal(err)
	}
	return at
}

func TestPeriodic(t *testing.T) {
	t.Parallel()
	s := start(t, simrouter.Options{Authenticate: func(_, password string) bool { return password == "own" }},
		"pass-through: {role: viewer, users: [ann]}")
	var reads, ownReads atomic.Int32
	var refusing atomic.Bool
	s.router.SetHook(func(call simrouter.Call) simrouter.Fault {
		switch {
		case call.Operation != "get":
		case refusing.Load():
			return simrouter.Fault{Partial: true}
		case call.User == "ncgw":
			reads.Add(1)
		default:
			ownReads.Add(1)
		}
		return simrouter.Fault{}
	})
	request := establish("operational", subtree("<interfaces"+sim+"/>")+periodic(30, ""))

	t.Run("subscribers share a read, but not across accounts", func(t *testing.T) {
		clients := []*lab.Client{s.Dial(t, "admin"), s.Dial(t, "admin"), s.Dial(t, "viewer"), s.Dial(t, "operator"), lab.Dial(t, s.Addr, "ann", password("own"))}
		for _, c := range clients {
			subscribe(t, c, request)
			next(t, c, "<push-update", "eth0")
		}
		began, before, ownBefore := time.Now(), reads.Load(), ownReads.Load()
		for _, c := range clients {
			for eventTime(t, next(t, c, "<push-update", "eth0")).Before(began.Add(time.Second)) {
			}
		}
		lab.Eventually(t, "three reads of each account", func() bool { return reads.Load()-before >= 3 && ownReads.Load()-ownBefore >= 3 })
		if shared, periods := reads.Load()-before, int32(time.Since(began)/(300*time.Millisecond))+2; shared > periods {
			t.Errorf("%d shared reads in %d periods", shared, periods)
		}
		expect(t, clients[4].RPC(establish("running", onChange)).Raw, ":on-change-unsupported<")
	})

	t.Run("running at an anchor", func(t *testing.T) {
		c, anchor := s.Dial(t, "narrow"), time.Now().Add(1500*time.Millisecond)
		subscribe(t, c, establish("running", periodic(200, "<yp:anchor-time>"+anchor.Add(-48*time.Hour).Format(time.RFC3339Nano)+"</yp:anchor-time>")))
		if at := eventTime(t, next(t, c, "<push-update", "eth0", "!eth1")); at.Before(anchor.Truncate(time.Microsecond)) {
			t.Errorf("the update is of %v, before %v", at, anchor)
		}
		c = s.Dial(t, "narrow")
		subscribe(t, c, establish("running", xpath("/s:routes")+periodic(10, "")))
		next(t, c, "<datastore-contents></datastore-contents>")
	})

	t.Run("a failed read suspends", func(t *testing.T) {
		c := s.Dial(t, "admin")
		subscribe(t, c, request)
		s.router.DropSessions()
		refusing.Store(true)
		skipTo(c, "<subscription-suspended")
		refusing.Store(false)
		next(t, c, "<subscription-resumed")
		next(t, c, "<push-update", "eth0")
	})
}
