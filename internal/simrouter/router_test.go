package simrouter_test

import (
	"fmt"
	"net"
	"strconv"
	"strings"
	"testing"

	"github.com/scrapli/scrapligo/driver/netconf"
	"github.com/scrapli/scrapligo/driver/options"
	"github.com/scrapli/scrapligo/response"
	"golang.org/x/crypto/ssh"

	"ncgw/internal/schema"
	"ncgw/internal/simrouter"
	"ncgw/test/lab"
)

const (
	capability = "urn:ietf:params:netconf:capability:"
	monitoring = "urn:ietf:params:xml:ns:yang:ietf-netconf-monitoring"
)

func getSchema(name string) string {
	return `<get-schema xmlns="` + monitoring + `"><identifier>` + name + `</identifier><format>yang</format></get-schema>`
}

func TestScrapligoSession(t *testing.T) {
	for _, base10 := range []bool{false, true} {
		router := start(t, simrouter.Options{Base10Only: base10})
		host, portText, _ := net.SplitHostPort(router.Addr())
		port, _ := strconv.Atoi(portText)
		driver, err := netconf.NewDriver(host, options.WithPort(port), options.WithTransportType("standard"),
			options.WithAuthUsername(user), options.WithAuthPassword(password), options.WithAuthNoStrictKey())
		if err != nil {
			t.Fatal(err)
		}
		if err := driver.Open(); err != nil {
			t.Fatal(err)
		}
		must := func(reply *response.NetconfResponse, err error) string {
			t.Helper()
			if err != nil || reply.Failed != nil {
				t.Fatal(err, reply)
			}
			return reply.Result
		}
		must(driver.Lock("candidate"))
		must(driver.EditConfig("candidate", "<config>"+hostname("scrapli")+"</config>"))
		must(driver.Validate("candidate"))
		must(driver.Commit())
		must(driver.Unlock("candidate"))
		if got := must(driver.GetConfig("running")); !strings.Contains(got, "<hostname>scrapli</hostname>") {
			t.Fatal(got)
		}
		if err := driver.Close(); err != nil {
			t.Fatal(err)
		}
		lab.Eventually(t, "the session ends", func() bool { return router.Sessions() == 0 })
	}
}

func TestWrongLoginIsRefused(t *testing.T) {
	router := start(t, simrouter.Options{})
	for _, login := range [][2]string{{user, "wrong"}, {"other", password}} {
		if _, err := lab.TryDial(t, router.Addr(), login[0], ssh.Password(login[1])); err == nil {
			t.Errorf("%q logged in", login)
		}
	}
}

func TestGeneratedConfigFitsTheModel(t *testing.T) {
	if problems := schema.Compile(simrouter.Model).Problems; len(problems) > 0 {
		t.Fatal(problems)
	}
	for _, entries := range []int{0, 1, 9, 10, 300} {
		config := simrouter.GenerateConfig(entries)
		router := start(t, simrouter.Options{Modules: []string{simrouter.Model}})
		mustEdit(t, router, user, config)
		count := 0
		for _, list := range []string{"<interface>", "<acl>", "<rule>", "<route>"} {
			count += strings.Count(router.Running().XML(), list)
		}
		if count != entries || strings.Count(config, "<route>") != simrouter.RouteCount(entries) {
			t.Errorf("asked for %d entries, got %d", entries, count)
		}
	}
	if got := simrouter.RoutePrefix(65793); got != "10.1.1.1/32" {
		t.Error(got)
	}
}

