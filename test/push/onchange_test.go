package push_test

import (
	"testing"
	"time"

	"ncgw/internal/simrouter"
	"ncgw/test/lab"
)

func TestOnChange(t *testing.T) {
	t.Parallel()
	s := start(t, simrouter.Options{}, "push: {max-subscriptions-per-user: 3}")
	// Each subtest has the device to itself, and leaves no subscription behind.
	run := func(name string, test func(t *testing.T, c, writer *lab.Client)) {
		t.Run(name, func(t *testing.T) {
			c := s.Dial(t, "admin")
			test(t, c, s.Dial(t, "admin"))
			_, _ = c.TryRPC("<close-session/>") // one subtest has hung up
		})
	}

	run("an update has its change's txids and trace", func(t *testing.T, c, writer *lab.Client) {
		subscribe(t, c, establish("running", xpath("/sim-router:system")+onChange+withEtag+"<with-last-modified>true</with-last-modified>"))
		next(t, c, "<push-update", "<hostname>", "!<interfaces")
		write(writer, hostname("traced"), traced)
		update := nextEdits(t, c, "replace system/hostname")
		expect(t, update.Raw, `traceparent="`+traceparent+`"`, "<patch-id>0<", ">traced<", "etag-value", ">"+s.Status().Txid+"<", "last-modified-value")
		s.edit(t, hostname("cli"))
		next(t, c, "<patch-id>1<", ">cli<", "!traceparent")
	})

	run("nodes enter and leave a filter", func(t *testing.T, c, writer *lab.Client) {
		write(writer, port("eth0", "", "<mtu>9000</mtu>"))
		subscribe(t, c, establish("running", xpath("/s:interfaces/s:interface[s:mtu=9000]")+noSync))
		write(writer, port("eth2", "", "<description>outside</description>"))
		write(writer, port("eth2", "", "<mtu>9000</mtu>"))
		expect(t, nextEdits(t, c, "create interfaces/interface=eth2").Raw, "outside")
		write(writer, port("eth2", "", "<mtu>1400</mtu>"))
		nextEdits(t, c, "delete interfaces/interface=eth2")
	})

	run("dampening tells of what was undone", func(t *testing.T, c, writer *lab.Client) {
		id := subscribe(t, c, establish("running", dampened(50)))
		next(t, c, "<push-update")
		began := time.Now()
		for _, name := range []string{"prompt", "dampened"} {
			write(writer, hostname(name))
			next(t, c, ">"+name+"<")
		}
		if waited := time.Since(began); waited < 500*time.Millisecond {
			t.Errorf("the second update came after %v", waited)
		}

		c.MustOK(on("modify", id, "<yp:datastore>ds:running</yp:datastore>"+dampened(360_000)))
		write(writer, hostname("first"))
		nextEdits(t, c, "replace system/hostname")
		for _, content := range []string{hostname("interim"), hostname("first"), port("brief", "", ""), port("brief", `nc:operation="delete"`, "")} {
			write(writer, content)
		}
		// A shorter period loses nothing that was waiting.
		c.MustOK(on("modify", id, "<yp:datastore>ds:running</yp:datastore>"+dampened(0)))
		expect(t, nextEdits(t, c, "replace system/hostname; delete interfaces/interface=brief").Raw, "<patch-id>3<", ">first<", "!interim")
	})

	run("excluded changes make no update", func(t *testing.T, c, writer *lab.Client) {
		subscribe(t, c, establish("running", "<yp:on-change><yp:sync-on-start>false</yp:sync-on-start><yp:excluded-change>replace</yp:excluded-change></yp:on-change>"))
		write(writer, hostname("excluded"))
		write(writer, hostname("too")+port("new", "", ""))
		expect(t, nextEdits(t, c, "create interfaces/interface=new").Raw, "<patch-id>0<")
	})

	run("hidden and masked changes make no update", func(t *testing.T, _, writer *lab.Client) {
		write(writer, system("<contact>hush-1</contact>"))
		c := s.Dial(t, "narrow")
		subscribe(t, c, establish("running", onChange))
		next(t, c, "***ncgw-masked***", "!hush", "!eth1", "!<mtu", "!<routes")
		for _, content := range []string{system("<contact>hush-2</contact>"), port("eth1", "", "<description>x</description>"), port("eth0", "", "<mtu>999</mtu>"), hostname("seen")} {
			write(writer, content)
		}
		expect(t, nextEdits(t, c, "replace system/hostname").Raw, "<patch-id>0<")
		c.MustOK("<close-session/>")
	})

	run("modify, resync and delete", func(t *testing.T, c, writer *lab.Client) {
		id := subscribe(t, c, establish("running", subtree(system(""))+onChange))
		next(t, c, "<push-update")
		expect(t, c.RPC(on("modify", id, xpath("/["))).Raw, ":filter-unsupported<", "modify-subscription-datastore-error-info")
		expect(t, c.RPC(on("modify", id, periodic(100, ""))).Raw, ">invalid-value<")
		write(writer, hostname("unmodified"))
		nextEdits(t, c, "replace system/hostname")
		c.MustOK(on("modify", id, xpath("/s:acls")))
		next(t, c, "<push-update", "<acls", "!<system")
		c.MustOK(on("resync", id, ""))
		next(t, c, "<push-update", "<acls")
		for _, name := range []string{"modify", "resync", "delete"} {
			expect(t, writer.RPC(on(name, id, "")).Raw, ":no-such-subscription", ">invalid-value<")
		}
		c.MustOK(on("delete", id, ""))
		expect(t, c.RPC(on("delete", id, "")).Raw, "ietf-subscribed-notifications:no-such-subscription<")
	})

	run("nothing follows the reply to delete", func(t *testing.T, c, writer *lab.Client) {
		for _, name := range []string{"a", "b", "c", "d", "e", "f"} {
			// The next reply is the next message, which subscribe checks.
			id := subscribe(t, c, establish("running", noSync))
			write(writer, hostname(name))
			c.MustOK(on("delete", id, ""))
			write(writer, hostname(name+"-after"))
		}
	})

	run("kill and stop-time", func(t *testing.T, c, writer *lab.Client) {
		id := subscribe(t, c, establish("running", noSync))
		expect(t, s.Dial(t, "operator").RPC(on("kill", id, "")).Raw, ">access-denied<")
		writer.MustOK(on("kill", id, ""))
		next(t, c, "<subscription-terminated", "<id>"+id+"<", "no-such-subscription")
		expect(t, writer.RPC(on("kill", id, "")).Raw, ":no-such-subscription<")
		lab.Eventually(t, "a stop-time that has not passed on its way", func() bool {
			id = c.RPC(establish("running", noSync+timeLeaf("stop-time", time.Now().Add(time.Second)))).Text("id")
			return id != ""
		})
		next(t, c, "<subscription-terminated", "<id>"+id+"<")
	})

	run("state and limits", func(t *testing.T, c, writer *lab.Client) {
		id := subscribe(t, c, establish("running", subtree(system("<contact>hush-2</contact>"))+noSync+withEtag))
		subscribe(t, c, establish("running", xpath("/s:acls")+noSync))
		subscribe(t, c, operation("establish", "<stream>NETCONF</stream>"))
		expect(t, writer.RPC(establish("running", noSync)).Raw, ">resource-denied<", ":insufficient-resources<", "max-subscriptions-per-user")
		state := get(`<subscriptions xmlns="` + subscribedNS + `"/><streams xmlns="` + subscribedNS + `"/>`)
		expect(t, writer.RPC(state).Raw, "<id>"+id+"<", "hush-2", "/s:acls", `xmlns:s="`+simrouter.Namespace, ">active<", "<name>NETCONF<", "<replay-support", "with-etag")
		expect(t, s.Dial(t, "viewer").RPC(state).Raw, "<id>"+id+"<", "!hush-2", "/s:acls")
		expect(t, s.Dial(t, "narrow").RPC(state).Raw, "<id>"+id+"<", "!hush-2", "!/s:acls")
		expect(t, metrics(t, s), `ncgw_subscriptions{device="r1",state="active"} 3`)
		c.Close()
		lab.Eventually(t, "the end of the subscriptions", func() bool { return writer.RPC(state).Text("//id") == "" })
	})

	run("refusals", func(t *testing.T, c, _ *lab.Client) {
		for request, want := range map[string][]string{
			establish("startup", onChange):                                                                 {">invalid-value<", "ietf-yang-push:datastore-not-subscribable<"},
			establish("operational", onChange):                                                             {">operation-not-supported<", "ietf-yang-push:on-change-unsupported<"},
			establish("running", periodic(9, "")):                                                          {"ietf-yang-push:period-unsupported<", "<period-hint>10<"},
			establish("running", xpath("count(/*)")+onChange):                                              {":filter-unsupported<", "establish-subscription-datastore-error-info", "filter-failure-hint"},
			establish("running", onChange+"<encoding>encode-json</encoding>"):                              {":encoding-unsupported<"},
			establish("running", onChange+"<dscp>10</dscp>"):                                               {":dscp-unavailable<"},
			establish("running", onChange+periodic(100, "")):                                               {">bad-element<"},
			establish("running", onChange+"<stop-time>2001-01-01T00:00:00Z</stop-time>"):                   {">invalid-value<", "has passed"},
			establish("running", dampened(-1)):                                                             {">invalid-value<", "dampening-period"},
			establish("running", ""):                                                                       {">missing-element<"},
			operation("establish", "<stream>syslog</stream>"):                                              {">invalid-value<", "no stream"},
			operation("establish", "<stream>NETCONF</stream><stream-xpath-filter>(</stream-xpath-filter>"): {"establish-subscription-stream-error-info"},
			operation("delete", ""):                                                                        {">missing-element<"},
		} {
			expect(t, c.RPC(request).Raw, want...)
		}
		id := subscribe(t, c, establish("running", periodic(100_000, "")))
		expect(t, c.RPC(on("resync", id, "")).Raw, ":on-change-sync-unsupported<")
		expect(t, c.RPC(create("")).Raw, ">operation-not-supported<")
	})
}
