package core_test

import (
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/crypto/ssh"
	"golang.org/x/crypto/ssh/knownhosts"

	"ncgw/internal/simrouter"
	"ncgw/test/lab"
	"ncgw/test/rig"
)

func TestADownOrHangingDeviceHoldsUpNoOther(t *testing.T) {
	t.Parallel()
	healthy, stuck, down := startRouter(t, simrouter.Options{WritableRunning: true}), startRouter(t, simrouter.Options{}), lab.StableAddr(t)
	release := stuck.hold(t, "get-config", simrouter.Fault{})
	mute, err := net.Listen("tcp", lab.StableAddr(t))
	must(t, err)
	defer mute.Close()
	gateway := rig.StartWith(t, rig.Options{NoWait: true, Devices: []rig.Device{
		rig.Simulated("down", down), rig.Simulated("mute", mute.Addr().String(), "timeouts: {connect: 10m}"),
		rig.Simulated("stuck", stuck.Addr()), rig.Simulated("healthy", healthy.Addr()),
	}})
	waiting := inBackground(gateway.Dial(t, "admin@stuck"), getAll)

	client := gateway.Dial(t, "admin@healthy")
	client.MustOK(lab.EditConfig("running", hostname("unhindered")))
	lab.Equal(t, "hostname", hostnameOf(client), "unhindered")
	if _, err := lab.TryDial(t, gateway.Addr, "admin@down", ssh.Password(rig.Password)); err == nil {
		t.Error("a device that was never reached has a hello")
	}
	var told string
	lab.Eventually(t, "the write's event to be followed up", func() bool {
		status := gateway.Run("status")
		lab.Equal(t, "exit code", status.Code, 1)
		told = strings.Join(strings.Fields(status.Stdout+status.Stderr), " ")
		return strings.Contains(told, "healthy in sync")
	})
	lab.Contains(t, told, "down unreachable", "mute connecting", "stuck syncing", "connection refused", "3 of 4")

	release()
	lab.Equal(t, "hostname", waiting().Text("//hostname"), "sim")
	mute.Close()
	startRouter(t, simrouter.Options{Listen: down})
	startRouter(t, simrouter.Options{Listen: mute.Addr().String()})
	gateway.AwaitSync()
}

func TestASilentDeviceTimesOutAndIsReconnected(t *testing.T) {
	t.Parallel()
	router, gateway := simulate(t, simrouter.Options{NoEvents: true}, "timeouts: {rpc: 2s}")
	client := gateway.Dial(t, "viewer")
	release := router.hold(t, "get-config", simrouter.Fault{})
	lab.Contains(t, readShadow(client).Text("//error-message"), "silent for 2s")
	release()
	awaitHostname(t, client, "sim")
}

func TestTheDevicesHostKeyIsPinned(t *testing.T) {
	t.Parallel()
	addr := lab.StableAddr(t)
	router, gateway := simulate(t, simrouter.Options{Listen: addr})
	gateway.Stop()
	router.Close()
	replaced := startRouter(t, simrouter.Options{Listen: addr})
	gateway.Configure(rig.Options{NoWait: true, Devices: []rig.Device{rig.Simulated("r1", addr)}})
	gateway.Start()
	gateway.AwaitOutput("the host key has changed")
	lab.Eventually(t, "the status to say so", func() bool { return strings.Contains(gateway.Status().Error, "the host key has changed") })
	lab.Contains(t, gateway.Run("status").Stdout, ssh.FingerprintSHA256(replaced.HostKey()), "r1.known_hosts:1")
	lab.Equal(t, "requests", len(replaced.seen("")), 0)

	must(t, os.Remove(gateway.DataDir().PinnedKey("r1")))
	gateway.AwaitSync()
}

func TestAKnownHostsFileAdmitsOnlyItsKeys(t *testing.T) {
	t.Parallel()
	listed, unlisted := startRouter(t, simrouter.Options{}), startRouter(t, simrouter.Options{})
	file := filepath.Join(t.TempDir(), "known_hosts")
	text := knownhosts.Normalize(unlisted.Addr()) + " ssh-dss AAAAB3NzaC1kc3M=\n" + knownhosts.Line([]string{listed.Addr()}, listed.HostKey()) + "\n"
	must(t, os.WriteFile(file, []byte(text), 0o600))
	gateway := rig.StartWith(t, rig.Options{NoWait: true, Devices: []rig.Device{
		rig.Simulated("listed", listed.Addr(), "known-hosts-file: "+file), rig.Simulated("unlisted", unlisted.Addr(), "known-hosts-file: "+file),
	}})
	lab.Equal(t, "hostname", hostnameOf(gateway.Dial(t, "viewer@listed")), "sim")
	gateway.AwaitOutput("the host key is unknown")
	lab.Equal(t, "requests", len(unlisted.seen("")), 0)
	after, _ := os.ReadFile(file)
	lab.Equal(t, "the file", string(after), text)
}
