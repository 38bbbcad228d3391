package operate_test

import (
	"crypto/ed25519"
	"encoding/json"
	"fmt"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"

	"golang.org/x/crypto/ssh"

	"ncgw/internal/netconf"
	"ncgw/internal/simrouter"
	"ncgw/test/lab"
	"ncgw/test/rig"
	"ncgw/txidlog"
)

const (
	boxModule   = `module box { namespace "urn:box"; prefix b; container box { leaf name { type string; } leaf key { type string; } leaf note { type string; } } }`
	extraModule = `module extra { namespace "urn:extra"; prefix e; container extra { leaf a { type string; } leaf b { type string; } } }`
)

func box(content string) string { return `<box xmlns="urn:box">` + content + `</box>` }

func boxOptions(name string) simrouter.Options {
	return simrouter.Options{Modules: []string{boxModule}, Config: box("<name>" + name + "</name><note>kept</note>")}
}

var boxHostKey = sync.OnceValue(func() ssh.Signer {
	_, key, _ := ed25519.GenerateKey(nil)
	signer, _ := ssh.NewSignerFromKey(key)
	return signer
})

// startBox keeps the host key, so that a box can take the place of another.
func startBox(t *testing.T, options simrouter.Options) *simrouter.Router {
	options.HostKey = boxHostKey()
	return rig.Simulator(t, options)
}

func TestRollbackGuards(t *testing.T) {
	t.Parallel()
	options := boxOptions("one")
	options.WritableRunning = true
	router := startBox(t, options)
	gateway := rig.Start(t, rig.Simulated("r1", router.Addr(), `profile: {placeholders: ["******"]}`, "secrets: [//key]"))
	set := func(content string) string {
		must(t, router.Edit("cli", box(content)))
		outputOf(t, gateway, "sync")
		return gateway.Status().Txid
	}
	for _, placeholder := range []string{"******", maskedValue} {
		hidden := set("<key>" + placeholder + "</key>")
		set(`<key nc:operation="delete"/>`)
		before := router.Running()
		for _, how := range []string{"--dry-run", "--yes"} {
			lab.Contains(t, failureOf(t, gateway, "rollback", "--to", hidden, how), "<key>", "placeholder")
		}
		lab.Equal(t, "the router is as it was", router.Running() == before, true)
	}

	withKey := set("<key>first secret</key>")
	set("<key>second secret</key>")
	router.SetHook(func(call simrouter.Call) (fault simrouter.Fault) {
		if call.Operation == "edit-config" {
			fault.Error = netconf.Errorf(netconf.Application, netconf.InvalidValue, "first secret is too weak")
		}
		return fault
	})
	refusal := failureOf(t, gateway, "rollback", "--to", withKey, "--yes")
	lab.Contains(t, refusal, "withheld")
	lab.Equal(t, "a secret in "+refusal, strings.Contains(refusal, "first secret"), false)
	router.SetHook(nil)

	// A change that the gateway is not told of.
	router.DropEvents(true)
	answer := askedToRollBack(t, gateway, "NO_COLOR=1", "--to", withKey)
	must(t, router.Edit("cli", box("<note>unannounced</note>")))
	screen, _ := answer("yes\n")
	lab.Contains(t, screen, "has changed since")
	must(t, router.Edit("cli", box("<name>unannounced</name>")))
	lab.Contains(t, outputOf(t, gateway, "rollback", "--to", withKey, "--yes"), "name\n  - unannounced\n  + one")
	lab.Equal(t, "the router", router.Running().XML(), box("<name>one</name><key>first secret</key><note>kept</note>"))
}

func TestHistoryAcrossSchemas(t *testing.T) {
	t.Parallel()
	address := lab.StableAddr(t)
	boot := func(a, b string, modules ...string) *simrouter.Router {
		extra := fmt.Sprintf(`<extra xmlns="urn:extra"><a>%s</a><b>%s</b></extra>`, a, b)
		return startBox(t, simrouter.Options{Listen: address, Modules: append(modules, boxModule), Config: box("<name>one</name>") + extra})
	}
	router := boot("1", "1")
	gateway := rig.Start(t, rig.Simulated("r1", address))
	reboot := func(records int, a, b string, modules ...string) {
		router.Close()
		router = boot(a, b, modules...)
		lab.Eventually(t, "the record after a reboot", func() bool { return strings.HasSuffix(gateway.Status().Txid, fmt.Sprint("-", records)) })
	}
	reboot(2, "2", "1")
	lab.Contains(t, outputOf(t, gateway, "diff", "1"), "/*/extra/a", "-   <a>1</a>\n  +   <a>2</a>")
	lab.Contains(t, outputOf(t, gateway, "show", "/extra/b"), "<extra xmlns=\"urn:extra\">\n  <b>1</b>\n</extra>")
	lab.Equal(t, "blame without a schema", blameOf(t, gateway, "/extra/a")+", "+blameOf(t, gateway, "/extra/b"), "a 2, b 1")
	lab.Contains(t, failureOf(t, gateway, "rollback", "--to", "1", "--yes"), "no YANG")

	reboot(3, "2", "3", extraModule)
	lab.Contains(t, outputOf(t, gateway, "diff", "1"), "/extra:extra/a\n  - 1\n  + 2\n", "2 differences")
	lab.Contains(t, outputOf(t, gateway, "diff", "3", "1"), "-   <b>3</b>", "+   <b>1</b>")
	lab.Equal(t, "blame across the upgrade", blameOf(t, gateway, "/"), "name 1, a 2, b 3")
	outputOf(t, gateway, "rollback", "--to", "1", "--yes")
	lab.Contains(t, router.Running().XML(), "<a>1</a><b>1</b>")
}

