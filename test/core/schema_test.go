package core_test

import (
	"crypto/ed25519"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/crypto/ssh"

	"ncgw/internal/simrouter"
	"ncgw/test/lab"
	"ncgw/test/rig"
)

func TestDataIsOpaqueUntilYANGDirsExplainIt(t *testing.T) {
	t.Parallel()
	router, gateway := simulate(t, simrouter.Options{NoGetSchema: true, WritableRunning: true})
	direct, client := router.dial(t), gateway.Dial(t, "admin")
	client.MustOK(lab.EditConfig("running", route(1, "<metric>77</metric>")))
	router.mirroredBy(t, client)
	lab.Equal(t, "the opaque change", lastRecord(gateway).Changes[0].Path, "/*/routes/route/metric")
	for _, filter := range []string{route(1, ""), route(1, "<metric/>"), system("")} {
		sameText(t, filter, content(direct.GetConfig("running", filter).Data()), content(client.GetConfig("running", filter).Data()))
	}
	etag := etagOf(readShadow(client).Data())

	gateway.Stop()
	gateway.WriteFile("yang/sim-router.yang", simrouter.Model)
	gateway.Configure(rig.Options{YAML: "yang-dirs: [yang]", Devices: []rig.Device{rig.Simulated("r1", router.Addr())}})
	gateway.Start()
	client = gateway.Dial(t, "admin")
	lab.Equal(t, "the etag with a schema", etagOf(readShadow(client).Data()), etag)
	client.MustOK(lab.EditConfig("running", route(1, "<metric>78</metric>")))
	router.mirroredBy(t, client)
	lab.Equal(t, "the modelled change", lastRecord(gateway).Changes[0].Path, "/sim-router:routes/route[vrf='default'][prefix='10.0.0.1/32']/metric")
	lab.Equal(t, "records", len(gateway.Log()), 3)
}

func TestAnUpgradeOfYANGKeepsEtags(t *testing.T) {
	t.Parallel()
	hostKey, _ := ssh.NewSignerFromKey(ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize)))
	options := simrouter.Options{Listen: lab.StableAddr(t), HostKey: hostKey, WritableRunning: true}
	router, gateway := simulate(t, options)
	old := gateway.Dial(t, "admin")
	writer := gateway.Dial(t, "admin")
	writer.MustOK(lab.EditConfig("running", route(1, "<metric>77</metric>")))
	before := readShadow(old).Canonical(userOrder)

	router.Close()
	options.Config = router.Running().XML()
	options.Modules = []string{strings.NewReplacer("2026-12-18", "2027-01-01", "leaf location", "leaf site { type string; } leaf location").Replace(simrouter.Model)}
	router = startRouter(t, options)
	router.await(t, "get-config", 1)
	gateway.AwaitSync()
	lab.Contains(t, old.RPC(getAll).Text("//error-message"), "open a new session")
	old.AwaitClose()

	client := gateway.Dial(t, "admin")
	sameText(t, "etags", before, readShadow(client).Canonical(userOrder))
	client.MustOK(lab.EditConfig("running", system("<site>north</site>")))
	lab.Equal(t, "a change of the new leaf", lastRecord(gateway).Changes[0].Path, "/sim-router:system/site")

	// The modules come from the cache after a restart, and from the device if that is lost.
	before = readShadow(client).Canonical(userOrder)
	for _, lost := range []bool{false, true} {
		fetched := func() (count int) {
			for _, call := range router.seen("get-schema") {
				count += strings.Count(string(call.Request.Raw), "sim-router")
			}
			return count
		}
		earlier := fetched()
		if gateway.Stop(); lost {
			must(t, os.RemoveAll(gateway.DataDir().YANGCache()))
		}
		gateway.Start()
		lab.Equal(t, "fetched again", fetched() > earlier, lost)
		sameText(t, "etags", before, readShadow(gateway.Dial(t, "admin")).Canonical(userOrder))
	}
}

func TestAModuleThatNetconfdLoadsLaterIsPickedUp(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	must(t, os.WriteFile(filepath.Join(dir, "late.yang"), []byte(`module late { namespace "urn:late"; prefix l; revision 2026-01-01; leaf note { type string; } }`), 0o600))
	device := lab.Start(t, lab.Options{WritableRunning: true, Modules: labModules, Args: []string{"--modpath=" + dir + ":modules:/usr/share/yuma/modules"}})
	gateway := rig.Start(t, rig.Netconfd("r1", device))
	reply := device.Dial(t).RPC(`<load xmlns="` + yumaNS + `"><module>late</module></load>`)
	lab.Equal(t, "error of <load>", reply.ErrorTag(), "")
	lab.Eventually(t, "the new hello", func() bool { return gateway.Dial(t, "viewer").Has("urn:late") })
	gateway.Dial(t, "admin").MustOK(lab.EditConfig("running", `<note xmlns="urn:late">hello</note>`))
	lab.Equal(t, "the change", lastRecord(gateway).Changes[0].Path, "/late:note")

	// netconfd serves this module only once, and may crash after that.
	lab.Contains(t, device.Dial(t).RPC(`<get-schema xmlns="`+monitoringNS+`"><identifier>ietf-netconf</identifier></get-schema>`).Text("data"), "rpc edit-config")
	if output := gateway.Output(); strings.Contains(output, "opaque") {
		t.Errorf("a needless warning:\n%s", output)
	}
}
