package core_test

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"testing"

	"go.etcd.io/bbolt"

	"ncgw/internal/simrouter"
	"ncgw/test/lab"
	"ncgw/test/rig"
)

// tamper changes the store of r1 while the gateway is stopped.
func tamper(t *testing.T, gateway *rig.Gateway, change func(*bbolt.Tx) error) {
	t.Helper()
	db, err := bbolt.Open(gateway.DataDir().Store("r1"), 0o600, nil)
	must(t, err)
	must(t, errors.Join(db.Update(change), db.Close()))
}

func TestDamagedTreeRecordsAreRebuiltFromTheLog(t *testing.T) {
	t.Parallel()
	router, gateway := simulate(t, simrouter.Options{WritableRunning: true})
	lastKey := func(tx *bbolt.Tx) []byte {
		key, _ := tx.Bucket([]byte("tree")).Cursor().Last()
		return key
	}
	for i, damage := range []func(*bbolt.Tx) error{
		func(tx *bbolt.Tx) error {
			value := bytes.Clone(tx.Bucket([]byte("tree")).Get(lastKey(tx)))
			value[len(value)/2] ^= 1
			return tx.Bucket([]byte("tree")).Put(lastKey(tx), value)
		},
		func(tx *bbolt.Tx) error { return tx.Bucket([]byte("tree")).Delete(lastKey(tx)) },
		func(tx *bbolt.Tx) error { return tx.DeleteBucket([]byte("tree")) },
	} {
		client := gateway.Dial(t, "admin")
		client.MustOK(lab.EditConfig("running", route(i, "<metric>77</metric>")+fmt.Sprintf(
			`<acls%s xmlns:y="urn:ietf:params:xml:ns:yang:1"><acl><name>edge</name><rule y:insert="first"><name>rule%d</name></rule></acl></acls>`, simXMLNS, i+1)))
		before := readShadow(client).Canonical(userOrder)
		gateway.Stop()
		tamper(t, gateway, damage)
		gateway.Start()
		client = gateway.Dial(t, "admin")
		sameText(t, "the rebuilt tree", before, readShadow(client).Canonical(userOrder))
		router.mirroredBy(t, client)
		lab.Equal(t, "rebuilds", strings.Count(gateway.Output(), "rebuilding the tree"), i+1)
	}
}

func TestEvictedTreesComeBackFromTheStore(t *testing.T) {
	t.Parallel()
	store, yaml := collectSpans(t, "http/protobuf")
	routers := []*router{startRouter(t, simrouter.Options{WritableRunning: true}), startRouter(t, simrouter.Options{WritableRunning: true})}
	gateway := rig.StartWith(t, rig.Options{YAML: yaml + "\nlimits: {tree-memory: 1KiB}", Env: promptExport, Devices: []rig.Device{
		rig.Simulated("r0", routers[0].Addr()), rig.Simulated("r1", routers[1].Addr()),
	}})
	clients := []*lab.Client{gateway.Dial(t, "admin@r0"), gateway.Dial(t, "admin@r1")}
	var last [2]string
	for i := range 6 {
		client := clients[i%2]
		if reply := client.RPC(since("etag", "?"), traced(traceID(i+1))); i >= 2 {
			sameText(t, "the reloaded tree", last[i%2], reply.Canonical(userOrder))
		}
		client.MustOK(lab.EditConfig("running", route(i, "<metric>77</metric>")))
		routers[i%2].mirroredBy(t, client)
		last[i%2] = readShadow(client).Canonical(userOrder)
	}
	lab.Eventually(t, "the span of a read that had to load the tree", func() bool {
		return slices.ContainsFunc([]int{3, 4, 5, 6}, func(n int) bool { return slices.Contains(store.lineages(traceID(n)), "get-config > store load") })
	})
	lab.Equal(t, "full reads", routers[0].fullReads()+routers[1].fullReads(), 2)
}

func TestAGatewayWhoseStoresAreAllNewerDoesNotStart(t *testing.T) {
	t.Parallel()
	_, gateway := simulate(t, simrouter.Options{})
	gateway.Stop()
	expect := func(cause string) {
		t.Helper()
		for _, command := range []string{"serve", "log"} {
			result := gateway.Run(command)
			lab.Equal(t, "exit code of "+command, result.Code, 1)
			lab.Contains(t, result.Stderr, "r1.db", cause)
		}
	}
	tamper(t, gateway, func(tx *bbolt.Tx) error { return tx.Bucket([]byte("meta")).Put([]byte("format"), []byte("99")) })
	expect("has format 99, and this ncgw reads up to format")
}

// unpack returns the files of a gzipped tar archive.
func unpack(t *testing.T, path string) map[string]string {
	packed, err := os.ReadFile(path)
	must(t, err)
	plain, err := gzip.NewReader(bytes.NewReader(packed))
	must(t, err)
	files := map[string]string{}
	for archive := tar.NewReader(plain); ; {
		header, err := archive.Next()
		if errors.Is(err, io.EOF) {
			return files
		}
		must(t, err)
		text, err := io.ReadAll(archive)
		must(t, err)
		files[header.Name] = string(text)
	}
}

// The archive is a data-dir that format 1 wrote, with what that gateway served
// and logged. It has two epochs, user order and opaque data. The gateway was
// killed while sending the hostname "unsure". Never make it anew: every later
// version has to read it.
func TestAStoreOfFormat1OpensWhole(t *testing.T) {
	t.Parallel()
	files, addr := unpack(t, "testdata/format1.tar.gz"), lab.StableAddr(t)
	running, log := lab.Parse(t, files["running.xml"]), files["log.jsonl"]
	gateway := rig.StartWith(t, rig.Options{NoWait: true, Devices: []rig.Device{rig.Simulated("r1", addr, "sync: {serve-stale: true}")}})
	for _, fromLog := range []bool{true, false} {
		gateway.Stop()
		for name, text := range files {
			gateway.WriteFile(name, text)
		}
		sameText(t, "the log", log, gateway.Run("log", "--json").Stdout)
		if fromLog {
			tamper(t, gateway, func(tx *bbolt.Tx) error { return tx.DeleteBucket([]byte("tree")) })
		}
		gateway.Start()
		sameText(t, "the tree", running.Canonical(userOrder), readShadow(gateway.Dial(t, "admin")).Canonical(userOrder))
		lab.Equal(t, "rebuilds", strings.Count(gateway.Output(), "rebuilding the tree"), 1)
	}
	lab.Equal(t, "records found by trace", len(gateway.Log("--trace-id", traceID(2))), 1)

	router := startRouter(t, simrouter.Options{Listen: addr, WritableRunning: true, Config: strings.Replace(files["router.xml"], ">sim<", ">unsure<", 1)})
	gateway.AwaitSync()
	router.mirroredBy(t, gateway.Dial(t, "admin"))
	settled := gateway.Log()[strings.Count(log, "\n"):]
	lab.Equal(t, "the settled intent", authors(settled)+" "+settled[0].TraceID, "netconf operator inferred "+traceID(9))
}
