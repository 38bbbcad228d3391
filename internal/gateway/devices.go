package gateway

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"sync"

	"ncgw/internal/config"
	"ncgw/internal/datadir"
	"ncgw/internal/datastore"
	"ncgw/internal/device"
	"ncgw/policy"
	"ncgw/shadow"
	"ncgw/txidlog"
)

const (
	// storesAtOnce is more than the processors, since opening a store mostly waits for the disk.
	storesAtOnce = 32
	// maxReportedDevices keeps one cause from being told a thousand times.
	maxReportedDevices = 5
)

// A servedDevice is in the fleet.
type servedDevice struct {
	*datastore.Device
	settings config.Device
	// newStore says that the store was made for it.
	newStore bool
	// storeErr is why the store did not open, which leaves the device out of service.
	storeErr error
}

// ShadowOptions are a device's, but for the library, cache, logger and tracer.
func ShadowOptions(cfg *config.Config, d config.Device) shadow.Options {
	dir := datadir.Dir(cfg.DataDir)
	target := &device.Target{
		Address: d.Address, Username: d.Username, Password: d.Password, Signer: d.Signer, Secrets: d.Secrets, Profile: d.Profile,
		KnownHostsFile: cmp.Or(d.KnownHostsFile, dir.PinnedKey(d.Name)), PinHostKey: d.KnownHostsFile == "",
		ConnectTimeout: d.ConnectTimeout, RPCTimeout: d.RPCTimeout, MaxDataSize: cfg.Limits.MaxConfigSize,
		Budget: device.Budget{Max: d.MaxSessions, Wait: d.SessionTimeout},
	}
	return shadow.Options{
		Name: d.Name, Path: dir.Store(d.Name), Target: target,
		MaxStaleness: d.Sync.MaxStaleness, AuditInterval: d.Sync.AuditInterval, ServeStale: d.Sync.ServeStale,
		IgnoreEvents: d.Sync.IgnoreEvents, IgnoreProbe: d.Sync.IgnoreProbe, Retention: txidlog.Retention(d.Retention),
	}
}

func (g *Gateway) shadowOptions(d config.Device) shadow.Options {
	options, counters := ShadowOptions(g.config, d), g.metrics.Device(d.Name)
	options.Library, options.Cache, options.Logger, options.Tracer = g.library, g.trees, g.logger.With("device", d.Name), g.tracer
	options.Changed, options.Target.Replied = counters.CountChange, counters.CountReply
	return options
}

// newDevice closes the shadow if it fails.
func (g *Gateway) newDevice(d config.Device, copied *shadow.Shadow, options shadow.Options, users *policy.Policy) (*datastore.Device, error) {
	opened, err := datastore.NewDevice(datastore.Options{
		Name: d.Name, Shadow: copied, Target: options.Target, Policy: users, Paging: g.paging, Logger: options.Logger, Texts: g.library,
		Features: datastore.Features(d.Features), Push: datastore.PushSettings(d.Push), LockWait: d.LockTimeout, Candidates: g.candidates,
	})
	if err != nil {
		return nil, errors.Join(err, copied.Close())
	}
	return opened, nil
}

func (g *Gateway) openDevice(d config.Device, users *policy.Policy, notBefore <-chan struct{}) (servedDevice, error) {
	options := g.shadowOptions(d)
	options.Target.NotBefore = notBefore
	_, err := os.Lstat(options.Path)
	served := servedDevice{settings: d, newStore: errors.Is(err, fs.ErrNotExist)}
	options.StoreFailed = func(failed *shadow.Shadow) { g.replaceStore(d.Name, failed) }
	copied, err := shadow.Open(options)
	if err != nil {
		if !g.mayGoWithoutStore(d.Name) {
			return served, err
		}
		options.Logger.Error("the store does not open, so the device is out of service until a reload", "error", err)
		copied, served.newStore, served.storeErr = shadow.OutOfService(options, err), false, fmt.Errorf("device %s: %w", d.Name, err)
	}
	served.Device, err = g.newDevice(d, copied, options, users)
	return served, err
}

// openDevices returns those that opened, also with an error. They are dialled once notBefore is closed.
func (g *Gateway) openDevices(wanted []config.Device, users *policy.Policy, notBefore <-chan struct{}) (opened []servedDevice, err error) {
	results, failures := make([]servedDevice, len(wanted)), make([]error, len(wanted))
	places := make(chan struct{}, storesAtOnce)
	var running sync.WaitGroup
	for i, d := range wanted {
		places <- struct{}{}
		running.Go(func() {
			defer func() { <-places }()
			if results[i], failures[i] = g.openDevice(d, users, notBefore); failures[i] != nil {
				failures[i] = fmt.Errorf("device %s: %w", d.Name, failures[i])
			}
		})
	}
	running.Wait()
	for i, result := range results {
		if failures[i] == nil {
			opened = append(opened, result)
		}
	}
	return opened, firstFew(failures)
}

// closeDevices ends the clients of all at once, and closes each store when they have gone or ctx has ended.
func (g *Gateway) closeDevices(ctx context.Context, devices []servedDevice, cause error) error {
	failures := make([]error, len(devices))
	var running sync.WaitGroup
	for i, d := range devices {
		running.Go(func() {
			if d.Retire(cause); !d.AwaitVacant(ctx) {
				failures[i] = errStillRunning
			}
			if failures[i] = errors.Join(failures[i], d.Shadow.Close()); failures[i] != nil {
				failures[i] = fmt.Errorf("device %s: %w", d.Name, failures[i])
			}
		})
	}
	running.Wait()
	return firstFew(failures)
}

// firstFew joins errors, of which any may be nil.
func firstFew(errs []error) error {
	var told []error
	for _, err := range errs {
		if err != nil {
			told = append(told, err)
		}
	}
	if more := len(told) - maxReportedDevices; more > 0 {
		told = append(told[:maxReportedDevices], fmt.Errorf("and %d more devices", more))
	}
	return errors.Join(told...)
}
