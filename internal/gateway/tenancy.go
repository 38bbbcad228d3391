package gateway

import (
	"context"
	"errors"
	"sync/atomic"
	"time"

	"ncgw/internal/cluster"
	"ncgw/internal/config"
	"ncgw/internal/datastore"
	"ncgw/internal/device"
	"ncgw/internal/replica"
	"ncgw/shadow"
)

// A store that does not open is tried again after pauses between these.
const firstReopenPause, lastReopenPause = 250 * time.Millisecond, 30 * time.Second

// A tenancy is one opening of a device that the node owns.
type tenancy struct {
	*datastore.Device
	settings config.Device
	tenure   *cluster.Tenure
	end      context.CancelCauseFunc
}

// interrupt returns when the device takes no more requests.
func (t *tenancy) interrupt(cause error) {
	t.tenure.SetOpen(false)
	t.Retire(cause)
	t.end(cause)
}

// changes compares devices with those in force.
func (n *node) changes(devices []config.Device) (added, changed, removed []string) {
	n.mu.Lock()
	defer n.mu.Unlock()
	wanted := make(map[string]bool, len(devices))
	for _, d := range devices {
		wanted[d.Name] = true
		if old, known := n.settings[d.Name]; !known {
			added = append(added, d.Name)
		} else if !sameDevice(old, d) {
			changed = append(changed, d.Name)
		}
	}
	for name := range n.settings {
		if !wanted[name] {
			removed = append(removed, name)
		}
	}
	return added, changed, removed
}

// configure puts devices in force. Each that the node owns is then opened again, or given up, in the background.
func (n *node) configure(devices []config.Device) {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.settings = make(map[string]config.Device, len(devices))
	names := make([]string, len(devices))
	for i, d := range devices {
		n.settings[d.Name], names[i] = d, d.Name
	}
	n.Member.Configure(names)
	for _, t := range n.open {
		n.review(t)
	}
}

// review is called with the lock.
func (n *node) review(t *tenancy) {
	if now, listed := n.settings[t.Name]; !listed {
		t.interrupt(datastore.ErrDeviceRemoved)
	} else if !sameDevice(t.settings, now) {
		t.interrupt(datastore.ErrDeviceChanged)
	}
}

func (n *node) admit(t *tenancy) {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.open[t.Name] = t
	t.tenure.SetOpen(true)
	n.review(t)
}

func (n *node) dismiss(t *tenancy) {
	n.mu.Lock()
	defer n.mu.Unlock()
	delete(n.open, t.Name)
}

func (n *node) settingsOf(name string) (settings config.Device, listed bool) {
	n.mu.Lock()
	defer n.mu.Unlock()
	settings, listed = n.settings[name]
	return settings, listed
}

// serveTenure keeps a device open for as long as the node owns it.
func (g *Gateway) serveTenure(tenure *cluster.Tenure) {
	copied := g.node.Replica.Device(tenure.Life, tenure.Device, tenure.Fence)
	defer g.metrics.Forget(tenure.Device)
	for pause := firstReopenPause; tenure.Ending.Err() == nil; pause = min(2*pause, lastReopenPause) {
		settings, listed := g.node.settingsOf(tenure.Device)
		if !listed {
			return
		}
		began := time.Now()
		if err := g.lodge(tenure, copied, settings, pause); errors.Is(err, datastore.ErrReloaded) || time.Since(began) > 2*lastReopenPause {
			pause = firstReopenPause / 2
		}
	}
	// A node that stops keeps its files, which spares it the copying if they are still current at its start.
	if errors.Is(context.Cause(tenure.Ending), cluster.ErrShared) {
		if err := copied.Discard(); err != nil {
			g.logger.Warn("the store of a device that has moved stays on the disk", "device", tenure.Device, "error", err)
		}
	}
}

// lodge opens a device, and returns why it has closed it again. One that fails stays in the fleet for a pause, to say so.
func (g *Gateway) lodge(tenure *cluster.Tenure, copied *replica.Device, settings config.Device, pause time.Duration) error {
	ctx, end := context.WithCancelCause(tenure.Ending)
	defer end(nil)
	options := g.shadowOptions(settings)
	options.Replica, options.Target.Steward = copied, &steward{Tenure: tenure, copied: copied}
	paused := time.After(pause)
	options.StoreFailed = func(*shadow.Shadow) {
		select {
		case <-paused:
			end(errStoreFailed)
		case <-ctx.Done():
		}
	}
	opened, err := g.adopt(ctx, tenure.Wanted, copied, options)
	if err != nil && ctx.Err() != nil {
		return err
	} else if err != nil {
		options.Logger.Error("the store does not open, so the device is out of service", "error", err, "next-attempt", pause)
		opened = shadow.OutOfService(options, err)
		go options.StoreFailed(opened)
	}
	d, err := g.newDevice(settings, opened, options, g.fleet.Policy())
	if err != nil {
		options.Logger.Error("the device is out of service", "error", err, "next-attempt", pause)
		options.StoreFailed(opened)
		return err
	}
	t := &tenancy{d, settings, tenure, end}
	g.fleet.Add(d)
	g.node.admit(t)
	<-ctx.Done()

	cause := context.Cause(ctx)
	if errors.Is(cause, cluster.ErrUnlisted) {
		cause = datastore.ErrDeviceRemoved
	} else if !errors.Is(cause, datastore.ErrReloaded) {
		cause = datastore.Departure{Cause: cause}
	}
	t.interrupt(cause)
	g.node.dismiss(t)
	g.fleet.Remove(d)
	g.netconf.Review()
	g.retire([]servedDevice{{Device: d}}, cause)
	return cause
}

// awaitPlace lets a device that a client waits for overtake the others.
func (n *node) awaitPlace(ctx context.Context, wanted <-chan struct{}) (leave func(), err error) {
	for urgent := chan struct{}(nil); ; {
		select {
		case n.adoptions <- struct{}{}:
			return func() { <-n.adoptions }, nil
		case urgent <- struct{}{}:
			return func() { <-urgent }, nil
		case <-wanted:
			urgent, wanted = n.urgentAdoptions, nil
		case <-ctx.Done():
			return nil, context.Cause(ctx)
		}
	}
}

func (g *Gateway) adopt(ctx context.Context, wanted <-chan struct{}, copied *replica.Device, options shadow.Options) (*shadow.Shadow, error) {
	leave, err := g.node.awaitPlace(ctx, wanted)
	if err != nil {
		return nil, err
	}
	defer leave()
	if err := copied.Adopt(ctx); err != nil {
		return nil, err
	}
	return shadow.Open(options)
}

// A steward ties the sessions with a device to the node's tenure.
type steward struct {
	*cluster.Tenure
	copied       *replica.Device
	endedOrphans atomic.Bool
}

func (s *steward) Admit(ctx context.Context, session *device.Session, control bool) error {
	go func() {
		select {
		case <-s.Life.Done():
			session.Abort(datastore.Departure{Cause: context.Cause(s.Life)})
		case <-session.Done():
		}
	}()
	if err := s.copied.NoteSession(ctx, session); err != nil || !control || s.endedOrphans.Load() {
		return err
	}
	err := s.copied.EndOrphans(ctx, session)
	s.endedOrphans.Store(err == nil)
	return err
}
