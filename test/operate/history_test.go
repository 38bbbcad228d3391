package operate_test

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	"ncgw/internal/history"
	"ncgw/test/lab"
	"ncgw/test/rig"
	"ncgw/txidlog"
)

const (
	labStart = `<settings><hostname>lab</hostname><banner>first secret</banner><dns-server>192.0.2.1</dns-server><dns-server>192.0.2.2</dns-server></settings>` +
		`<ports><port><name>ge-0/0/1</name><kind>ethernet</kind><mtu>1400</mtu></port></ports>` +
		`<acls><acl><name>edge</name><ace><name>a</name><action>permit</action></ace><ace><name>b</name><action>deny</action></ace>` +
		`<ace><name>c</name><action>deny</action></ace></acl></acls>`
	sharedTrace = "4bf92f3577b34da6a3ce929d0e0e4736"
	inTrace     = `xmlns:w3ctc="urn:ietf:params:xml:ns:netconf:w3ctc:1.0" w3ctc:traceparent="00-` + sharedTrace + `-00f067aa0ba902b7-01"`
	byClient    = `xmlns:ext="urn:ietf:params:xml:ns:yang:ietf-external-transaction-id" ext:client-id="planner"`
	maskedValue = "***ncgw-masked***"
)

func labRouter(content string) string {
	return `<router xmlns="` + lab.Namespace + `">` + content + `</router>`
}

func startLabRouter(t *testing.T) *lab.Device {
	return lab.Start(t, lab.Options{Modules: []string{"lab-router"}, Config: `<config xmlns="` + lab.BaseNS + `">` + labRouter(labStart) + `</config>`})
}

func commitEdit(client *lab.Client, content string, attributes ...string) {
	client.MustOK(lab.EditConfig("candidate", content))
	client.MustOK("<commit/>", attributes...)
}

// outputOf returns what a command that has to succeed prints.
func outputOf(t *testing.T, gateway *rig.Gateway, args ...string) string {
	t.Helper()
	result := gateway.Run(args...)
	if result.Code != 0 {
		t.Fatalf("ncgw %v: %s%s", args, result.Stdout, result.Stderr)
	}
	return result.Stdout
}

// failureOf returns all that a command that has to fail prints.
func failureOf(t *testing.T, gateway *rig.Gateway, args ...string) string {
	t.Helper()
	result := gateway.Run(args...)
	if result.Code != 1 {
		t.Errorf("ncgw %v exits with %d: %s%s", args, result.Code, result.Stdout, result.Stderr)
	}
	return result.Stdout + result.Stderr
}

func answerOf[T any](t *testing.T, gateway *rig.Gateway, args ...string) (answer T) {
	t.Helper()
	must(t, json.Unmarshal([]byte(outputOf(t, gateway, append(args, "--json")...)), &answer))
	return answer
}

// numbersOf writes records as r1-2, or by their outcome.
func numbersOf(records []txidlog.Record) string {
	var names []string
	for _, record := range records {
		_, number, _ := strings.Cut(record.Txid, "-")
		names = append(names, record.Device+"-"+number+string(record.Outcome))
	}
	return strings.Join(names, " ")
}

func blameOf(t *testing.T, gateway *rig.Gateway, args ...string) string {
	t.Helper()
	var lines []string
	for _, leaf := range answerOf[history.Blame](t, gateway, append([]string{"blame"}, args...)...).Leaves {
		_, number, _ := strings.Cut(leaf.Txid, "-")
		if leaf.BeforeRetention {
			number = "older"
		}
		lines = append(lines, leaf.Path[strings.LastIndex(leaf.Path, "/")+1:]+" "+number)
	}
	return strings.Join(lines, ", ")
}