func TestHistoryAfterRetention(t *testing.T) {
	t.Parallel()
	router := startBox(t, boxOptions("one"))
	gateway := rig.Start(t, rig.Simulated("r1", router.Addr(), "retention: {max-age: 1s}"))
	first, admin := gateway.Status().Txid, gateway.Dial(t, "admin")
	commitEdit(admin, box("<name>two</name>"))
	second := gateway.Status().Txid
	commitEdit(admin, box("<key>k</key>")) // the last two records always stay
	lab.Eventually(t, "the first record to be pruned", func() bool { return gateway.Status().OldestTxid == second })
	lab.Contains(t, failureOf(t, gateway, "diff", first), "retention has removed "+first, "oldest version that you can use is "+second)
	lab.Equal(t, "blame", blameOf(t, gateway, "/box"), "name 2, key 3, note older")
	lab.Contains(t, outputOf(t, gateway, "blame", "/box"), "older: last changed before "+second)
}

func TestLogFollows(t *testing.T) {
	t.Parallel()
	routers := []*simrouter.Router{startBox(t, boxOptions("one")), startBox(t, boxOptions("one"))}
	gateway := rig.Start(t, rig.Simulated("r0", routers[0].Addr()), rig.Simulated("r1", routers[1].Addr()))
	command, stdout, stderr := rig.Command(t, "log", "-c", gateway.ConfigFile, "--json", "--follow", "--refused", "--limit", "1"), new(transcript), new(transcript)
	command.Stdout, command.Stderr = stdout, stderr
	left := gateway.Log()[0]
	must(t, command.Start())
	stdout.await(t, "initial")
	burst := func(round string) {
		var writers sync.WaitGroup
		for i := range routers {
			client := gateway.Dial(t, fmt.Sprint("admin@r", i))
			writers.Go(func() {
				for n := range 10 {
					for _, operation := range []string{lab.EditConfig("candidate", box(fmt.Sprint("<name>", round, n, "</name>"))), "<commit/>"} {
						if reply, err := client.TryRPC(operation); err != nil || !reply.OK() {
							t.Errorf("%s: %v, %v", operation, reply, err)
						}
					}
				}
			})
		}
		writers.Wait()
		gateway.Dial(t, "viewer@r0").RPC("<commit/>")
	}
	burst("before")
	gateway.Kill()
	stderr.await(t, "waiting for it")
	must(t, routers[0].Edit("cli", box("<note>while down</note>")))
	gateway.Start()
	burst("after")

	describe := func(records []txidlog.Record) (all []string) {
		for _, record := range records {
			if record.Txid != "" && record.Txid != left.Txid {
				all = append(all, record.Device+" "+record.Txid)
			}
		}
		slices.SortStableFunc(all, func(a, b string) int { return strings.Compare(a[:2], b[:2]) })
		return all
	}
	want := describe(gateway.Log())
	lab.Equal(t, "records", len(want), 1+20+1+20)
	lastRefusal, err := json.Marshal(gateway.Log("--only-refused", "--limit", "1")[0].Time)
	must(t, err)
	stdout.await(t, string(lastRefusal))
	lab.Eventually(t, "all records", func() bool {
		return strings.Count(stdout.String(), `"changes"`)-strings.Count(stdout.String(), `"outcome"`) >= len(want)
	})
	var followed []txidlog.Record
	for line := range strings.Lines(stdout.String()) {
		followed = append(followed, txidlog.Record{})
		must(t, json.Unmarshal([]byte(line), &followed[len(followed)-1]))
	}
	lab.Equal(t, "each device's records, once and in order", strings.Join(describe(followed), "\n"), strings.Join(want, "\n"))

	gateway.Stop()
	must(t, os.Remove(gateway.DataDir().Store("r1")))
	gateway.Start()
	stderr.await(t, "restored or replaced")
	lab.Equal(t, "the follower fails", command.Wait() != nil, true)
}
