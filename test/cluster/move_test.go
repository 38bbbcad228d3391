package cluster_test

import (
	"bufio"
	"crypto/rand"
	"encoding/base64"
	"fmt"
	"net/http"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"ncgw/internal/simrouter"
	"ncgw/test/lab"
	"ncgw/test/rig"
)

// noise does not compress to less than three quarters.
func noise(size int) string {
	raw := make([]byte, size/4*3)
	rand.Read(raw)
	return base64.RawURLEncoding.EncodeToString(raw)
}

func pageOfRoutes(cursor string) string {
	return `<get-config><source><running/></source><filter><routes xmlns="` + simrouter.Namespace + `"><route/></routes></filter>` +
		`<list-pagination xmlns="urn:ietf:params:xml:ns:yang:ietf-list-pagination-nc">` + cursor + "<limit>2</limit></list-pagination></get-config>"
}

func TestJoiningOrDrainingMovesOnlyAShare(t *testing.T) {
	t.Parallel()
	etcd := rig.StartEtcd(t, rig.EtcdOptions{Members: 1})
	routers, devices := simulators(t, 6)
	nodes := startNodes(t, 2, etcd, devices, steady)
	before := rig.AwaitBalance(nodes...)
	sessions, etags, cursors := map[string]*lab.Client{}, map[string]string{}, map[string]string{}
	for name := range routers {
		locate(t, nodes[0], name, "before")
		sessions[name] = nodes[0].Dial(t, "admin@"+name)
		etags[name] = etagIn(sessions[name].RPC(getConfig("?", "")))
		cursors[name] = sessions[name].RPC(pageOfRoutes("")).Root.FindElement("//route").SelectAttrValue("next", "")
	}
	follower := rig.Command(t, "log", "--follow", "--json", "--limit", "1", "--config", nodes[0].ConfigFile)
	followed := bufio.NewScanner(must(follower.StdoutPipe()))
	if err := follower.Start(); err != nil || !followed.Scan() {
		t.Fatal("nothing is followed: ", err)
	}
	// Each device has the etag, the cursor and the log that it had, and takes a write.
	goOn := func(text string, through *rig.Gateway) {
		for name := range routers {
			session := through.Dial(t, "admin@"+name)
			lab.Equal(t, name+"'s answer to its old etag", etagIn(session.RPC(getConfig(etags[name], ""))), "=")
			lab.Equal(t, name+"'s second page", session.RPC(pageOfRoutes("<cursor>"+cursors[name]+"</cursor>")).Text("//prefix"), "10.0.0.10/32")
			session.MustOK(lab.EditConfig("running", location(text+" "+name)))
			etags[name] = etagIn(session.RPC(getConfig("?", "")))
			if !followed.Scan() {
				t.Fatal("the follower has ended")
			}
			lab.Contains(t, followed.Text(), text+" "+name)
		}
	}

	nodes = append(nodes, rig.StartWith(t, nodeOptions("c", etcd.URLs(), devices, steady)))
	joined := rig.AwaitBalance(nodes...)
	for name, owner := range joined {
		if owner == nodes[2] {
			sessions[name].AwaitClose()
			lab.Eventually(t, "the old copy to go", func() bool { _, err := os.Stat(before[name].DataDir().Store(name)); return err != nil })
		} else {
			lab.Equal(t, "the owner of "+name, nameOf(owner), nameOf(before[name]))
			lab.Contains(t, sessions[name].GetConfig("running").Raw, "before")
		}
	}
	goOn("joined", nodes[2])

	// Two writes are under way as b stops: one to its device, and one through it.
	arrived, proceed := make(chan struct{}), make(chan struct{})
	var writers []*lab.Client
	for owner, through := range map[*rig.Gateway]*rig.Gateway{nodes[1]: nodes[0], nodes[2]: nodes[1]} {
		name := deviceOf(owner, joined)
		routers[name].SetHook(func(call simrouter.Call) simrouter.Fault {
			if call.Operation == "edit-config" {
				routers[name].SetHook(nil)
				arrived <- struct{}{}
				<-proceed
			}
			return simrouter.Fault{}
		})
		writer := through.Dial(t, "admin@"+name)
		writer.Send(writer.Envelope(lab.EditConfig("running", location("joined "+name)))) // no change, so the etag stays
		awaitSignal(t, name+" to get the edit", arrived)
		writers = append(writers, writer)
	}
	go func() {
		nodes[1].AwaitOutput("stopping")
		close(proceed)
	}()
	nodes[1].Stop()
	for _, writer := range writers {
		lab.Equal(t, "a write under way is answered", writer.Receive().OK(), true)
		writer.AwaitClose()
	}
	for name, owner := range rig.AwaitBalance(nodes[0], nodes[2]) {
		if joined[name] != nodes[1] {
			lab.Equal(t, "the owner of "+name, nameOf(owner), nameOf(joined[name]))
		}
	}
	goOn("drained", nodes[0])
	lab.Contains(t, fail(t, nodes[1], "log"), "that of a cluster's node", "ncgw leave")
}

