package push_test

import (
	"sync/atomic"
	"testing"
	"time"

	"ncgw/internal/simrouter"
)

const (
	notificationCapability = "urn:ietf:params:netconf:capability:notification:1.0"
	stream                 = "<stream>NETCONF</stream>"
)

func timeLeaf(name string, at time.Time) string {
	return "<" + name + ">" + at.Format(time.RFC3339Nano) + "</" + name + ">"
}

func TestADeviceWithoutEvents(t *testing.T) {
	t.Parallel()
	s := start(t, simrouter.Options{NoEvents: true}, "push: {poll-interval: 100ms}")
	writer, began := s.Dial(t, "admin"), time.Now()
	if !writer.Has(notificationCapability) || !writer.Has("urn:ietf:params:netconf:capability:interleave:1.0") {
		t.Error(writer.Capabilities)
	}
	expect(t, writer.RPC(get(`<netconf xmlns="urn:ietf:params:xml:ns:netmod:notification"><streams/></netconf>`)).Raw, "<replaySupport>true<")
	write(writer, port("eth1", "", "<description>hidden</description>"), traced)
	write(writer, hostname("second"))
	between := time.Now()
	write(writer, port("eth3", `nc:operation="delete"`, ""))

	t.Run("replay", func(t *testing.T) {
		c := s.Dial(t, "viewer")
		c.MustOK(create(timeLeaf("startTime", began) + timeLeaf("stopTime", between)))
		next(t, c, "<netconf-config-change", "<username>admin<", "'eth1'", traceparent)
		next(t, c, ":hostname<", "<operation>replace<")
		next(t, c, "<replayComplete")
		next(t, c, "<notificationComplete")
		c.MustOK(create(""))
		expect(t, c.RPC(create("")).Raw, ">operation-failed<")
		expect(t, c.RPC(establish("running", onChange)).Raw, ">operation-not-supported<")
	})

	t.Run("a role's replay, and then a change out of band", func(t *testing.T) {
		c, watcher := s.Dial(t, "narrow"), s.Dial(t, "admin")
		subscribe(t, watcher, establish("running", noSync))
		expect(t, c.RPC(operation("establish", stream+"<replay-start-time>1999-01-01T00:00:00Z</replay-start-time>")).Raw, "replay-start-time-revision")
		next(t, c, ":hostname<")
		next(t, c, "'eth3'", "<operation>delete<")
		next(t, c, "<replay-completed")
		s.edit(t, hostname("cli")+port("eth0", "", "<mtu>700</mtu>"))
		next(t, c, "<server/>", ":hostname<", "!mtu")
		next(t, watcher, "<push-change-update", ">cli<", ">700<")
	})

	t.Run("filters", func(t *testing.T) {
		old, current := s.Dial(t, "admin"), s.Dial(t, "admin")
		old.MustOK(create(`<filter type="subtree"><netconf-config-change><edit><operation>create</operation></edit></netconf-config-change></filter>`))
		id := subscribe(t, current, operation("establish", stream+"<stream-xpath-filter>/ietf-netconf-notifications:netconf-config-change/edit/operation = 'delete'</stream-xpath-filter>"))
		write(writer, hostname("neither"))
		write(writer, port("new", "", ""))
		write(writer, port("new", `nc:operation="delete"`, ""))
		next(t, old, "<operation>create<")
		next(t, current, "<operation>delete<")
		current.MustOK(on("modify", id, "<stream-xpath-filter>true()</stream-xpath-filter>"))
		write(writer, hostname("any"))
		next(t, current, ":hostname<")
	})

	t.Run("refusals", func(t *testing.T) {
		expect(t, writer.RPC(create(timeLeaf("stopTime", began))).Raw, ">missing-element<")
		expect(t, writer.RPC(create(timeLeaf("startTime", began.Add(time.Hour)))).Raw, ">bad-element<")
		expect(t, writer.RPC(create(timeLeaf("startTime", between)+timeLeaf("stopTime", began))).Raw, ">bad-element<")
		expect(t, writer.RPC(create("<stream>other</stream>")).Raw, ">invalid-value<")
	})
}

