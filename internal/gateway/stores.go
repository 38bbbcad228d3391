package gateway

import (
	"errors"
	"slices"

	"ncgw/internal/config"
	"ncgw/shadow"
)

var errStoreFailed = errors.New("the device's store has failed; open a new session")

// mayGoWithoutStore reports whether a device is to be served as out of service
// if its store does not open. A reload puts none in that state: it is refused.
func (g *Gateway) mayGoWithoutStore(name string) bool {
	return g.devices == nil || g.devices[name].storeErr != nil
}

// checkAnyStore gives the errors if no store has opened. There is then nothing
// to serve, and the cause is most likely common to all, such as a downgrade.
func checkAnyStore(devices []servedDevice) error {
	var causes []error
	for _, d := range devices {
		causes = append(causes, d.storeErr)
	}
	if slices.Contains(causes, nil) {
		return nil
	}
	return firstFew(causes)
}

// replaceStore closes a device whose store has failed, which sets a damaged one
// aside, and opens it again.
func (g *Gateway) replaceStore(name string, failed *shadow.Shadow) {
	g.changing.Lock()
	defer g.changing.Unlock()
	old, served := g.devices[name]
	if g.stopping.Load() || !served || old.Shadow != failed || old.Retired() != nil {
		return
	}
	g.retire([]servedDevice{old}, errStoreFailed)
	old.storeErr = errStoreFailed
	g.devices[name] = old
	opened, err := g.openDevices([]config.Device{old.settings}, g.fleet.Policy(), nil)
	if err != nil {
		g.logger.Error("the device is out of service until a reload", "device", name, "error", err)
		return
	}
	g.devices[name] = opened[0]
	g.publish(g.fleet.Policy())
	g.netconf.Review()
}
