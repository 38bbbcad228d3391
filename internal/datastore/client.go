package datastore

import (
	"cmp"
	"context"
	"errors"
	"sync/atomic"

	"ncgw/internal/device"
	"ncgw/internal/netconf"
	"ncgw/internal/query"
	"ncgw/internal/tree"
	"ncgw/policy"
	"ncgw/shadow"
)

// ErrReplaced ends a client whose hello no longer describes the device.
var ErrReplaced = errors.New("the device's capabilities or modules have changed; open a new session")

// ClientOptions describe one user's session.
type ClientOptions struct {
	User string
	// Host is the address that the user connects from.
	Host string
	// Account is nil unless the device checked the user's password.
	Account *device.Account
	// ID is the gateway's id for the session.
	ID uint32
	// Notify gets the notifications of the client's device session.
	Notify func(message []byte)
	// Lost is called if that session ends by itself, and with it its locks, or with
	// a dismissal. The client is then to be closed after its current request.
	Lost func(cause error)
	// Hurry, if set, is told when other clients begin and cease to wait for that session.
	// Meanwhile Notify must not block.
	Hurry func(waitedFor bool)
	// PlainLibrary is for a client that fails on data of modules that it has no
	// text for. It gets library.PlainXML, and newer trees only if it names them.
	PlainLibrary bool

	// local is set by NewLocalClient alone, so no front can ask for it.
	local bool
}

// Client is one user's session with one device. Only DeviceSessionID and
// KeepDeviceSession may be called concurrently with its other methods.
type Client struct {
	ClientOptions
	device  *Device
	policy  *policy.Policy
	offer   offer
	catalog *catalog
	lens    *lens

	asked    netconf.Capabilities // in the client's hello
	upstream *device.Session      // nil until something has to go to the device, and at Rest
	lease    atomic.Pointer[device.Lease]
	closing  atomic.Bool
	locks    map[Name]bool // those that the client took on the device
	invoked  bool          // the client has called an RPC that the gateway does not know

	fetches int // counts the trees that were read on the client's own session

	behindGate bool
	txn        *shadow.Txn // nil unless the client has the write turn
	// ownReads says that nothing from the shadow may reach the user, whose own session does all reads.
	ownReads bool
	// fetchShared, if set, makes the reads of the device.
	fetchShared func(ctx context.Context, operation string, how deviceRead) (tree.Node, error)

	shared  *sharedCandidate
	private *privateCandidate // nil unless the client asked for one
}

// NewClient begins a session, which costs the device nothing until it is needed.
func (d *Device) NewClient(ctx context.Context, options ClientOptions) (*Client, error) {
	c := &Client{ClientOptions: options, device: d, shared: &d.shared, locks: make(map[Name]bool)}
	var retired error
	c.policy, retired = d.admissions.terms()
	if err := cmp.Or(c.Authorize(policy.Read), retired, d.departure()); err != nil {
		return nil, err
	}
	identity, err := d.Shadow.Identity(ctx)
	if err != nil {
		return nil, err
	}
	c.offer = d.offer(identity)
	c.catalog = d.catalogOf(c.offer)
	c.lens = d.lensFor(c.policy.RoleOf(c.User, d.Name), c.catalog)
	if !c.policy.ReadsShadow(c.User, d.Name) {
		c.shunShadow()
	}
	if err := d.admissions.admit(c); err != nil {
		return nil, err
	}
	d.attendance.arrive(c)
	return c, nil
}

// Capabilities are the device's with the gateway's own.
func (c *Client) Capabilities() netconf.Capabilities { return c.catalog.hello }

// Greet takes the capabilities of the client's hello.
func (c *Client) Greet(capabilities netconf.Capabilities) {
	c.asked = capabilities.Without(netconf.CapTxid, netconf.CapTxidEtag)
	switch {
	case capabilities.Has(netconf.CapPrivateCandidate) && c.offer.PrivateCandidate:
		c.asked, c.private = c.asked.Without(netconf.CapPrivateCandidate), c.device.Candidates.newPrivate(c.User)
	case device.GivesOwnCandidate(c.offer.Capabilities, capabilities):
		// The device keeps a candidate for this session, so its conditions are nobody else's.
		c.shared = &sharedCandidate{}
	}
}

// Check returns ErrReplaced or a dismissal once the session has to end.
func (c *Client) Check(ctx context.Context) error {
	if err := cmp.Or(c.device.admissions.dismissal(c), c.device.departure()); err != nil {
		return err
	}
	if identity, _ := c.device.Shadow.Identity(ctx); identity != c.offer.Identity {
		return ErrReplaced
	}
	return nil
}

// Adds tells which features the gateway adds in this session.
func (c *Client) Adds() Features { return c.offer.Features }

// DeviceImplements reports whether the device itself has the module of a namespace.
func (c *Client) DeviceImplements(namespace string) bool { return c.offer.implements(namespace) }

// DeviceHas reports whether the device itself has a capability.
func (c *Client) DeviceHas(capability string) bool { return c.offer.has(capability) }

// History names the versions of the device's configuration.
func (c *Client) History() query.History { return c.device.Shadow.Log() }

// Authorize returns the access-denied error for an action that the user may not take.
func (c *Client) Authorize(action policy.Action) error {
	if c.local {
		return nil
	}
	if err := c.policy.Authorize(c.User, c.device.Name, action); err != nil {
		return netconf.Errorf(netconf.Protocol, netconf.AccessDenied, "%v", err)
	}
	return nil
}

// Relay forwards a request that changes no configuration and takes no lock.
func (c *Client) Relay(ctx context.Context, action policy.Action, forward Forward) error {
	if err := c.Authorize(action); err != nil {
		return err
	}
	return c.forward(ctx, forward)
}

func (c *Client) forward(ctx context.Context, forward Forward) error {
	session, err := c.session(ctx)
	if err != nil {
		return err
	}
	return forward(ctx, session)
}

// Close ends the session: its private candidate, its locks, and any confirmed
// commit that does not persist. If goodbye is not nil, it tells the device
// first, so that the locks are gone when Close returns.
func (c *Client) Close(ctx context.Context, goodbye Forward) (err error) {
	if c.closing.Swap(true) {
		return nil
	}
	defer c.device.admissions.leave(c)
	defer c.device.attendance.leave(c)
	c.shared.release(c)
	c.private.release()
	if c.resume(); c.upstream == nil {
		return nil
	}
	if goodbye != nil && c.upstream.Err() == nil {
		err = goodbye(ctx, c.upstream)
	}
	c.upstream.Close()
	c.device.Shadow.SessionEnded(c.upstream.ID())
	return err
}
