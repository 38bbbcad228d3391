package datastore

import (
	"context"
	"errors"

	"ncgw/internal/device"
	"ncgw/internal/netconf"
)

// session returns the client's device session, and waits for one if it has none.
func (c *Client) session(ctx context.Context) (*device.Session, error) {
	if c.resume(); c.upstream != nil {
		return c.upstream, nil
	}
	lease, err := c.newLease(ctx, device.SessionOptions{Capabilities: c.asked, Notify: c.notify})
	if refusal := (*netconf.Error)(nil); errors.As(err, &refusal) {
		return nil, refusal
	}
	if err != nil {
		return nil, netconf.Errorf(netconf.Application, netconf.OperationFailed, "device %s is unreachable: %v", c.device.Name, err).
			WithAppTag(netconf.DeviceUnreachable)
	}
	c.upstream = lease.Session
	c.lease.Store(lease)
	go func() {
		if !lease.Await() {
			return
		}
		if c.device.Shadow.SessionEnded(lease.ID()); !c.closing.Load() && !lease.Revoked() {
			c.Lost(lease.Err())
		}
	}()
	return c.upstream, nil
}

// Rest says that the client is between requests. Until the next, a device
// session in which it holds nothing may go to another client.
func (c *Client) Rest() {
	if c.upstream != nil {
		// The session only counts locks, and some devices acknowledge any unlock.
		if c.upstream = nil; len(c.locks) == 0 {
			c.lease.Load().Rest()
		}
	}
}

func (c *Client) resume() {
	if lease := c.lease.Load(); c.upstream == nil && lease != nil && lease.Resume() {
		c.upstream = lease.Session
	}
}

// DeviceSessionID is the device's id for the client's session there, or 0.
func (c *Client) DeviceSessionID() uint32 {
	if lease := c.lease.Load(); lease != nil && !lease.Revoked() {
		return lease.ID()
	}
	return 0
}

// KeepDeviceSession is DeviceSessionID for an id that must not come to stand for another client.
func (c *Client) KeepDeviceSession() uint32 {
	if lease := c.lease.Load(); lease != nil && lease.Pin() {
		return lease.ID()
	}
	return 0
}

// gatedOnDevice is gated for an operation that needs a device session. To wait
// for one behind the gate would hold up those who have them.
func (c *Client) gatedOnDevice(ctx context.Context, operation func(context.Context) error) error {
	if _, err := c.session(ctx); err != nil {
		return err
	}
	return c.gated(ctx, operation)
}

// gatedFor is for an operation on a datastore that may be the gateway's.
func (c *Client) gatedFor(ctx context.Context, target Name, operation func(context.Context) error) error {
	if c.Holds(target) {
		return c.gated(ctx, operation)
	}
	return c.gatedOnDevice(ctx, operation)
}