func TestHistoryCommands(t *testing.T) {
	t.Parallel()
	device, other := startLabRouter(t), startBox(t, boxOptions("one"))
	gateway := rig.Start(t, rig.Netconfd("r1", device, "secrets: [//banner]"), rig.Simulated("r2", other.Addr()))
	admin, direct := gateway.Dial(t, "admin@r1"), device.Dial(t)
	onDevice := []string{direct.GetConfig("running").Canonical(labOrder)}
	step := func(client *lab.Client, content string, attributes ...string) {
		commitEdit(client, labRouter(content), attributes...)
		onDevice = append(onDevice, direct.GetConfig("running").Canonical(labOrder))
	}
	step(admin, `<settings><hostname>edge</hostname><banner>second secret</banner></settings>`, inTrace, byClient)
	commitEdit(gateway.Dial(t, "operator@r2"), box("<name>two</name>"), inTrace)
	step(gateway.Dial(t, "operator@r1"), "<ports><port><name>lo0</name><kind>loopback</kind><description>a &lt;b&gt;\u202e\u009b</description></port></ports>")
	lab.Equal(t, "a viewer's edit", gateway.Dial(t, "viewer@r1").RPC(lab.EditConfig("candidate", labRouter("<settings/>")), inTrace).ErrorTag(), "access-denied")
	step(direct, `<settings><dns-server>192.0.2.3</dns-server></settings><ports><port><name>lo0</name><mtu>9000</mtu></port></ports>`)
	lab.Eventually(t, "the change at the router", func() bool { return len(gateway.Log("-d", "r1")) == 4 })
	r1 := gateway.Log("-d", "r1")
	second := r1[1].Time.Format("2006-01-02T15:04:05.999999Z")

	t.Run("filters", func(t *testing.T) {
		for args, want := range map[string]string{
			"--since " + second:                       "r1-2 r2-2 r1-3 r1-4",
			"-d r1 --since 1h --until " + second:      "r1-1",
			"--user operator":                         "r2-2 r1-3",
			"--client-id planner":                     "r1-2",
			"--source out-of-band":                    "r1-4",
			"--path /router/ports/port[name=lo0]":     "r1-3 r1-4",
			"--path lab-router:router/*/port/kind":    "r1-3",
			"--limit 2":                               "r1-3 r1-4",
			"--limit 1 --user operator":               "r1-3",
			"--refused --limit 3":                     "r1-3 r1-denied r1-4",
			"--only-refused --user viewer --since 1h": "r1-denied",
		} {
			lab.Equal(t, args, numbersOf(gateway.Log(strings.Fields(args)...)), want)
		}
		lab.Equal(t, "changes at a path", len(gateway.Log("--path", "/router/settings/hostname")[0].Changes), 1)
	})
	t.Run("show equals the device", func(t *testing.T) {
		for i, record := range r1 {
			shown := lab.Parse(t, "<reply><data>"+outputOf(t, gateway, "show", "--at", record.Txid, "--show-secrets")+"</data></reply>")
			lab.Equal(t, "difference from the device", lab.Difference(onDevice[i], shown.Canonical(labOrder)), "")
		}
		lab.Equal(t, "the version at a time", answerOf[history.Configuration](t, gateway, "show", "-d", "r1", "--at", second).Txid, r1[1].Txid)
	})
	t.Run("errors", func(t *testing.T) {
		for args, want := range map[string]string{
			"show":                                  "--device: r1, r2",
			"show -d R1":                            `did you mean "r1"`,
			"show -d r1 /router/setings":            "acls, ports, settings",
			"show -d r1 router/ports/port[name=x]":  "port[name='lo0']",
			"show -d r1 --at 3d":                    "oldest version that you can use is " + r1[0].Txid,
			"diff -d r2 " + r1[0].Txid:              "ncgw log --device r2",
			"diff -d r1 03/04":                      "2026-04-03",
			"log --source telnet":                   "out-of-band",
			"trace " + strings.Repeat("ab", 16):     "no write on record",
			"rollback -d r1 --change " + r1[0].Txid: "oldest version",
		} {
			lab.Contains(t, failureOf(t, gateway, strings.Fields(args)...), want)
		}
	})
	t.Run("completion", func(t *testing.T) {
		lab.Contains(t, rig.Run(t, "__complete", "show", "-c", gateway.ConfigFile, "--device", "").Stdout, "r1\nr2\n")
		lab.Contains(t, rig.Run(t, "__complete", "rollback", "-c", gateway.ConfigFile, "-d", "r1", "--to", "").Stdout, r1[3].Txid+"\t", " r1 netconf operator\n")
	})

	check := func() (all string) {
		run := func(args ...string) string {
			output := outputOf(t, gateway, args...)
			all += output
			return output
		}
		lab.Equal(t, "a subtree", strings.SplitN(run("show", "-d", "r1", "router/ports/port[name=ge-0/0/1]/mtu"), "\n", 2)[1], `<router xmlns="`+lab.Namespace+`">
  <ports>
    <port>
      <name>ge-0/0/1</name>
      <mtu>1400</mtu>
    </port>
  </ports>
</router>
`)
		lab.Contains(t, run("show", "-d", "r1"), "<banner>"+maskedValue, "a &lt;b&gt;&#x202E;&#x9B;")
		lab.Contains(t, run("diff", r1[0].Txid), "hostname\n  - lab\n  + edge\n", "  - "+maskedValue+"\n  + "+maskedValue, "  +   <mtu>9000</mtu>\n",
			"    <dns-server>192.0.2.2</dns-server>\n  + <dns-server>192.0.2.3</dns-server>\n", "4 differences.")
		lab.Contains(t, run("diff", "-d", "r1", "4", "2", "--path", "/router/ports", "--json"), `"changes":[{"op":"delete","path":"/lab-router:router/ports/port[name='lo0']"`)
		lab.Contains(t, run("trace", sharedTrace), "client planner", "+ two", "denied", "2 devices: 2 writes made, 1 refused.")
		lab.Contains(t, run("blame", "-d", "r1", "/router"), r1[1].Txid, "admin", sharedTrace, "settings/hostname = edge")
		lab.Contains(t, run("rollback", "--to", r1[0].Txid, "--dry-run"), "  - edge\n  + lab\n", "Dry run: 4 changes")
		run("log", "--patch", "--refused")
		return all
	}
	running := check()
	for _, unwanted := range []string{" secret", "\x1b", "\u202e", "\u009b"} {
		// JSON is for scripts, and escapes only what it must.
		for line := range strings.Lines(running) {
			lab.Equal(t, fmt.Sprintf("%q in %q", unwanted, line), strings.Contains(line, unwanted) && line[0] != '{', false)
		}
	}
	lab.Contains(t, outputOf(t, gateway, "diff", r1[0].Txid, "--show-secrets", "--color", "always"), "\x1b[32m+ second secret\x1b[0m")
	lab.Equal(t, "blame", blameOf(t, gateway, "-d", "r1", "/router/settings"),
		"hostname 2, banner 2, dns-server[.='192.0.2.1'] 1, dns-server[.='192.0.2.2'] 1, dns-server[.='192.0.2.3'] 4")
	lab.Equal(t, "blame of an entry", blameOf(t, gateway, "-d", "r1", "/router/ports/port[name=lo0]"), "name 3, kind 3, description 3, mtu 4")
	lab.Equal(t, "earlier blame", blameOf(t, gateway, "--at", r1[2].Txid, "/router/ports/port/mtu"), "mtu 1")

	gateway.Stop()
	lab.Equal(t, "the output with the gateway stopped", lab.Difference(running, check()), "")
	lab.Contains(t, gateway.Run("show", "-d", "r1").Stderr, "may have changed")
	lab.Contains(t, failureOf(t, gateway, "rollback", "--to", r1[0].Txid, "--yes"), "ncgw serve")
}
