package cluster_test

import (
	"bufio"
	"crypto/ed25519"
	"crypto/tls"
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"golang.org/x/crypto/ssh"

	"ncgw/internal/simrouter"
	"ncgw/test/lab"
	"ncgw/test/rig"
	"ncgw/txidlog"
)

const (
	traceID     = "4bf92f3577b34da6a3ce929d0e0e4736"
	parentID    = "00f067aa0ba902b7"
	traceparent = "00-" + traceID + "-" + parentID + "-01"
)

// A site is three nodes in balance.
type site struct {
	etcd    *rig.Etcd
	nodes   []*rig.Gateway
	routers map[string]*simrouter.Router
	owners  map[string]*rig.Gateway
}

// stranger is a node that does not own a device.
func (s *site) stranger(device string) *rig.Gateway { return rig.Without(s.nodes, s.owners[device])[0] }

func TestAClientMayReachAnyNode(t *testing.T) {
	t.Parallel()
	s := &site{etcd: rig.StartEtcd(t, rig.EtcdOptions{Members: 1})}
	var devices []rig.Device
	s.routers, devices = simulators(t, 4)
	checking := rig.Simulator(t, simrouter.Options{
		WritableRunning: true, Config: location("here"), Authenticate: func(user, password string) bool { return user == "bob" && password == "his own" },
	})
	s.nodes = startNodes(t, 3, s.etcd, append(devices, rig.Simulated("own", checking.Addr(), "pass-through: {role: operator, users: [bob]}")), steady)
	s.owners = rig.AwaitBalance(s.nodes...)
	for _, part := range []struct {
		name string
		test func(*testing.T)
	}{
		{"only the owner talks to a device", s.oneOwner}, {"NETCONF", s.netconf}, {"OpenSSH and ncclient", s.outsideClients}, {"pass-through", s.passThrough},
		{"RESTCONF", s.restconf}, {"commands", s.commands}, {"web", s.web}, {"strangers", s.strangers}, {"reload", s.reload},
	} {
		t.Run(part.name, part.test)
	}
}

func (s *site) oneOwner(t *testing.T) {
	for name, router := range s.routers {
		lab.Eventually(t, name+" to have one session", func() bool { return router.Sessions() == 1 })
	}
	lab.Eventually(t, "a survey of etcd", func() bool { return s.nodes[1].ClusterStatus().Cluster.Etcd.Quota > 0 })
	status := strings.Join(strings.Fields(succeed(t, s.nodes[1], "status")), " ")
	lab.Contains(t, status, "b (this) "+s.nodes[1].PeerAddr, "c "+s.nodes[2].PeerAddr, "r3 "+nameOf(s.owners["r3"])+" in sync", "of 2048 MiB")
	lab.Contains(t, get(t, s.nodes[0], "/metrics"), "ncgw_cluster_member 1", "ncgw_cluster_nodes 3", "ncgw_cluster_owned_devices 2", "ncgw_cluster_unowned_devices 0")
}

func (s *site) netconf(t *testing.T) {
	for i, node := range s.nodes {
		locate(t, node, "r1", fmt.Sprint("through ", i), `xmlns:w="urn:ietf:params:xml:ns:netconf:w3ctc:1.0" w:traceparent="`+traceparent+`"`)
	}
	records := s.stranger("r1").Log("--trace-id", traceID)
	lab.Equal(t, "the changes", fmt.Sprint(values(records)), "[through 0 through 1 through 2]")
	for _, record := range records {
		lab.Equal(t, "the author", record.User+" "+record.ParentID, "operator "+parentID)
	}
	entry := s.stranger("r1")
	lab.Equal(t, "a viewer's write", entry.Dial(t, "viewer@r1").RPC(lab.EditConfig("running", location("no"))).ErrorTag(), "access-denied")

	const lock = "<lock><target><running/></target></lock>"
	free := func() bool { holder, _ := s.routers["r1"].Locks(); return holder == 0 }
	holder := entry.Dial(t, "operator@r1")
	holder.MustOK(lock)
	holder.Close()
	lab.Eventually(t, "the lock of a client that has gone to be free", free)
	holder = entry.Dial(t, "operator@r1")
	holder.MustOK(lock)
	rig.Without(s.nodes, entry)[1].Dial(t, "admin@r1").MustOK(fmt.Sprintf("<kill-session><session-id>%d</session-id></kill-session>", holder.SessionID))
	holder.AwaitClose()
	lab.Eventually(t, "the lock of a killed session to be free", free)

	if _, err := lab.TryDial(t, entry.Addr, "admin@r9", ssh.Password(rig.Password)); err == nil {
		t.Error("a login for an unknown device succeeded")
	}
}

