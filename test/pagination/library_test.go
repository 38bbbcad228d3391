package pagination

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"ncgw/internal/simrouter"
	"ncgw/test/lab"
	"ncgw/test/rig"
)

const (
	libraryFilter  = `<yang-library xmlns="` + yang + `ietf-yang-library"/>`
	legacyFilter   = `<modules-state xmlns="` + yang + `ietf-yang-library"/>`
	abilityFilter  = `<system-capabilities xmlns="` + yang + `ietf-system-capabilities"/>`
	modulePath     = "yang-library/module-set/module"
	importOnlyPath = "yang-library/module-set/import-only-module"
)

var relatives = []string{
	`module base { yang-version 1.1; namespace "urn:base"; prefix b; include base-part; revision 2026-01-01; feature fast;
	   container top { leaf gone { type string; } } rpc reset { input { leaf hard { type empty; } } } }`,
	`submodule base-part { yang-version 1.1; belongs-to base { prefix b; } revision 2026-01-02; notification alarm { leaf text { type string; } } }`,
	`module inner { yang-version 1.1; namespace "urn:inner"; prefix i; import base { prefix b; } augment /b:top { container middle; } }`,
	`module innermost { yang-version 1.1; namespace "urn:innermost"; prefix m; import base { prefix b; } import inner { prefix x; }
	   augment /b:top/x:middle { leaf deep { type string; } } }`,
	`module of-rpc { yang-version 1.1; namespace "urn:of-rpc"; prefix r; import base { prefix b; } augment /b:reset/b:input { leaf why { type string; } } }`,
	`module of-alarm { yang-version 1.1; namespace "urn:of-alarm"; prefix a; import base { prefix b; } augment /b:alarm { leaf why { type string; } } }`,
	`module lacks { yang-version 1.1; namespace "urn:lacks"; prefix l; import base { prefix b; } deviation /b:top/b:gone { deviate not-supported; } }`,
}

func hello(client *lab.Client, prefix string) string {
	for _, uri := range client.Capabilities {
		if strings.HasPrefix(uri, prefix) {
			return uri
		}
	}
	return absent
}

func getSchema(content string) string {
	return `<get-schema xmlns="` + yang + `ietf-netconf-monitoring">` + content + "</get-schema>"
}

// contentID also checks that all four places tell the same.
func contentID(t *testing.T, client *lab.Client) string {
	t.Helper()
	reply := client.RPC(get(libraryFilter + legacyFilter))
	id := joined(reply, "yang-library/content-id")
	lab.Equal(t, "module-set-id", joined(reply, "modules-state/module-set-id"), id)
	lab.Equal(t, "the hello", hello(client, capability+"yang-library:1.0"), capability+"yang-library:1.0?revision=2019-01-04&module-set-id="+id)
	if slices.Contains(texts(reply, "yang-library/datastore/name"), "ds:operational") {
		lab.Equal(t, "the hello", hello(client, capability+"yang-library:1.1"), capability+"yang-library:1.1?revision=2019-01-04&content-id="+id)
	}
	return id
}

