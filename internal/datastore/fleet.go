package datastore

import (
	"maps"
	"slices"
	"sync/atomic"

	"ncgw/policy"
)

// Fleet is the devices that the gateway serves now, and the policy in force. It
// is safe for concurrent use once Replace has been called.
type Fleet struct {
	current atomic.Pointer[roster]
}

type roster struct {
	policy *policy.Policy
	byName map[string]*Device
	sorted []*Device
}

// Replace takes effect for all requests that begin afterwards, and ends the clients
// whose rights p changes. A device that is left out is for the caller to retire.
func (f *Fleet) Replace(p *policy.Policy, devices map[string]*Device) {
	next := &roster{policy: p, byName: maps.Clone(devices)}
	for _, name := range slices.Sorted(maps.Keys(devices)) {
		next.sorted = append(next.sorted, devices[name])
	}
	f.current.Store(next)
	for _, d := range next.sorted {
		d.admissions.enforce(p)
	}
}

// Policy is the one in force.
func (f *Fleet) Policy() *policy.Policy { return f.current.Load().policy }

// Device returns nil for an unknown name.
func (f *Fleet) Device(name string) *Device { return f.current.Load().byName[name] }

// Devices are sorted by name, and must not be modified.
func (f *Fleet) Devices() []*Device { return f.current.Load().sorted }
