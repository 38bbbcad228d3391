// Package cluster_test runs several gateways with a real etcd.
package cluster_test

import (
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"
	"testing"

	"ncgw/internal/simrouter"
	"ncgw/test/lab"
	"ncgw/test/rig"
	"ncgw/txidlog"
)

func TestMain(m *testing.M) { rig.Main(m) }

const (
	// steady is for tests in which no lease is to end, however busy the machine.
	steady = "lease: 20s"
	brief  = "lease: 3s"

	txid = ` xmlns:txid="urn:ietf:params:xml:ns:netconf:txid:1.0"`
)

var private = lab.DialOptions{Capabilities: []string{"urn:ietf:params:netconf:capability:private-candidate:1.0"}}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// simulators are r1, r2 and so on, with a writable running.
func simulators(t *testing.T, count int) (routers map[string]*simrouter.Router, devices []rig.Device) {
	routers = make(map[string]*simrouter.Router)
	for i := range count {
		name := fmt.Sprint("r", i+1)
		routers[name] = rig.Simulator(t, simrouter.Options{WritableRunning: true, Config: simrouter.GenerateConfig(20)})
		devices = append(devices, rig.Simulated(name, routers[name].Addr()))
	}
	return routers, devices
}

func nodeOptions(name string, etcd []string, devices []rig.Device, keys ...string) rig.Options {
	return rig.Options{Devices: devices, HTTP: true, NoWait: true, Node: &rig.Node{Name: name, Etcd: etcd, Keys: keys}}
}

// startNodes starts a, b and so on.
func startNodes(t *testing.T, count int, etcd *rig.Etcd, devices []rig.Device, keys ...string) (nodes []*rig.Gateway) {
	for i := range count {
		nodes = append(nodes, rig.StartWith(t, nodeOptions(string(rune('a'+i)), etcd.URLs(), devices, keys...)))
	}
	return nodes
}

func nameOf(node *rig.Gateway) string { return node.Options().Node.Name }

func system(leaves string) string {
	return `<system xmlns="` + simrouter.Namespace + `">` + leaves + "</system>"
}

func location(text string) string { return system("<location>" + text + "</location>") }

// locate writes a device's location through a node.
func locate(t *testing.T, through *rig.Gateway, device, text string, attributes ...string) {
	t.Helper()
	client := through.Dial(t, "operator@"+device)
	defer client.Close()
	client.MustOK(lab.EditConfig("running", location(text)), attributes...)
}

func getConfig(etag, rest string) string {
	return "<get-config" + txid + ` txid:etag="` + etag + `"><source><running/></source>` + rest + "</get-config>"
}

func etagIn(reply *lab.Message) string { return reply.Data().SelectAttrValue("etag", "") }

// values are the new ones of the records that change one leaf.
func values(records []txidlog.Record) (all []string) {
	for _, record := range records {
		if len(record.Changes) == 1 && record.Changes[0].New != nil {
			all = append(all, *record.Changes[0].New)
		}
	}
	return all
}

// succeed returns what a command prints.
func succeed(t *testing.T, on *rig.Gateway, args ...string) string {
	t.Helper()
	result := on.Run(args...)
	if result.Code != 0 {
		t.Fatalf("ncgw %v: %s%s", args, result.Stdout, result.Stderr)
	}
	return result.Stdout
}

// fail returns a command's error.
func fail(t *testing.T, on *rig.Gateway, args ...string) string {
	t.Helper()
	result := on.Run(args...)
	lab.Equal(t, fmt.Sprint("the exit code of ncgw ", args), result.Code, 1)
	return result.Stderr
}

type answer struct {
	*http.Response
	body string
}

// newRequest takes headers as pairs of name and value.
func newRequest(method, url, body string, headers ...string) *http.Request {
	request := must(http.NewRequest(method, url, strings.NewReader(body)))
	request.SetBasicAuth("admin", rig.Password)
	if body != "" {
		request.Header.Set("Content-Type", "application/yang-data+xml")
	}
	for pair := range slices.Chunk(headers, 2) {
		request.Header.Set(pair[0], pair[1])
	}
	return request
}

func try(client *http.Client, request *http.Request) (answer, error) {
	response, err := client.Do(request)
	if err != nil {
		return answer{}, err
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	return answer{response, string(body)}, err
}

// ask fails the test for any other status.
func ask(t *testing.T, node *rig.Gateway, status int, method, path, body string, headers ...string) answer {
	t.Helper()
	got, err := try(node.HTTPClient(), newRequest(method, node.URL+path, body, headers...))
	if err != nil {
		t.Fatalf("%s %s: %v", method, path, err)
	} else if got.StatusCode != status {
		t.Fatalf("%s %s: got %s, want %d: %s", method, path, got.Status, status, got.body)
	}
	return got
}

func get(t *testing.T, node *rig.Gateway, path string) string {
	t.Helper()
	return ask(t, node, http.StatusOK, http.MethodGet, path, "").body
}

func systemOf(device string) string { return "/devices/" + device + "/restconf/data/sim-router:system" }
