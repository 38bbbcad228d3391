package login_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"ncgw/internal/simrouter"
	"ncgw/test/lab"
	"ncgw/test/rig"
)

func TestCertificatesFromOpenSSH(t *testing.T) {
	t.Parallel()
	lab.Require(t, "ssh", "ssh-keygen")
	dir := t.TempDir()
	keygen := func(args string) {
		t.Helper()
		command := exec.Command("ssh-keygen", append([]string{"-q", "-N", ""}, strings.Fields(args)...)...)
		command.Dir = dir
		if output, err := command.CombinedOutput(); err != nil {
			t.Fatalf("ssh-keygen %s: %v\n%s", args, err, output)
		}
	}
	for _, key := range []string{"-t ed25519 -f id", "-t ed25519 -f site", "-t rsa -b 2048 -f team", "-t ecdsa -f stranger"} {
		keygen(key)
	}
	keygen("-k -f revoked")
	team, err := os.ReadFile(filepath.Join(dir, "team.pub"))
	must(t, err)
	must(t, os.WriteFile(filepath.Join(dir, "bob.keys"), append([]byte(`cert-authority,principals="noc" `), team...), 0o600))
	gateway := rig.StartWith(t, rig.Options{
		YAML:    "login: {ca-keys-file: " + dir + "/site.pub, revoked-keys-file: " + dir + "/revoked}",
		Users:   []string{"{name: ann, role: viewer}", "{name: bob, role: viewer, authorized-keys-file: " + dir + "/bob.keys}"},
		Devices: []rig.Device{rig.Simulated("r1", rig.Simulator(t, simrouter.Options{}).Addr())},
	})
	_, port, _ := strings.Cut(gateway.Addr, ":")
	expect := func(user, refusal string) {
		t.Helper()
		logged := len(gateway.Output())
		output, _ := exec.Command("ssh", "-F", "none", "-p", port, "-l", user, "-i", dir+"/id", "-oIdentitiesOnly=yes", "-oIdentityAgent=none", "-oBatchMode=yes",
			"-oKexAlgorithms=curve25519-sha256", "-oStrictHostKeyChecking=no", "-oUserKnownHostsFile="+dir+"/known", "-s", "127.0.0.1", "netconf").CombinedOutput()
		if refusal == "" {
			lab.Contains(t, string(output), "<session-id>")
		} else if lab.Contains(t, string(output), "Permission denied"); !t.Failed() {
			lab.Eventually(t, "the gateway to log "+refusal, func() bool { return strings.Contains(gateway.Output()[logged:], refusal) })
		}
	}
	for _, test := range []struct{ user, signing, refusal string }{
		{"ann@r1", "-s site -n ann -V -5m:+1h", ""},
		{"bob", "-s team -n noc", ""},
		{"ann", "-s site -n ann -O source-address=192.0.2.0/24,127.0.0.0/8", ""},
		{"ann", "-s site -n ann -O source-address=192.0.2.0/24", "does not allow 127.0.0.1"},
		{"ann", "-s site -n bob", "none of the principals"},
		{"ann", "-s team -n ann,noc", "not trusted"},
		{"ann", "-s stranger -n ann", "not trusted"},
		{"bob", "-s team -n bob", "none of the principals"},
		{"bob", "-s team -n noc -t ssh-rsa", "SHA-1"},
		{"ann", "-s site -n ann -V -2h:-1h", "expired"},
		{"ann", "-s site -n ann -V +1h:+2h", "not yet valid"},
		{"ann", "-s site -n ann -O force-command=true", "unsupported critical option"},
		{"ann", "-s site -n ann -O critical:mood=good", "unsupported critical option"},
		{"ann", "-s site", "login failed"},
		{"ann", "-s site -n ann -z 42", ""},
	} {
		keygen(test.signing + " -I laptop id.pub")
		expect(test.user, test.refusal)
	}

	keygen("-k -u -f revoked id-cert.pub")
	expect("ann", "serial 42: the key is revoked")
	keygen("-s site -n ann -z 43 -I laptop id.pub")
	expect("ann", "")
	keygen("-k -u -f revoked " + strings.TrimSuffix(gateway.KeyFile, ".key") + ".pub")
	lab.Equal(t, "a revoked plain key", logIn(t, gateway, "127.0.0.1", "admin", lab.KeyAuth(t, gateway.KeyFile)), "refused")
}
