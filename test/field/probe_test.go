package field_test

import (
	"fmt"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"ncgw/test/lab"
	"ncgw/test/rig"
)

// A probed device answers the probe of the confd profile.
type probed struct {
	*device
	token atomic.Int32
	// hook, if set, sees each request first.
	hook atomic.Pointer[func(request) string]
}

func named(name string) string { return box("<name>" + name + "</name>") }

func newProbed() *probed {
	p := &probed{}
	p.device = boxDevice(named("first"), func(r request) string {
		if hook := p.hook.Load(); hook != nil {
			if reply := (*hook)(r); reply != "" {
				return reply
			}
		}
		if isProbe(r) {
			return r.wrap(fmt.Sprintf("<data><netconf-state><transaction-id>%d</transaction-id></netconf-state></data>", p.token.Load()))
		}
		return ""
	})
	p.Capabilities = append(p.Capabilities, "http://tail-f.com/ns/netconf/extensions")
	return p
}

func isProbe(r request) bool { return r.has("<transaction-id") }

func (p *probed) commit(name string) {
	p.configure(named(name))
	p.token.Add(-1) // a token has no order
}

func TestAProbeSparesFullReadsUntilItsTokenMoves(t *testing.T) {
	t.Parallel()
	p := newProbed()
	f, client := front(t, p.device, "")
	lab.Contains(t, f.Run("status", "--json").Stdout, `"probe"`)
	for _, name := range []string{"first", "second"} {
		expectServed(t, client, named(name))
		reads, probes := len(p.named("get-config")), len(p.received(isProbe))
		expectServed(t, client, named(name))
		lab.Contains(t, client.GetConfig("running", named("")).Raw, name)
		lab.Equal(t, "reads", len(p.named("get-config")), reads)
		lab.Equal(t, "probes", len(p.received(isProbe)), probes+2)
		p.commit("second")
	}
	expectServed(t, client, named("second"))
	f.expectChanges("r", "replace /box:box/name")

	// A write's condition is judged on data, not on the token.
	etag := etagAt(client.RPC(readShadow), "//box")
	p.configure(named("unseen"))
	lab.Contains(t, client.RPC(lab.EditConfig("running", `<box xmlns="urn:box"`+txidPrefix+` txid:etag="`+etag+`"><name>mine</name></box>`)).Raw, "txid-value-mismatch")
	lab.Equal(t, "edits", len(p.named("edit-config")), 0)
}

func TestAReadDuringWhichTheTokenMovedProvesNothing(t *testing.T) {
	t.Parallel()
	p := newProbed()
	_, client := front(t, p.device, "")
	p.hook.Store(new(func(r request) string {
		if !r.isFullRead() {
			return ""
		}
		p.hook.Store(nil)
		p.token.Add(1)
		return r.wrap("<data>" + named("torn") + "</data>")
	}))
	p.commit("second")
	expectServed(t, client, named("torn"))
	expectServed(t, client, named("second"))
}

func TestACoarseTokenHidesNoSecondCommit(t *testing.T) {
	t.Parallel()
	young, ripe := newProbed(), newProbed()
	f := startFleet(t, map[string]member{
		"young": {young.device, "profile: {probe: {resolution: 1h}}"},
		"ripe":  {ripe.device, "profile: {probe: {resolution: 100ms}}"},
	})
	client := f.Dial(t, "admin@young")
	young.commit("second")
	expectServed(t, client, named("second"))
	young.configure(named("third"))
	expectServed(t, client, named("third"))

	client = f.Dial(t, "admin@ripe")
	lab.Eventually(t, "the token to be trusted", func() bool {
		reads := ripe.fullReads()
		client.RPC(readShadow)
		return ripe.fullReads() == reads
	})
}

func TestConcurrentReadersShareAProbe(t *testing.T) {
	t.Parallel()
	const readers = 12
	p := newProbed()
	f, first := front(t, p.device, "")
	first.RPC(readShadow)
	var clients []*lab.Client
	for range readers {
		clients = append(clients, f.Dial(t, "admin"))
	}
	arrived, release := make(chan bool), make(chan bool)
	p.hook.Store(new(func(request) string {
		p.hook.Store(nil)
		arrived <- true
		<-release
		return ""
	}))
	probes := len(p.received(isProbe))
	first.Send(first.Envelope(readShadow))
	<-arrived
	for _, client := range clients {
		client.Send(client.Envelope(readShadow))
	}
	// A new login takes the gateway far longer than taking those requests in.
	f.Dial(t, "admin")
	close(release)
	var wait sync.WaitGroup
	for _, client := range append(clients, first) {
		wait.Go(func() {
			if reply, err := client.TryReceive(); err != nil || !strings.Contains(reply.Raw, "first") {
				t.Errorf("got %v, %v", reply, err)
			}
		})
	}
	wait.Wait()
	if sent := len(p.received(isProbe)) - probes; sent < 2 || sent > readers/2 {
		t.Errorf("%d readers that came during a probe made %d in all", readers, sent)
	}
}

func TestWithoutAWorkingProbeReadsGoToTheDevice(t *testing.T) {
	t.Parallel()
	members := map[string]member{}
	devices := map[string]*probed{}
	for name, answer := range map[string]string{"refused": rpcError("unknown-element"), "empty": "<data/>", "fatal": "<data>", "off": ""} {
		p, keys := newProbed(), ""
		p.hook.Store(new(func(r request) string {
			if isProbe(r) && answer != "" {
				return r.wrap(answer)
			}
			return ""
		}))
		if name == "off" {
			keys = "sync: {signal: none}"
		}
		devices[name], members[name] = p, member{p.device, keys}
	}
	f := startFleet(t, members)
	lab.Equal(t, "devices without a signal", strings.Count(f.Run("status", "--json").Stdout, `"none"`), len(members))
	for name, p := range devices {
		p.configure(named("second"))
		expectServed(t, f.Dial(t, "admin@"+name), named("second"))
	}
	lab.Equal(t, "probes that were switched off", len(devices["off"].received(isProbe)), 0)
}

func TestNoProbeIsTrustedDuringAConfirmedCommit(t *testing.T) {
	t.Parallel()
	p := newProbed()
	p.Capabilities = append(p.Capabilities, candidate, capability+"confirmed-commit:1.1")
	f, client := front(t, p.device, "")
	client.MustOK("<commit><confirmed/></commit>")
	lab.Equal(t, "the signal", f.Status().Signal, "none")
	expectServed(t, client, named("first"))
	p.configure(named("rolled back"))
	expectServed(t, client, named("rolled back"))
}

func TestNetconfdsLastModifiedIsAProbe(t *testing.T) {
	t.Parallel()
	router := lab.Start(t, lab.Options{})
	g := rig.Start(t, rig.Netconfd("r", router, "sync: {signal: probe}"))
	client, direct := g.Dial(t, "admin"), router.Dial(t)
	lab.Equal(t, "the signal", g.Status().Signal, "probe")
	// Most of these share their second with another.
	for i := range 8 {
		name := fmt.Sprint("host", i)
		direct.MustOK(lab.EditConfig("candidate", `<router xmlns="`+lab.Namespace+`"><settings><hostname>`+name+"</hostname></settings></router>"))
		direct.MustOK(commit)
		lab.Equal(t, "the host name", client.RPC(readShadow).Text("//hostname"), name)
	}
}
