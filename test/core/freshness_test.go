package core_test

import (
	"fmt"
	"strings"
	"testing"

	"ncgw/internal/simrouter"
	"ncgw/test/lab"
	"ncgw/test/rig"
)

func TestEventsKeepTheShadowFreshAtNoCostPerReader(t *testing.T) {
	t.Parallel()
	for sessions, noInterleave := range map[int]bool{1: false, 2: true} {
		router, gateway := simulate(t, simrouter.Options{NoInterleave: noInterleave})
		lab.Equal(t, "signal", gateway.Status().Signal, "events")
		requests := len(router.seen(""))
		for range 3 {
			reader := gateway.Dial(t, "viewer")
			router.mirroredBy(t, reader)
			lab.Equal(t, "by key", reader.GetConfig("running", route(2, "")).Text("//description"), "route 2")
			reader.MustOK("<close-session/>")
		}
		lab.Equal(t, "requests for readers", len(router.seen("")), requests)
		lab.Equal(t, "device sessions", router.Sessions(), sessions)

		reader := gateway.Dial(t, "viewer")
		for i, edit := range []string{
			route(1, "<metric>9</metric>"), strings.Replace(route(2, ""), "<route>", `<route nc:operation="delete">`, 1),
			"<acls" + simXMLNS + `><acl><name>edge</name><rule yang:insert="first"><name>rule3</name></rule></acl></acls>`,
		} {
			before := gateway.Status().Txid
			must(t, router.Edit(fmt.Sprint("user", i), edit))
			lab.Eventually(t, "the event", func() bool { return gateway.Status().Txid != before })
			router.mirroredBy(t, reader)
		}
		lab.Equal(t, "full reads", router.fullReads(), 1)
		sameText(t, "the log", "initial inferred\nout-of-band user0 exact\nout-of-band user1 exact\nout-of-band user2 exact", authors(gateway.Log()))
	}
}

func TestAReadWaitsForTheReadThatAnEventStarted(t *testing.T) {
	t.Parallel()
	router, gateway := simulate(t, simrouter.Options{})
	reader, reads := gateway.Dial(t, "viewer"), len(router.seen("get-config"))
	release := router.hold(t, "get-config", simrouter.Fault{})
	must(t, router.Edit("cli", hostname("new")))
	router.await(t, "get-config", reads+1)
	reply := inBackground(reader, getAll)
	lab.Equal(t, "exit code of status", gateway.Run("status").Code, 1)
	release()
	lab.Equal(t, "hostname", reply().Text("//hostname"), "new")
}

func TestAClientThatWasToldOfAChangeReadsIt(t *testing.T) {
	t.Parallel()
	// The gateway's own subscription is acknowledged and never served: its events are as late as can be.
	router := startRouter(t, simrouter.Options{})
	router.fail("create-subscription", simrouter.Fault{Body: "<ok/>"})
	gateway := rig.Start(t, rig.Simulated("r1", router.Addr()))
	router.setFault(nil)
	client := gateway.Dial(t, "viewer")
	client.MustOK(subscribe)
	must(t, router.Edit("cli", hostname("announced")))
	client.Notification()
	lab.Equal(t, "hostname", hostnameOf(client), "announced")
	reads := len(router.seen("get-config"))
	hostnameOf(client)
	lab.Equal(t, "reads of the device", len(router.seen("get-config")), reads)
	lab.Equal(t, "full reads", router.fullReads(), 1)
}

func TestWithoutEventsEachReadAsksTheDevice(t *testing.T) {
	t.Parallel()
	for name, kind := range map[string]struct {
		simrouter.Options
		fault simrouter.Fault
		sync  string
	}{
		"no events":       {Options: simrouter.Options{NoEvents: true}, sync: "{}"},
		"signal none":     {sync: "{signal: none}"},
		"no subscription": {fault: failure, sync: "{}"},
	} {
		router := startRouter(t, kind.Options)
		router.fail("create-subscription", kind.fault)
		gateway := rig.Start(t, rig.Simulated("r1", router.Addr(), "sync: "+kind.sync))
		lab.Equal(t, name, gateway.Status().Signal, "none")
		client := gateway.Dial(t, "viewer")
		must(t, router.Edit("cli", hostname("first")))
		lab.Equal(t, name, hostnameOf(client), "first")
		must(t, router.Edit("cli", hostname("second")))
		lab.Equal(t, name+", filtered", client.GetConfig("running", system("")).Text("//hostname"), "second")
		lab.Equal(t, name+", full reads", router.fullReads(), 2)
		lab.Equal(t, name+", with etags", readShadow(client).Text("//hostname"), "second")
		sameText(t, name, "initial inferred\nout-of-band inferred\nout-of-band inferred", authors(gateway.Log()))
	}
}