func (s *site) outsideClients(t *testing.T) {
	lab.Require(t, "ssh", "ncclient")
	// One line for all nodes, with the key of the first.
	known := filepath.Join(t.TempDir(), "known_hosts")
	key := must(os.ReadFile(s.nodes[0].DataDir().HostKey("ed25519") + ".pub"))
	if err := os.WriteFile(known, append([]byte("cluster "), key...), 0o600); err != nil {
		t.Fatal(err)
	}
	for _, node := range s.nodes {
		host, port, _ := strings.Cut(node.Addr, ":")
		client := exec.Command("ssh", "-F", "none", "-i", node.KeyFile, "-p", port, "-l", "admin@r2", "-o", "BatchMode=yes", "-o", "IdentityAgent=none",
			"-o", "HostKeyAlias=cluster", "-o", "StrictHostKeyChecking=yes", "-o", "UserKnownHostsFile="+known, "-s", host, "netconf")
		client.Stdin = strings.NewReader(`<hello xmlns="` + lab.BaseNS + `"><capabilities><capability>` + lab.Base10 + `</capability></capabilities></hello>]]>]]>` +
			`<rpc xmlns="` + lab.BaseNS + `" message-id="1">` + getConfig("?", "") + "</rpc>]]>]]>")
		out, err := client.CombinedOutput()
		lab.Equal(t, "OpenSSH's error", err, nil)
		lab.Contains(t, string(out), "<hostname>sim</hostname>", "</rpc-reply>")
	}
	host, port, _ := strings.Cut(s.stranger("r2").Addr, ":")
	out, err := exec.Command("/usr/bin/python3", "-c", `
import sys
from ncclient import manager
with manager.connect(host=sys.argv[1], port=int(sys.argv[2]), username="operator@r2", password=sys.argv[3], timeout=60,
                     hostkey_verify=False, allow_agent=False, look_for_keys=False) as m:
    m.edit_config(target="running", config='<config xmlns="urn:ietf:params:xml:ns:netconf:base:1.0">' + sys.argv[4] + '</config>')
`, host, port, rig.Password, location("by ncclient")).CombinedOutput()
	lab.Equal(t, "ncclient's error, after "+string(out), err, nil)
	lab.Contains(t, s.routers["r2"].Running().XML(), "by ncclient")
}

func (s *site) passThrough(t *testing.T) {
	for _, node := range []*rig.Gateway{s.stranger("own"), s.owners["own"]} {
		if _, err := lab.TryDial(t, node.Addr, "bob@own", ssh.Password("a guess")); err == nil {
			t.Error("a wrong password was taken")
		}
		lab.Dial(t, node.Addr, "bob@own", ssh.Password("his own")).MustOK(lab.EditConfig("running", location("bob at "+nameOf(node))))
		node.AwaitOutput("the device refused the name or the password")
		lab.Lacks(t, node.Output(), "his own", "a guess")
	}
	records := s.nodes[0].Log("--device", "own", "--user", "bob")
	lab.Equal(t, "bob's changes", len(records), 2)
}