func deviceOf(node *rig.Gateway, owners map[string]*rig.Gateway) string {
	for name, owner := range owners {
		if owner == node {
			return name
		}
	}
	return ""
}

func TestASingleNodeJoinsAndLeavesWithItsHistory(t *testing.T) {
	t.Parallel()
	etcd := rig.StartEtcd(t, rig.EtcdOptions{Members: 1})
	_, devices := simulators(t, 2)
	alone, inCluster := rig.Options{Devices: devices, HTTP: true}, nodeOptions("a", etcd.URLs(), devices, steady)
	a := rig.StartWith(t, alone)
	large := noise(100 << 10) // enough to be kept as a chunk
	for _, write := range [][2]string{{"r1", "alone"}, {"r2", "alone"}, {"r1", large}, {"r1", "small"}} {
		locate(t, a, write[0], write[1])
	}
	a.Dial(t, "viewer@r1").RPC(lab.EditConfig("running", location("denied")))
	wholeLog := func(on *rig.Gateway) string { return succeed(t, on, "log", "--json", "--refused") }
	history := wholeLog(a)
	a.Stop()

	// The other node is first, and has read both devices by itself.
	b := rig.StartWith(t, nodeOptions("b", etcd.URLs(), devices, steady))
	b.AwaitSync()
	a.Configure(inCluster)
	a.Start()
	rig.AwaitBalance(a, b)
	lab.Equal(t, "the joined log", wholeLog(b), history)
	lab.Contains(t, a.Output(), "the cluster's key takes the place of this node's own")
	a.Stop()
	rig.AwaitBalance(b)
	locate(t, b, "r2", large) // so it is chunked on its way in too
	locate(t, b, "r2", "in the cluster")
	history = wholeLog(b)

	lab.Contains(t, fail(t, a, "leave"), "node b still serves it")
	b.Stop()
	lab.Equal(t, "the log of the last node to stop", wholeLog(b), history)
	a.Configure(alone)
	lab.Contains(t, fail(t, a, "serve"), "ncgw leave")
	a.Configure(inCluster)
	lab.Contains(t, succeed(t, a, "leave"), "2 of 2 devices")
	a.Configure(alone)
	succeed(t, a, "verify")
	a.Start()
	lab.Equal(t, "the log after leaving", wholeLog(a), history)

	// Both go on, so neither history is the other's beginning.
	locate(t, a, "r1", "apart")
	a.Stop()
	b.Start()
	b.AwaitSync()
	a.Configure(inCluster)
	lab.Contains(t, fail(t, a, "serve"), "device r1", "has changes that the cluster's history of the device lacks")
	b.Stop()
	etcd.Ctl("del", "--prefix", "/ncgw/devices/r1/")
	a.Start()
	a.AwaitSync()
	lab.Equal(t, "the user of the last change", a.Log("--device", "r1", "--limit", "1")[0].User, "operator")

	// A node fills an etcd that has lost everything from its own files.
	history = wholeLog(a)
	etcd.Ctl("del", "--prefix", "/ncgw/")
	a.AwaitOutput("has lost its lease")
	a.AwaitSync()
	a.Stop()
	for _, name := range []string{"r1", "r2"} {
		a.WriteFile("data/devices/"+name+".db", strings.Repeat("damage", 10_000))
	}
	a.Start()
	a.AwaitSync()
	lab.Equal(t, "the log from etcd", wholeLog(a), history)
}

