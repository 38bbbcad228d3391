// Package datastore is what one user can do to one device, whatever the protocol:
// read, edit, lock, commit and compare. Candidates live here, and policy is
// applied here.
//
// An operation that is the device's own business takes a Forward, with which
// the front sends its client's request as it was written.
package datastore

import (
	"context"
	"log/slog"
	"math"
	"slices"
	"time"

	"ncgw/internal/device"
	"ncgw/internal/netconf"
	"ncgw/internal/schema"
	"ncgw/policy"
	"ncgw/shadow"
	"ncgw/tracing"
)

// Name names a datastore.
type Name string

// Elsewhere is a URL, or a datastore that only the device knows.
const (
	Running     Name = "running"
	Candidate   Name = "candidate"
	Startup     Name = "startup"
	Intended    Name = "intended"
	Operational Name = "operational"
	Elsewhere   Name = "elsewhere"
)

// Forward sends the client's request on its device session. An rpc-error in the
// reply gives a *device.Refusal.
type Forward func(context.Context, *device.Session) error

// Features are what the gateway may add to a device.
type Features struct {
	Txid             bool
	PrivateCandidate bool
	// SharedCandidate is for a device without a candidate.
	SharedCandidate bool
	NMDA            bool
	Compare         bool
	Pagination      bool
	// YANGLibrary stands for /netconf-state, /system-capabilities and get-schema too.
	YANGLibrary   bool
	Subscriptions bool
}

// PushSettings are for internal/push. docs/subscriptions.md explains them.
type PushSettings struct {
	MaxSubscriptions, MaxSubscriptionsPerUser int
	MinPeriod                                 time.Duration
	MaxQueue                                  int64
	PollInterval                              time.Duration
	Envelope                                  bool
}

// Options describe one device.
type Options struct {
	Name   string
	Shadow *shadow.Shadow
	Target *device.Target
	// Policy holds until a Fleet is given another.
	Policy *policy.Policy
	Paging *Paging
	// Candidates may be nil, for no limits.
	Candidates *CandidateLimits
	Logger     *slog.Logger
	// Texts is the library that the shadow loads its schema from.
	Texts    *schema.Library
	Features Features
	Push     PushSettings
	// LockWait is how long a write waits for another session's lock.
	LockWait time.Duration
}

// Device is safe for concurrent use.
type Device struct {
	Options

	// gate is held over each operation that writes or locks on the device, so
	// that the gateway's clients never meet the locks that it takes for others.
	// Nobody holds it while waiting for a lock.
	gate chan struct{}
	// passwordChecks has a place for each pass-through login under way.
	passwordChecks chan struct{}

	catalogs   catalogs
	lenses     lenses
	attendance attendance
	publishing publishing
	samplers   samplers
	admissions admissions

	shared sharedCandidate
	// trial is the latest confirmed commit of a private candidate. The gate guards it.
	trial   *trial
	pending pendingCommit
}

// NewDevice takes up the conditions that were pending when the gateway stopped.
func NewDevice(options Options) (*Device, error) {
	d := &Device{Options: options, gate: make(chan struct{}, 1), shared: sharedCandidate{store: options.Shadow}}
	d.passwordChecks = make(chan struct{}, maxPasswordChecks)
	d.admissions = admissions{policy: options.Policy, clients: make(map[*Client]error), vacant: make(chan struct{})}
	if d.Candidates == nil {
		d.Candidates = NewCandidateLimits(math.MaxInt, math.MaxInt64)
	}
	if options.Shadow.Status().StoreFailed {
		return d, nil // it takes no client
	}
	var err error
	d.shared.current.conditions, err = loadConditions(options.Shadow)
	return d, err
}

func (d *Device) enter(ctx context.Context) (leave func(), err error) {
	limit := time.NewTimer(d.Target.RPCTimeout)
	defer limit.Stop()
	select {
	case d.gate <- struct{}{}:
		return func() { <-d.gate }, nil
	case <-limit.C:
		return nil, netconf.Errorf(netconf.Application, netconf.InUse, "device %s has been busy with other writes for %v", d.Name, d.Target.RPCTimeout)
	case <-ctx.Done():
		return nil, context.Cause(ctx)
	}
}

// offer is what a device can do with the gateway's help.
type offer struct {
	*shadow.Identity
	Features
	withoutLog, envelope bool
}

// For returns those of the features that work with a device.
func (f Features) For(identity *shadow.Identity) Features { return f.offer(identity).Features }

func (d *Device) offer(identity *shadow.Identity) offer {
	o := d.Features.offer(identity)
	o.envelope = d.Push.Envelope
	return o
}

func (f Features) offer(identity *shadow.Identity) offer {
	o := offer{Identity: identity, Features: f}
	modelled := slices.ContainsFunc(identity.Model.Root.Children, func(top *schema.Node) bool { return top.Config })
	o.SharedCandidate = o.SharedCandidate && modelled && !o.has(netconf.CapCandidate) && o.has(netconf.CapWritableRunning)
	// Without YANG, only the device's candidate can show in time that an edit was misunderstood.
	o.PrivateCandidate = o.PrivateCandidate && ((modelled || identity.Model.HasListRules()) && o.has(netconf.CapCandidate) || o.SharedCandidate)
	return o
}

// has is about the device itself.
func (o offer) has(capabilities ...string) bool {
	return slices.ContainsFunc(capabilities, o.Capabilities.Has)
}

func (o offer) implements(namespace string) bool {
	module := o.Model.ModuleByNamespace(namespace)
	return module != nil && module.Implemented || o.has(namespace)
}

func (o offer) capabilities() netconf.Capabilities {
	// The txids that clients see are always the gateway's.
	all := o.Capabilities.Without(netconf.CapTxid, netconf.CapTxidEtag).With(netconf.Base10, netconf.Base11, tracing.Capability)
	if o.Txid {
		all = all.With(netconf.CapTxidEtag, netconf.CapTxid)
	}
	if o.SharedCandidate {
		all = all.With(netconf.CapCandidate)
	}
	if o.addsNotifications() {
		all = all.With(netconf.CapNotification, netconf.CapInterleave)
	}
	if o.PrivateCandidate {
		all = all.Without(netconf.CapPrivateCandidate).With(netconf.CapPrivateCandidate)
	}
	return all
}

func notSupported(format string, args ...any) *netconf.Error {
	return netconf.Errorf(netconf.Protocol, netconf.OperationNotSupported, format, args...)
}

func invalid(format string, args ...any) *netconf.Error {
	return netconf.Errorf(netconf.Protocol, netconf.InvalidValue, format, args...)
}
