package push_test

import (
	"fmt"
	"strings"
	"sync"
	"testing"

	"ncgw/internal/simrouter"
	"ncgw/test/lab"
	"ncgw/test/rig"
)

func TestRollbacksAreTold(t *testing.T) {
	t.Parallel()
	router := rig.Simulator(t, simrouter.Options{Config: hostname("kept")})
	gateway := rig.Start(t, rig.Simulated("r1", router.Addr(), "push: {poll-interval: 0s}"))
	c := gateway.Dial(t, "viewer")
	subscribe(t, c, establish("running", noSync))
	for _, end := range []func(*lab.Client){
		func(w *lab.Client) { w.MustOK("<commit><confirmed/><confirm-timeout>1</confirm-timeout></commit>") },
		(*lab.Client).Close,
		func(w *lab.Client) { w.MustOK("<cancel-commit/>") },
	} {
		writer := gateway.Dial(t, "admin")
		writer.MustOK(lab.EditConfig("candidate", hostname("tried")))
		writer.MustOK("<commit><confirmed/></commit>")
		next(t, c, ">tried<")
		end(writer)
		next(t, c, ">kept<")
	}
}

func TestEvictionLosesNoChange(t *testing.T) {
	t.Parallel()
	options := simrouter.Options{Config: simrouter.GenerateConfig(20), WritableRunning: true}
	gateway := rig.StartWith(t, rig.Options{
		YAML: roles + "limits: {tree-memory: 1KiB}\n", Roles: []string{"narrow"},
		Devices: []rig.Device{rig.Simulated("r1", rig.Simulator(t, options).Addr()), rig.Simulated("r2", rig.Simulator(t, options).Addr())},
	})
	c, writer, other := gateway.Dial(t, "narrow@r1"), gateway.Dial(t, "admin@r1"), gateway.Dial(t, "admin@r2")
	subscribe(t, c, establish("running", xpath("/s:interfaces/s:interface[s:name!='eth2']")+noSync))
	for i := range 3 {
		other.GetConfig("running")
		write(writer, port("eth0", "", fmt.Sprint("<description>", i, "</description><mtu>", 700+i, "</mtu>")))
		nextEdits(t, c, "replace interfaces/interface=eth0/description")
	}
}

func TestAPeriodicReadHoldsUpNoWrite(t *testing.T) {
	t.Parallel()
	s := start(t, simrouter.Options{NoEvents: true})
	c, writer := s.Dial(t, "narrow"), s.Dial(t, "admin")
	subscribe(t, c, establish("running", subtree("<interfaces"+sim+"/>")+periodic(10, "")))
	next(t, c, "eth0", "!eth1", "!<mtu", "!<system")
	reading, written := make(chan struct{}), make(chan struct{})
	var first sync.Mutex
	s.router.SetHook(func(call simrouter.Call) simrouter.Fault {
		if call.Operation == "get-config" && first.TryLock() {
			close(reading)
			<-written
		}
		return simrouter.Fault{}
	})
	<-reading
	func() {
		defer close(written)
		write(writer, port("eth0", "", "<description>meanwhile</description>"))
	}()
	skipTo(c, ">meanwhile<")
}

func TestABurstArrivesWholeInBothFramings(t *testing.T) {
	t.Parallel()
	s := start(t, simrouter.Options{})
	clients, writer := []*lab.Client{s.Dial(t, "admin"), s.Dial(t, "admin", lab.DialOptions{Bases: []string{lab.Base10}})}, s.Dial(t, "admin")
	for _, c := range clients {
		subscribe(t, c, establish("running", noSync))
	}
	text := func(i int) string { return fmt.Sprint(i, strings.Repeat("x", i*i*10)) }
	for i := range 50 {
		write(writer, port("eth0", "", "<description>"+text(i)+"</description>"))
	}
	for _, c := range clients {
		for i := range 50 {
			next(t, c, fmt.Sprint("<patch-id>", i, "<"), ">"+text(i)+"<", "!-00000000000000000000000000000000-")
		}
	}
}
