package core_test

import (
	"fmt"
	"regexp"
	"strings"
	"testing"

	"ncgw/internal/simrouter"
	"ncgw/test/lab"
	"ncgw/test/rig"
)

func getChanges(entry string) string {
	return `<get><filter><external-transactions-id xmlns="` + changesNS + `">` + entry + "</external-transactions-id></filter></get>"
}

func TestTheLogIsTheSameRunningAndStopped(t *testing.T) {
	t.Parallel()
	first, second := startRouter(t, simrouter.Options{}), startRouter(t, simrouter.Options{WritableRunning: true})
	gateway := rig.Start(t, rig.Simulated("r1", first.Addr()), rig.Simulated("r2", second.Addr()))
	one, two := gateway.Dial(t, "admin@r1"), gateway.Dial(t, "operator@r2")
	two.MustOK(lab.EditConfig("running", system("<location>a&#10;2026 forged line\u202e</location>")), traced(traceID(1)), clientID("x&#10;y"))
	one.MustOK(lock("running"))
	one.MustOK(lab.EditConfig("candidate", hostname("traced")), traced(traceID(2)))
	one.MustOK(commit, traced(traceID(3)), clientID("nms"))
	must(t, second.Edit("night-shift", system(`<location nc:operation="delete"/>`)))
	lab.Eventually(t, "the change at the router", func() bool { return len(gateway.Log()) == 5 })

	record := gateway.Log("--trace-id", traceID(3))[0]
	entries := one.RPC(getChanges("")).Data().FindElements("//configuration-change")
	lab.Equal(t, "listed changes", len(entries), 2)
	listed := one.RPC(getChanges("<configuration-change><local-commit-id>" + record.Txid + "</local-commit-id></configuration-change>"))
	lab.Equal(t, "the listed change", listed.Text("//trace-id")+" "+listed.Text("//parent-id")+" "+listed.Text("//client-id"), traceID(3)+" "+callerSpan+" nms")
	lab.Equal(t, "the root's etag", etagOf(readShadow(one).Data()), record.Txid)

	check := func() string {
		var order string
		for _, record := range gateway.Log()[2:] {
			order += record.Device + " " + record.User + ", "
		}
		lab.Equal(t, "order", order, "r2 operator, r1 admin, r2 night-shift, ")
		lab.Equal(t, "records of r1", len(gateway.Log("--device", "r1")), 2)
		lab.Equal(t, "records of another device's trace", len(gateway.Log("--device", "r1", "--trace-id", traceID(1))), 0)
		for _, id := range []string{traceID(2), traceID(3), traceparent(traceID(3))} {
			lab.Equal(t, "the JSON for "+id, gateway.Run("log", "--json", "--trace-id", id).Stdout, fmt.Sprintf(
				`{"device":"r1","txid":%q,"time":%q,"source":"netconf","attribution":"exact","user":"admin","client-id":"nms","trace-id":%q,"parent-id":%q,`+
					`"trace-flags":"01","edit-trace-ids":[%q],"changes":[{"op":"replace","path":"/sim-router:system/hostname","old":"sim","new":"traced"}]}`+"\n",
				record.Txid, record.Time.Format("2006-01-02T15:04:05.999999Z"), traceID(3), callerSpan, traceID(2)))
		}
		for _, args := range [][]string{{"log", "--device", "r3"}, {"log", "--trace-id", "xyz"}} {
			result := gateway.Run(args...)
			lab.Equal(t, "exit code", result.Code, 1)
			lab.Contains(t, result.Stderr, args[2])
		}
		plain := gateway.Run("log").Stdout
		lab.Equal(t, "lines", strings.Count(plain, "\n"), 5+3)
		lab.Contains(t, plain, `client "x\ny"`, `forged line\u202e"`, "replace /sim-router:system/hostname: sim -> traced")
		return plain + gateway.Run("log", "--json").Stdout
	}
	running := check()
	gateway.Stop()
	sameText(t, "the log of the stopped gateway", running, check())
}

func TestAMissingOrMalformedContextStartsANewTrace(t *testing.T) {
	t.Parallel()
	_, gateway := simulate(t, simrouter.Options{WritableRunning: true})
	client := gateway.Dial(t, "admin")
	contexts := []string{"", withTraceparent("nonsense"), traced(strings.Repeat("0", 32)), traced(strings.ToUpper(traceID(1))), withTraceparent("ff" + traceparent(traceID(1))[2:])}
	for i, context := range contexts {
		client.MustOK(lab.EditConfig("running", hostname(fmt.Sprint("h", i))), context, clientID(strings.Repeat("é", 5000)))
	}
	seen := map[string]bool{traceID(1): true, strings.Repeat("0", 32): true}
	for _, record := range gateway.Log()[1:] {
		if seen[record.TraceID] || !regexp.MustCompile(`^[0-9a-f]{32}$`).MatchString(record.TraceID) {
			t.Errorf("the trace %q is no new one", record.TraceID)
		}
		seen[record.TraceID] = true
		lab.Equal(t, "client-id", record.ClientID, strings.Repeat("é", 1024))
	}
	lab.Equal(t, "traces", len(seen), 2+len(contexts))
}
