package faults_test

import (
	"cmp"
	"fmt"
	"maps"
	"regexp"
	"strings"
	"sync"
	"testing"

	"golang.org/x/crypto/ssh"

	"ncgw/internal/simrouter"
	"ncgw/internal/tree"
	"ncgw/test/lab"
	"ncgw/test/rig"
)

// A signal is how the gateway learns of a device's changes.
type signal string

const events, probe, noSignal signal = "events", "probe", "none"

var signals = []signal{events, probe, noSignal}

const probeProfile = `profile: {probe: {request: '<get><filter type="subtree"><commit-id xmlns="urn:probe"/></filter></get>', element: //commit-id}}`

// A kind of device.
type kind struct {
	writableRunning bool
	signal          signal
	keepsCandidate  bool
}

func (k kind) String() string {
	switch {
	case k.writableRunning:
		return "running-" + string(k.signal)
	case k.keepsCandidate:
		return "keeping-" + string(k.signal)
	default:
		return "candidate-" + string(k.signal)
	}
}

// Each write creates or deletes an entry with a name of its own, its mark.
var markPattern = regexp.MustCompile(`mark\d{5}`)

// An effect is "create" or "delete", and a mark.
type effect struct{ op, mark string }

type hook = func(simrouter.Call) simrouter.Fault

// A router is a simulated one behind a relay. It keeps its own record of requests and states.
type router struct {
	*simrouter.Router
	t       testing.TB
	relay   *lab.Relay
	options simrouter.Options

	mu      sync.Mutex
	made    map[effect]int
	sent    map[effect]int
	staged  map[uint32]effect // by session
	commits map[effect]int
	version int
	fault   hook
}

func startRouter(t testing.TB, k kind) *router {
	r := &router{t: t, relay: lab.StartRelay(t), made: map[effect]int{}, sent: map[effect]int{}, staged: map[uint32]effect{}, commits: map[effect]int{}}
	r.options = simrouter.Options{
		Config: simrouter.GenerateConfig(30), WritableRunning: k.writableRunning, NoEvents: k.signal != events,
		KeepsCandidate: k.keepsCandidate, Changed: r.changed,
	}
	r.boot()
	return r
}

func (r *router) boot() {
	r.options.HostKey = hostKey()
	r.Router = rig.Simulator(r.t, r.options)
	r.SetHook(r.requested)
	r.relay.LeadTo(r.Addr())
}

// reboot keeps running, and nothing else. Session ids begin anew.
func (r *router) reboot(whileDown func()) {
	r.Close()
	r.relay.LeadTo("")
	r.relay.Cut()
	r.options.Config = r.Running().XML()
	whileDown()
	r.boot()
}

func (r *router) changed(before, after tree.Node) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.version++
	countChanges(r.made, marksIn(before.XML()), marksIn(after.XML()))
}

func countChanges(made map[effect]int, was, is map[string]bool) {
	for mark := range is {
		if !was[mark] {
			made[effect{"create", mark}]++
		}
	}
	for mark := range was {
		if !is[mark] {
			made[effect{"delete", mark}]++
		}
	}
}

func marksIn(text string) map[string]bool {
	marks := map[string]bool{}
	for _, mark := range markPattern.FindAllString(text, -1) {
		marks[mark] = true
	}
	return marks
}

func (r *router) requested(call simrouter.Call) (fault simrouter.Fault) {
	request := string(call.Request.Raw)
	r.mu.Lock()
	switch call.Operation {
	case "edit-config":
		e := effect{"create", markPattern.FindString(request)}
		if strings.Contains(request, `"delete"`) || strings.Contains(request, `"remove"`) {
			e.op = "delete"
		}
		r.sent[e]++
		r.staged[call.SessionID] = e
	case "commit":
		r.commits[r.staged[call.SessionID]]++
	}
	inject := r.fault
	r.mu.Unlock()
	if inject != nil {
		fault = inject(call)
	}
	if strings.Contains(request, "<commit-id") {
		r.mu.Lock()
		defer r.mu.Unlock()
		fault.Body = cmp.Or(fault.Body, fmt.Sprintf("<data><commit-id>%d</commit-id></data>", r.version))
	}
	return fault
}

func (r *router) setFault(fault hook) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.fault = fault
}

func (r *router) dial() *lab.Client {
	return lab.Dial(r.t, r.Addr(), "ncgw", ssh.Password(rig.Password))
}

func (r *router) entry(mark, leaves string) string {
	return `<interfaces xmlns="` + simrouter.Namespace + `"><interface><name>` + mark + "</name>" + leaves + "</interface></interfaces>"
}

func (r *router) resource() string { return "sim-router:interfaces" }

func (r *router) editDirectly(content string) error { return r.Edit("cli", content) }

func (r *router) testify() testimony {
	r.mu.Lock()
	seen := testimony{made: maps.Clone(r.made), sent: maps.Clone(r.sent), commits: maps.Clone(r.commits)}
	r.mu.Unlock()
	running, candidate := r.Locks()
	seen.locked, seen.dirty = running != 0 || candidate != 0, r.Candidate() != r.Running()
	return seen
}

func (r *router) running() string {
	return content(lab.Parse(r.t, "<data>"+r.Running().XML()+"</data>").Root)
}
