package core_test

import (
	"cmp"
	"slices"
	"sync"
	"testing"

	"golang.org/x/crypto/ssh"

	"ncgw/internal/simrouter"
	"ncgw/test/lab"
	"ncgw/test/rig"
)

const simXMLNS = ` xmlns="` + simrouter.Namespace + `"`

func system(leaves string) string { return "<system" + simXMLNS + ">" + leaves + "</system>" }
func hostname(name string) string { return system("<hostname>" + name + "</hostname>") }

func route(i int, leaves string) string {
	return "<routes" + simXMLNS + "><route><vrf>default</vrf><prefix>" + simrouter.RoutePrefix(i) + "</prefix>" + leaves + "</route></routes>"
}

func hostnameOf(client *lab.Client) string { return client.GetConfig("running").Text("//hostname") }

// router is a simulated router whose requests can be counted and made to fail.
type router struct {
	*simrouter.Router

	mu    sync.Mutex
	calls []simrouter.Call
	fault func(simrouter.Call) simrouter.Fault
}

// startRouter's default configuration is large enough for reads to be scoped.
func startRouter(t testing.TB, options simrouter.Options) *router {
	t.Helper()
	options.Config = cmp.Or(options.Config, simrouter.GenerateConfig(60))
	r := &router{Router: rig.Simulator(t, options)}
	r.SetHook(func(call simrouter.Call) simrouter.Fault {
		r.mu.Lock()
		r.calls = append(r.calls, call)
		fault := r.fault
		r.mu.Unlock()
		if fault == nil {
			return simrouter.Fault{}
		}
		return fault(call)
	})
	return r
}

// simulate puts a gateway in front of a new router. The keys are the device's, in YAML.
func simulate(t testing.TB, options simrouter.Options, keys ...string) (*router, *rig.Gateway) {
	t.Helper()
	r := startRouter(t, options)
	return r, rig.Start(t, rig.Simulated("r1", r.Addr(), keys...))
}

func (r *router) setFault(fault func(simrouter.Call) simrouter.Fault) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.fault = fault
}

// fail makes every request with an operation go wrong, until the next setFault.
func (r *router) fail(operation string, fault simrouter.Fault) {
	r.setFault(func(call simrouter.Call) simrouter.Fault {
		if call.Operation != operation {
			return simrouter.Fault{}
		}
		return fault
	})
}

// hold blocks the requests with an operation until release, which lets them go on with a fault.
func (r *router) hold(t testing.TB, operation string, fault simrouter.Fault) (release func()) {
	released := make(chan struct{})
	release = sync.OnceFunc(func() {
		r.setFault(nil)
		close(released)
	})
	t.Cleanup(release)
	r.setFault(func(call simrouter.Call) simrouter.Fault {
		if call.Operation != operation {
			return simrouter.Fault{}
		}
		<-released
		return fault
	})
	return release
}

// seen returns the requests so far with an operation, or all for "".
func (r *router) seen(operation string) []simrouter.Call {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.DeleteFunc(slices.Clone(r.calls), func(call simrouter.Call) bool { return operation != "" && call.Operation != operation })
}

func (r *router) await(t testing.TB, operation string, count int) {
	t.Helper()
	lab.Eventually(t, "the router to get <"+operation+">", func() bool { return len(r.seen(operation)) >= count })
}

func (r *router) fullReads() int {
	return len(slices.DeleteFunc(r.seen("get-config"), func(call simrouter.Call) bool { return call.Request.Operation.Child("filter") != nil }))
}

func (r *router) dial(t testing.TB) *lab.Client {
	t.Helper()
	return lab.Dial(t, r.Addr(), "ncgw", ssh.Password(rig.Password))
}

// mirroredBy checks that a client's shadow holds the router's running configuration.
func (r *router) mirroredBy(t testing.TB, client *lab.Client) {
	t.Helper()
	sameText(t, "the shadow", content(lab.Parse(t, "<data>"+r.Running().XML()+"</data>").Root), content(readShadow(client).Data()))
}

func awaitHostname(t testing.TB, client *lab.Client, name string) {
	t.Helper()
	lab.Eventually(t, "the hostname "+name, func() bool { return readShadow(client).Text("//hostname") == name })
}

// inBackground sends a request, and returns a function that waits for the reply.
func inBackground(client *lab.Client, operation string, attributes ...string) func() *lab.Message {
	client.Send(client.Envelope(operation, attributes...))
	return client.Receive
}
