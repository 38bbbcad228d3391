package pagination

import (
	"fmt"
	"strings"
	"testing"

	"ncgw/internal/simrouter"
	"ncgw/test/lab"
	"ncgw/test/rig"
)

const harbourModule = `module harbour {
  yang-version 1.1; namespace "urn:harbour"; prefix h; revision 2026-01-01;
  container fleet {
    list ship { key name; leaf name { type string; } leaf tons { type uint32; } leaf speed { config false; type uint8; } }
  }
  container journal { config false;
    list event { key id; leaf id { type uint32; } leaf kind { type string; } leaf text { type string; } }
    list tide { leaf height { type int8; } }
    leaf-list wind { type uint8; }
  }
}`

const (
	fleet = `<fleet xmlns="urn:harbour"><ship><name>ada</name><tons>5</tons><speed>12</speed></ship>` +
		`<ship><name>bo</name><tons>7</tons><speed>3</speed></ship></fleet>`
	events = "/h:journal/h:event"
)

// journal has the events from a number down to 1.
func journal(count int) string {
	var xml string
	for id := count; id > 0; id-- {
		xml += fmt.Sprintf("<event><id>%d</id><kind>%s</kind><text>event %[1]d</text></event>", id, []string{"even", "odd"}[id%2])
	}
	return fleet + `<journal xmlns="urn:harbour">` + xml + "<tide><height>2</height></tide><tide><height>-1</height></tide><tide><height>2</height></tide>" +
		"<wind>7</wind><wind>3</wind><wind>9</wind></journal>"
}

func harbour(t *testing.T, options simrouter.Options) *simrouter.Router {
	options.Modules, options.Config, options.State, options.KeepOrder = append(options.Modules, harbourModule), fleet, journal(6), true
	return rig.Simulator(t, options)
}

func setJournal(t *testing.T, device *simrouter.Router, count int) {
	if err := device.SetState(journal(count)); err != nil {
		t.Fatal(err)
	}
}

func TestStateLists(t *testing.T) {
	t.Parallel()
	device := harbour(t, simrouter.Options{})
	client := rig.Start(t, rig.Simulated("r1", device.Addr())).Dial(t, "viewer")
	wire := tap(device)
	sent := func(what, want string) {
		t.Helper()
		if requests := wire.take(); len(requests) != 1 || !strings.Contains(requests[0], `<filter type="subtree">`+want) {
			t.Errorf("%s: the device was sent %q", what, requests)
		}
	}
	for _, read := range []reader{get, getData("operational")} {
		lab.Equal(t, "the device's order", joined(client.RPC(read(events, "limit=2", "where=kind='odd'")), ".//id"), "5 3")
		sent("where", `<journal xmlns="urn:harbour"><event><kind>odd</kind></event></journal>`)
		reply := client.RPC(read(`<journal xmlns="urn:harbour"><event><id/></event></journal>`, "sort-by=kind", "limit=2"))
		lab.Equal(t, "only what is selected", joined(reply, ".//event/*"), "2 4")
		sent("sort-by", `<journal xmlns="urn:harbour"><event><id/><kind/></event></journal>`)
		lab.Equal(t, "XPath", joined(client.RPC(read("/h:journal/h:event[h:id > 4]/h:text | /h:fleet/h:ship/h:speed")), ".//*[text()='12']"), "12")
		sent("XPath", "")
		lab.Equal(t, "state in a list of configuration", joined(client.RPC(read("/h:fleet/h:ship", "sort-by=speed")), ".//name"), "bo ada")
		lab.Equal(t, "a walk", fmt.Sprint(walk(client, read, events, "event", "id", nothing, "limit=4")), "[6 5 4 3 2 1]")
		lab.Equal(t, "without keys", fmt.Sprint(walk(client, read, "/h:journal/h:tide", "tide", "height", nothing, "limit=1")), "[2 -1 2]")
		lab.Equal(t, "a leaf-list", joined(client.RPC(read("/h:journal/h:wind", "sort-by=.", "limit=2")), ".//wind"), "3 7")
		wire.take()
	}
	ships := func(read reader, more ...string) string {
		return joined(client.RPC(read("/h:fleet/h:ship", append(more, "limit=1")...)), ".//ship/*")
	}
	lab.Equal(t, "get-config", ships(getConfig("running")), "ada 5")
	lab.Equal(t, "only configuration", ships(getData("operational"), "<config-filter>true</config-filter>"), "ada 5")
	lab.Equal(t, "only state", ships(getData("operational"), "<config-filter>false</config-filter>"), "ada 12")
	lab.Equal(t, "no state in running", ships(getData("running"), "<config-filter>false</config-filter>"), "")
}

