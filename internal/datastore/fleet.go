package datastore

import (
	"context"
	"maps"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"ncgw/policy"
)

// Fleet is the devices that this gateway serves now, and the policy in force. It
// is safe for concurrent use once Replace or Enforce has been called.
type Fleet struct {
	changing sync.Mutex
	current  atomic.Pointer[roster]
}

type roster struct {
	policy   *policy.Policy
	sorted   []*Device
	replaced chan struct{}
}

func (r *roster) find(name string) (at int, found bool) {
	return slices.BinarySearchFunc(r.sorted, name, func(d *Device, name string) int { return strings.Compare(d.Name, name) })
}

func (r *roster) device(name string) *Device {
	if at, found := r.find(name); found {
		return r.sorted[at]
	}
	return nil
}

// change is given a copy of the roster, whose slice it must not modify.
func (f *Fleet) change(alter func(*roster)) {
	f.changing.Lock()
	defer f.changing.Unlock()
	var next roster
	old := f.current.Load()
	if old != nil {
		next = *old
		defer close(old.replaced)
	}
	alter(&next)
	next.replaced = make(chan struct{})
	f.current.Store(&next)
	for _, d := range next.sorted {
		if d.Policy() != next.policy {
			d.admissions.enforce(next.policy)
		}
	}
}

// Replace takes effect for all requests that begin afterwards, and ends the clients
// whose rights p changes. A device that is left out is for the caller to retire.
func (f *Fleet) Replace(p *policy.Policy, devices map[string]*Device) {
	sorted := slices.SortedFunc(maps.Values(devices), func(a, b *Device) int { return strings.Compare(a.Name, b.Name) })
	f.change(func(r *roster) { r.policy, r.sorted = p, sorted })
}

// Enforce is Replace with the devices that there are.
func (f *Fleet) Enforce(p *policy.Policy) { f.change(func(r *roster) { r.policy = p }) }

// Add takes a device whose name no other has.
func (f *Fleet) Add(d *Device) {
	f.change(func(r *roster) {
		at, _ := r.find(d.Name)
		r.sorted = slices.Insert(slices.Clip(r.sorted), at, d)
	})
}

// Remove leaves it to the caller to retire the device.
func (f *Fleet) Remove(d *Device) {
	f.change(func(r *roster) {
		r.sorted = slices.DeleteFunc(slices.Clone(r.sorted), func(other *Device) bool { return other == d })
	})
}

// Policy is the one in force.
func (f *Fleet) Policy() *policy.Policy { return f.current.Load().policy }

// Device returns nil for one that is not served here.
func (f *Fleet) Device(name string) *Device { return f.current.Load().device(name) }

// AwaitDevice returns nil if ctx ends before the device is served here.
func (f *Fleet) AwaitDevice(ctx context.Context, name string) *Device {
	for {
		r := f.current.Load()
		if d := r.device(name); d != nil {
			return d
		}
		select {
		case <-r.replaced:
		case <-ctx.Done():
			return nil
		}
	}
}

// Devices are sorted by name, and must not be modified.
func (f *Fleet) Devices() []*Device { return f.current.Load().sorted }
