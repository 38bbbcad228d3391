package proxy

import (
	"context"
	"fmt"

	"ncgw/internal/device"
	"ncgw/internal/netconf"
	"ncgw/policy"
)

func (c *call) closeSession(ctx context.Context) error {
	c.last = errGoodbye
	for _, one := range c.subscriptions.all() {
		_ = one.Delete(ctx) // it fails only if the session is being aborted
	}
	// The session ends whatever the device says, and some just hang up.
	if err := c.client.Close(ctx, c.forward); err != nil {
		c.reply = nil
	}
	return nil
}

func (s *session) keepDeviceSession() uint32 {
	if client := s.published.Load(); client != nil {
		return client.KeepDeviceSession()
	}
	return 0
}

// killSession ends a session of the gateway, or passes on an id that is the device's own.
func (c *call) killSession(ctx context.Context) error {
	if err := c.client.Authorize(policy.Administer); err != nil {
		return err
	}
	p, err := c.parse("session-id")
	if err != nil {
		return err
	}
	id, _ := netconf.ParseSessionID(p.byName["session-id"].Value())
	victim := c.server.sessions.find(c.device, id)
	switch victim {
	case nil:
		return c.client.Relay(ctx, policy.Administer, c.forward)
	case c.session:
		return netconf.Errorf(netconf.Protocol, netconf.InvalidValue, "a session cannot kill itself; use close-session")
	}
	// The device does its part first, so that its locks are free when we answer.
	if deviceID := victim.keepDeviceSession(); deviceID != 0 {
		c.splices = append(c.splices, withText(p.byName["session-id"], netconf.FormatSessionID(deviceID)))
		err := c.client.Relay(ctx, policy.Administer, c.forward)
		if device.RefusedWith(err, netconf.AccessDenied) {
			return err
		}
		c.reply = nil
	}
	victim.abort(fmt.Errorf("killed by session %d", c.id))
	select {
	case <-victim.released:
		return nil
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}
