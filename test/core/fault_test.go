package core_test

import (
	"strings"
	"testing"

	"ncgw/internal/netconf"
	"ncgw/internal/simrouter"
	"ncgw/test/lab"
	"ncgw/test/rig"
)

var failure = simrouter.Fault{Error: netconf.Errorf(netconf.Application, netconf.ResourceDenied, "out of memory")}

func TestOnlyAWholeReadBecomesTheShadow(t *testing.T) {
	t.Parallel()
	const rpcError = "<rpc-error><error-tag>operation-failed</error-tag><error-severity>error</error-severity></rpc-error>"
	part := hostname("partial")
	router, gateway := simulate(t, simrouter.Options{NoEvents: true})
	client := gateway.Dial(t, "viewer")
	etag := etagOf(readShadow(client).Data())
	for name, fault := range map[string]simrouter.Fault{
		"an error":                failure,
		"an error after data":     {Body: "<data>" + part + "</data>" + rpcError},
		"an error before data":    {Body: rpcError + "<data>" + part + "</data>"},
		"an error inside data":    {Body: "<data>" + part + rpcError + "</data>"},
		"an error deep inside":    {Body: "<data>" + system("<hostname>partial</hostname>"+strings.Replace(rpcError, ">", ` xmlns="`+lab.BaseNS+`">`, 1)) + "</data>"},
		"an error in opaque data": {Body: `<data><vendor xmlns="urn:vendor"><more>` + rpcError + "</more></vendor></data>"},
		"no data":                 {Body: "<ok/>"},
		"data twice":              {Body: "<data>" + part + "</data><data/>"},
		"unclosed data":           {Body: "<data>" + part},
		"half a reply":            {Cut: simrouter.CutInReply},
		"no reply":                {Cut: simrouter.CutAfter},
	} {
		router.fail("get-config", fault)
		if reply := readShadow(client); reply.ErrorTag() == "" {
			t.Fatalf("after %s: %s", name, reply)
		}
		equal(t, "in sync after "+name, gateway.Status().InSync, false)
		router.setFault(nil)
		// No reader has to come for the gateway to recover.
		lab.Eventually(t, "recovery from "+name, func() bool { return gateway.Status().InSync })
		equal(t, "the etag after "+name, etagOf(readShadow(client).Data()), etag)
	}
}

func TestAnEventStaysDueUntilItsReadSucceeds(t *testing.T) {
	t.Parallel()
	router, gateway := simulate(t, simrouter.Options{})
	client := gateway.Dial(t, "admin")
	router.fail("get-config", failure)
	must(t, router.Edit("cli", hostname("new")))
	gateway.AwaitOutput("out of memory")
	refused(t, readShadow(client), "out-of-sync")
	refused(t, client.RPC(getAll), "resource-denied")
	client.MustOK(lab.EditConfig("candidate", route(1, "<metric>77</metric>")))
	refused(t, client.RPC(commit), "out-of-sync")
	equal(t, "commits", len(router.seen("commit")), 0)
	router.setFault(nil)
	awaitHostname(t, client, "new")
	sameText(t, "the log", "initial inferred\nout-of-band cli exact", authors(gateway.Log()))
}

func TestADeviceThatFailsFiltersIsReadWhole(t *testing.T) {
	t.Parallel()
	router, gateway := simulate(t, simrouter.Options{WritableRunning: true})
	client := gateway.Dial(t, "admin")
	for name, fault := range map[string]simrouter.Fault{"refused": failure, "no-data": {Body: "<ok/>"}} {
		router.setFault(func(call simrouter.Call) simrouter.Fault {
			if call.Request.Operation.Child("filter") == nil {
				return simrouter.Fault{}
			}
			return fault
		})
		client.MustOK(lab.EditConfig("running", hostname(name)))
		router.mirroredBy(t, client)
	}
}

func TestAConfigurationPastTheLimitIsNamedAsTheCause(t *testing.T) {
	t.Parallel()
	router := startRouter(t, simrouter.Options{Config: system("<location>" + strings.Repeat("x", 2<<20) + "</location>")})
	gateway := rig.StartWith(t, rig.Options{YAML: "limits: {max-config-size: 64KiB}", NoWait: true, Devices: []rig.Device{rig.Simulated("r1", router.Addr())}})
	gateway.AwaitOutput("65536")
	equal(t, "records", len(gateway.Log()), 0)
}