func TestConcurrentReadersShareAReadThatBeganAfterThem(t *testing.T) {
	t.Parallel()
	router, gateway := simulate(t, simrouter.Options{NoEvents: true})
	var clients []*lab.Client
	for range 12 {
		clients = append(clients, gateway.Dial(t, "viewer"))
	}
	// The first read is on its way back with the old data when the others ask.
	release := router.hold(t, "get-config", simrouter.Fault{Body: "<data>" + router.Running().XML() + "</data>"})
	early := inBackground(clients[0], getAll)
	router.await(t, "get-config", 2)
	must(t, router.Edit("cli", hostname("new")))
	for _, client := range clients[1:] {
		inBackground(client, getAll)
	}
	gateway.Run("status") // time for the requests to arrive
	release()
	lab.Equal(t, "the early reader", early().Text("//hostname"), "sim")
	for _, client := range clients[1:] {
		lab.Equal(t, "a later reader", client.Receive().Text("//hostname"), "new")
	}
	if reads := router.fullReads(); reads > len(clients)/2 {
		t.Errorf("%d reads for %d readers", reads, len(clients))
	}
}

func TestMaxStalenessSparesTheDeviceButNotAClientsOwnWrites(t *testing.T) {
	t.Parallel()
	router := startRouter(t, simrouter.Options{NoEvents: true, WritableRunning: true})
	gateway := rig.Start(t, rig.Simulated("lax", router.Addr(), "sync: {max-staleness: 1h}"), rig.Simulated("brief", router.Addr(), "sync: {max-staleness: 200ms}"))
	client := gateway.Dial(t, "admin@lax")
	must(t, router.Edit("cli", hostname("unseen")))
	awaitHostname(t, gateway.Dial(t, "admin@brief"), "unseen")
	lab.Equal(t, "hostname", client.GetConfig("running", system("")).Text("//hostname"), "sim")

	client.MustOK(lab.EditConfig("running", route(1, "<metric>9</metric>")))
	router.mirroredBy(t, client)
	sameText(t, "the log", "initial inferred\nout-of-band inferred\nnetconf admin inferred", authors(gateway.Log("--device", "lax")))
}

func TestAWriteIsOnRecordWithoutItsEventAndApartFromOthers(t *testing.T) {
	t.Parallel()
	router, gateway := simulate(t, simrouter.Options{})
	client := gateway.Dial(t, "admin")
	release := router.HoldEvents()
	must(t, router.Edit("cli", route(1, "<description>theirs</description>")))
	client.MustOK(lab.EditConfig("candidate", route(1, "<metric>77</metric>")))
	router.dial(t).MustOK(lab.EditConfig("candidate", hostname("staged-directly")))
	client.MustOK(commit)
	router.mirroredBy(t, client)

	// The commit's late event is followed up first, and must not claim a later change.
	must(t, router.Edit("last", hostname("last")))
	resume, reads := router.hold(t, "get-config", simrouter.Fault{}), len(router.seen("get-config"))
	release()
	router.await(t, "get-config", reads+1)
	gateway.Run("status") // time for the other events to arrive
	resume()
	awaitHostname(t, client, "last")
	records := gateway.Log()
	sameText(t, "the log", "initial inferred\nout-of-band inferred\nnetconf admin inferred\nout-of-band inferred", authors(records))
	lab.Equal(t, "changes of the commit", len(records[2].Changes), 2)
}