func (s *site) restconf(t *testing.T) {
	entry, path := s.stranger("r3"), systemOf("r3")
	const subscribe = `<input xmlns="urn:ietf:params:xml:ns:yang:ietf-subscribed-notifications" xmlns:yp="urn:ietf:params:xml:ns:yang:ietf-yang-push">` +
		`<yp:datastore xmlns:ds="urn:ietf:params:xml:ns:yang:ietf-datastores">ds:running</yp:datastore><yp:on-change/></input>`
	established := ask(t, entry, http.StatusOK, http.MethodPost, "/devices/r3/restconf/operations/ietf-subscribed-notifications:establish-subscription", subscribe)
	uri := lab.Parse(t, established.body).Text("//uri")
	lab.Contains(t, uri, entry.URL)
	stream := must(entry.HTTPClient().Do(newRequest(http.MethodGet, uri, "", "Accept", "text/event-stream")))
	defer stream.Body.Close()

	etag := ask(t, entry, http.StatusOK, http.MethodGet, path+"?content=config", "").Header.Get("ETag")
	ask(t, s.owners["r3"], http.StatusNotModified, http.MethodGet, path+"?content=config", "", "If-None-Match", etag)
	ask(t, entry, http.StatusNoContent, http.MethodPatch, path, location("by RESTCONF"), "If-Match", etag, "Traceparent", traceparent)
	ask(t, entry, http.StatusPreconditionFailed, http.MethodPatch, path, location("too late"), "If-Match", etag)
	last := entry.Log("--device", "r3", "--limit", "1")[0]
	lab.Equal(t, "the record", fmt.Sprint(last.Source, " ", last.User, " ", last.TraceID, " ", last.ParentID), "restconf admin "+traceID+" "+parentID)
	for events := bufio.NewScanner(stream.Body); !strings.Contains(events.Text(), "by RESTCONF"); {
		if !events.Scan() {
			t.Fatal("the stream ended: ", events.Err())
		}
	}
	ask(t, entry, http.StatusNotFound, http.MethodGet, systemOf("r9"), "")
}

func (s *site) commands(t *testing.T) {
	locate(t, s.nodes[0], "r4", "first")
	locate(t, s.nodes[0], "r4", "second")
	entry := s.stranger("r4")
	all := entry.Log()
	if !slices.IsSortedFunc(all, func(a, b txidlog.Record) int { return a.Time.Compare(b.Time) }) {
		t.Error("the log is not in the order of time")
	}
	lab.Equal(t, "first readings", len(entry.Log("--source", "initial")), 5)
	last := entry.Log("--limit", "3")
	lab.Equal(t, "the last three", fmt.Sprint(values(last)), fmt.Sprint(values(all[len(all)-3:])))
	lab.Equal(t, "refused writes", len(entry.Log("--only-refused")), 2)

	first, second := last[1].Txid, last[2].Txid
	lab.Contains(t, succeed(t, entry, "diff", first, second), "first", "second") // the txid tells the device
	lab.Contains(t, succeed(t, entry, "show", "--device", "r4"), "second")
	lab.Contains(t, succeed(t, entry, "blame", "--device", "r4", "/system/location"), "operator")
	lab.Contains(t, succeed(t, entry, "trace", traceID), "r1", "r3")
	lab.Contains(t, fail(t, entry, "show"), "say which device")
	lab.Contains(t, fail(t, entry, "log", "--device", "r9"), `there is no device "r9"`)
	succeed(t, entry, "rollback", "--to", first, "--yes")
	lab.Contains(t, s.routers["r4"].Running().XML(), "first")
	succeed(t, entry, "sync")
	succeed(t, entry, "verify")

	// The backup of any node is that of the cluster, and a single node can run on it.
	archive, options := filepath.Join(t.TempDir(), "backup"), entry.Options()
	succeed(t, entry, "backup", archive)
	options.Node = nil
	single := rig.Prepare(t, options)
	succeed(t, single, "restore", archive)
	succeed(t, single, "verify")
	lab.Equal(t, "the restored log", succeed(t, single, "log", "--json"), succeed(t, entry, "log", "--json"))
	for name := range s.owners {
		lab.Contains(t, string(must(os.ReadFile(single.DataDir().PinnedKey(name)))), "ssh-")
	}
}