func TestADeviceWithOtherEventsAndNoYANG(t *testing.T) {
	t.Parallel()
	s := start(t, simrouter.Options{NoEvents: true, NoGetSchema: true, ExtraCapabilities: []string{notificationCapability}})
	var taps atomic.Int32
	s.router.SetHook(func(call simrouter.Call) (fault simrouter.Fault) {
		if call.Operation == "create-subscription" {
			taps.Add(1)
			fault.Body = "<ok/>"
		}
		return fault
	})
	first, second, watcher := s.Dial(t, "admin"), s.Dial(t, "admin"), s.Dial(t, "admin")
	first.MustOK(create(""))
	second.MustOK(create(stream))
	subscribe(t, watcher, establish("running", subtree(system(""))+onChange))
	next(t, watcher, "<push-update", "<hostname", "!<routes")
	write(watcher, port("eth0", "", "<mtu>800</mtu>"))
	write(watcher, hostname("opaque"))
	next(t, watcher, "<patch-id>0<", "<operation>replace<", ":system</target>", ">opaque<")
	next(t, first, "<netconf-config-change", "<username>admin<")
	next(t, second, "<netconf-config-change")
	if taps.Load() != 1 {
		t.Errorf("the device has %d subscriptions, want 1", taps.Load())
	}
}

func TestANativePublisherGetsWhatTheGatewayCannotServe(t *testing.T) {
	t.Parallel()
	s := start(t, simrouter.Options{ExtraCapabilities: []string{subscribedNS + "?module=ietf-subscribed-notifications&revision=2019-09-09"}})
	var asked atomic.Int32
	s.router.SetHook(func(call simrouter.Call) (fault simrouter.Fault) {
		switch call.Operation {
		case "establish-subscription":
			asked.Add(1)
			fault.Body = `<id xmlns="` + subscribedNS + `">7</id>`
		case "delete-subscription", "kill-subscription":
			asked.Add(1)
			fault.Body = "<ok/>"
		case "get":
			fault.Body = `<data><subscriptions xmlns="` + subscribedNS + `"><subscription><id>7</id></subscription></subscriptions></data>`
		}
		return fault
	})
	c := s.Dial(t, "admin")
	own := subscribe(t, c, establish("running", noSync))
	for _, request := range []string{establish("operational", onChange), establish("startup", periodic(100, "")), operation("establish", "<stream>syslog</stream>")} {
		if id := subscribe(t, c, request); id != "7" {
			t.Errorf("%s got the id %s", request, id)
		}
	}
	expect(t, c.RPC(get(`<subscriptions xmlns="`+subscribedNS+`"/>`)).Raw, "<id>7<", "<id>"+own+"<")
	for _, request := range []string{on("delete", "7", ""), on("kill", "7", ""), on("delete", own, "")} {
		c.MustOK(request)
	}
	if asked.Load() != 5 {
		t.Errorf("the device got %d requests, want 5", asked.Load())
	}
}

func TestTheSwitch(t *testing.T) {
	t.Parallel()
	c := start(t, simrouter.Options{NoEvents: true}, "features: {subscriptions: false}").Dial(t, "admin")
	if c.Has(notificationCapability) {
		t.Error(c.Capabilities)
	}
	expect(t, c.RPC(get(`<yang-library xmlns="`+moduleNS+`ietf-yang-library"/>`)).Raw, "ietf-netconf-txid", "!ietf-yang-push")
	for _, request := range []string{establish("running", onChange), create("")} {
		expect(t, c.RPC(request).Raw, "<rpc-error")
	}
}

func TestTheEnvelope(t *testing.T) {
	t.Parallel()
	c := start(t, simrouter.Options{}, "push: {envelope: true}").Dial(t, "admin")
	expect(t, c.RPC(get(`<yang-library xmlns="`+moduleNS+`ietf-yang-library"/>`)).Raw, "ietf-yp-notification", "<feature>on-change<", "<feature>replay<")
	subscribe(t, c, establish("running", periodic(10, "")))
	for _, sequence := range []string{"1", "2"} {
		message, err := c.TryReceive()
		if err != nil || message.Root.Tag != "envelope" || message.Text("hostname") != "r1" || message.Text("sequence-number") != sequence || message.Text("contents/push-update/id") == "" {
			t.Fatal(err, message)
		}
	}
}