func TestLibraryOfADeviceWithoutOne(t *testing.T) {
	t.Parallel()
	options := simrouter.Options{Modules: relatives, WritableRunning: true, ExtraCapabilities: []string{
		"urn:lost?module=lost&revision=2020-02-02&features=a,b&deviations=lacks",
		lab.BaseNS + "?module=ietf-netconf&revision=2011-06-01&features=writable-running",
	}}
	device, dir := rig.Simulator(t, options), t.TempDir()
	const local = "module ietf-trace-ctx-tracestate-1.0 { namespace \"" + yang + "ietf-trace-ctx-tracestate-1.0\"; prefix t; revision 2024-11-07; } // a < b"
	if err := os.WriteFile(filepath.Join(dir, "local.yang"), []byte(local), 0o600); err != nil {
		t.Fatal(err)
	}
	gateway := rig.StartWith(t, rig.Options{YAML: "yang-dirs: [" + dir + "]", Devices: []rig.Device{rig.Simulated("r1", device.Addr())}})
	client, wire := gateway.Dial(t, "viewer"), tap(device)

	reply := client.RPC(get(libraryFilter + legacyFilter))
	for path, want := range map[string]string{
		"[name='base']/augmented-by":                      "inner of-alarm of-rpc",
		"[name='inner']/augmented-by":                     "innermost",
		"[name='base']/feature":                           "fast",
		"[name='base']/submodule/*":                       "base-part 2026-01-02",
		"[name='lost']/feature":                           "a b",
		"[name='lost']/namespace":                         "urn:lost",
		"[name='ietf-netconf']/feature":                   "candidate writable-running xpath",
		"[name='ietf-netconf']/augmented-by":              "ietf-list-pagination-nc ietf-list-pagination-snapshot ietf-netconf-nmda ietf-netconf-txid",
		"[name='ietf-yang-library']/augmented-by":         "ietf-yang-library-augmentedby",
		"[name='ietf-netconf-private-candidate']/feature": "private-candidate",
	} {
		lab.Equal(t, path, joined(reply, modulePath+path), want)
		lab.Equal(t, "legacy "+path, joined(reply, "modules-state/module"+path), want)
	}
	lab.Equal(t, "a deviation in a text", joined(reply, modulePath+"[name='base']/deviation"), "lacks")
	lab.Equal(t, "a deviation in the hello", joined(reply, "modules-state/module[name='lost']/deviation/name"), "lacks")
	lab.Equal(t, "an import", joined(reply, importOnlyPath+"[name='ietf-yang-types']/revision"), "2013-07-15")
	lab.Equal(t, "datastores", joined(reply, "yang-library/datastore/name"), "ds:candidate ds:intended ds:operational ds:running")
	lab.Equal(t, "ietf-netconf in the hello", hello(client, lab.BaseNS), lab.BaseNS+"?module=ietf-netconf&revision=2011-06-01&features=writable-running,candidate,xpath")
	lab.Equal(t, "a module with a text", client.Has(yang+"ietf-trace-ctx-tracestate-1.0"), true)
	lab.Equal(t, "a module without", client.Has(yang+"ietf-trace-ctx-traceparent-1.0"), false)

	for _, read := range []reader{get, getData("operational")} {
		lab.Equal(t, "a page", joined(client.RPC(read("/lib:modules-state/lib:module", "where=starts-with(name, 'of-')", "direction=backwards", "limit=1")), ".//name"), "of-rpc")
		lab.Equal(t, "XPath", joined(client.RPC(read("/lib:yang-library/lib:datastore[derived-from(lib:name, 'ietf-datastores:conventional')]")), ".//name"),
			"ds:candidate ds:intended ds:running")
		lab.Equal(t, "the schemas", joined(client.RPC(read("/ncm:netconf-state/ncm:schemas")), ".//identifier"),
			"base base-part ietf-trace-ctx-tracestate-1.0 inner innermost lacks of-alarm of-rpc")
		lab.Equal(t, "what is constrained", joined(client.RPC(read(abilityFilter)), ".//per-node-capabilities[constrained='true']/node-selector"),
			"/n:external-transactions-id/n:configuration-change")
	}
	lab.Equal(t, "max-depth", len(find(client.RPC(getData("operational")(libraryFilter, "<max-depth>1</max-depth>")), ".//*")), 1)
	lab.Equal(t, "a text from the device", client.RPC(getSchema("<identifier>base-part</identifier>")).Data().Text(), relatives[1])
	lab.Equal(t, "a text from yang-dirs", client.RPC(getSchema("<identifier>ietf-trace-ctx-tracestate-1.0</identifier><version>2024-11-07</version><format>yang</format>")).Data().Text(), local)
	lab.Equal(t, "requests to the device", fmt.Sprint(wire.take(), device.Sessions()), "[] 1")
	for _, missing := range []string{"<identifier>lost</identifier>", "<identifier>base</identifier><version>1999-01-01</version>", "<identifier>base</identifier><format>yin</format>"} {
		lab.Equal(t, missing, fmt.Sprint(failure(client.RPC(getSchema(missing))), len(wire.take())), "invalid-value1")
	}

	id, before := contentID(t, client), reply.Canonical(lab.SameOrder)
	restart := func(device rig.Device, noWait bool) *lab.Client {
		gateway.Stop()
		gateway.Configure(rig.Options{YAML: "yang-dirs: [" + dir + "]", Devices: []rig.Device{device}, NoWait: noWait})
		gateway.Start()
		return gateway.Dial(t, "viewer")
	}
	lab.Equal(t, "after a restart", contentID(t, restart(rig.Simulated("r1", device.Addr()), false)), id)
	client = restart(rig.Simulated("r1", lab.StableAddr(t)), true)
	lab.Equal(t, "with the device down", lab.Difference(before, client.RPC(get(libraryFilter+legacyFilter)).Canonical(lab.SameOrder)), "")
	lab.Equal(t, "a text with the device down", client.RPC(getSchema("<identifier>base</identifier>")).Data().Text(), relatives[0])

	options.Modules = slices.Clone(relatives)
	options.Modules[0] = strings.Replace(relatives[0], "2026-01-01", "2026-06-01", 1)
	if contentID(t, restart(rig.Simulated("r1", rig.Simulator(t, options).Addr()), false)) == id {
		t.Error("the content id outlived an upgrade")
	}
}