func (s *site) web(t *testing.T) {
	entry := s.stranger("r1")
	lab.Contains(t, get(t, entry, "/"), ">r1<", ">r2<", ">r3<", ">r4<", ">own<", ">Node<")
	lab.Contains(t, get(t, entry, "/api/v1/devices/r1"), `"owner":"`+nameOf(s.owners["r1"])+`"`)
	lab.Contains(t, get(t, entry, "/devices/r1"), "through 2")
	lab.Contains(t, get(t, entry, "/changes"), "through 2", "by RESTCONF", "by ncclient")
	lab.Contains(t, get(t, entry, "/traces/"+traceID), "through 0", "by RESTCONF")
	ask(t, entry, http.StatusBadRequest, http.MethodGet, "/api/v1/log?cursor=nonsense", "")

	// Each page comes from another node.
	want := entry.Log()
	for _, order := range []string{"oldest", "newest"} {
		var got []txidlog.Record
		for turn, cursor := 0, ""; turn == 0 || cursor != ""; turn++ {
			var page struct {
				Records []txidlog.Record
				Next    string
			}
			if err := json.Unmarshal([]byte(get(t, s.nodes[turn%3], "/api/v1/log?limit=3&order="+order+"&cursor="+cursor)), &page); err != nil {
				t.Fatal(err)
			}
			got, cursor = append(got, page.Records...), page.Next
		}
		lab.Equal(t, order+" first", string(must(json.Marshal(got))), string(must(json.Marshal(want))))
		slices.Reverse(want)
	}
}

func (s *site) strangers(t *testing.T) {
	owner := s.owners["r1"]
	const vouched = "service=front&device=r1&user=admin"
	request := newRequest(http.MethodGet, owner.URL+systemOf("r1"), "", "Ncgw-Call", vouched)
	request.Header.Del("Authorization")
	lab.Equal(t, "the status of a client that vouches for itself", must(try(owner.HTTPClient(), request)).StatusCode, http.StatusUnauthorized)
	request = newRequest(http.MethodPatch, s.stranger("r1").URL+systemOf("r1"), location("no"), "Ncgw-Call", vouched)
	request.SetBasicAuth("viewer", rig.Password)
	lab.Equal(t, "the status of a viewer who does", must(try(s.stranger("r1").HTTPClient(), request)).StatusCode, http.StatusForbidden)

	for _, certificates := range [][]tls.Certificate{nil, {must(tls.LoadX509KeyPair(lab.Certificate(t)))}} {
		client := &http.Client{Transport: &http.Transport{TLSClientConfig: &tls.Config{InsecureSkipVerify: true, Certificates: certificates}}}
		if got, err := try(client, newRequest(http.MethodGet, "https://"+owner.PeerAddr+systemOf("r1"), "", "Ncgw-Call", vouched)); err == nil {
			t.Errorf("the port for nodes answers a stranger with %s", got.Status)
		}
	}
	_, key, _ := ed25519.GenerateKey(nil)
	_, err := lab.TryDial(t, owner.PeerAddr, "a", ssh.PublicKeys(must(ssh.NewSignerFromKey(key))))
	lab.Contains(t, fmt.Sprint(err), "unable to authenticate")

	stored := s.etcd.Ctl("get", "--prefix", "/ncgw/")
	lab.Contains(t, stored, "/ncgw/devices/r1/version")
	lab.Lacks(t, stored, "through 0", "operator", "PRIVATE KEY", rig.ClusterSecret)
}

// reload takes one node at a time, so the nodes differ for a while.
func (s *site) reload(t *testing.T) {
	added := rig.Simulator(t, simrouter.Options{WritableRunning: true, Config: location("new")})
	entry := s.stranger("r1")
	kept, removed := entry.Dial(t, "admin@r1"), entry.Dial(t, "admin@own")
	for i, node := range s.nodes {
		options := node.Options()
		options.Devices = append(options.Devices[:4:4], rig.Simulated("r5", added.Addr()))
		node.Configure(options)
		lab.Contains(t, succeed(t, node, "reload", "--json"), `"added":["r5"]`, `"removed":["own"]`)
		if i == len(s.nodes)-1 {
			rig.AwaitBalance(s.nodes...) // the nodes are alike again, so a device may move
		}
		locate(t, node, "r5", fmt.Sprint("after reload ", i))
		if i == 0 {
			lab.Contains(t, succeed(t, node, "status", "--wait", "1m"), "with other devices in its configuration")
			lab.Contains(t, kept.GetConfig("running").Raw, "through 2")
		}
	}
	removed.AwaitClose()
	lab.Equal(t, "the changes", len(values(entry.Log("--device", "r5"))), 3)
}
