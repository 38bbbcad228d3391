// Package simrouter is a simulated legacy router: a NETCONF server over real SSH
// that has none of the gateway's features. It serves the demo, fault tests and
// large benchmarks.
//
// It checks structure and types, but no must, leafref or mandatory statement,
// and no when other than that of its default model.
package simrouter

import (
	"cmp"
	"fmt"
	"net"
	"strings"
	"sync"

	"golang.org/x/crypto/ssh"

	"ncgw/internal/edit"
	"ncgw/internal/netconf"
	"ncgw/internal/query"
	"ncgw/internal/schema"
	"ncgw/internal/tree"
	"ncgw/internal/xmlscan"
)

// Options describe a router.
type Options struct {
	Listen             string // default 127.0.0.1:0
	Username, Password string
	// Authenticate, if set, judges the passwords of all other names.
	Authenticate func(user, password string) bool
	HostKey      ssh.Signer // default: generated
	Modules      []string   // YANG texts; default: Model
	// Config is the content of running at the start. What the modules do not
	// explain is served as it is, but cannot be edited.
	Config string
	// State is data whose config false nodes get returns, wherever running has their list entries.
	// Those that are in Config are ignored, so one document can serve as both.
	State string
	// KeepOrder keeps system-ordered lists and leaf-lists in the order given, until they are edited.
	KeepOrder bool
	// WritableRunning takes the place of :candidate and :confirmed-commit.
	WritableRunning bool

	Base10Only   bool
	NoEvents     bool
	NoGetSchema  bool // and no /netconf-state
	NoInterleave bool
	// NoRollback also makes a failed edit keep its top-level parts ahead of the failure.
	NoRollback bool
	// KeepsCandidate leaves the candidate's changes there when its lock is given up or lost.
	KeepsCandidate    bool
	ExtraCapabilities []string
	// Changed, if set, sees each change of running, in order. It must not call the router's methods.
	Changed func(before, after tree.Node)
}

// Router is a running simulation. Its methods are safe for concurrent use.
type Router struct {
	options      Options
	modules      []module
	capabilities netconf.Capabilities
	hasModel     bool // the default one
	listener     net.Listener

	mu                 sync.Mutex
	closed             bool
	connections        map[net.Conn]bool
	sessions           map[uint32]*session
	lastID             uint32
	running, candidate datastore
	state              tree.Node
	pending            *confirmedCommit
	hook               func(Call) Fault
	eventHolds         int
	dropsEvents        bool
}

// Start returns a router that is listening.
func Start(options Options) (*Router, error) {
	if len(options.Modules) == 0 {
		options.Modules = []string{Model}
	}
	modules, err := readModules(options.Modules)
	if err != nil {
		return nil, fmt.Errorf("simulated router: %w", err)
	}
	model := schema.Compile(options.Modules...)
	root, err := options.parse(model.Root, options.Config)
	if err != nil {
		return nil, fmt.Errorf("simulated router: initial configuration: %w", err)
	}
	root = query.OnlyConfig(root)
	state, err := options.parseState(model.Root, options.State)
	if err != nil {
		return nil, err
	}
	options.Config, options.State = "", "" // they may be large
	if options.HostKey == nil {
		if options.HostKey, err = generateHostKey(); err != nil {
			return nil, fmt.Errorf("simulated router: %w", err)
		}
	}
	listener, err := net.Listen("tcp", cmp.Or(options.Listen, "127.0.0.1:0"))
	if err != nil {
		return nil, fmt.Errorf("simulated router: %w", err)
	}
	r := &Router{
		options:      options,
		modules:      modules,
		capabilities: capabilities(options, modules),
		hasModel:     model.ModuleByNamespace(Namespace) != nil,
		listener:     listener,
		connections:  map[net.Conn]bool{},
		sessions:     map[uint32]*session{},
		running:      datastore{name: "running", root: root},
		candidate:    datastore{name: "candidate", root: root},
		state:        state,
	}
	go r.accept()
	return r, nil
}

// Addr is the host and port that the router listens on.
func (r *Router) Addr() string { return r.listener.Addr().String() }

// HostKey is the key that the router identifies itself with.
func (r *Router) HostKey() ssh.PublicKey { return r.options.HostKey.PublicKey() }

// Close stops listening and cuts every session. It does not wait for a hook that blocks.
func (r *Router) Close() {
	_ = r.listener.Close()
	r.mu.Lock()
	defer r.mu.Unlock()
	r.closed = true
	r.dropSessions()
	r.settle()
}

// DropSessions cuts every connection. Their locks are free when it returns.
func (r *Router) DropSessions() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.dropSessions()
}

func (r *Router) dropSessions() {
	for connection := range r.connections {
		_ = connection.Close()
	}
	for _, s := range r.sessions {
		r.end(s)
	}
}

// Running returns the running configuration.
func (r *Router) Running() tree.Node {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.running.root
}

// Candidate returns the candidate, which is == Running unless it has been changed.
func (r *Router) Candidate() tree.Node {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.candidate.root
}

// Sessions counts the open NETCONF sessions.
func (r *Router) Sessions() int {
	r.mu.Lock()
	defer r.mu.Unlock()
	return len(r.sessions)
}

// Locks returns the ids of the sessions that hold the locks, or 0.
func (r *Router) Locks() (running, candidate uint32) {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.running.holder, r.candidate.holder
}

// Edit changes running as a user at the router's command line would. configXML
// is the content of a <config>, in which the prefixes nc and yang are bound.
// Either lock, or a pending confirmed commit, makes it fail with in-use.
// Uncommitted changes in the candidate stay there. A refusal is a *netconf.Error.
func (r *Router) Edit(user, configXML string) error {
	const start = `<config xmlns="` + netconf.BaseNS + `" xmlns:nc="` + netconf.BaseNS + `" xmlns:yang="` + netconf.YANGNS + `">`
	config, err := xmlscan.Parse([]byte(start+strings.TrimSpace(configXML)+"</config>"), xmlscan.Options{})
	if err != nil {
		return netconf.Unreadable(err)
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	cli := actor{user: user}
	if err := cmp.Or(r.running.checkFree(cli), r.candidate.checkFree(cli)); err != nil {
		return err
	}
	if r.pending != nil {
		return errCommitPending()
	}
	root, errs := r.edited(r.running.root, config, edit.Options{})
	if len(errs) > 0 {
		return errs[0]
	}
	if r.candidateIsDirty() {
		r.candidate.root, _ = r.edited(r.candidate.root, config, edit.Options{ContinueOnError: true})
	}
	r.changeRunning(root, cli)
	return nil
}
