package operate_test

import (
	"net"
	"net/http"
	"os"
	"os/exec"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"golang.org/x/crypto/ssh"

	"ncgw/internal/simrouter"
	"ncgw/test/lab"
	"ncgw/test/rig"
)

// awaitSeries waits for lines of /metrics, since a request is counted after its reply.
func awaitSeries(t *testing.T, gateway *rig.Gateway, lines ...string) (text string) {
	t.Helper()
	admin := visitorOf(gateway, "admin")
	for _, line := range lines {
		lab.Eventually(t, "the series "+line, func() bool {
			if !strings.Contains(text, "\n"+line+"\n") {
				text = admin.expect(t, gateway.URL+"/metrics", http.StatusOK)
			}
			return strings.Contains(text, "\n"+line+"\n")
		})
	}
	return text
}

func seriesValue(t testing.TB, text, series string) float64 {
	t.Helper()
	_, rest, _ := strings.Cut(text, "\n"+series+" ")
	digits, _, _ := strings.Cut(rest, "\n")
	value, err := strconv.ParseFloat(digits, 64)
	if err != nil {
		t.Fatalf("no series %s", series)
	}
	return value
}

func TestMetricsAndHealth(t *testing.T) {
	t.Parallel()
	lab.Require(t, "promtool")
	edge, core := namedRouter(t, "edge"), namedRouter(t, "core")
	gateway := rig.StartWith(t, rig.Options{
		HTTP: true, Roles: []string{"edges"}, YAML: `roles: [{name: edges, devices: ["edge*"], operations: [read], read-default: permit}]`,
		Devices: []rig.Device{rig.Simulated("edge1", edge.Addr()), rig.Simulated("core1", core.Addr())},
	})
	admin := gateway.Dial(t, "admin@edge1")
	private := gateway.Dial(t, "admin@edge1", lab.DialOptions{Capabilities: []string{"urn:ietf:params:netconf:capability:private-candidate:1.0"}})
	private.MustOK(lab.EditConfig("candidate", hostnameXML("private")))
	admin.MustOK(renameTo("direct"))
	private.RPC("<commit/>")
	admin.RPC(lab.EditConfig("running", strings.Replace(hostnameXML("late"), "<system", `<system xmlns:t="urn:ietf:params:xml:ns:netconf:txid:1.0" t:etag="old-1"`, 1)))
	must(t, edge.Edit("night-shift", hostnameXML("console")))
	// Before its event has come, the full read after the unknown RPC would find this change.
	awaitSeries(t, gateway, `ncgw_changes_total{device="edge1",source="out-of-band"} 1`)
	admin.GetConfig("running")
	admin.RPC(`<chosen-by-a-client xmlns="urn:x"/>`)
	gateway.Dial(t, "viewer@edge1").RPC(renameTo("denied"))

	// A check of the port alone is no failed login.
	probe, err := net.Dial("tcp", gateway.Addr)
	must(t, err)
	probe.Close()
	gateway.AwaitOutput("login failed")
	cannotLogIn(t, gateway.Addr, "admin@edge1", ssh.Password("wrong"))
	visitor{gateway.HTTPClient(), "admin", "wrong"}.expect(t, gateway.URL+"/metrics", http.StatusUnauthorized)

	core.SetHook(func(call simrouter.Call) (fault simrouter.Fault) {
		if call.Operation == "edit-config" {
			fault.Cut = simrouter.CutAfter
		}
		return fault
	})
	gateway.Dial(t, "admin@core1").RPC(renameTo("unanswered"))
	core.Close()

	const rpcs = "ncgw_rpcs_total"
	text := awaitSeries(t, gateway,
		rpcs+`{answer="forwarded",operation="edit-config",outcome="ok",protocol="netconf"} 1`,
		rpcs+`{answer="shadow",operation="get-config",outcome="ok",protocol="netconf"} 1`,
		rpcs+`{answer="shadow",operation="commit",outcome="conflict",protocol="netconf"} 1`,
		rpcs+`{answer="shadow",operation="edit-config",outcome="denied",protocol="netconf"} 1`,
		rpcs+`{answer="forwarded",operation="other",outcome="rejected",protocol="netconf"} 1`,
		`ncgw_rpc_duration_seconds_count{answer="shadow",operation="get-config",protocol="netconf"} 1`,
		`ncgw_device_latency_seconds_count{operation="edit-config"} 1`,
		`ncgw_changes_total{device="edge1",source="netconf"} 1`, `ncgw_changes_total{device="edge1",source="out-of-band"} 1`,
		`ncgw_conflicts_total{device="edge1"} 1`, `ncgw_failed_conditions_total{device="edge1"} 1`, `ncgw_unknown_outcomes_total{device="core1"} 1`,
		`ncgw_failed_logins_total{protocol="netconf"} 1`, `ncgw_failed_logins_total{protocol="http"} 1`,
		`ncgw_sessions{device="edge1"} 3`, `ncgw_device_up{device="edge1"} 1`, `ncgw_device_sync_age_seconds{device="edge1"} 0`,
		`ncgw_device_up{device="core1"} 0`, `ncgw_device_in_sync{device="core1"} 0`,
	)
	for _, positive := range []string{`ncgw_device_sync_age_seconds{device="core1"}`, `ncgw_store_size_bytes{device="edge1"}`, `ncgw_device_wait_seconds_total{device="edge1"}`, "go_goroutines"} {
		if seriesValue(t, text, positive) <= 0 {
			t.Errorf("%s is not above 0", positive)
		}
	}

	t.Run("promtool accepts them", func(t *testing.T) {
		check := exec.Command("promtool", "check", "metrics")
		check.Stdin = strings.NewReader(text)
		if output, err := check.CombinedOutput(); err != nil {
			t.Errorf("%v: %s", err, output)
		}
	})
	t.Run("the manual names the same", func(t *testing.T) {
		manual, err := os.ReadFile("../../docs/operations.md")
		must(t, err)
		for _, name := range regexp.MustCompile("`(ncgw_[a-z_]+)`").FindAllStringSubmatch(string(manual), -1) {
			lab.Contains(t, text, "# TYPE "+name[1]+" ")
		}
		for _, name := range regexp.MustCompile(`# TYPE (ncgw_\w+)`).FindAllStringSubmatch(text, -1) {
			lab.Contains(t, string(manual), "`"+name[1]+"`")
		}
	})
	t.Run("a role sees only its devices", func(t *testing.T) {
		own := visitorOf(gateway, "edges").expect(t, gateway.URL+"/metrics", http.StatusOK)
		lab.Equal(t, "series of edge1", strings.Count(own, `device="edge1"`), 21)
		lab.Equal(t, "mentions of core1", strings.Count(own, "core1"), 0)
	})
	t.Run("health needs no login, and no router", func(t *testing.T) {
		stranger := visitorOf(gateway, "")
		stranger.expect(t, gateway.URL+"/metrics", http.StatusUnauthorized)
		lab.Equal(t, "/healthz", stranger.expect(t, gateway.URL+"/healthz", http.StatusOK), "ok\n")
		lab.Equal(t, "/readyz", stranger.expect(t, gateway.URL+"/readyz", http.StatusOK), "ok\n")
	})
}

