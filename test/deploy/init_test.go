package deploy_test

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"golang.org/x/crypto/ssh"

	"ncgw/internal/config"
	"ncgw/test/lab"
	"ncgw/test/rig"
)

func TestFromInitToAFirstChange(t *testing.T) {
	t.Parallel()
	device := lab.Start(t, lab.Options{Entries: 10, Modules: []string{"lab-router"}})
	dir, listen := filepath.Join(t.TempDir(), "it's new"), lab.StableAddr(t)
	file := filepath.Join(dir, "ncgw.yaml")
	said := succeed(t, "init", "--config", file, "--address", device.Addr, "--username", device.User, "--key-file", device.KeyFile,
		"--known-hosts-file", device.KnownHostsFile, "--listen", listen, "--http-listen", "127.0.0.1:0")
	lab.Contains(t, said, `ncgw serve --config '`, `it'\''s new/ncgw.yaml'`, "-l admin@r1 -s 127.0.0.1 netconf")
	for name, want := range map[string]os.FileMode{".": 0o700, "ncgw.yaml": 0o600, "user-admin.secret": 0o600} {
		if info, err := os.Stat(filepath.Join(dir, name)); err != nil || info.Mode().Perm() != want {
			t.Errorf("%s: %v, %v", name, info, err)
		}
	}
	secret, err := os.ReadFile(filepath.Join(dir, "user-admin.secret"))
	must(t, err)
	password := strings.TrimSpace(string(secret))
	if strings.Contains(said, password) {
		t.Error("init printed the password")
	}
	lab.Contains(t, succeed(t, "check", "--config", file), "is valid")

	gateway := rig.Command(t, "serve", "--config", file)
	must(t, gateway.Start())
	lab.Contains(t, succeed(t, "status", "--config", file, "--wait", lab.Patience.String()), "in sync")
	client := lab.Dial(t, listen, "admin@r1", ssh.Password(password))
	client.MustOK(lab.EditConfig("candidate", `<router xmlns="`+lab.Namespace+`"><settings><hostname>first</hostname></settings></router>`))
	client.MustOK("<commit/>")
	lab.Contains(t, device.Dial(t).GetConfig("running").String(), ">first<")
	lab.Contains(t, succeed(t, "log", "--json", "--config", file), `"user":"admin"`)
	must(t, gateway.Process.Signal(syscall.SIGTERM))
	must(t, gateway.Wait())
}

func TestInitLeavesNothingAfterAnError(t *testing.T) {
	t.Parallel()
	for _, test := range []struct{ existing, args, want string }{
		{"ncgw.yaml", "", "ncgw.yaml exists, and init overwrites nothing"},
		{"user-admin.secret", "", "user-admin.secret exists"},
		{"", "--address 192.0.2.256 --device r/1", "--device: expected at most 64"},
		{"", "--http-listen 127.0.0.1:8830", "is already taken by netconf.listen"},
		{"", "--username=", "give --username; or run it in a terminal"},
		{"", "--password=hunter2", "unknown flag"},
		{"", "hunter2", "init takes only flags"},
	} {
		dir := t.TempDir()
		if test.existing != "" {
			must(t, os.WriteFile(filepath.Join(dir, test.existing), []byte("mine"), 0o600))
		}
		command := rig.Command(t, strings.Fields("init --address 127.0.0.1:1 --username ncgw --password-stdin "+test.args)...)
		command.Dir, command.Stdin = dir, strings.NewReader("hunter2\n")
		said, err := command.CombinedOutput()
		if lab.Contains(t, string(said), test.want); err == nil || strings.Contains(string(said), "hunter2") {
			t.Errorf("%s: %v: %s", test.args, err, said)
		}
		left, _ := os.ReadDir(dir)
		for _, entry := range left {
			if content, _ := os.ReadFile(filepath.Join(dir, entry.Name())); string(content) != "mine" {
				t.Errorf("%s: wrote %s", test.args, entry.Name())
			}
		}
		if test.existing != "" && len(left) != 1 {
			t.Errorf("%s is gone", test.existing)
		}
	}
}

func TestCheckAsJSON(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	file := filepath.Join(dir, "ncgw.yaml")
	must(t, os.WriteFile(filepath.Join(dir, "secret"), []byte("hunter2"), 0o600))
	must(t, os.WriteFile(file, []byte("users: [{name: a, role: admin, password-file: secret}]\n"+
		"device-defaults: {username: ncgw, password-file: secret}\ninventory: r.csv\n"), 0o600))

	must(t, os.WriteFile(filepath.Join(dir, "r.csv"), []byte("name,address\nr1,127.0.0.1\n"), 0o600))
	lab.Contains(t, succeed(t, "check", "--json", "--config", file), `"valid":true,"errors":[],"warnings":[],"users":1,`,
		`"devices":[{"name":"r1","address":"127.0.0.1:830","username":"ncgw","login":["password"],"profile":"auto"}]`)

	must(t, os.WriteFile(filepath.Join(dir, "r.csv"), []byte("name,address\nr1,127.0.0.256\nr 2,127.0.0.1\n"), 0o600))
	result := rig.Run(t, "check", "--json", "--config", file)
	var verdict config.Verdict
	must(t, json.Unmarshal([]byte(result.Stdout), &verdict))
	if result.Code != 1 || verdict.Valid || len(verdict.Errors) != 2 {
		t.Errorf("got %+v", result)
	}
	lab.Contains(t, result.Stdout, `r.csv","line":2,"row":2,"column":"B","key":"address","message":"expected HOST`)
}
