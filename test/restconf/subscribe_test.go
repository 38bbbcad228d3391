package restconf_test

import (
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"
	"time"

	"ncgw/internal/netconf"
	"ncgw/internal/simrouter"
	"ncgw/test/lab"
	"ncgw/test/rig"
)

func TestSubscriptions(t *testing.T) {
	t.Parallel()
	port := harbourRouter(t)
	bare := rig.Simulator(t, simrouter.Options{Config: simrouter.GenerateConfig(1) + `<vendor xmlns="urn:vendor"><slot>1</slot></vendor>`})
	gateway := rig.StartWith(t, rig.Options{HTTP: true, Roles: []string{"docker"}, YAML: guardsYAML[strings.Index(guardsYAML, "roles:"):], Devices: []rig.Device{
		rig.Simulated("port", port.Addr(), "secrets: [/harbour:docks/dock/code]"), rig.Simulated("bare", bare.Addr()),
		rig.Simulated("off", bare.Addr(), "features: {subscriptions: false}"),
	}})
	const east = docks + "/dock=east"
	var events, outputs, states []string

	for flag, version := range map[string]string{"--http1.1": "1.1", "--http2": "2"} {
		t.Run("JSON over HTTP "+version, func(t *testing.T) {
			c := connect(t, gateway, "port")
			s := c.as("operator").subscribe(input(onChange + xpathFilter("/harbour:docks/dock[name='east']")))
			c.do("PUT", east+"/depth", `{"harbour:depth":"7`+version[:1]+`"}`, "traceparent: 00-4bf92f3577b34da6a3ce929d0e0e4736-00f067aa0ba902b7-01").is(204)
			c.get(s.path, wantEvents).is(404)
			connect(t, gateway, "bare").as("operator").get(s.path, wantEvents).is(404)
			s.get(s.path, wantJSON).is(406)
			s.do("HEAD", s.path, "").is(200)
			l, _ := s.listen(flag)
			events = append(events, l.next(`{"ietf-restconf:notification":{"eventTime"`, `"ietf-yang-push:push-update":{"id":`+s.id, "ncgw-masked").lacks("covert", "hush").body,
				l.next(`"target":"/harbour:docks/dock=east/depth"`, `{"harbour:depth":"7`+version[:1], "4bf92f35").body)
			s.get(s.path, wantEvents).is(409)
			outputs, states = append(outputs, s.output.body), append(states, s.get(subscriptions).is(200, s.root+s.path, "encode-json").body)
			c.get(subscriptions).is(200, s.id).lacks(s.path)
			lab.Equal(t, "NETCONF shows the uri", strings.Contains(gateway.Dial(t, "operator@port").RPC("<get/>").String(), s.path), false)

			s.call("admin", "modify", "").is(404, `"ietf-subscribed-notifications:no-such-subscription"`, `"application"`)
			s.call("admin", "delete", "").is(404)
			s.call("admin", "resync", "").is(404, `"ietf-yang-push:no-such-subscription-resync"`)
			s.call("operator", "kill", "").is(403)
			s.call("operator", "modify", xpathFilter("/[")).is(400, "filter-unsupported", `"ietf-yang-push:modify-subscription-datastore-error-info":{"filter-failure-hint"`)
			s.call("operator", "modify", `,"ietf-yang-push:datastore-subtree-filter":{"harbour:docks":{"dock":[{"name":"covert","depth":[null]}],"store":{}}}`).is(200)
			events = append(events, l.next(`"ietf-subscribed-notifications:subscription-modified"`, `"ietf-restconf-subscribed-notifications:uri":"`+s.root+s.path).body)
			l.next("push-update", `"depth":"2"`, "harbour:coal").lacks("east")
			s.get("/data").is(200, "datastore-subtree-filter")
			s.call("operator", "resync", "").is(200)
			l.next("push-update")
			if version == "2" {
				s.call("admin", "kill", "").is(200)
				events = append(events, l.next("subscription-terminated", "no-such-subscription").body)
			} else {
				s.call("operator", "delete", "").is(200)
			}
			l.ends(version)
			s.call("operator", "delete", "").is(404)
		})
	}

	t.Run("XML, for a restricted role", func(t *testing.T) {
		c := connect(t, gateway, "port")
		s := c.as("docker").subscribe(`<input xmlns="` + netconf.SubscribedNS + `" xmlns:p="` + netconf.PushNS + `" xmlns:d="` + netconf.DatastoresNS + `">
			<p:datastore>d:running</p:datastore><p:on-change/><with-etag xmlns="` + netconf.TxidPushNS + `">true</with-etag></input>`)
		s.output.is(200, `<output xmlns="`+netconf.SubscribedNS+`"><id>`)
		l, hangUp := s.listen("--http2")
		l.next(`<notification xmlns="`+netconf.NotificationNS, "east").lacks("covert", "depth", "hush")
		c.do("PUT", docks+"/dock=covert/depth", `{"harbour:depth":"3"}`).is(204)
		written := c.do("POST", east, `{"harbour:flag":["a\n\nevent: b\r\nc"]}`).is(201)
		l.next(">a\n\nevent: b&#", "\nc</flag>", strings.TrimSuffix(written.etag()[1:], `-json"`)+"</etag-value>").lacks("covert")
		hangUp()
		lab.Eventually(t, "it ends with its reader", func() bool { return !strings.Contains(c.get(subscriptions).body, s.id) })
		s.get(s.path, wantEvents).is(404)
	})

	t.Run("periodic, and the event stream", func(t *testing.T) {
		c := connect(t, gateway, "port")
		s := c.subscribe(input(`"ietf-yang-push:datastore":"ietf-datastores:operational","ietf-yang-push:periodic":{"period":10}` + xpathFilter("/harbour:log")))
		l, _ := s.listen("--http2")
		events = append(events, l.next("push-update", `"height":9`).body, l.next("push-update").body)
		s.call("admin", "resync", "").is(501, "on-change-sync-unsupported")
		s.call("admin", "delete", "").is(200)

		// This one is over before it is fetched.
		s = c.subscribe(input(`"stream":"NETCONF","replay-start-time":"2020-01-01T00:00:00Z","stop-time":"` + time.Now().Format(time.RFC3339Nano) +
			`","stream-xpath-filter":"/ietf-netconf-notifications:netconf-config-change[edit/operation='merge']/changed-by[username='admin']"`))
		outputs = append(outputs, s.output.is(200, "replay-start-time-revision").body)
		l, _ = s.listen("--http1.1")
		l.next(`"ietf-netconf-notifications:netconf-config-change"`, `"target":"/harbour:docks/dock[name='east']"`)
		events = append(events, l.next("replay-completed").body)
		l.next("subscription-terminated")
		l.ends("1.1")
	})

	t.Run("yanglint", func(t *testing.T) {
		for kind, documents := range map[string][]string{"notif": events, "reply": outputs[:1], "get": states[:1]} {
			for _, document := range documents {
				yanglint(t, kind, document, harbour)
			}
		}
	})

	t.Run("refusals", func(t *testing.T) {
		c := connect(t, gateway, "port")
		c.do("POST", establish, input(running+`"ietf-yang-push:periodic":{"period":1}`)).is(400, `"ietf-yang-push:period-unsupported"`, `{"period-hint":10}`)
		c.do("POST", establish, input(onChange+`,"dscp":10`)).is(400, "dscp-unavailable")
		c.do("POST", establish, input(onChange+`,"encoding":"encode-cbor"`)).is(400, "encoding-unsupported")
		c.do("POST", establish, input(strings.Replace(onChange, "running", "candidate", 1))).is(400, "datastore-not-subscribable")
		c.do("POST", establish, input(strings.Replace(onChange, "running", "operational", 1))).is(501, "on-change-unsupported")
		c.do("POST", establish, input(onChange+`,"weighting":1`)).is(400, "unknown-element")
		c.do("POST", establish, "").is(400, "missing-element")
		c.do("POST", establish, input(onChange), "Sec-Fetch-Site: cross-site").is(403)
		c.get(establish).is(405)
		c = c.as("viewer")
		var last subscription
		for range 64 {
			last = c.subscribe(input(onChange))
		}
		c.do("POST", establish, input(onChange)).is(409, "resource-denied", "insufficient-resources", "fetched")
		last.open() //nolint:bodyclose // at the end of the test
		c.subscribe(input(onChange))
	})

	t.Run("data without YANG", func(t *testing.T) {
		c := connect(t, gateway, "bare")
		l, _ := c.subscribe(input(onChange)).listen("--http1.1")
		l.next(": ", "vendor", "encode-xml")
		l.next("subscription-terminated")
		l.ends("1.1")
		l, _ = c.subscribe(input(onChange + `,"encoding":"ietf-subscribed-notifications:encode-xml"`)).listen("--http1.1")
		l.next("<slot>1</slot>")
		s := c.subscribe(`<input xmlns="` + netconf.SubscribedNS + `"><stream>NETCONF</stream><stream-subtree-filter><odd xmlns="urn:odd"/></stream-subtree-filter></input>`)
		c.get(subscriptions, wantJSON).is(200, s.id)
	})

	t.Run("only what works is listed", func(t *testing.T) {
		const library, module = "/data/ietf-yang-library:yang-library", "ietf-restconf-subscribed-notifications"
		c, off := connect(t, gateway, "bare"), connect(t, gateway, "off")
		c.get(library).is(200, `"name":"`+module, `"encode-json"`)
		c.get("/operations").is(200, ":establish-", ":modify-", ":delete-", ":kill-", `"ietf-yang-push:resync-subscription"`)
		off.get(library).is(200).lacks(module, "encode-json")
		off.get("/operations").is(200).lacks("subscription")
		off.do("POST", establish, input(onChange)).is(501, "switched off")
		lab.Equal(t, "NETCONF's library has it", strings.Contains(gateway.Dial(t, "admin@bare").RPC("<get/>").String(), module), false)
	})
}

