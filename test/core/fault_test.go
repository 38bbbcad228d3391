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
		lab.Equal(t, "in sync after "+name, gateway.Status().InSync, false)
		router.setFault(nil)
		// No reader has to come for the gateway to recover.
		lab.Eventually(t, "recovery from "+name, func() bool { return gateway.Status().InSync })
		lab.Equal(t, "the etag after "+name, etagOf(readShadow(client).Data()), etag)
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
	lab.Equal(t, "commits", len(router.seen("commit")), 0)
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
	lab.Equal(t, "records", len(gateway.Log()), 0)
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
	lab.Equal(t, "the record", record.User+" "+*record.Changes[0].New, "admin half")
}
