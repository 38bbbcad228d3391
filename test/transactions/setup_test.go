// Package transactions_test drives the built gateway's writes from outside.
package transactions_test

import (
	"flag"
	"slices"
	"sync"
	"sync/atomic"
	"testing"

	"golang.org/x/crypto/ssh"

	"ncgw/internal/netconf"
	"ncgw/internal/simrouter"
	"ncgw/test/lab"
	"ncgw/test/rig"
	"ncgw/txidlog"
)

func TestMain(m *testing.M) {
	// The tests mostly wait for SSH logins. The command line still overrides this.
	if err := flag.Set("test.parallel", "6"); err != nil {
		panic(err)
	}
	rig.Main(m)
}

// initial is what every scenario finds on its device.
var initial = router(
	"<settings><hostname>lab</hostname><mpls-enabled>true</mpls-enabled><flags>alpha beta</flags>"+
		"<dns-server>192.0.2.1</dns-server><dns-server>192.0.2.2</dns-server><dns-server>192.0.2.3</dns-server>"+
		"<tag>core</tag><ssh><port>830</port></ssh></settings>"+
		"<ports><port><name>eth0</name><kind>lr:ethernet</kind><description>first</description><mtu>9000</mtu>"+
		"<address>192.0.2.9</address><prefix-length>24</prefix-length><mpls><label>16</label></mpls></port>"+
		"<port><name>eth1</name><kind>lr:ethernet</kind><description>second</description></port></ports>"+
		"<acls><acl><name>edge</name>"+ace("a", "")+ace("b", "")+ace("c", "")+"</acl></acls>") +
	lsps("<lsp><id>1</id><label>17</label></lsp><lsp><id>2</id><label>18</label></lsp>")

// A kind is a device with the lab-router model.
type kind struct {
	name      string
	simulated bool
	// target is the datastore that the device lets clients edit.
	target     string
	startup    bool
	noRollback bool
	// claims are further capabilities of a simulator.
	claims []string
}

var (
	netconfdCandidate = kind{name: "netconfd-candidate", target: "candidate"}
	netconfdRunning   = kind{name: "netconfd-running", target: "running"}
	simCandidate      = kind{name: "sim-candidate", target: "candidate", simulated: true}
	simRunning        = kind{name: "sim-running", target: "running", simulated: true}

	netconfds  = []kind{netconfdCandidate, netconfdRunning}
	simulators = []kind{simCandidate, simRunning}
)

// A bench is a gateway in front of one device.
type bench struct {
	*testing.T
	kind
	gateway  *rig.Gateway
	netconfd *lab.Device       // or
	sim      *simrouter.Router // is nil
	// direct is a session that bypasses the gateway, and observer one that does not.
	direct, observer session
}

// newBench takes further keys of the device's configuration.
func newBench(t *testing.T, k kind, keys ...string) *bench {
	b := &bench{T: t, kind: k}
	if k.simulated {
		b.sim = rig.Simulator(t, simrouter.Options{
			Modules: lab.ModelWithImports(), Config: initial, WritableRunning: k.target == "running", NoRollback: k.noRollback,
			ExtraCapabilities: k.claims,
		})
		b.gateway = rig.Start(t, rig.Simulated("r1", b.sim.Addr(), keys...))
	} else {
		b.netconfd = lab.Start(t, lab.Options{
			Modules: []string{"lab-router"}, Config: `<config xmlns="` + lab.BaseNS + `">` + initial + "</config>",
			WritableRunning: k.target == "running", Startup: k.startup,
		})
		b.gateway = rig.Start(t, rig.Netconfd("r1", b.netconfd, keys...))
	}
	b.direct, b.observer = b.dialDevice(), b.legacy()
	return b
}

// A scenario starts from the initial configuration.
type scenario struct {
	name string
	run  func(*bench)
}

// play runs scenarios one after another on a bench of each kind, since starting one is slow.
func play(t *testing.T, kinds []kind, scenarios []scenario, keys ...string) {
	t.Parallel()
	for _, k := range kinds {
		t.Run(k.name, func(t *testing.T) {
			t.Parallel()
			shared := newBench(t, k, keys...)
			pristine := shared.direct.config("running")
			for _, s := range scenarios {
				t.Run(s.name, func(t *testing.T) {
					b := *shared
					b.T = t
					b.direct, b.observer = b.dialDevice(), b.legacy()
					b.restore(pristine)
					s.run(&b)
				})
			}
		})
	}
}

