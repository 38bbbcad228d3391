package peers_test

import (
	"fmt"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"ncgw/internal/netconf"
	"ncgw/internal/simrouter"
	"ncgw/test/lab"
	"ncgw/test/rig"
)

const (
	module = `module m { namespace "urn:m"; prefix m; container top { leaf name { type string; } } }`
	// getState is always forwarded, and getRunning need not be.
	getState   = `<get><filter type="subtree"><top xmlns="urn:m"/></filter></get>`
	getRunning = "<get-config><source><running/></source></get-config>"
	lockIt     = "<lock><target><running/></target></lock>"
	unlockIt   = "<unlock><target><running/></target></unlock>"
)

func rename(name string) string {
	return lab.EditConfig("candidate", `<top xmlns="urn:m"><name>`+name+"</name></top>")
}

// A bench is a gateway with a router that counts its sessions.
type bench struct {
	*rig.Gateway
	router *simrouter.Router
	// most is how many were open at once, and newest the highest id, when a request came.
	most, newest atomic.Int32
}

func newBench(t *testing.T, options simrouter.Options, keys ...string) *bench {
	t.Parallel()
	options.Modules, options.Config = []string{module}, `<top xmlns="urn:m"><name>first</name></top>`
	b := &bench{router: rig.Simulator(t, options)}
	var counting sync.Mutex
	b.router.SetHook(func(call simrouter.Call) simrouter.Fault {
		counting.Lock()
		defer counting.Unlock()
		b.most.Store(max(b.most.Load(), int32(b.router.Sessions())))
		b.newest.Store(max(b.newest.Load(), int32(call.SessionID)))
		if call.Operation == "vendor-thing" {
			return simrouter.Fault{Body: "<ok/>"}
		}
		return simrouter.Fault{}
	})
	b.Gateway = rig.Start(t, rig.Simulated("r1", b.router.Addr(), keys...))
	return b
}

func (b *bench) want(t *testing.T, most, logins int32) {
	t.Helper()
	if b.most.Load() != most || b.newest.Load() != logins {
		t.Errorf("the device had %d sessions at once and %d in all, want %d and %d", b.most.Load(), b.newest.Load(), most, logins)
	}
}

// crowd has that many clients, all logged in at once, each send a read a few times.
func (b *bench) crowd(t *testing.T, size int, read string) {
	clients := make([]*lab.Client, size)
	for i := range clients {
		clients[i] = lab.Dial(t, b.Addr, "viewer", lab.KeyAuth(t, b.KeyFile))
	}
	var readers sync.WaitGroup
	for _, client := range clients {
		readers.Go(func() {
			for range 3 {
				if reply, err := client.TryRPC(read); err != nil || reply.Text("//name") != "first" {
					t.Errorf("got %v, %v", reply, err)
				}
			}
		})
	}
	readers.Wait()
}

func wantExhausted(t *testing.T, reply *lab.Message) {
	t.Helper()
	lab.Contains(t, reply.String(), "resource-denied", "device-sessions-exhausted", "max-sessions")
}

func TestShadowReadersUseOnlyTheControlSession(t *testing.T) {
	b := newBench(t, simrouter.Options{})
	b.crowd(t, 200, getRunning)
	b.want(t, 1, 1)
}

func TestForwardedReadsTakeTurnsInFewSessions(t *testing.T) {
	b := newBench(t, simrouter.Options{}, "max-sessions: 3", "timeouts: {session: 1m}")
	b.crowd(t, 40, getState)
	b.want(t, 3, 3)
}

func TestWritersTakeTurnsAndKeepTheirNames(t *testing.T) {
	b := newBench(t, simrouter.Options{}, "max-sessions: 2")
	users := []string{"admin", "operator"}
	clients := []*lab.Client{b.Dial(t, users[0]), b.Dial(t, users[1])}
	for i := range 3 {
		clients[i%2].MustOK(rename(fmt.Sprint("name", i)))
		clients[i%2].MustOK("<commit/>")
	}
	b.want(t, 2, 4)
	for i, record := range b.Log()[1:] {
		if record.User != users[i%2] {
			t.Errorf("change %d is put down to %q", i, record.User)
		}
	}
}

func TestNoSessionPassesBetweenDifferentHellos(t *testing.T) {
	b := newBench(t, simrouter.Options{}, "max-sessions: 2")
	plain, special := b.Dial(t, "viewer"), b.Dial(t, "viewer", lab.DialOptions{Capabilities: []string{"urn:vendor:mode"}})
	for _, client := range []*lab.Client{plain, special, plain} {
		client.RPC(getState).Data()
	}
	b.want(t, 2, 4)
}

