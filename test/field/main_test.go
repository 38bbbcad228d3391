// Package field_test runs the built gateway against scripted devices that have
// the oddities of real routers, and against recordings of those.
package field_test

import (
	"flag"
	"fmt"
	"regexp"
	"strings"
	"testing"

	"ncgw/test/lab"
	"ncgw/test/rig"
)

func TestMain(m *testing.M) {
	// The tests mostly wait for other processes. The command line can still override this.
	_ = flag.Set("test.parallel", "4")
	rig.Main(m)
}

const (
	capability       = "urn:ietf:params:netconf:capability:"
	candidate        = capability + "candidate:1.0"
	writableRunning  = capability + "writable-running:1.0"
	privateCandidate = capability + "private-candidate:1.0"

	txidPrefix = ` xmlns:txid="urn:ietf:params:xml:ns:netconf:txid:1.0"`
	// readShadow asks for txids, which only the shadow has.
	readShadow = "<get-config" + txidPrefix + ` txid:etag="?"><source><running/></source></get-config>`
	commit     = "<commit/>"
	vendorRPC  = `<do-something xmlns="urn:vendor"/>`
)

// A fleet is one gateway in front of a device for each case of a test.
type fleet struct {
	*rig.Gateway
	t *testing.T
}

type member struct {
	*device
	keys string // a line of YAML
}

func startFleet(t *testing.T, members map[string]member) fleet {
	t.Helper()
	return fleet{rig.StartWith(t, fleetOptions(t, members)), t}
}

func fleetOptions(t *testing.T, members map[string]member) (options rig.Options) {
	for name, m := range members {
		if m.address == "" {
			m.start(t)
		}
		options.Devices = append(options.Devices, rig.Simulated(name, m.address, m.keys))
	}
	return options
}

// front starts a gateway for one device, and a session with it.
func front(t *testing.T, d *device, keys string) (fleet, *lab.Client) {
	t.Helper()
	f := startFleet(t, map[string]member{"r": {d, keys}})
	return f, f.Dial(t, "admin")
}

// changes has a line for each change since the first reading.
func (f fleet) changes(name string) (lines []string) {
	f.t.Helper()
	for _, record := range f.Log("--device", name) {
		for _, change := range record.Changes {
			lines = append(lines, change.Op+" "+change.Path)
		}
	}
	return lines
}

func (f fleet) expectChanges(name string, want ...string) {
	f.t.Helper()
	lab.Equal(f.t, "the changes of "+name, strings.Join(f.changes(name), "\n"), strings.Join(want, "\n"))
}

// exchange sends a message as it is, and returns the reply as it is.
func exchange(t testing.TB, client *lab.Client, message string) string {
	t.Helper()
	client.Send(message)
	reply, err := client.ReceiveRaw()
	must(t, err)
	return string(reply)
}

func etagAt(reply *lab.Message, path string) string {
	if element := reply.Root.FindElement(path); element != nil {
		return element.SelectAttrValue("txid:etag", "")
	}
	return ""
}

var etagAttr = regexp.MustCompile(` txid:etag="[^"]*"`)

// served is the shadow's content in canonical form.
func served(t testing.TB, client *lab.Client) string {
	t.Helper()
	return lab.Parse(t, etagAttr.ReplaceAllString(client.RPC(readShadow).Raw, "")).Canonical(lab.SameOrder)
}

func expectServed(t testing.TB, client *lab.Client, config string) {
	t.Helper()
	want := lab.Parse(t, request{}.wrap("<data>"+config+"</data>")).Canonical(lab.SameOrder)
	if difference := lab.Difference(want, served(t, client)); difference != "" {
		t.Errorf("the shadow: %s", difference)
	}
}

func rpcError(tag string) string {
	return fmt.Sprintf("<rpc-error><error-type>protocol</error-type><error-tag>%s</error-tag><error-severity>error</error-severity></rpc-error>", tag)
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
