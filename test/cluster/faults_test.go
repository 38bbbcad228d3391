package cluster_test

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/anishathalye/porcupine"
	"golang.org/x/crypto/ssh"

	"ncgw/internal/simrouter"
	"ncgw/test/lab"
	"ncgw/test/rig"
	"ncgw/txidlog"
)

// pause returns what resumes the process. The end of the test does too.
func pause(t *testing.T, node *rig.Gateway) (resume func()) {
	pid := node.PID()
	lab.Equal(t, "pausing", syscall.Kill(pid, syscall.SIGSTOP), nil)
	resume = sync.OnceFunc(func() { lab.Equal(t, "resuming", syscall.Kill(pid, syscall.SIGCONT), nil) })
	t.Cleanup(resume)
	// The signal reaches one thread, and the others run on until that one gets its turn.
	lab.Eventually(t, "the node to stop", func() bool {
		var status syscall.WaitStatus
		changed, _ := syscall.Wait4(pid, &status, syscall.WUNTRACED|syscall.WNOHANG, nil)
		return changed == pid && status.Stopped()
	})
	return resume
}

func TestNoChangeIsLostOrDoubled(t *testing.T) {
	t.Parallel()
	etcd := rig.StartEtcd(t, rig.EtcdOptions{Members: 3})
	device := lab.Start(t, lab.Options{Config: "<config>" + inRouter(settings("", "0")) + "</config>"})
	var nodes []*rig.Gateway
	wires := make(map[*rig.Gateway][]*lab.Relay)
	for _, name := range []string{"a", "b", "c"} {
		var own []*lab.Relay
		var urls []string
		for _, member := range etcd.Addrs {
			wire := lab.StartRelay(t)
			wire.LeadTo(member)
			own, urls = append(own, wire), append(urls, "http://"+wire.Addr())
		}
		node := rig.StartWith(t, nodeOptions(name, urls, []rig.Device{rig.Netconfd("r1", device)}, brief))
		nodes, wires[node] = append(nodes, node), own
	}
	c := startCounting(t, nodes)
	// Each fault finds the writers at work, and they go on while it lasts.
	strike := func(fault string, begin func(owner *rig.Gateway) (end func())) {
		owner := rig.AwaitBalance(nodes...)["r1"]
		c.awaitWrites(t, "before "+fault)
		end := begin(owner)
		c.awaitWrites(t, "during "+fault)
		end()
	}
	strike("a kill", func(owner *rig.Gateway) func() {
		owner.Kill()
		return owner.Start
	})
	strike("a pause", func(owner *rig.Gateway) func() {
		resume := pause(t, owner)
		rig.AwaitBalance(rig.Without(nodes, owner)...)
		return resume
	})
	strike("a cut from etcd", func(owner *rig.Gateway) func() {
		for _, wire := range wires[owner] {
			wire.LeadTo("")
			wire.Stall()
		}
		rig.AwaitBalance(rig.Without(nodes, owner)...)
		lab.Contains(t, fail(t, owner, "status"), "etcd is unreachable or has no quorum")
		return func() {
			for member, wire := range wires[owner] {
				wire.LeadTo(etcd.Addrs[member])
				wire.Cut()
			}
		}
	})
	strike("the death of etcd's leader", func(*rig.Gateway) func() {
		leader := etcd.Leader()
		etcd.Kill(leader)
		return func() { etcd.Start(leader) }
	})
	rig.AwaitBalance(nodes...)
	c.awaitWrites(t, "after all faults")
	c.stop()

	// What is checked comes from etcd, through a node whose lease no busy moment ends.
	last := rig.StartWith(t, nodeOptions("d", etcd.URLs(), nodes[0].Options().Devices, steady))
	for _, node := range nodes {
		node.Kill()
	}
	rig.AwaitBalance(last)
	final := device.Dial(t).GetConfig("running").Text("//banner")
	c.note(1<<62, step{read, final, ""})
	c.history[len(c.history)-1].Return = 1<<62 + 1
	t.Logf("%d writes were acknowledged, %d failed their condition, %d were refused, and %d have no known outcome",
		c.count(swapped), c.count(mismatched), c.count(refused), c.count(unknown))
	if !porcupine.CheckOperations(counterModel, c.history) {
		t.Errorf("the history is not linearizable: %+v", c.history)
	}
	c.checkLog(t, last.Log()[1:], final)
	succeed(t, last, "verify")
}

// checkLog wants one record for each step of the counter, with its author.
func (c *counter) checkLog(t *testing.T, records []txidlog.Record, final string) {
	logged, last := values(records), "0"
	if len(logged) != len(records) {
		t.Fatalf("a record is not one step: %+v", records)
	}
	for i, record := range records {
		if !strings.HasPrefix(logged[i], fmt.Sprint(i+1, " ")) || *record.Changes[0].Old != last || record.User != "admin" || slices.Contains(c.refused, logged[i]) {
			t.Errorf("step %d, after %q, is %q from %q by %q", i+1, last, logged[i], *record.Changes[0].Old, record.User)
		}
		last = logged[i]
	}
	lab.Equal(t, "the last record", last, final)
	for _, operation := range c.history {
		if s := operation.Input.(step); s.outcome == swapped && !slices.Contains(logged, s.to) {
			t.Errorf("%q was acknowledged, and is not in the log", s.to)
		}
	}
}