func TestOptionsShapeHelloAndOperations(t *testing.T) {
	for name, c := range map[string]struct {
		options            simrouter.Options
		lacks              string
		operation, refusal string
	}{
		"running":     {simrouter.Options{WritableRunning: true}, capability + "candidate:1.0", commit, "operation-not-supported"},
		"no events":   {simrouter.Options{NoEvents: true}, capability + "notification:1.0", subscribe, "operation-not-supported"},
		"no schema":   {simrouter.Options{NoGetSchema: true}, monitoring, getSchema("sim-router"), "operation-not-supported"},
		"base 1.0":    {simrouter.Options{Base10Only: true}, lab.Base11, "<reboot/>", "operation-not-supported"},
		"interleave":  {simrouter.Options{NoInterleave: true}, capability + "interleave:1.0", "<get/>", "resource-denied"},
		"no rollback": {simrouter.Options{NoRollback: true}, capability + "rollback-on-error:1.0", editWith("candidate", "<error-option>rollback-on-error</error-option>", ""), "operation-not-supported"},
	} {
		t.Run(name, func(t *testing.T) {
			c.options.ExtraCapabilities = []string{"urn:extra"}
			usual, client := dial(t, start(t, simrouter.Options{})), dial(t, start(t, c.options))
			if !usual.Has(c.lacks) || client.Has(c.lacks) || !client.Has("urn:extra") {
				t.Fatal(usual.Capabilities, client.Capabilities)
			}
			if c.options.NoInterleave {
				client.MustOK(subscribe)
			}
			wantError(t, client, c.operation, c.refusal)
		})
	}
}

func TestRefusals(t *testing.T) {
	const txid = ` xmlns:t="urn:ietf:params:xml:ns:netconf:txid:1.0" t:etag="?"`
	const source = "<source><running/></source>"
	client := dial(t, start(t, simrouter.Options{}))
	for operation, tag := range map[string]string{
		"<get-config" + txid + ">" + source + "</get-config>":        "unknown-attribute",
		"<get><filter><system" + xmlns + txid + "/></filter></get>":  "unknown-attribute",
		editWith("candidate", "", "<system"+xmlns+txid+"/>"):         "unknown-attribute",
		`<commit><with-etag xmlns="urn:x">true</with-etag></commit>`: "unknown-element",
		"<get-config><source><startup/></source></get-config>":       "unknown-element",
		"<get-config/>": "missing-element",
		`<get><filter type="xpath" select="/"/></get>`:                                "bad-attribute",
		`<get xmlns="urn:vendor"/>`:                                                   "operation-not-supported",
		editWith("running", "", hostname("x")):                                        "operation-not-supported",
		editWith("candidate", "<test-option>maybe</test-option>", ""):                 "invalid-value",
		"<validate><source><config>" + hostname("") + "</config></source></validate>": "invalid-value",
		"<commit><confirmed/><confirm-timeout>0</confirm-timeout></commit>":           "invalid-value",
		"<cancel-commit/>":                   "operation-failed",
		unlockCandidate:                      "operation-failed",
		getSchema("ietf-netconf-monitoring"): "invalid-value",
	} {
		wantError(t, client, operation, tag)
	}
	client.Send("<rpc><get/></rpc>")
	client.Send("<rpc><get></rpc>")
	if first, second := client.Receive(), client.Receive(); first.ErrorTag() != "missing-attribute" || second.ErrorTag() != "malformed-message" {
		t.Fatal(first, second)
	}
}

func TestOwnModulesAreAnnouncedAndServed(t *testing.T) {
	const (
		whole = `module m { namespace "urn:m"; prefix m; include part; revision 2020-01-02; revision 2019-01-01; leaf a { type string; } }`
		part  = `submodule part { belongs-to m { prefix m; } feature f; leaf b { description "a < b"; type int8; } }`
	)
	router := start(t, simrouter.Options{Modules: []string{whole, part}, Config: `<vendor xmlns="urn:v">kept</vendor>`})
	client := dial(t, router)
	if !strings.Contains(strings.Join(client.Capabilities, " "), "urn:m?module=m&revision=2020-01-02&features=f") {
		t.Error(client.Capabilities)
	}
	if got := client.RPC(getSchema("part")).Text("data"); got != part {
		t.Error(got)
	}
	state := client.RPC(`<get><filter><netconf-state xmlns="` + monitoring + `"/></filter></get>`)
	if state.Text("//schema[identifier='part']/namespace") != "urn:m" || state.Text("//session/session-id") != fmt.Sprint(client.SessionID) {
		t.Error(state)
	}
	if all := client.RPC("<get/>"); all.Text("//vendor") != "kept" || strings.Contains(client.GetConfig("running").Raw, "netconf-state") {
		t.Error(all)
	}
	if _, err := simrouter.Start(simrouter.Options{Modules: []string{"module {"}}); err == nil {
		t.Error("a broken module was accepted")
	}
}