func TestLibraryFollowsTheSwitches(t *testing.T) {
	t.Parallel()
	device := harbour(t, simrouter.Options{WritableRunning: true})
	switches := map[string]string{
		"txid": "ietf-netconf-txid", "private-candidate": "ietf-netconf-private-candidate", "shared-candidate": "ietf-netconf-private-candidate",
		"nmda": "ietf-netconf-nmda", "compare": "ietf-nmda-compare", "pagination": "ietf-list-pagination",
	}
	devices := []rig.Device{
		rig.Simulated("all", device.Addr()), rig.Simulated("alone", device.Addr(), "features: {yang-library: false}"),
		rig.Simulated("mute", rig.Simulator(t, simrouter.Options{NoGetSchema: true}).Addr()),
	}
	for name := range switches {
		devices = append(devices, rig.Simulated(name, device.Addr(), "features: {"+name+": false}"))
	}
	gateway := rig.Start(t, devices...)
	all := gateway.Dial(t, "viewer@all")
	ids := map[string]bool{contentID(t, all): true}
	for name, module := range switches {
		client := gateway.Dial(t, "viewer@"+name)
		ids[contentID(t, client)] = true
		lab.Equal(t, module+" with "+name, slices.Contains(texts(all.RPC(get(libraryFilter)), modulePath+"/name"), module), true)
		lab.Equal(t, module+" without "+name, slices.Contains(texts(client.RPC(get(libraryFilter)), modulePath+"/name"), module), false)
		lab.Equal(t, "the sign of NMDA without "+name, client.Has(capability+"yang-library:1.1"), name != "nmda")
	}
	lab.Equal(t, "content ids", len(ids), len(switches)+1)

	alone, wire := gateway.Dial(t, "viewer@alone"), tap(device)
	lab.Equal(t, "left alone: the hello", alone.Has(capability+"yang-library:1.0"), false)
	lab.Equal(t, "left alone: the data", len(find(alone.RPC(get(libraryFilter+abilityFilter+monitoring("<capabilities/>"))), "*")), 0)
	lab.Equal(t, "left alone: get-schema", alone.RPC(getSchema("<identifier>harbour</identifier>")).Data().Text(), harbourModule)
	lab.Equal(t, "left alone: requests", len(wire.take()), 2)

	mute := gateway.Dial(t, "viewer@mute")
	lab.Equal(t, "a module without a text", joined(mute.RPC(get("")), modulePath+"[name='sim-router']/revision"), "2026-12-18")
	lab.Equal(t, "its text", failure(mute.RPC(getSchema("<identifier>sim-router</identifier>"))), "invalid-value")
	lab.Equal(t, "no identifier", failure(mute.RPC(getSchema(""))), "missing-element")
}

func TestChainOfGateways(t *testing.T) {
	t.Parallel()
	device := harbour(t, simrouter.Options{WritableRunning: true})
	inner := rig.Start(t, rig.Simulated("r1", device.Addr()))
	outer := rig.Start(t, rig.Behind("r1", inner, "admin"))
	client := outer.Dial(t, "admin")
	if err := device.Edit("cli", `<fleet xmlns="urn:harbour"><ship><name>cleo</name></ship></fleet>`); err != nil {
		t.Fatal(err)
	}
	lab.Eventually(t, "the change to arrive", func() bool {
		return joined(client.RPC(getConfig("running")("/h:fleet/h:ship", "offset=2")), ".//name") == "cleo"
	})
	lab.Equal(t, "state", joined(client.RPC(get(events, "sort-by=id", "limit=2")), ".//id"), "1 2")
	modules := func(client *lab.Client) string { return joined(client.RPC(get("")), "modules-state/module/name") }
	lab.Equal(t, "the modules", modules(client), modules(inner.Dial(t, "viewer")))
	lab.Equal(t, "warnings about modules", strings.Contains(outer.Output(), "module=ietf-list-pagination"), false)
}