func TestAFailedEditThatChangedSomethingIsOnRecord(t *testing.T) {
	t.Parallel()
	router, gateway := simulate(t, simrouter.Options{WritableRunning: true, NoRollback: true})
	router.DropEvents(true)
	router.fail("edit-config", simrouter.Fault{Partial: true})
	client := gateway.Dial(t, "admin")
	refused(t, client.RPC(lab.EditConfig("running", hostname("half")+route(1, "<metric>77</metric>"))), "operation-failed")
	router.mirroredBy(t, client)
	record := lastRecord(gateway)
	equal(t, "the record", record.User+" "+*record.Changes[0].New, "admin half")
}

// checkSettled expects a record of the commit exactly if it was made, and no second attempt.
func checkSettled(t *testing.T, router *router, gateway *rig.Gateway, made bool) {
	t.Helper()
	gateway.AwaitSync()
	client := gateway.Dial(t, "admin")
	router.mirroredBy(t, client)
	want := map[bool]string{true: "netconf admin inferred"}[made]
	equal(t, "the log", authors(gateway.Log()[1:]), want)
	equal(t, "the log of the trace", authors(gateway.Log("--trace-id", traceID(1))), want)
	equal(t, "commits", len(router.seen("commit")), 1)
	client.MustOK(lock("running"))
}

func TestALostReplyIsSettledByReading(t *testing.T) {
	t.Parallel()
	for name, lost := range map[string]struct {
		simrouter.Fault
		made bool
	}{
		"cut before":   {simrouter.Fault{Cut: simrouter.CutBefore}, false},
		"cut after":    {simrouter.Fault{Cut: simrouter.CutAfter}, true},
		"cut in reply": {simrouter.Fault{Cut: simrouter.CutInReply}, true},
		"not XML":      {simrouter.Fault{Body: "<ok>"}, false},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			router, gateway := simulate(t, simrouter.Options{})
			client := gateway.Dial(t, "admin")
			client.MustOK(lab.EditConfig("candidate", hostname("unsure")))
			router.fail("commit", lost.Fault)
			refused(t, client.RPC(commit, traced(traceID(1))), "outcome-unknown")
			client.AwaitClose()
			checkSettled(t, router, gateway, lost.made)
		})
	}
}

func TestALostReadBackIsSettledByReading(t *testing.T) {
	t.Parallel()
	router, gateway := simulate(t, simrouter.Options{})
	client := gateway.Dial(t, "admin")
	client.MustOK(lab.EditConfig("candidate", hostname("unsure")))
	router.setFault(func(call simrouter.Call) simrouter.Fault {
		if call.Operation == "get-config" && len(router.seen("commit")) > 0 {
			return failure
		}
		return simrouter.Fault{}
	})
	refused(t, client.RPC(commit, traced(traceID(1))), "outcome-unknown")
	refused(t, readShadow(client), "out-of-sync")
	router.setFault(nil)
	checkSettled(t, router, gateway, true)
}

func TestAnIntentOutlivesACrashAndWaitsForItsSession(t *testing.T) {
	t.Parallel()
	for _, made := range []bool{true, false} {
		router, gateway := simulate(t, simrouter.Options{})
		client := gateway.Dial(t, "admin")
		client.MustOK(lab.EditConfig("candidate", hostname("unsure")))
		release := router.hold(t, "commit", map[bool]simrouter.Fault{false: failure}[made])
		inBackground(client, commit, traced(traceID(1)))
		router.await(t, "commit", 1)
		gateway.Kill()
		gateway.Configure(rig.Options{NoWait: true, Devices: []rig.Device{rig.Simulated("r1", router.Addr())}})
		gateway.Start()

		// The router is still at work on the commit.
		gateway.AwaitOutput("is still open on the device")
		refused(t, readShadow(gateway.Dial(t, "viewer")), "in-use")
		release()
		checkSettled(t, router, gateway, made)
	}
}

func TestAClientThatLeavesDoesNotCutItsWriteShort(t *testing.T) {
	t.Parallel()
	router, gateway := simulate(t, simrouter.Options{})
	router.DropEvents(true)
	client := gateway.Dial(t, "admin")
	client.MustOK(lab.EditConfig("candidate", hostname("orphan")))
	release := router.hold(t, "commit", simrouter.Fault{})
	inBackground(client, commit, traced(traceID(1)))
	router.await(t, "commit", 1)
	client.Close()
	reader := gateway.Dial(t, "viewer")
	equal(t, "a read during the write", hostnameOf(reader), "sim")
	release()
	awaitHostname(t, reader, "orphan")
	checkSettled(t, router, gateway, true)
	equal(t, "an outcome was unknown", strings.Contains(gateway.Output(), "unknown"), false)
}
