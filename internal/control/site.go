package control

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	bolterrors "go.etcd.io/bbolt/errors"

	"ncgw/internal/config"
	"ncgw/internal/datadir"
	"ncgw/internal/datastore"
	"ncgw/internal/device"
	"ncgw/internal/history"
	"ncgw/internal/netconf"
	"ncgw/internal/schema"
	"ncgw/shadow"
	"ncgw/txidlog"
)

const (
	// catchUpWait is how long a command waits for a change that a device has signalled.
	catchUpWait = 2 * time.Second
	// maxNamed is how many devices an error lists.
	maxNamed = 5
)

// A site is where the stores are: in a running gateway, or in a Place.
type site interface {
	// lend gives use one device, or all if the name is empty.
	lend(name string, use func([]lentDevice) error) error
	archive(ctx context.Context, device lentDevice, showSecrets bool) (history.Archive, error)
}

type lentDevice struct {
	name string
	log  *txidlog.Log
	// served is nil while the gateway is stopped.
	served *datastore.Device
}

// Place is what a configuration says of where a gateway keeps its data, and of its devices.
type Place struct {
	Dir     datadir.Dir
	Devices []config.Device
}

// Locate reads a configuration, but none of the credentials that it names.
func Locate(configFile string) (Place, error) {
	dir, devices, err := config.Outline(configFile)
	return Place{datadir.Dir(dir), devices}, err
}

func (p Place) lend(name string, use func([]lentDevice) error) error {
	names, err := p.Dir.Devices()
	if err != nil {
		return err
	}
	if _, configured := p.device(name); configured && !slices.Contains(names, name) {
		return fmt.Errorf("%s has no history, because the gateway has not run with it yet; start it with ncgw serve", name)
	}
	if names, err = only(name, names); err != nil {
		return err
	}
	var open func(opened []lentDevice) error
	open = func(opened []lentDevice) error {
		if len(opened) == len(names) {
			return use(opened)
		}
		next := names[len(opened)]
		return shadow.ReadLog(p.Dir.Store(next), next, func(log *txidlog.Log) error { return open(append(opened, lentDevice{name: next, log: log})) })
	}
	return open(nil)
}

func (p Place) device(name string) (config.Device, bool) {
	if at := slices.IndexFunc(p.Devices, func(d config.Device) bool { return d.Name == name }); at >= 0 {
		return p.Devices[at], true
	}
	return config.Device{}, false
}

// isRemoved reports whether a device has left the configuration and any running gateway, but has its store.
func (p Place) isRemoved(ctx context.Context, name string) bool {
	stored, _ := p.Dir.Devices()
	if _, configured := p.device(name); configured || !slices.Contains(stored, name) {
		return false
	}
	status, err := readStatus(ctx, p.Dir)
	return err == nil && !slices.ContainsFunc(status.Devices, func(d shadow.Status) bool { return d.Name == name })
}

func (p Place) archive(_ context.Context, d lentDevice, showSecrets bool) (history.Archive, error) {
	settings, configured := p.device(d.name)
	if !configured && !showSecrets {
		return history.Archive{}, fmt.Errorf("%s is no longer in the configuration, which says what is secret on it; add it again, or give --show-secrets", d.name)
	}
	hello, err := shadow.ReadCapabilities(p.Dir.Store(d.name))
	if err != nil {
		return history.Archive{}, err
	}
	library, err := schema.NewLibrary(p.Dir.YANGCache(), nil)
	return newArchive(d, library, &device.Target{Profile: settings.Profile, Secrets: settings.Secrets}, hello, showSecrets), err
}

func newArchive(d lentDevice, library *schema.Library, target *device.Target, hello netconf.Capabilities, showSecrets bool) history.Archive {
	vendor := target.Profile.For(hello)
	return history.Archive{
		Device: d.name, Log: d.log, Library: library,
		SecretPaths: target.SecretPaths(hello), ShowSecrets: showSecrets, Release: vendor.ReleasePattern, Ignored: vendor.IgnoredPaths,
	}
}

// live is the site of a running gateway.
type live struct {
	Gateway
	writes *writes
}

func (l live) lend(name string, use func([]lentDevice) error) error {
	var names []string
	var lent []lentDevice
	for _, d := range l.Fleet.Devices() {
		if names = append(names, d.Name); name == "" || name == d.Name {
			lent = append(lent, lentDevice{d.Name, d.Shadow.Log(), d})
		}
	}
	if _, err := only(name, names); err != nil {
		return err
	}
	err := use(lent)
	if errors.Is(err, bolterrors.ErrDatabaseNotOpen) {
		return fmt.Errorf("%w: the gateway has closed the store to reload or to stop; run the command again", bolterrors.ErrDatabaseNotOpen)
	}
	return err
}

func (live) archive(ctx context.Context, d lentDevice, showSecrets bool) (history.Archive, error) {
	identity, err := d.served.Shadow.Identity(ctx)
	if err != nil {
		return history.Archive{}, fmt.Errorf("%w; ncgw probe --device %s examines it", err, d.name)
	}
	return newArchive(d, d.served.Texts, d.served.Target, identity.Capabilities, showSecrets), nil
}

func catchUp(ctx context.Context, devices ...lentDevice) {
	ctx, cancel := context.WithTimeout(ctx, catchUpWait)
	defer cancel()
	for _, d := range devices {
		if d.served != nil {
			d.served.Shadow.CatchUp(ctx)
		}
	}
}

// Subject is the device that a command is about.
type Subject struct {
	// Device may be empty if there is only one, or if a whole txid tells.
	Device      string
	ShowSecrets bool
}

// withArchive gives use the subject's history.
func (s Subject) withArchive(ctx context.Context, at site, points []history.Point, use func(lentDevice, history.Archive) error) error {
	return at.lend(s.Device, func(devices []lentDevice) error {
		chosen, err := choose(devices, points)
		if err != nil {
			return err
		}
		catchUp(ctx, chosen)
		archive, err := at.archive(ctx, chosen, s.ShowSecrets)
		if err != nil {
			return err
		}
		return use(chosen, archive)
	})
}

// hasAny tells a txid's device, since an epoch is random.
func (d lentDevice) hasAny(points []history.Point) bool {
	return slices.ContainsFunc(points, func(p history.Point) bool { return d.log.ResolveEtag(p.Txid).Seq != 0 })
}

func choose(devices []lentDevice, points []history.Point) (lentDevice, error) {
	var names []string
	for _, d := range devices {
		if len(devices) == 1 || d.hasAny(points) {
			return d, nil
		}
		names = append(names, d.name)
	}
	return lentDevice{}, errWhichDevice(names, points)
}

func errWhichDevice(names []string, points []history.Point) error {
	if at := slices.IndexFunc(points, isWholeTxid); at >= 0 {
		return fmt.Errorf("no device has the txid %s; ncgw log lists them", points[at].Txid)
	}
	if len(names) == 0 {
		return errors.New("no device has any history yet; start the gateway with ncgw serve")
	}
	if len(names) > maxNamed {
		names = append(names[:maxNamed:maxNamed], "…")
	}
	return fmt.Errorf("say which device with --device: %s", strings.Join(names, ", "))
}
