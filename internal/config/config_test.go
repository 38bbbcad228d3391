package config

import (
	"bytes"
	"crypto/ed25519"
	"encoding/json"
	"encoding/pem"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"golang.org/x/crypto/ssh"

	"ncgw/policy"
)

const (
	secret = "hunter2"

	// Four lines and five, so what a test appends starts on line 10.
	oneUser   = "users:\n  - name: nms\n    role: admin\n    password-file: nms.secret\n"
	oneDevice = "devices:\n  - name: r1\n    address: 192.0.2.1\n    username: ncgw\n    key-file: r1.key\n"
	minimal   = oneUser + oneDevice
)

var (
	testKey    = ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))
	privateKey = string(pem.EncodeToMemory(must(ssh.MarshalPrivateKey(testKey, ""))))
	publicKey  = string(ssh.MarshalAuthorizedKey(must(ssh.NewPublicKey(testKey.Public()))))
)

func must[T any](result T, err error) T {
	if err != nil {
		panic(err)
	}
	return result
}

func writeFile(t testing.TB, name, content string) {
	t.Helper()
	if err := os.WriteFile(name, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
}

// enterSite moves to a new directory that holds the files the tests name.
func enterSite(t *testing.T) string {
	t.Chdir(t.TempDir())
	writeFile(t, "nms.secret", secret+"\n")
	writeFile(t, "nms.pub", publicKey)
	writeFile(t, "r1.key", privateKey)
	writeFile(t, "known_hosts", "[192.0.2.1]:830 "+publicKey)
	if err := os.Mkdir("yang", 0o700); err != nil {
		t.Fatal(err)
	}
	return must(os.Getwd())
}

func load(t *testing.T, text string) (*Config, error) {
	writeFile(t, "ncgw.yaml", text)
	return Load("ncgw.yaml")
}

func mustLoad(t *testing.T, text string) *Config {
	t.Helper()
	config, err := load(t, text)
	if err != nil {
		t.Fatal(err)
	}
	return config
}

func edited(old, replacement string) string { return strings.Replace(minimal, old, replacement, 1) }

func TestDocumentedExample(t *testing.T) {
	_, example, _ := strings.Cut(string(must(os.ReadFile("../../docs/configuration.md"))), "```yaml")
	example, _, _ = strings.Cut(example, "```")
	enterSite(t)
	writeFile(t, "branch.secret", "branch")
	writeFile(t, "user_ca.pub", publicKey)
	writeFile(t, "revoked", "")
	t.Setenv("ANN_PASSWORD", "from the environment")

	config := mustLoad(t, example)
	if config.Limits != DefaultLimits() || config.Devices[0].Sync != DefaultDevice().Sync {
		t.Errorf("the example does not show the defaults: %+v", config)
	}
	users := must(policy.New(config.Users, config.Roles...))
	for user, password := range map[string]string{"nms": secret, "ann@example.net": "from the environment", "monitor": "example"} {
		if !users.CheckPassword(user, password) {
			t.Errorf("%s cannot log in", user)
		}
	}
	if !users.CheckKey("nms", config.Devices[0].Signer.PublicKey()) {
		t.Error("the public and the private key do not match")
	}
	if r3 := config.Devices[2]; r3.String() != "r3 (ncgw@[2001:db8::3]:830)" || r3.Password != "branch" {
		t.Errorf("merged device = %v", r3)
	}
}

func TestDefaults(t *testing.T) {
	site := enterSite(t)
	config := mustLoad(t, minimal+"telemetry:\nyang-dirs:\n")
	device := DefaultDevice()
	device.Name, device.Address, device.Username, device.Signer = "r1", "192.0.2.1:830", "ncgw", config.Devices[0].Signer
	want := &Config{
		DataDir: filepath.Join(site, "data"),
		Listen:  "127.0.0.1:8830",
		Limits:  DefaultLimits(),
		Users:   []policy.User{{Name: "nms", Role: policy.Admin, Password: secret}},
		Devices: []Device{device},
	}
	if !reflect.DeepEqual(config, want) {
		t.Errorf("got  %+v\nwant %+v", config, want)
	}
}

func TestEveryKeyReachesItsField(t *testing.T) {
	site := enterSite(t)
	t.Setenv("R1_PASSWORD", " spaced ")
	writeFile(t, "ncgw.yaml", `%YAML 1.2
---
data-dir: state/../db
yang-dirs: [yang, .]
netconf: {listen: ":0"}
telemetry: {otlp-endpoint: "https://collector.example:4317", otlp-protocol: grpc}
log: {level: WARN, format: json}
limits: {max-request-size: 2KiB, max-depth: 010, max-config-size: 1.5 GiB, tree-memory: 3MB, view-memory: 4MB, snapshot-memory: 5MB, snapshot-lifetime: 12s,
  max-sessions: 5, login-timeout: 6s, send-timeout: 7s, max-handshakes: 21, max-sessions-per-user: 22, max-failed-logins-per-user: 23,
  max-failed-logins-per-address: 24, failed-login-period: 25s, request-memory: 26MB, receive-timeout: 27s, max-xpath-steps: 28,
  max-candidates-per-user: 29, candidate-memory: 30MB}
users: [{name: 007, role: viewer, password-file: nms.secret}]
devices:
  - name: 1.10
    address: 2001:db8::1
    username: 0x1F
    password-env: R1_PASSWORD
    known-hosts-file: known_hosts
    listen: 127.0.0.1:0
    timeouts: {connect: 8s, rpc: 9s, lock: 11s, session: 13s}
    max-sessions: 3
    features: {txid: false, private-candidate: true, shared-candidate: false, nmda: true, compare: false, pagination: false, yang-library: false, subscriptions: false}
    push: {max-subscriptions: 31, max-subscriptions-per-user: 32, min-period: 33s, max-queue: 34kB, poll-interval: 35s, envelope: true}
    sync: {max-staleness: 10s, audit-interval: 0, serve-stale: true, signal: none}
...
`)
	t.Chdir("yang")
	config, err := Load("../ncgw.yaml")
	want := &Config{
		DataDir:   filepath.Join(site, "db"),
		YangDirs:  []string{filepath.Join(site, "yang"), site},
		Listen:    ":0",
		Telemetry: Telemetry{"https://collector.example:4317", "grpc"},
		Log:       Log{slog.LevelWarn, true},
		Limits:    Limits{2048, 10, 3 << 29, 3_000_000, 4e6, 5e6, 12 * time.Second, 5, 6 * time.Second, 7 * time.Second, 21, 22, 23, 24, 25 * time.Second, 26e6, 27 * time.Second, 28, 29, 30e6},
		Users:     []policy.User{{Name: "007", Role: policy.Viewer, Password: secret}},
		Devices: []Device{{
			Name: "1.10", Address: "[2001:db8::1]:830", Username: "0x1F", Password: " spaced ",
			KnownHostsFile: filepath.Join(site, "known_hosts"), Listen: "127.0.0.1:0",
			ConnectTimeout: 8 * time.Second, RPCTimeout: 9 * time.Second, LockTimeout: 11 * time.Second, SessionTimeout: 13 * time.Second, MaxSessions: 3,
			Features: Features{PrivateCandidate: true, NMDA: true},
			Push:     Push{MaxSubscriptions: 31, MaxSubscriptionsPerUser: 32, MinPeriod: 33 * time.Second, MaxQueue: 34e3, PollInterval: 35 * time.Second, Envelope: true},
			Sync:     Sync{MaxStaleness: 10 * time.Second, ServeStale: true, IgnoreEvents: true, IgnoreProbe: true},
		}},
	}
	if err != nil || !strings.Contains(fmt.Sprint(config.Warnings), "white space") {
		t.Fatalf("the password with spaces gives no warning: %v", err)
	}
	if config.Warnings = nil; !reflect.DeepEqual(config, want) {
		t.Errorf("got  %s, %v\nwant %s", must(json.Marshal(config)), err, must(json.Marshal(want)))
	}
}

func TestMergePrecedence(t *testing.T) {
	enterSite(t)
	config := mustLoad(t, oneUser+`devices:
  - &a {name: a, address: a.example, username: first, key-file: r1.key}
  - &b {name: b, address: b.example, username: second, key-file: r1.key, sync: {signal: none}}
  - name: c
    <<: [*a, *b]
`)
	if c := config.Devices[2]; c.String() != "c (first@a.example:830)" || !c.Sync.IgnoreEvents {
		t.Errorf("got %v with %+v", c, c.Sync)
	}
}

func TestDataDirReadsNothingElse(t *testing.T) {
	t.Chdir(t.TempDir())
	writeFile(t, "ncgw.yaml", minimal+"    password-env: NCGW_TEST_UNSET\n    known-hosts-file: absent\nyang-dirs: [absent]\ndata-dir: db\n")
	if dir, err := DataDir("ncgw.yaml"); err != nil || dir != must(filepath.Abs("db")) {
		t.Errorf("got %q, %v", dir, err)
	}
	writeFile(t, "ncgw.yaml", minimal+"datadir: db\n")
	_, err := DataDir("ncgw.yaml")
	wantError(t, err, `ncgw.yaml:10: datadir: unknown key; did you mean "data-dir"?`)
}

func TestPrintingShowsNoPassword(t *testing.T) {
	enterSite(t)
	config := mustLoad(t, minimal+"    password-file: nms.secret\n")
	printed := fmt.Appendf(must(json.Marshal(config)), "%v %+v %#v", config, config, config)
	if bytes.Contains(printed, []byte(secret)) {
		t.Errorf("printed %s", printed)
	}
}