func TestASessionThatHoldsSomethingIsKept(t *testing.T) {
	for name, c := range map[string]struct {
		hold    []string
		release string
	}{
		"lock":             {[]string{lockIt}, unlockIt},
		"candidate":        {[]string{rename("x")}, "<discard-changes/>"},
		"confirmed commit": {[]string{rename("x"), "<commit><confirmed/></commit>"}, "<commit/>"},
		"subscription":     {[]string{`<create-subscription xmlns="urn:ietf:params:xml:ns:netconf:notification:1.0"/>`}, "<close-session/>"},
		"unknown RPC":      {[]string{`<vendor-thing xmlns="urn:vendor"/>`}, "<close-session/>"},
	} {
		t.Run(name, func(t *testing.T) {
			// The wait outlasts the second for which any new session is safe.
			b := newBench(t, simrouter.Options{}, "max-sessions: 2", "timeouts: {session: 1500ms}")
			holder, other := b.Dial(t, "admin"), b.Dial(t, "admin")
			for _, request := range c.hold {
				holder.MustOK(request)
			}
			wantExhausted(t, other.RPC(getState))
			other.RPC(getRunning).Data()
			holder.MustOK(c.release)
			lab.Eventually(t, "the other client's turn", func() bool { return other.RPC(getState).ErrorTag() == "" })
		})
	}
}

func TestAWaitingClientHoldsUpNoWriter(t *testing.T) {
	b := newBench(t, simrouter.Options{}, "max-sessions: 2", "timeouts: {session: 5m}")
	holder, waiter := b.Dial(t, "admin"), b.Dial(t, "admin")
	holder.MustOK(lockIt)
	waiter.Send(waiter.Envelope(lockIt))
	for _, request := range []string{rename("x"), "<commit/>", unlockIt} {
		holder.MustOK(request)
	}
	if reply := waiter.Receive(); !reply.OK() {
		t.Error(reply)
	}
}

func TestACopyThatWaitsForASessionHoldsUpNoWriter(t *testing.T) {
	b := newBench(t, simrouter.Options{WritableRunning: true, ExtraCapabilities: []string{netconf.CapStartup}}, "max-sessions: 2", "timeouts: {session: 5m}")
	holder, waiter := b.Dial(t, "admin"), b.Dial(t, "admin")
	holder.MustOK(lockIt)
	waiter.Send(waiter.Envelope("<copy-config><target><candidate/></target><source><startup/></source></copy-config>"))
	for _, request := range []string{rename("x"), "<commit/>", rename("y"), "<commit/>", unlockIt} {
		holder.MustOK(request)
	}
	waiter.Receive()
}

func TestALockOutlastsAnUnlockOfWhatWasNotLocked(t *testing.T) {
	b := newBench(t, simrouter.Options{}, "max-sessions: 2", "timeouts: {session: 1500ms}")
	b.router.SetHook(func(call simrouter.Call) simrouter.Fault {
		if call.Operation == "unlock" {
			return simrouter.Fault{Body: "<ok/>"}
		}
		return simrouter.Fault{}
	})
	holder := b.Dial(t, "admin")
	holder.MustOK(lockIt)
	holder.MustOK("<unlock><target><candidate/></target></unlock>")
	wantExhausted(t, b.Dial(t, "admin").RPC(getState))
}

func TestAnAdminCanKillWhoHasTheLastSession(t *testing.T) {
	b := newBench(t, simrouter.Options{}, "max-sessions: 2", "timeouts: {session: 100ms}")
	holder, admin := b.Dial(t, "operator"), b.Dial(t, "admin")
	holder.MustOK(lockIt)
	admin.MustOK(fmt.Sprintf("<kill-session><session-id>%d</session-id></kill-session>", holder.SessionID))
	lab.Eventually(t, "the lock", func() bool { return admin.RPC(lockIt).OK() })
}

func TestTheGatewaysOwnSessionsComeBackAheadOfClients(t *testing.T) {
	b := newBench(t, simrouter.Options{NoInterleave: true}, "max-sessions: 3", "timeouts: {session: 100ms}")
	b.router.DropSessions()
	b.AwaitOutput("device unreachable")
	b.Dial(t, "admin").MustOK(lockIt)
	wantExhausted(t, b.Dial(t, "admin").RPC(getState))
	lab.Eventually(t, "events", func() bool { return b.Status().InSync && b.Status().Signal == "events" })
	if open := b.router.Sessions(); open != 3 {
		t.Errorf("%d sessions are open", open)
	}
}

func TestEventsGiveWayToClients(t *testing.T) {
	b := newBench(t, simrouter.Options{NoInterleave: true}, "max-sessions: 2")
	b.Dial(t, "admin").MustOK(lockIt)
	if b.want(t, 2, 2); b.Status().Signal != "none" || !strings.Contains(b.Output(), "none to spare") {
		t.Errorf("the status is %+v", b.Status())
	}
}