func TestAnUnreachableDeviceIsAnErrorUnlessStaleIsAllowed(t *testing.T) {
	t.Parallel()
	addr := lab.StableAddr(t)
	router := startRouter(t, simrouter.Options{Listen: addr})
	options := rig.Options{Devices: []rig.Device{rig.Simulated("strict", addr), rig.Simulated("lax", addr, "sync: {serve-stale: true}")}}
	gateway := rig.StartWith(t, options)
	router.Close()
	lab.Eventually(t, "the loss to be noticed", func() bool { return strings.Count(gateway.Run("status", "--json").Stdout, `"connected":false`) == 2 })
	check := func() {
		strict, lax := gateway.Dial(t, "admin@strict"), gateway.Dial(t, "admin@lax")
		refused(t, strict.RPC(getAll), "device-unreachable")
		lab.Equal(t, "the stale hostname", hostnameOf(lax), "sim")
		refused(t, lax.RPC(lab.EditConfig("candidate", hostname("x"))), "device-unreachable")
	}
	check()
	gateway.Stop()
	options.NoWait = true
	gateway.Configure(options)
	gateway.Start()
	check()

	startRouter(t, simrouter.Options{Listen: addr, Config: hostname("impostor")})
	gateway.AwaitOutput("the host key has changed")
	check()
}

func TestARollbackIsSeenAtOnceEvenWithoutAnEvent(t *testing.T) {
	t.Parallel()
	// A timeout has to outlast the commit's read-back, also on a busy machine.
	for name, trial := range map[string]struct {
		parameters string
		end        func(*rig.Gateway, *lab.Client)
		author     string
	}{
		"timeout": {"<confirm-timeout>6</confirm-timeout>", func(*rig.Gateway, *lab.Client) {}, "out-of-band"},
		"cancel":  {"", func(_ *rig.Gateway, owner *lab.Client) { owner.MustOK("<cancel-commit/>") }, "netconf admin"},
		"drop":    {"", func(_ *rig.Gateway, owner *lab.Client) { owner.Close() }, "out-of-band"},
		"restart": {"<confirm-timeout>6</confirm-timeout><persist>p</persist>", func(g *rig.Gateway, _ *lab.Client) { g.Kill(); g.Start() }, "out-of-band"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			router, gateway := simulate(t, simrouter.Options{})
			router.DropEvents(true)
			original, owner := router.Running(), gateway.Dial(t, "admin")
			owner.MustOK(lab.EditConfig("candidate", hostname("on-trial")))
			owner.MustOK(confirmedCommit(trial.parameters))
			trial.end(gateway, owner)
			reader := gateway.Dial(t, "viewer")
			lab.Eventually(t, "the rollback", func() bool { return router.Running() == original })
			lab.Equal(t, "hostname", hostnameOf(reader), "sim")
			lab.Eventually(t, "events to be trusted again", func() bool { return gateway.Status().Signal == "events" })
			sameText(t, "the log", "initial inferred\nnetconf admin inferred\n"+trial.author+" inferred", authors(gateway.Log()))
		})
	}
}

func TestAnothersConfirmedCommitSuspendsTrustInEvents(t *testing.T) {
	t.Parallel()
	router, gateway := simulate(t, simrouter.Options{})
	direct, reader := router.dial(t), gateway.Dial(t, "viewer")
	direct.MustOK(lab.EditConfig("candidate", hostname("on-trial")))
	direct.MustOK(confirmedCommit(""))
	lab.Eventually(t, "the event", func() bool { return gateway.Status().Signal == "none" })
	lab.Equal(t, "hostname", hostnameOf(reader), "on-trial")
	release := router.HoldEvents()
	direct.MustOK("<cancel-commit/>")
	lab.Equal(t, "hostname", hostnameOf(reader), "sim")
	release()
	lab.Eventually(t, "events to be trusted again", func() bool { return gateway.Status().Signal == "events" })
}

func TestAnUnknownRPCIsFollowedByAFullRead(t *testing.T) {
	t.Parallel()
	router, gateway := simulate(t, simrouter.Options{})
	router.DropEvents(true)
	router.setFault(func(call simrouter.Call) simrouter.Fault {
		if call.Operation != "load-rescue" || router.Edit("cli", hostname("rescued")) != nil {
			return simrouter.Fault{}
		}
		return simrouter.Fault{Body: `<result xmlns="urn:vendor">  loaded <![CDATA[<1>]]></result>`}
	})
	client := gateway.Dial(t, "operator")
	lab.Contains(t, client.RPC(`<load-rescue xmlns="urn:vendor"/>`).Raw, `<result xmlns="urn:vendor">  loaded <![CDATA[<1>]]></result>`)
	lab.Equal(t, "hostname", hostnameOf(client), "rescued")
	sameText(t, "the log", "initial inferred\nnetconf operator inferred", authors(gateway.Log()))
}