// holdAt stops the first request of an operation on the device, until release.
func holdAt(t *testing.T, router *simrouter.Router, operation string) (arrived <-chan struct{}, release func()) {
	came, proceed := make(chan struct{}), make(chan struct{})
	var once sync.Once
	router.SetHook(func(call simrouter.Call) simrouter.Fault {
		if call.Operation == operation {
			once.Do(func() {
				close(came)
				<-proceed
			})
		}
		return simrouter.Fault{}
	})
	release = sync.OnceFunc(func() { close(proceed) })
	t.Cleanup(release)
	return came, release
}

func awaitSignal(t *testing.T, what string, happened <-chan struct{}) {
	t.Helper()
	select {
	case <-happened:
	case <-time.After(lab.Patience):
		t.Fatal("gave up waiting for: ", what)
	}
}

func TestAnOwnerThatFreezesInAWrite(t *testing.T) {
	t.Parallel()
	// After its edit, the owner would commit; after its commit, it would log the change and answer.
	for operation, want := range map[string]string{"edit-config": "[after]", "commit": "[frozen after]"} {
		t.Run(operation, func(t *testing.T) {
			t.Parallel()
			router := rig.Simulator(t, simrouter.Options{Config: location("first"), KeepsCandidate: true})
			etcd, devices := rig.StartEtcd(t, rig.EtcdOptions{Members: 1}), []rig.Device{rig.Simulated("r1", router.Addr())}
			// Only the owner's lease is to end.
			owner := rig.StartWith(t, nodeOptions("a", etcd.URLs(), devices, "lease: 8s"))
			rig.AwaitBalance(owner)
			other := rig.StartWith(t, nodeOptions("b", etcd.URLs(), devices, steady))
			lab.Equal(t, "the owner", nameOf(rig.AwaitBalance(owner, other)["r1"]), "a")
			reader, relayed, writer := owner.Dial(t, "admin"), other.Dial(t, "admin"), owner.Dial(t, "operator", private)
			writer.MustOK(lab.EditConfig("candidate", location("frozen")))
			arrived, release := holdAt(t, router, operation)
			writer.Send(writer.Envelope("<commit/>"))
			awaitSignal(t, "the device to get "+operation, arrived)
			resume := pause(t, owner)
			release()

			// The frozen owner's sessions are open, and hold both locks.
			relayed.AwaitClose()
			lab.Eventually(t, "a write by the next owner", func() bool {
				got, err := try(other.HTTPClient(), newRequest(http.MethodPatch, other.URL+systemOf("r1"), location("after")))
				return err == nil && got.StatusCode == http.StatusNoContent
			})
			lab.Contains(t, other.Output(), "ended a session of the device's last owner")
			reader.Send(reader.Envelope(getConfig("?", "")))
			resume()
			lab.Lacks(t, strings.Join(reader.AwaitClose(), ""), "<data")
			lab.Lacks(t, strings.Join(writer.AwaitClose(), ""), "<ok")

			rig.AwaitBalance(owner, other)
			records := owner.Log()[1:]
			lab.Equal(t, "the changes", fmt.Sprint(values(records)), want)
			lab.Equal(t, "the first one's user", records[0].User == "operator", operation == "commit")
			lab.Contains(t, router.Running().XML(), "after")
			lab.Equal(t, "the candidate", router.Candidate().XML(), router.Running().XML())
		})
	}
}

func TestWithoutAQuorumWritesAreRefused(t *testing.T) {
	t.Parallel()
	etcd := rig.StartEtcd(t, rig.EtcdOptions{Members: 3})
	routers, devices := simulators(t, 1)
	node := startNodes(t, 1, etcd, devices, "lease: 10s")[0]
	node.AwaitSync()
	client := node.Dial(t, "admin")
	client.MustOK(lab.EditConfig("running", location("with a quorum")))
	etcd.Kill(0)
	etcd.Kill(1)

	const cause = "etcd is unreachable or has no quorum"
	lab.Contains(t, client.RPC(lab.EditConfig("running", location("without"))).Raw, "the change was not sent", cause)
	client.AwaitClose()
	lab.Eventually(t, "the device to have no session", func() bool { return routers["r1"].Sessions() == 0 })
	lab.Contains(t, ask(t, node, http.StatusServiceUnavailable, http.MethodPatch, systemOf("r1"), location("without")).body, "nothing was done", cause)
	_, err := lab.TryDial(t, node.Addr, "admin", ssh.Password(rig.Password))
	lab.Contains(t, fmt.Sprint(err), cause)
	lab.Contains(t, ask(t, node, http.StatusServiceUnavailable, http.MethodGet, "/changes", "").body, cause)
	lab.Contains(t, fail(t, node, "log"), cause)
	ask(t, node, http.StatusServiceUnavailable, http.MethodGet, "/readyz", "")
	lab.Contains(t, get(t, node, "/metrics"), "ncgw_cluster_member 0")

	etcd.Start(1)
	node.AwaitSync()
	locate(t, node, "r1", "again")
	lab.Equal(t, "the changes", len(node.Log()), 3)
	lab.Lacks(t, succeed(t, node, "log"), "without")
}