func TestErrorAndTestOptions(t *testing.T) {
	content := hostname("new") + route(0, "<metric>x</metric>") + interfaces("<interface><name>last</name></interface>")
	for _, c := range []struct {
		noRollback           bool
		parameters, hostname string
		last                 bool
	}{
		{false, "", "sim", false},
		{true, "", "new", false},
		{false, "<error-option>continue-on-error</error-option>", "new", true},
		{false, "<test-option>test-only</test-option><error-option>continue-on-error</error-option>", "sim", false},
	} {
		router := start(t, simrouter.Options{WritableRunning: true, NoRollback: c.noRollback})
		wantError(t, dial(t, router), editWith("running", c.parameters, content), "invalid-value")
		if wantHostname(t, router.Running(), c.hostname); holds(router.Running(), "last") != c.last {
			t.Errorf("%+v: %s", c, router.Running().XML())
		}
	}
}

func TestCopyConfig(t *testing.T) {
	router := start(t, simrouter.Options{})
	client := dial(t, router)
	client.MustOK("<copy-config><target><candidate/></target><source><config>" + hostname("only") + "</config></source></copy-config>")
	if got := router.Candidate().XML(); got != hostname("only") {
		t.Fatal(got)
	}
	client.MustOK("<copy-config><target><candidate/></target><source><running/></source></copy-config>")
	if router.Candidate() != router.Running() {
		t.Fatal("the candidate differs from running")
	}
}

func TestWhenOfTheDefaultModel(t *testing.T) {
	router := start(t, simrouter.Options{WritableRunning: true})
	client := dial(t, router)
	label := interfaces("<interface><name>eth1</name><mpls><label>7</label></mpls></interface>")
	wantError(t, client, lab.EditConfig("running", label), "unknown-element")
	client.MustOK(lab.EditConfig("running", label+system("<mpls-enabled>true</mpls-enabled>")))
	if !holds(router.Running(), "<label>7<") {
		t.Fatal("the label is not set")
	}
	client.MustOK(lab.EditConfig("running", system(`<mpls-enabled nc:operation="delete"/>`)))
	if holds(router.Running(), "<mpls") {
		t.Fatal("mpls outlived its condition")
	}
}

func changeAndRead(t testing.TB, client *lab.Client, metric int) {
	client.MustOK(lab.EditConfig("candidate", route(500, fmt.Sprintf("<metric>%d</metric>", metric))))
	client.MustOK(commit)
	if got := client.GetConfig("running", route(500, "")).Text("//metric"); got != strconv.Itoa(metric) {
		t.Fatalf("metric %s, want %d", got, metric)
	}
}

func TestLargeConfigurationIsServedWhole(t *testing.T) {
	const entries = 20_000
	client := dial(t, start(t, simrouter.Options{Config: simrouter.GenerateConfig(entries)}))
	changeAndRead(t, client, 999)
	client.Send(client.Envelope("<get-config><source><running/></source></get-config>"))
	reply, err := client.ReceiveRaw()
	if got := strings.Count(string(reply), "<route>"); err != nil || got != simrouter.RouteCount(entries) {
		t.Fatal(got, err)
	}
}

func BenchmarkChangeAndRead(b *testing.B) {
	for _, entries := range []int{1000, 100_000, 1_000_000} {
		b.Run(strconv.Itoa(entries), func(b *testing.B) {
			router := start(b, simrouter.Options{Config: simrouter.GenerateConfig(entries)})
			client, events := dial(b, router), subscriber(b, router)
			for i := 0; b.Loop(); i++ {
				changeAndRead(b, client, 1000+i)
				events.Notification()
			}
		})
	}
}
