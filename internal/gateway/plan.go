package gateway

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"os"
	"slices"

	"ncgw/internal/config"
	"ncgw/internal/datastore"
	"ncgw/internal/login"
	"ncgw/policy"
)

// A plan has all that a configuration needs, so that putting it in force cannot fail.
type plan struct {
	config      *config.Config
	policy      *policy.Policy
	rules       *login.Rules
	certificate *tls.Certificate
	doorways    map[doorway]bool
	// listeners are those that are not open yet.
	listeners map[doorway]net.Listener

	kept, added, reopened, removed []servedDevice
	// inForce is closed by commit. Until then no new device is dialled, so a plan that
	// is refused has touched none, and first readings do not slow the opening of stores.
	inForce chan struct{}
}

// prepare leaves the gateway as it was if it fails. The one step that clients
// notice, reopening the devices whose settings differ, comes last.
func (g *Gateway) prepare(cfg *config.Config) (_ *plan, err error) {
	p := &plan{config: cfg, doorways: make(map[doorway]bool), listeners: make(map[doorway]net.Listener), inForce: make(chan struct{})}
	defer func() {
		if err != nil {
			err = errors.Join(err, g.abandon(p))
		}
	}()
	for _, way := range g.doorways(cfg.Devices) {
		p.doorways[way] = true
	}
	if p.policy, p.rules, err = g.loginRules(cfg); err != nil {
		return nil, err
	}
	if err := g.bind(p); err != nil {
		return nil, err
	}
	if p.certificate, err = g.certificateFor(p); err != nil {
		return nil, err
	}
	if g.node != nil {
		return p, nil // it opens the devices that it comes to own
	}
	added, changed := g.sortDevices(p)
	if p.added, err = g.openDevices(added, p.policy, p.inForce); err != nil {
		return nil, err
	}
	if g.devices == nil {
		if err := checkAnyStore(p.added); err != nil {
			return nil, err
		}
	}
	if p.reopened, err = g.reopen(changed, p); err != nil {
		return nil, err
	}
	return p, nil
}

// sortDevices notes in the plan which are kept and removed, and returns the others.
func (g *Gateway) sortDevices(p *plan) (added, changed []config.Device) {
	wanted := make(map[string]bool, len(p.config.Devices))
	for _, d := range p.config.Devices {
		wanted[d.Name] = true
		switch served, known := g.devices[d.Name]; {
		case !known:
			added = append(added, d)
		case served.Retired() == nil && served.storeErr == nil && sameDevice(served.settings, d):
			p.kept = append(p.kept, served)
		default:
			changed = append(changed, d)
		}
	}
	for name, served := range g.devices {
		if !wanted[name] {
			p.removed = append(p.removed, served)
		}
	}
	return added, changed
}

// reopen closes devices, since a store has one owner, and opens them with other
// settings. If one fails, all are put back into the fleet with those that they had.
func (g *Gateway) reopen(changed []config.Device, p *plan) ([]servedDevice, error) {
	var old []servedDevice
	var oldSettings []config.Device
	for _, d := range changed {
		old, oldSettings = append(old, g.devices[d.Name]), append(oldSettings, g.devices[d.Name].settings)
	}
	g.retire(old, datastore.ErrDeviceChanged)
	reopened, err := g.openDevices(changed, p.policy, p.inForce)
	if err == nil {
		return reopened, nil
	}
	g.retire(reopened, datastore.ErrDeviceChanged)
	restored, lost := g.openDevices(oldSettings, g.fleet.Policy(), nil)
	for _, d := range restored {
		g.devices[d.Name] = d
	}
	g.publish(g.fleet.Policy())
	g.netconf.Review()
	if lost != nil {
		// They stay in the fleet, retired, so that status and metrics show them as down.
		err = fmt.Errorf("%w; these do not open with their old settings either, and are out of service until a reload succeeds: %w", err, lost)
	}
	return nil, err
}

// retire closes devices while the gateway goes on.
func (g *Gateway) retire(devices []servedDevice, cause error) {
	ctx, cancel := context.WithTimeout(context.Background(), drainTimeout)
	defer cancel()
	if err := g.closeDevices(ctx, devices, cause); err != nil {
		g.logger.Warn("a device did not close cleanly", "error", err)
	}
}

func (g *Gateway) abandon(p *plan) (err error) {
	for _, listener := range p.listeners {
		listener.Close()
	}
	g.retire(p.added, datastore.ErrDeviceRemoved)
	for _, d := range p.config.Devices {
		if _, served := g.devices[d.Name]; !served && g.node == nil {
			g.metrics.Forget(d.Name)
		}
	}
	for _, d := range p.added {
		if d.newStore {
			err = errors.Join(err, os.Remove(g.dir.Store(d.Name)))
		}
	}
	return err
}

// commit returns when the removed devices and addresses have been closed.
func (g *Gateway) commit(p *plan) {
	g.subscriptions.withdraw(p.config, datastore.ErrReloaded)
	g.devices = make(map[string]servedDevice)
	for _, d := range slices.Concat(p.kept, p.added, p.reopened) {
		g.devices[d.Name] = d
	}
	g.certificate.Store(p.certificate)
	for _, d := range p.removed {
		d.Retire(datastore.ErrDeviceRemoved)
	}
	if g.node == nil {
		g.publish(p.policy)
	} else {
		g.fleet.Enforce(p.policy)
		g.node.configure(p.config.Devices)
	}
	g.logins.Enforce(p.rules)
	g.netconf.Review()
	g.auth.Review()

	ctx, cancel := context.WithTimeout(context.Background(), drainTimeout)
	defer cancel()
	awaitDoors := g.closeDoors(ctx, p.doorways)
	for way, listener := range p.listeners {
		g.openDoor(way, listener)
	}
	close(p.inForce)
	g.subscriptions.enact(p.config, &g.fleet, g.logger)
	g.retire(p.removed, datastore.ErrDeviceRemoved)
	for _, d := range p.removed {
		g.metrics.Forget(d.Name)
	}
	awaitDoors()
}

func (g *Gateway) publish(users *policy.Policy) {
	devices := make(map[string]*datastore.Device, len(g.devices))
	for name, d := range g.devices {
		devices[name] = d.Device
	}
	g.fleet.Replace(users, devices)
}

// sharedAddress is the real one of netconf.listen or http.listen in the first plan, or empty.
func (p *plan) sharedAddress(http bool) string {
	for way, listener := range p.listeners {
		if way.device == "" && way.http == http {
			return listener.Addr().String()
		}
	}
	return ""
}
