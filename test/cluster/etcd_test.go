package cluster_test

import (
	"encoding/json"
	"flag"
	"fmt"
	"os"
	"strings"
	"testing"

	"ncgw/internal/etcd"
	"ncgw/internal/simrouter"
	"ncgw/test/lab"
	"ncgw/test/rig"
)

func TestEtcdWithTLSAndALogin(t *testing.T) {
	t.Parallel()
	certFile, keyFile := lab.Certificate(t)
	server := rig.StartEtcd(t, rig.EtcdOptions{Members: 1, CertFile: certFile, KeyFile: keyFile})
	for command := range strings.SplitSeq("user add root:root; user grant-role root root; role add gateways; role grant-permission gateways --prefix readwrite /site/", "; ") {
		server.Ctl(strings.Fields(command)...)
	}
	server.Ctl("user", "add", "ncgw:"+rig.Password)
	server.Ctl("user", "grant-role", "ncgw", "gateways")
	server.Ctl("auth", "enable")

	_, devices := simulators(t, 1)
	secured := fmt.Sprintf("etcd-tls: {ca-file: %s, cert-file: %[1]s, key-file: %s}", certFile, keyFile)
	const login = "etcd-login: {username: ncgw, password-file: password}"
	options := func(name, prefix string) rig.Options {
		return nodeOptions(name, server.URLs(), devices, brief, secured, login, "prefix: "+prefix)
	}
	first := options("a", "/site")
	first.Node.Keys[0] = steady
	a := rig.StartWith(t, first)
	locate(t, a, "r1", "over TLS")
	lab.Eventually(t, "etcd's size", func() bool { return a.ClusterStatus().Cluster.Etcd.Used > 0 })

	other := rig.Prepare(t, options("b", "/elsewhere"))
	lab.Contains(t, fail(t, other, "serve"), "etcd refuses", "permission denied")
	other.Configure(options("a", "/site"))
	var refusal string
	lab.Eventually(t, "a brief lease to outlast the wait for the name", func() bool {
		refusal = fail(t, other, "serve")
		return !strings.Contains(refusal, "has lost its lease")
	})
	lab.Contains(t, refusal, "another node is running as a, at "+a.PeerAddr)
	other.WriteFile("cluster.secret", "not the secret of the others")
	lab.Contains(t, fail(t, other, "serve"), "cluster.secret-file does not hold the secret of the cluster")
	other.WriteFile("password", "a wrong one")
	lab.Contains(t, fail(t, other, "serve"), "authentication failed")
	lab.Lacks(t, a.Output(), rig.Password, rig.ClusterSecret, "cannot be kept under its quota")
}

// adder puts new keys in etcd, without a process for each.
func adder(t *testing.T, server *rig.Etcd) func(key, value string) {
	client := must(etcd.Dial(etcd.Options{Endpoints: server.URLs()}))
	t.Cleanup(func() { client.Close() })
	return func(key, value string) { must(client.PutOnce(t.Context(), key, value)) }
}

var rewrite = flag.Bool("rewrite", false, "write the fixture of the current format of etcd's keys")

// A fixture is the keys of a stopped cluster, but for its host keys, and its log.
type fixture struct {
	Keys []struct{ Key, Value []byte } `json:"kvs"`
	Log  string                        `json:"log"`
}

func TestEtcdOfFormat1OpensWhole(t *testing.T) {
	t.Parallel()
	const file = "testdata/format1.json"
	server := rig.StartEtcd(t, rig.EtcdOptions{Members: 1})
	router := rig.Simulator(t, simrouter.Options{WritableRunning: true, Config: location("first")})
	options := nodeOptions("a", server.URLs(), []rig.Device{rig.Simulated("r1", router.Addr())}, steady)
	var stored fixture
	if *rewrite {
		node := rig.StartWith(t, options)
		locate(t, node, "r1", "second", `xmlns:w="urn:ietf:params:xml:ns:netconf:w3ctc:1.0" w:traceparent="`+traceparent+`"`)
		node.Dial(t, "viewer").RPC(lab.EditConfig("running", location("denied")))
		node.Stop()
		server.Ctl("del", "--prefix", "/ncgw/keys/ssh")
		server.Ctl("del", "/ncgw/devices/r1/host-key")
		stored.Log = succeed(t, node, "log", "--json", "--refused")
		lab.Equal(t, "decoding", json.Unmarshal([]byte(server.Ctl("get", "--prefix", "/ncgw/", "-w", "json")), &stored), nil)
		lab.Equal(t, "writing", os.WriteFile(file, must(json.MarshalIndent(stored, "", " ")), 0o644), nil)
		return
	}
	lab.Equal(t, "decoding", json.Unmarshal(must(os.ReadFile(file)), &stored), nil)
	add := adder(t, server)
	for _, entry := range stored.Keys {
		add(string(entry.Key), string(entry.Value))
	}
	node := rig.Prepare(t, options)
	succeed(t, node, "leave")
	succeed(t, node, "verify")
	lab.Equal(t, "the log", succeed(t, node, "log", "--json", "--refused"), stored.Log)
	lab.Contains(t, succeed(t, node, "trace", traceID), "second")
	lab.Contains(t, succeed(t, node, "show", "--device", "r1"), "second")

	server.Ctl("put", "/ncgw/format", "2")
	lab.Contains(t, fail(t, node, "serve"), "has format 2", "run a newer ncgw")
}
