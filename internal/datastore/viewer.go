package datastore

import (
	"context"

	"ncgw/internal/access"
	"ncgw/internal/device"
	"ncgw/internal/netconf"
	"ncgw/internal/query"
	"ncgw/internal/schema"
	"ncgw/internal/tree"
	"ncgw/internal/xmlscan"
	"ncgw/policy"
	"ncgw/shadow"
)

// A Viewer sees what a client's user sees, but beside that client's requests and
// after them. It is safe for concurrent use.
type Viewer struct {
	// client is never given a device session, and so never changes.
	client *Client
}

// Audience is equal for the viewers that get the same answers from a device.
type Audience struct {
	lens     *lens
	account  *device.Account
	ownReads bool
}

// Viewer returns the access-denied error if the user may not read.
func (c *Client) Viewer() (*Viewer, error) {
	if err := c.Authorize(policy.Read); err != nil {
		return nil, err
	}
	return &Viewer{c.twin(ClientOptions{})}, nil
}

// twin returns a client with the same rights and account, which is no session of the user's.
func (c *Client) twin(options ClientOptions) *Client {
	options.User, options.Account = c.User, c.Account
	if options.Lost == nil {
		options.Lost = func(error) {}
	}
	return &Client{ClientOptions: options, device: c.device, policy: c.policy, offer: c.offer, catalog: c.catalog, lens: c.lens, ownReads: c.ownReads}
}

// hangUp is Close for a twin.
func (c *Client) hangUp() {
	c.closing.Store(true)
	if c.resume(); c.upstream != nil {
		c.upstream.Close()
	}
}

// Device is the one that is viewed.
func (v *Viewer) Device() *Device { return v.client.device }

// Audience tells with whom work can be shared.
func (v *Viewer) Audience() Audience { return v.client.audience() }

func (c *Client) audience() Audience { return Audience{c.lens, c.Account, c.ownReads} }

// Model is the device's schema with the gateway's own trees.
func (v *Viewer) Model() *schema.Schema { return v.client.catalog.model }

// SeesLog is as for the client.
func (v *Viewer) SeesLog() bool { return v.client.SeesLog() }

// Identity is what the device said of itself when the viewer was made.
func (v *Viewer) Identity() *shadow.Identity { return v.client.offer.Identity }

// Outdated reports whether the device's capabilities or modules have changed.
func (v *Viewer) Outdated(ctx context.Context) bool {
	identity, err := v.client.device.Shadow.Identity(ctx)
	return err == nil && identity != v.client.offer.Identity
}

// Compile returns a filter for a datastore, which knows no txids.
func (v *Viewer) Compile(ctx context.Context, source Name, f Filter) (*query.Filter, error) {
	if source == Running && v.SeesLog() {
		if err := v.client.adoptNamespaces(ctx, f.Holder); err != nil {
			return nil, err
		}
	}
	filter, err := v.client.compile(Read{Source: source, Operation: &xmlscan.Element{}, Filter: f})
	if err == nil {
		filter.IgnoreTxids()
	}
	return filter, err
}

// Running returns a fresh view from the shadow, whatever serve-stale says.
func (v *Viewer) Running(ctx context.Context) (access.View, error) {
	root, err := v.client.running(ctx)
	if err != nil {
		return access.View{}, err
	}
	if status := v.client.device.Shadow.Status(); !status.Connected {
		return access.View{}, netconf.Errorf(netconf.Application, netconf.OperationFailed, "device %s is unreachable: %s", status.Name, status.Error).
			WithAppTag(netconf.DeviceUnreachable)
	}
	if !v.client.Conceals() {
		return v.client.lens.View(root, access.View{}), nil
	}
	return v.client.lens.viewOfRunning(root), nil
}

// View returns the view of a version of running, given that of another. It is false under another schema.
func (v *Viewer) View(running tree.Node, earlier access.View) (access.View, bool) {
	if running.Schema() != v.client.offer.Model.Root {
		return earlier, false
	}
	return v.client.lens.View(running, earlier), true
}

// Writing reports whether a client's write or lock is under way.
func (d *Device) Writing() bool { return len(d.gate) > 0 }
