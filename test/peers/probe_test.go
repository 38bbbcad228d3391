package peers_test

import (
	"encoding/json"
	"fmt"
	"io/fs"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"ncgw/internal/probe"
	"ncgw/internal/simrouter"
	"ncgw/test/lab"
	"ncgw/test/rig"
)

func probeJSON(t *testing.T, args ...string) (findings probe.Findings) {
	t.Helper()
	result := rig.Run(t, append([]string{"probe", "--json"}, args...)...)
	if err := json.Unmarshal([]byte(result.Stdout), &findings); err != nil || (result.Code == 0) != (findings.Failure == nil) {
		t.Fatalf("%v: %+v", err, result)
	}
	return findings
}

func writeFile(t *testing.T, name, text string) string {
	path := filepath.Join(t.TempDir(), name)
	must(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

func adHoc(t *testing.T, address, password string) []string {
	return []string{"--address", address, "--username", "ncgw", "--password-file", writeFile(t, "password", password)}
}

func TestProbeOfNetconfdWhileTheGatewayRuns(t *testing.T) {
	t.Parallel()
	device := lab.Start(t, lab.Options{Entries: 6, WritableRunning: true})
	gateway := rig.Start(t, rig.Netconfd("r1", device, "features: {nmda: false}"))
	result := gateway.Run("probe")
	lab.Contains(t, strings.Join(strings.Fields(result.Stdout), " "), "(the one on file)", "Profile netconfd", "writable-running:1.0", "; 0 problems",
		"Change signal events", "6 list entries; 0 B opaque", "shared-candidate yes", "nmda no turned off")
	if result.Code != 0 || strings.Contains(device.Log(), "edit-transaction") || len(gateway.Log()) != 1 {
		t.Errorf("%+v; the device logged:\n%s", result, device.Log())
	}
}

func TestProbeOfAPoorDeviceOnlyReadsAndPinsNothing(t *testing.T) {
	t.Parallel()
	router := rig.Simulator(t, simrouter.Options{
		Modules: []string{module, `module bad { namespace "urn:bad"; prefix b; uses nothing; }`}, NoEvents: true,
		Config:            `<top xmlns="urn:m"><name>n</name><secret xmlns="urn:lost">hunter2</secret></top>`,
		ExtraCapabilities: []string{"urn:lost?module=lost", "urn:\u009b31m"},
	})
	var operations sync.Map
	router.SetHook(func(call simrouter.Call) simrouter.Fault {
		operations.Store(call.Operation, true)
		return simrouter.Fault{}
	})
	file := writeFile(t, "ncgw.yaml", fmt.Sprintf("users: [{name: u, role: viewer, password-file: %[1]s}]\ndevices: [{name: r1, address: %q, username: ncgw, password-file: %[1]s}]",
		writeFile(t, "password", rig.Password), router.Addr()))
	output := rig.Run(t, "probe", "--config", file, "--device", "r1").Stdout
	lab.Contains(t, output, "(not on file)", "generic (chosen", "lost: missing", `bad: uses "nothing"`, "none: reads go to the device",
		"profile generic has no change probe", "/m:top/secret  urn:lost", "opaque data has no etags")
	if strings.Contains(output, "hunter2") || strings.Contains(output, "\u009b") {
		t.Errorf("a value or a control character is in:\n%q", output)
	}
	for operation := range operations.Range {
		if !slices.Contains([]string{"get", "get-config", "get-schema", "close-session"}, operation.(string)) {
			t.Errorf("it sent %s", operation)
		}
	}
	if files, _ := fs.Glob(os.DirFS(filepath.Dir(file)), "*"); len(files) != 1 {
		t.Errorf("it left %q", files)
	}
}

func TestProbeSaysWhatADeviceWithoutYANGLacks(t *testing.T) {
	t.Parallel()
	router := rig.Simulator(t, simrouter.Options{Modules: []string{module}, NoGetSchema: true, WritableRunning: true, Config: `<top xmlns="urn:m"/>`})
	args := adHoc(t, router.Addr(), rig.Password)
	without := probeJSON(t, args...)
	if c := without.Configuration; c.OpaqueBytes != c.Bytes || without.Features[1].Works || !strings.Contains(without.Features[1].Note, "set yang-dirs") {
		t.Errorf("got %+v, %+v", c, without.Features)
	}
	with := probeJSON(t, append(args, "--yang-dirs", filepath.Dir(writeFile(t, "m.yang", module)))...)
	if with.Configuration.OpaqueBytes != 0 || !with.Features[1].Works || !slices.Equal(with.Schemas.Local, []string{"m"}) {
		t.Errorf("got %+v, %+v", with.Schemas, with.Features)
	}
}

// speaker is a server that says one thing and hangs up.
func speaker(t *testing.T, text string) string {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	t.Cleanup(func() { listener.Close() })
	go func() {
		if conn, err := listener.Accept(); err == nil {
			_, _ = conn.Read(make([]byte, 256)) // or closing would reset the connection
			_, _ = conn.Write([]byte(text))
			conn.Close()
		}
	}()
	return listener.Addr().String()
}

func TestProbeSaysWhatToSet(t *testing.T) {
	t.Parallel()
	router, other, refusing := rig.Simulator(t, simrouter.Options{}), rig.Simulator(t, simrouter.Options{}), rig.Simulator(t, simrouter.Options{})
	refusing.SetHook(func(call simrouter.Call) simrouter.Fault {
		if call.Operation == "get-config" {
			return simrouter.Fault{Partial: true}
		}
		return simrouter.Fault{}
	})
	otherKey := writeFile(t, "known_hosts", probeJSON(t, adHoc(t, other.Addr(), "wrong")...).HostKey.KnownHostsLine)
	for _, c := range []struct {
		args          []string
		stage, advice string
	}{
		{adHoc(t, lab.StableAddr(t), "x"), "dial", "Nothing listens"},
		{adHoc(t, speaker(t, ""), "x"), "handshake", "nothing spoke SSH"},
		{adHoc(t, speaker(t, "HTTP/1.1 400\r\n"), "x"), "handshake", "not an SSH server"},
		{adHoc(t, speaker(t, "SSH-1.5-Old\r\n"), "x"), "handshake", "only version 1"},
		{append(adHoc(t, router.Addr(), rig.Password), "--known-hosts-file", otherKey), "host-key", "ssh-ed25519 AAAA"},
		{adHoc(t, router.Addr(), "wrong"), "login", "Check the password"},
		{adHoc(t, refusing.Addr(), rig.Password), "read", "has to read all of running"},
	} {
		if failure := probeJSON(t, c.args...).Failure; failure == nil || failure.Stage != c.stage || !strings.Contains(strings.Join(failure.Advice, " "), c.advice) {
			t.Errorf("got %+v, want %q at %s", failure, c.advice, c.stage)
		}
	}
	for want, args := range map[string][]string{
		"needs --address":              {"--username", "u"},
		"--password-env":               {"--address", router.Addr(), "--username", "u"},
		"either by --config":           append(adHoc(t, router.Addr(), "x"), "--device", "r1"),
		"--ciphers rot13: the gateway": append(adHoc(t, router.Addr(), "x"), "--ciphers", "rot13"),
	} {
		lab.Contains(t, rig.Run(t, append([]string{"probe"}, args...)...).Stderr, want)
	}
}

// oldSSHServer is a second way into a lab device, with some lines of sshd_config changed.
func oldSSHServer(t *testing.T, device *lab.Device, lines ...string) string {
	usual, err := os.ReadFile(filepath.Join(device.Dir, "sshd.conf"))
	must(t, err)
	address := lab.StableAddr(t)
	lines = append(lines, "ListenAddress "+address)
	for line := range strings.Lines(string(usual)) {
		keyword, _, _ := strings.Cut(line, " ")
		// netconfd takes only sessions that came to its own port.
		line = strings.Replace(line, "ForceCommand ", "ForceCommand export SSH_CONNECTION='127.0.0.1 1 "+strings.Replace(device.Addr, ":", " ", 1)+"'; ", 1)
		if !slices.ContainsFunc(lines, func(own string) bool { return strings.HasPrefix(own, keyword+" ") }) {
			lines = append(lines, line)
		}
	}
	server := exec.CommandContext(t.Context(), "/usr/sbin/sshd", "-D", "-e", "-f", writeFile(t, "sshd_config", strings.Join(lines, "\n")))
	must(t, server.Start())
	t.Cleanup(func() { _ = server.Wait() }) // it has been killed
	lab.Eventually(t, "sshd to listen", func() bool {
		conn, err := net.Dial("tcp", address)
		return err == nil && conn.Close() == nil
	})
	return address
}

func TestProbeGivesSettingsThatWorkForOldAlgorithms(t *testing.T) {
	t.Parallel()
	device := lab.Start(t, lab.Options{})
	login := func(address string) []string {
		return []string{"--address", address, "--username", device.User, "--key-file", device.KeyFile}
	}
	address := oldSSHServer(t, device, "KexAlgorithms diffie-hellman-group1-sha1", "Ciphers aes256-cbc,3des-cbc,aes128-cbc", "MACs hmac-md5,hmac-sha1-96")
	failure := probeJSON(t, login(address)...).Failure
	lab.Contains(t, strings.Join(failure.Settings, "\n"), "key-exchanges: [diffie-hellman-group1-sha1]", "ciphers: [aes128-cbc, 3des-cbc]")
	again := probeJSON(t, append(login(address), failure.Flags...)...)
	if again.Failure != nil {
		t.Fatalf("with %q: %+v", failure.Flags, again.Failure)
	}
	old := &lab.Device{Addr: address, User: device.User, KeyFile: device.KeyFile, KnownHostsFile: writeFile(t, "known_hosts", again.HostKey.KnownHostsLine)}
	rig.Start(t, rig.Netconfd("r1", old, failure.Settings...))

	for line, want := range map[string]string{
		"Ciphers aes256-cbc":           "has none of the device's ciphers (aes256-cbc)",
		"Subsystem sftp internal-sftp": "Turn NETCONF over SSH on",
		"ForceCommand /bin/true":       "no usable hello",
	} {
		lab.Contains(t, strings.Join(strings.Fields(rig.Run(t, append([]string{"probe"}, login(oldSSHServer(t, device, line))...)...).Stdout), " "), want)
	}
}
