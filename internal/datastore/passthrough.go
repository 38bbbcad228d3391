package datastore

import (
	"context"
	"errors"
	"sync"

	"ncgw/internal/device"
	"ncgw/internal/netconf"
	"ncgw/internal/tree"
)

// maxPasswordChecks bounds the sessions with one device that strangers can be opening.
const maxPasswordChecks = 4

// LogIn has the device check a client's password. The caller closes the account.
func (d *Device) LogIn(ctx context.Context, login device.Login) (*device.Account, error) {
	// The gateway's own login comes first, and pins the host key if that is to be done.
	if _, err := d.Shadow.Identity(ctx); err != nil {
		return nil, err
	}
	select {
	case d.passwordChecks <- struct{}{}:
		defer func() { <-d.passwordChecks }()
		return d.Target.LogIn(ctx, login)
	case <-ctx.Done():
		return nil, context.Cause(ctx)
	}
}

// newLease gets a session under the client's own account if it has one, and else under the gateway's.
func (c *Client) newLease(ctx context.Context, options device.SessionOptions) (*device.Lease, error) {
	if c.Account == nil {
		return c.device.Target.Lease(ctx, options)
	}
	lease, err := c.Account.Lease(ctx, options)
	if errors.Is(err, device.ErrPasswordLapsed) {
		c.Lost(err)
		return nil, netconf.Errorf(netconf.Protocol, netconf.AccessDenied, "%v", err)
	}
	return lease, err
}

// shunShadow takes from a client all that is built on what the gateway's own account has read.
func (c *Client) shunShadow() {
	c.ownReads, c.offer.withoutLog = true, true
	if c.offer.SharedCandidate {
		c.shared = &sharedCandidate{}
	}
	c.offer.Txid, c.offer.PrivateCandidate, c.offer.SharedCandidate = false, false, false
	c.catalog = c.catalog.withoutShadow.get(c)
}

// reducedCatalog is a catalog's counterpart for clients that are not served from the shadow.
type reducedCatalog struct {
	once    sync.Once
	catalog *catalog
}

// get keeps the full catalog's model, which the rights of roles refer to.
func (r *reducedCatalog) get(c *Client) *catalog {
	r.once.Do(func() {
		reduced, said := *c.catalog, newCatalog(c.offer, c.device.Texts)
		reduced.hello, reduced.library = said.hello, said.library
		reduced.libraryTree = sync.OnceValues(func() (tree.Node, error) { return tree.Parse(reduced.model.Root, reduced.library.XML()) })
		reduced.plainLibraryTree = sync.OnceValues(func() (tree.Node, error) { return tree.Parse(reduced.model.Root, reduced.library.PlainXML()) })
		r.catalog = &reduced
	})
	return r.catalog
}

// Attend puts the session that checked a password to use, if every read will need one.
func (c *Client) Attend(ctx context.Context) (err error) {
	if c.ownReads {
		_, err = c.session(ctx)
		c.Rest()
	}
	return err
}

// errOthersCondition names no node and no txid, since those come from the shadow.
func errOthersCondition() error {
	return netconf.Errorf(netconf.Protocol, netconf.OperationFailed,
		"the candidate holds another session's conditional edit, and running has changed since that was made")
}