func TestARecordMayExceedEtcdsLargestRequest(t *testing.T) {
	t.Parallel()
	etcd := rig.StartEtcd(t, rig.EtcdOptions{Members: 1})
	_, devices := simulators(t, 2)
	node, large := rig.Start(t, devices...), noise(2100<<10)
	locate(t, node, "r1", large) // copied when the node joins
	node.Stop()
	node.Configure(nodeOptions("a", etcd.URLs(), devices, steady))
	node.Start()
	node.AwaitSync()
	locate(t, node, "r2", large) // copied as it is written
	node.Stop()
	for _, name := range []string{"r1", "r2"} {
		lab.Equal(t, "removing the store", os.Remove(node.DataDir().Store(name)), nil)
	}
	succeed(t, node, "leave")
	lab.Equal(t, "the records from etcd are whole", slices.Equal(values(node.Log()), []string{large, large}), true)
}

func TestEtcdStaysUnderItsQuota(t *testing.T) {
	t.Parallel()
	etcd := rig.StartEtcd(t, rig.EtcdOptions{Members: 1})
	routers, devices := simulators(t, 1)
	const quota = 4 << 20 // of which what a write reserves is less than the room between pruning and refusing
	node := startNodes(t, 1, etcd, devices, steady, fmt.Sprint("etcd-quota: ", quota))[0]
	node.AwaitSync()
	client, used := node.Dial(t, "admin"), func() int64 { return node.ClusterStatus().Cluster.Etcd.Used }
	// Each record has two values, and compresses to about 40 kB.
	for written := 0; written < quota*5/4; written += 40 << 10 {
		lab.Eventually(t, "room for a write", func() bool {
			made := client.RPC(lab.EditConfig("running", location(noise(26<<10)))).OK()
			if !made {
				time.Sleep(time.Second / 2) // the node looks at etcd once a second, and refusals cost CPU
			}
			return made
		})
	}
	node.AwaitOutput("pruned the change log")
	add := adder(t, etcd)
	lab.Eventually(t, "etcd to be compacted", func() bool {
		add("flush/"+rand.Text(), "") // it counts pages as free only some commits later
		return used() < quota/100*70
	})
	lab.Contains(t, node.Output(), "etcd is short of room")
	lab.Contains(t, get(t, node, "/metrics"), "ncgw_cluster_etcd_quota_bytes 4.194304e+06", "ncgw_cluster_etcd_used_bytes")

	// What is left can be rebuilt from etcd alone.
	node.Stop()
	history := succeed(t, node, "log", "--json")
	if err := os.Remove(node.DataDir().Store("r1")); err != nil {
		t.Fatal(err)
	}
	succeed(t, node, "leave")
	succeed(t, node, "verify")
	lab.Equal(t, "the pruned log", succeed(t, node, "log", "--json"), history)

	// Others fill etcd, and no pruning helps.
	node.Start()
	node.AwaitSync()
	for i := range 5 {
		add(fmt.Sprint("other/", i), strings.Repeat("x", quota/4))
	}
	lab.Eventually(t, "the node to see that", func() bool { return used() > quota })
	lab.Contains(t, ask(t, node, http.StatusServiceUnavailable, http.MethodPatch, systemOf("r1"), location("refused")).body, "not-recorded", "etcd would be more than 90% full")
	lab.Lacks(t, routers["r1"].Running().XML(), "refused")
}
