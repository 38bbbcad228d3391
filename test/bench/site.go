package main

import (
	"fmt"
	"strings"
	"time"

	"ncgw/internal/control"
	"ncgw/internal/simrouter"
	"ncgw/test/lab"
	"ncgw/test/rig"
)

// syncPatience bounds a start. It is generous because only a failing run uses it up.
const syncPatience = 15 * time.Minute

// A site is one device, and a gateway that serves only that.
type site struct {
	name    string
	entries int
	config  string
	// wrap puts the content of <routes> in the ancestors that the device's model has.
	wrap func(routes string) string

	process         *rig.Gateway
	gateway, device *server
	simulator       simulator
}

func (r *run) simulatedSite(entries int) *site {
	s := &site{name: "simulator, " + thousands(entries), entries: entries, simulator: r.startSimulator(entries), wrap: simulatedRoutes}
	s.config, s.device = simrouter.GenerateConfig(entries), s.simulator.server
	r.serve(s, rig.Simulated("r1", s.simulator.address))
	return s
}

func (r *run) netconfdSite(options lab.Options) *site {
	s := &site{name: "netconfd, " + thousands(options.Entries), entries: options.Entries, config: lab.Config(r, options.Entries), wrap: labRoutes}
	device := lab.Start(r, options)
	s.device = r.server(device.Dial(r), 0)
	r.serve(s, rig.Netconfd("r1", device))
	return s
}

func simulatedRoutes(routes string) string {
	return `<routes xmlns="` + simrouter.Namespace + `">` + routes + "</routes>"
}

func labRoutes(routes string) string {
	return `<router xmlns="` + lab.Namespace + `"><routes>` + routes + "</routes></router>"
}

func (r *run) serve(s *site, device rig.Device) {
	s.process = rig.StartWith(r, rig.Options{Devices: []rig.Device{device}, NoWait: true})
	r.awaitSync(s.process)
	s.gateway = r.server(s.process.Dial(r, "admin"), s.process.PID())
}

// awaitSync asks seldom where there are many devices, since that costs the gateway.
func (r *run) awaitSync(gateway *rig.Gateway) {
	for deadline := time.Now().Add(syncPatience); ; {
		status := r.status(gateway)
		if status.InSync {
			return
		}
		if !status.Running || time.Now().After(deadline) {
			r.Fatal(status.Err())
		}
		time.Sleep(10*time.Millisecond + time.Duration(len(status.Devices))*time.Millisecond)
	}
}

func (r *run) status(gateway *rig.Gateway) control.Status {
	status, err := control.AwaitStatus(r.Context(), gateway.DataDir(), 0)
	r.must(err)
	return status
}

// getConfig takes the attributes of the operation and a subtree filter, which may be empty.
func getConfig(attributes, filter string, parameters ...string) string {
	if filter != "" {
		filter = "<filter>" + filter + "</filter>"
	}
	return "<get-config" + attributes + "><source><running/></source>" + filter + strings.Join(parameters, "") + "</get-config>"
}

func withEtag(etag string) string {
	return ` xmlns:txid="urn:ietf:params:xml:ns:netconf:txid:1.0" txid:etag="` + etag + `"`
}

// route has the keys of route i in both models, and further leaves.
func route(i int, leaves string) string {
	return "<route><vrf>default</vrf><prefix>" + simrouter.RoutePrefix(i) + "</prefix>" + leaves + "</route>"
}

func metric(value int) string { return fmt.Sprint("<metric>", value, "</metric>") }

// scattered visits the numbers below count in an order that no cache foresees.
func scattered(turn, count int) int { return (turn + 1) * 104_729 % count }

func (s *site) etag() string {
	return s.gateway.RPC(getConfig(withEtag("?"), s.wrap(route(0, "")))).Data().SelectAttrValue("etag", "")
}