func TestSnapshots(t *testing.T) {
	t.Parallel()
	device := harbour(t, simrouter.Options{})
	gateway := rig.StartWith(t, rig.Options{YAML: "limits: {snapshot-memory: 8KiB}", Devices: []rig.Device{rig.Simulated("r1", device.Addr())}})
	client, wire := gateway.Dial(t, "viewer"), tap(device)
	take := func(client *lab.Client) string {
		return "cursor=" + annotation(client.RPC(get(events, "limit=2", snapshot)), "event", "next")
	}

	ids := walk(client, get, events, "event", "id", func() { setJournal(t, device, 2) }, "limit=2", snapshot)
	lab.Equal(t, "a walk while the device changes", fmt.Sprint(ids), "[6 5 4 3 2 1]")
	lab.Equal(t, "its reads of the device", len(wire.take()), 1)
	wind := annotation(client.RPC(get("/h:journal/h:wind", "limit=1", snapshot)), "wind", "next")
	lab.Equal(t, "a leaf-list", joined(client.RPC(get("/h:journal/h:wind", "cursor="+wind)), ".//wind"), "3 9")

	setJournal(t, device, 30) // over half of the budget
	other := gateway.Dial(t, "admin")
	older, others := take(client), take(other)
	lab.Equal(t, "in another session", joined(gateway.Dial(t, "viewer").RPC(get(events, older, "limit=1")), ".//id"), "28")
	lab.Equal(t, "for another user", failure(other.RPC(get(events, older))), notFound)
	newer := take(client)
	lab.Equal(t, "pushed out", failure(client.RPC(get(events, older))), notFound)
	lab.Equal(t, "the newer", failure(client.RPC(get(events, newer))), "")
	lab.Equal(t, "the other user's", failure(other.RPC(get(events, others))), "")
	setJournal(t, device, 100)
	lab.Equal(t, "over the budget", failure(client.RPC(get(events, "limit=2", snapshot))), "resource-denied")

	gateway.Stop()
	gateway.Configure(rig.Options{YAML: "limits: {snapshot-lifetime: 50ms}", Devices: []rig.Device{rig.Simulated("r1", device.Addr())}})
	gateway.Start()
	client = gateway.Dial(t, "viewer")
	lab.Equal(t, "after a restart", failure(client.RPC(get(events, newer))), notFound)
	brief := take(client)
	lab.Eventually(t, "the snapshot to expire", func() bool { return failure(client.RPC(get(events, brief))) == notFound })
}

// Such a device's operational and intended are neither its get nor its running.
func TestDeviceWithItsOwnNMDA(t *testing.T) {
	t.Parallel()
	device := harbour(t, simrouter.Options{ExtraCapabilities: []string{yang + "ietf-netconf-nmda?module=ietf-netconf-nmda&revision=2019-01-07&features=origin"}})
	client := rig.Start(t, rig.Simulated("r1", device.Addr())).Dial(t, "viewer")
	device.SetHook(func(call simrouter.Call) (fault simrouter.Fault) {
		if call.Operation == "get-data" && call.Request.Operation.Child("xpath-filter") == nil {
			name := strings.TrimPrefix(call.Request.Operation.Child("datastore").Value(), "ds:")
			fault.Body = `<data xmlns="` + yang + `ietf-netconf-nmda"><fleet xmlns="urn:harbour"><ship><name>` + name + `</name></ship><ship><name>z</name></ship></fleet></data>`
		}
		return fault
	})
	for datastore, want := range map[string]string{"operational": "operational", "intended": "intended", "running": "ada"} {
		lab.Equal(t, "a page", joined(client.RPC(getData(datastore)(`<fleet xmlns="urn:harbour"><ship><name/></ship></fleet>`, "limit=1")), ".//name"), want)
		lab.Equal(t, "XPath", joined(client.RPC(getData(datastore)("/h:fleet/h:ship[1]")), ".//name"), want)
	}
	reply := client.RPC(getData("operational")(""))
	lab.Equal(t, "unfiltered", joined(reply, "fleet/ship/name"), "operational z")
	lab.Equal(t, "its features", joined(reply, "yang-library/module-set/module[name='ietf-netconf-nmda']/feature"), "origin")
}