func (b *bench) restore(pristine string) {
	if b.sim != nil {
		b.sim.SetHook(nil)
	}
	// The locks of the last scenario go when its sessions have been seen to end.
	lab.Eventually(b, "a clean candidate", func() bool { return b.observer.RPC(discard).OK() })
	if b.direct.config("running") != pristine {
		b.change(`<mpls xmlns="` + lab.Namespace + `" nc:operation="remove"/><router xmlns="` + lab.Namespace + `" nc:operation="remove"/>`)
		b.change(initial)
	}
	b.awaitShadow()
	b.same("the restored configuration", b.direct.config("running"), pristine)
}

func (b *bench) dialDevice() session {
	if b.sim != nil {
		return session{lab.Dial(b, b.sim.Addr(), "ncgw", ssh.Password(rig.Password)), b}
	}
	return session{b.netconfd.Dial(b), b}
}

func (b *bench) legacy() session { return session{b.gateway.Dial(b, "admin"), b} }

func (b *bench) private() session {
	return session{b.gateway.Dial(b, "operator", lab.DialOptions{Capabilities: []string{capPrivate}}), b}
}

// changeUnseen edits the device behind the gateway's back.
func (b *bench) changeUnseen(content string) {
	b.Helper()
	lab.Eventually(b, "the device's lock", func() bool { return b.direct.RPC(lock(b.target)).OK() })
	if b.direct.MustOK(editConfig(b.target, "", content)); b.target == "candidate" {
		b.direct.MustOK(commit)
	}
	b.direct.MustOK(unlock(b.target))
}

// change also waits for the gateway to hear of it.
func (b *bench) change(content string) {
	b.Helper()
	b.changeUnseen(content)
	b.awaitShadow()
}

func (b *bench) awaitShadow() {
	b.Helper()
	lab.Eventually(b, "the gateway to show the device's configuration", func() bool {
		return b.observer.config("running") == b.direct.config("running")
	})
}

// onDevice checks a leaf of running, or a list's keys, with the device itself.
func (b *bench) onDevice(path, want string) {
	b.Helper()
	b.direct.has("running", path, want)
}

// leftAlone returns a check that the device is as it is now, with a clean candidate and no lock.
func (b *bench) leftAlone() (check func()) {
	before := b.direct.config("running")
	return func() {
		b.Helper()
		b.same("running", b.direct.config("running"), before)
		b.same("the device's "+b.target, b.direct.config(b.target), before)
		for _, datastore := range []string{b.target, "running"} {
			b.direct.MustOK(lock(datastore))
			b.direct.MustOK(unlock(datastore))
		}
	}
}

func (b *bench) same(what, got, want string) {
	b.Helper()
	if got != want {
		b.Fatalf("%s is\n%s\nwant\n%s", what, got, want)
	}
}

func (b *bench) lastRecord() txidlog.Record {
	records := b.gateway.Log()
	return records[len(records)-1]
}

// spy returns a function that lists the simulator's requests of one operation from now on.
func (b *bench) spy(operation string) func() []string {
	var mu sync.Mutex
	var seen []string
	b.sim.SetHook(func(call simrouter.Call) simrouter.Fault {
		mu.Lock()
		defer mu.Unlock()
		if call.Operation == operation {
			seen = append(seen, string(call.Request.Raw))
		}
		return simrouter.Fault{}
	})
	return func() []string {
		mu.Lock()
		defer mu.Unlock()
		return slices.Clone(seen)
	}
}

// fail gives the simulator's next requests of one operation a fault each.
func (b *bench) fail(operation string, faults ...simrouter.Fault) {
	var mu sync.Mutex
	b.sim.SetHook(func(call simrouter.Call) (fault simrouter.Fault) {
		mu.Lock()
		defer mu.Unlock()
		if call.Operation == operation && len(faults) > 0 {
			fault, faults = faults[0], faults[1:]
		}
		return fault
	})
}

// pauseAt sends a request, and holds the simulator at an operation that it leads to until
// resume. Meanwhile the simulator answers the refused operations with in-use.
func (s session) pauseAt(request, operation string, refused ...string) (resume func()) {
	s.b.Helper()
	var reached atomic.Bool
	resumed := make(chan struct{})
	s.b.sim.SetHook(func(call simrouter.Call) (fault simrouter.Fault) {
		if slices.Contains(refused, call.Operation) {
			fault.Error = netconf.Errorf(netconf.Protocol, netconf.InUse, "not now")
		} else if call.Operation == operation && !reached.Swap(true) {
			<-resumed
		}
		return fault
	})
	resume = sync.OnceFunc(func() { close(resumed) })
	s.b.Cleanup(resume)
	s.Send(s.Envelope(request))
	lab.Eventually(s.b, "the device to get "+operation, reached.Load)
	return resume
}
