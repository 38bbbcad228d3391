package operate_test

import (
	"errors"
	"io/fs"
	"net"
	"net/http"
	"os"
	"slices"
	"strings"
	"syscall"
	"testing"

	"golang.org/x/crypto/ssh"

	"ncgw/test/lab"
	"ncgw/test/rig"
)

func TestReloadAddsChangesAndRemovesDevices(t *testing.T) {
	t.Parallel()
	kept, changed, removed, added := namedRouter(t, "kept"), namedRouter(t, "changed"), namedRouter(t, "removed"), namedRouter(t, "added")
	handedOn, dropped, opened := lab.StableAddr(t), lab.StableAddr(t), lab.StableAddr(t)
	httpHandedOn, httpDropped := lab.StableAddr(t), lab.StableAddr(t)
	const overrides = `profile: {release-pattern: "[0-9]+R[0-9]", ignored-paths: [/system/contact], lists: [{path: //thing, keys: [id]}]}`
	first := rig.Options{HTTP: true, Devices: []rig.Device{
		rig.Simulated("kept", kept.Addr(), overrides, "listen: "+dropped, "http-listen: "+httpDropped),
		rig.Simulated("changed", changed.Addr(), "profile: {read-back: touched}"),
		rig.Simulated("removed", removed.Addr(), "listen: "+handedOn, "http-listen: "+httpHandedOn),
	}}
	gateway := rig.StartWith(t, first)
	dialAt := func(address string) *lab.Client { return lab.Dial(t, address, "admin", ssh.Password(rig.Password)) }
	holder, onChanged, onRemoved := dialAt(dropped), gateway.Dial(t, "admin@changed"), dialAt(handedOn)
	holder.MustOK("<lock><target><running/></target></lock>")
	const hostname = "/restconf/data/sim-router:system/hostname"
	browser := visitorOf(gateway, "admin") // which keeps its connections
	lab.Contains(t, browser.expect(t, "https://"+httpHandedOn+hostname, http.StatusOK), "removed")
	lab.Contains(t, browser.expect(t, "https://"+httpDropped+hostname, http.StatusOK), "kept")
	bare := bareConnection(t, gateway, "admin@changed")
	awaitEdit, releaseEdit := holdEdit(t, changed)
	onChanged.Send(onChanged.Envelope(renameTo("in-flight")))
	awaitEdit()

	idle := gateway.Dial(t, "admin@changed")
	gateway.Configure(rig.Options{HTTP: true, Devices: []rig.Device{
		rig.Simulated("added", added.Addr(), "listen: "+handedOn, "http-listen: "+httpHandedOn),
		rig.Simulated("kept", kept.Addr(), overrides, "listen: "+opened),
		rig.Simulated("changed", changed.Addr(), "profile: {read-back: everything}"),
	}})
	var report strings.Builder
	reload := rig.Command(t, "reload", "--config", gateway.ConfigFile)
	reload.Stdout = &report
	must(t, reload.Start())
	idle.AwaitClose()
	lab.Equal(t, "another device, while the reload waits for a write", hostnameSeenBy(holder), "kept")
	releaseEdit()
	must(t, reload.Wait())
	lab.Equal(t, "the report", report.String(), "The configuration is reloaded.\nDevices added: added\nDevices changed: changed\nDevices removed: removed\n")

	lab.Equal(t, "the write in flight succeeded", onChanged.Receive().OK(), true)
	onChanged.AwaitClose()
	onRemoved.AwaitClose()
	awaitHangUp(t, bare)
	records := gateway.Log("--device", "changed")
	lab.Equal(t, "its record's author", records[len(records)-1].User, "admin")
	holder.MustOK("<unlock><target><running/></target></unlock>")
	lab.Equal(t, "at the address that was handed on", hostnameSeenBy(dialAt(handedOn)), "added")
	lab.Equal(t, "at the new address", hostnameSeenBy(dialAt(opened)), "kept")
	lab.Equal(t, "on the changed device", hostnameSeenBy(gateway.Dial(t, "admin@changed")), "in-flight")
	lab.Contains(t, browser.expect(t, "https://"+httpHandedOn+hostname, http.StatusOK), "added")
	if connection, err := net.Dial("tcp", httpDropped); err == nil {
		connection.Close()
		t.Error("the dropped http-listen is still open")
	}
	cannotLogIn(t, dropped, "admin", ssh.Password(rig.Password))
	cannotLogIn(t, gateway.Addr, "admin@removed", ssh.Password(rig.Password))
	lab.Eventually(t, "the removed device to be left alone", func() bool { return removed.Sessions() == 0 })
	text := awaitSeries(t, gateway, `ncgw_device_up{device="added"} 1`, `ncgw_changes_total{device="changed",source="netconf"} 1`)
	lab.Equal(t, "series of the removed device", strings.Count(text, `"removed"`), 0)

	txid := gateway.Log("--device", "kept")[0].Txid
	reloadWith(t, gateway, first)
	lab.Equal(t, "on the device that came back", hostnameSeenBy(dialAt(handedOn)), "removed")
	lab.Equal(t, "its records", len(gateway.Log("--device", "removed")), 1)
	lab.Equal(t, "the first txid of the device that stayed", gateway.Log("--device", "kept")[0].Txid, txid)
}