func TestALineThatARequestCausedHasItsTraceID(t *testing.T) {
	t.Parallel()
	const id = "4bf92f3577b34da6a3ce929d0e0e4736"
	router := rig.Simulator(t, simrouter.Options{NoEvents: true})
	gateway := rig.Start(t, rig.Simulated("r1", router.Addr()))
	router.SetHook(func(simrouter.Call) simrouter.Fault { return simrouter.Fault{Partial: true} })
	gateway.Dial(t, "admin").RPC(`<get-config xmlns:t="urn:ietf:params:xml:ns:netconf:txid:1.0" t:etag="?"><source><running/></source></get-config>`,
		`xmlns:w="urn:ietf:params:xml:ns:netconf:w3ctc:1.0" w:traceparent="00-`+id+`-00f067aa0ba902b7-01"`)
	lab.Contains(t, regexp.MustCompile(`.*device out of sync.*`).FindString(gateway.Output()), "trace-id="+id)
}

func TestAFailedConditionOfRESTCONFIsCounted(t *testing.T) {
	t.Parallel()
	gateway := rig.StartWith(t, rig.Options{HTTP: true, Devices: []rig.Device{rig.Simulated("r1", namedRouter(t, "edge").Addr())}})
	request, err := http.NewRequestWithContext(t.Context(), http.MethodDelete, gateway.URL+"/devices/r1/restconf/data/sim-router:system/hostname", nil)
	must(t, err)
	request.SetBasicAuth("admin", rig.Password)
	request.Header.Set("If-Match", `"old-1-json"`)
	response, err := gateway.HTTPClient().Do(request)
	must(t, err)
	response.Body.Close()
	lab.Equal(t, "the status", response.StatusCode, http.StatusPreconditionFailed)
	awaitSeries(t, gateway, `ncgw_failed_conditions_total{device="r1"} 1`)
}