func TestQuietStreams(t *testing.T) {
	t.Parallel()
	gateway := rig.StartWith(t, rig.Options{HTTP: true, YAML: "limits: {login-timeout: 8s, send-timeout: 8s, max-sessions-per-user: 6}",
		Devices: []rig.Device{rig.Simulated("port", harbourRouter(t).Addr())}})
	c := connect(t, gateway, "port")
	first, _ := c.subscribe(input(onChange)).listen("--http1.1")
	second, _ := c.subscribe(input(onChange)).listen("--http2")
	first.next("push-update")
	second.next("push-update")
	unfetched := c.subscribe(input(onChange))
	c.do("POST", establish, input(onChange)).is(409, "max-sessions-per-user")
	// Four keep-alives take as long as either timeout.
	for range 4 {
		first.next(": keep-alive")
		second.next(": keep-alive")
	}
	lab.Eventually(t, "the third expires", func() bool { return !strings.Contains(c.get(subscriptions).body, unfetched.id) })
	c.get(unfetched.path, wantEvents).is(404)
	c.do("DELETE", docks+"/dock=covert", "").is(204)
	first.next("push-change-update")
	second.next("push-change-update")
}

func TestStreamsEnd(t *testing.T) {
	t.Parallel()
	// The first update is more than the network holds.
	config := "<interfaces" + simNS + ">"
	for i := range 12 {
		config += fmt.Sprintf("<interface><name>%d</name><description>%s</description></interface>", i, strings.Repeat("x", 1<<20))
	}
	sim, port := rig.Simulator(t, simrouter.Options{Config: config + "</interfaces>"}), harbourRouter(t)
	options := rig.Options{HTTP: true, Users: []string{"{name: ann, role: admin, password-file: password}"}, Devices: []rig.Device{
		rig.Simulated("sim", sim.Addr(), "push: {max-queue: 1KiB}"), rig.Simulated("port", port.Addr()), rig.Simulated("gone", port.Addr()),
	}}
	gateway := rig.StartWith(t, options)
	listen := func(device, user, version string) listener {
		l, _ := connect(t, gateway, device).as(user).subscribe(input(onChange)).listen(version)
		l.next("push-update")
		return l
	}
	stall := func(overHTTP2 bool) (subscription, *http.Response) {
		c := connect(t, gateway, "sim")
		c.http.Transport.(*http.Transport).ForceAttemptHTTP2 = overHTTP2
		s := c.subscribe(input(onChange + `,"encoding":"encode-xml"`))
		response := s.open()
		_, err := io.ReadFull(response.Body, make([]byte, len("data: ")))
		must(t, err)
		lab.Equal(t, "HTTP/2", response.ProtoMajor == 2, overHTTP2)
		return s, response
	}

	s, slow := stall(false) //nolint:bodyclose // at the end of the test
	for i := range 4 {
		s.do("PUT", system+"/contact", leaf("contact", fmt.Sprint("nobody ", i))).lacks("error")
	}
	lab.Eventually(t, "it is suspended", func() bool { return strings.Contains(s.get(subscriptions).body, `"suspended"`) })
	l := listenTo(t, slow.Body, nil)
	l.next("push-update")
	l.next("nobody 0")
	l.next("subscription-suspended", "unsupportable-volume")
	l.next("subscription-resumed")
	l.next("push-update", "nobody 3")

	// Deleting one that is stuck spares the connection that it shares with that request.
	s, stuck := stall(true) //nolint:bodyclose // likewise
	s.call("admin", "delete", "").is(200)
	if _, err := io.Copy(io.Discard, stuck.Body); err == nil {
		t.Error("a stream that was cut looks whole")
	}

	removed, moved, stays := listen("port", "ann", "--http2"), listen("gone", "admin", "--http1.1"), listen("port", "admin", "--http2")
	options.Users, options.Devices = nil, options.Devices[:2]
	gateway.Configure(options)
	lab.Equal(t, "reload's errors", gateway.Run("reload").Stderr, "")
	removed.next("subscription-terminated", "unchanging-selection")
	removed.ends("2")
	moved.next("subscription-terminated", "datastore-not-subscribable")
	moved.ends("1.1")
	connect(t, gateway, "port").do("DELETE", docks+"/dock=covert", "").is(204)
	stays.next("push-change-update")

	// Were these to hold up the drain, it would run out, and the gateway would say so.
	stall(false) //nolint:bodyclose // likewise
	stall(true)  //nolint:bodyclose // likewise
	// curl stops reading its socket when nobody takes its output.
	_, out := connect(t, gateway, "sim").subscribe(input(onChange)).runCurl("--http2")
	_, err := io.ReadFull(out, make([]byte, len("data: ")))
	must(t, err)
	connect(t, gateway, "port").subscribe(input(onChange))
	gateway.Stop()
	stays.next("subscription-terminated")
	stays.ends("2")
	lab.Equal(t, "requests were cut off", strings.Contains(gateway.Output(), "cut off"), false)
}