func TestAReloadIsRefusedWhole(t *testing.T) {
	t.Parallel()
	router := namedRouter(t, "r1")
	good := rig.Options{HTTP: true, Users: []string{"{name: ann, role: viewer, password-file: password}"}, Devices: []rig.Device{rig.Simulated("r1", router.Addr())}}
	gateway := rig.StartWith(t, good)
	ann := gateway.Dial(t, "ann")
	taken, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	defer taken.Close()
	gateway.WriteFile("data/devices/unreadable.db/file", "")
	free := lab.StableAddr(t)
	// Each of these would also remove ann, change r1 and add r2.
	others := []rig.Device{rig.Simulated("r1", router.Addr(), "max-sessions: 8"), rig.Simulated("r2", router.Addr(), "listen: "+free)}
	with := func(device rig.Device) []rig.Device { return append(slices.Clone(others), device) }

	for _, bad := range []struct {
		options rig.Options
		cause   string
	}{
		{rig.Options{YAML: "log: [", Devices: others}, "ncgw.yaml:"},
		{rig.Options{Devices: with(rig.Simulated("r3", router.Addr(), "adress: x"))}, "adress: unknown key"},
		{rig.Options{Devices: with(rig.Simulated("r3", router.Addr(), "listen: "+taken.Addr().String()))}, "r3.listen: listen tcp"},
		{rig.Options{Devices: with(rig.Simulated("unreadable", router.Addr()))}, "device unreadable: "},
	} {
		gateway.Configure(bad.options)
		result := gateway.Run("reload")
		lab.Equal(t, "exit code", result.Code, 1)
		lab.Contains(t, result.Stderr, "the old configuration stays", bad.cause)
		lab.Contains(t, gateway.Run("status").Stdout, "was refused", bad.cause)
		lab.Equal(t, "hostname", hostnameSeenBy(ann), "r1")
	}
	awaitSeries(t, gateway, "ncgw_config_last_reload_successful 0", `ncgw_config_reloads_total{outcome="error"} 4`)
	for _, file := range []string{gateway.DataDir().Store("r2"), gateway.DataDir().PinnedKey("r2")} {
		if _, err := os.Stat(file); !errors.Is(err, fs.ErrNotExist) {
			t.Errorf("%s is left: %v", file, err)
		}
	}

	t.Run("a changed device that does not open again", func(t *testing.T) {
		both := good
		both.Devices = append(slices.Clone(good.Devices), others[1])
		reloadWith(t, gateway, both)
		store := gateway.DataDir().Store("r2")
		must(t, os.Rename(store, store+".aside"))
		must(t, os.Mkdir(store, 0o700))
		gateway.Configure(rig.Options{Devices: []rig.Device{others[0], rig.Simulated("r2", router.Addr(), "max-sessions: 8")}})
		lab.Contains(t, gateway.Run("reload").Stderr, "device r2: ", "out of service")
		lab.Equal(t, "hostname", hostnameSeenBy(gateway.Dial(t, "ann@r1")), "r1")
		awaitSeries(t, gateway, `ncgw_device_up{device="r2"} 0`)

		must(t, errors.Join(os.Remove(store), os.Rename(store+".aside", store)))
		reloadWith(t, gateway, both)
		lab.Equal(t, "hostname", hostnameSeenBy(gateway.Dial(t, "ann@r2")), "r1")
		lab.Equal(t, "status still warns", strings.Contains(gateway.Run("status").Stdout, "refused"), false)
		awaitSeries(t, gateway, "ncgw_config_last_reload_successful 1")
	})
}

func TestReloadOfCertificateLogLevelAndKeysThatNeedARestart(t *testing.T) {
	t.Parallel()
	options := rig.Options{HTTP: true, Devices: []rig.Device{rig.Simulated("r1", namedRouter(t, "r1").Addr())}}
	gateway, donor := rig.StartWith(t, options), rig.StartWith(t, options)
	trustsOld, trustsNew := visitorOf(gateway, ""), visitorOf(donor, "")
	gateway.Dial(t, "admin")
	lab.Equal(t, "debug lines at first", strings.Count(gateway.Output(), "DEBUG"), 0)

	options.HTTPKeys = []string{"cert-file: " + donor.CertFile(), "key-file: " + donor.DataDir().TLSKey()}
	options.YAML = "log: {level: debug, format: json}\nlimits: {max-xpath-steps: 5, tree-memory: 1MiB}"
	gateway.Configure(options)
	must(t, syscall.Kill(gateway.PID(), syscall.SIGHUP))
	gateway.AwaitOutput("configuration reloaded")
	const keys = "limits.max-xpath-steps, limits.tree-memory, log.format"
	lab.Contains(t, gateway.Output(), `until a restart" keys="`+keys+`"`)
	lab.Contains(t, reloadWith(t, gateway, options), "until a restart: "+keys+"\n")
	lab.Contains(t, gateway.Run("status").Stdout, keys)

	gateway.Dial(t, "admin")
	gateway.AwaitOutput("session opened")
	trustsNew.expect(t, gateway.URL+"/healthz", http.StatusOK)
	if response, err := trustsOld.send(http.MethodGet, gateway.URL+"/healthz", ""); err == nil {
		response.Body.Close()
		t.Error("the old certificate is still served")
	}
	donor.Stop()
	lab.Contains(t, donor.Run("reload").Stderr, "not running", "ncgw serve")
}
