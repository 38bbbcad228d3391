package rig

import (
	"bytes"
	"context"
	"crypto/ed25519"
	"crypto/rand"
	"crypto/rsa"
	"encoding/json"
	"encoding/pem"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"golang.org/x/crypto/ssh"

	"ncgw/internal/control"
	"ncgw/internal/datadir"
	"ncgw/internal/simrouter"
	"ncgw/shadow"
	"ncgw/test/lab"
	"ncgw/txidlog"
)

// Password is that of the users admin, operator and viewer, who have those
// roles, and of simulated routers.
const Password = "correct horse"

// Device is one entry of the configuration's devices.
type Device struct {
	name string
	keys []string
}

// Netconfd describes a lab device. Further keys are lines of YAML, such as "sync: {signal: none}".
func Netconfd(name string, device *lab.Device, keys ...string) Device {
	return Device{name, append(keys, "address: "+device.Addr, "username: "+device.User, "key-file: "+device.KeyFile, "known-hosts-file: "+device.KnownHostsFile)}
}

// Simulated describes a device at an address that takes the login of Simulator.
func Simulated(name, address string, keys ...string) Device {
	return Device{name, append(keys, "address: "+address, "username: ncgw", "password-file: password")}
}

// Behind describes another gateway as a device.
func Behind(name string, gateway *Gateway, user string) Device {
	return Device{name, []string{"address: " + gateway.Addr, "username: " + user, "password-file: password"}}
}

// Simulator starts a simulated router, which is closed when the test ends.
func Simulator(t testing.TB, options simrouter.Options) *simrouter.Router {
	t.Helper()
	options.Username, options.Password = "ncgw", Password
	var router *simrouter.Router
	var err error
	// A process that another test is starting holds a closed listener until its exec.
	lab.Eventually(t, options.Listen+" to be free", func() bool {
		router, err = simrouter.Start(options)
		return !errors.Is(err, syscall.EADDRINUSE)
	})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(router.Close)
	return router
}

// Options describe a gateway.
type Options struct {
	Devices []Device
	// YAML holds further top-level keys.
	YAML string
	// Roles are defined in YAML. Each gets a user of its name.
	Roles []string
	// Users are further entries of users, such as "{name: ann, role: viewer}".
	Users []string
	Env   []string
	// HTTP sets http.listen, and HTTPKeys are further keys there, such as "trace-url: ...".
	HTTP     bool
	HTTPKeys []string
	// Node makes the gateway one of a cluster.
	Node *Node
	// NoWait does not wait for the devices to be in sync.
	NoWait bool
}

// Gateway is an ncgw serve process with its files.
type Gateway struct {
	Addr, Dir, ConfigFile string
	// KeyFile is a private key that logs every user in.
	KeyFile string
	// URL is that of http.listen, if the options ask for one.
	URL string
	// PeerAddr is that of cluster.peer-listen, likewise.
	PeerAddr string

	t       testing.TB
	options Options
	process *exec.Cmd
	exited  chan struct{}
}

// Start returns a gateway that is stopped when the test ends. The test fails if
// the gateway reported a race or a panic.
func Start(t testing.TB, devices ...Device) *Gateway {
	t.Helper()
	return StartWith(t, Options{Devices: devices})
}

// StartWith is Start with options.
func StartWith(t testing.TB, options Options) *Gateway {
	t.Helper()
	g := Prepare(t, options)
	g.Start()
	return g
}

// Prepare is StartWith up to the start.
func Prepare(t testing.TB, options Options) *Gateway {
	t.Helper()
	g := &Gateway{t: t, Addr: lab.StableAddr(t), Dir: t.TempDir()}
	g.ConfigFile, g.KeyFile = filepath.Join(g.Dir, "ncgw.yaml"), filepath.Join(g.Dir, "user.key")
	_, key, _ := ed25519.GenerateKey(nil)
	public, _ := ssh.NewPublicKey(key.Public())
	private, _ := ssh.MarshalPrivateKey(key, "")
	g.WriteFile("user.key", string(pem.EncodeToMemory(private)))
	g.WriteFile("user.pub", string(ssh.MarshalAuthorizedKey(public)))
	g.WriteFile("password", Password+"\n")
	g.WriteFile("cluster.secret", ClusterSecret+"\n")
	g.WriteFile("data/ssh_host_rsa_key", rsaHostKey())
	g.Configure(options)
	t.Cleanup(g.finish)
	return g
}

// rsaHostKey saves each gateway the seconds that making its own would take.
var rsaHostKey = sync.OnceValue(func() string {
	key, _ := rsa.GenerateKey(rand.Reader, 2048)
	block, _ := ssh.MarshalPrivateKey(key, "")
	return string(pem.EncodeToMemory(block))
})

// WriteFile writes a file beside the configuration.
func (g *Gateway) WriteFile(name, text string) {
	g.t.Helper()
	path := filepath.Join(g.Dir, name)
	err := os.MkdirAll(filepath.Dir(path), 0o700)
	if err == nil {
		err = os.WriteFile(path, []byte(text), 0o600)
	}
	if err != nil {
		g.t.Fatal(err)
	}
}

// Configure writes the configuration for the next Start.
func (g *Gateway) Configure(options Options) {
	g.t.Helper()
	g.options = options
	text := fmt.Sprintf("%s\nnetconf: {listen: %q}\nusers:\n", options.YAML, g.Addr)
	for _, role := range append([]string{"admin", "operator", "viewer"}, options.Roles...) {
		text += fmt.Sprintf("  - {name: %s, role: %[1]s, password-file: password, authorized-keys-file: user.pub}\n", role)
	}
	for _, user := range options.Users {
		text += "  - " + user + "\n"
	}
	text += g.httpSection(options) + g.clusterSection(options.Node) + "devices:\n"
	for _, device := range options.Devices {
		text += "  - name: " + device.name + "\n    " + strings.Join(device.keys, "\n    ") + "\n"
	}
	g.WriteFile("ncgw.yaml", text)
}

// Start starts the process again after Stop or Kill.
func (g *Gateway) Start() {
	g.t.Helper()
	output, err := os.OpenFile(filepath.Join(g.Dir, "output"), os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
	if err != nil {
		g.t.Fatal(err)
	}
	defer output.Close()
	starts := strings.Count(g.Output(), "listening")
	process, exited := command(context.Background(), "serve", "--config", g.ConfigFile), make(chan struct{})
	process.Stdout, process.Stderr, process.Env = output, output, append(process.Env, g.options.Env...)
	if err := process.Start(); err != nil {
		g.t.Fatal(err)
	}
	g.process, g.exited = process, exited
	go func() {
		_ = process.Wait() // Stop looks at the exit code
		close(exited)
	}()
	lab.Eventually(g.t, "the gateway to listen", func() bool {
		select {
		case <-exited:
			g.t.Fatal("the gateway exited")
		default:
		}
		return strings.Count(g.Output(), "listening") > starts
	})
	if !g.options.NoWait {
		g.AwaitSync()
	}
}

// AwaitSync waits until every device is in sync.
func (g *Gateway) AwaitSync() {
	g.t.Helper()
	if result := g.Run("status", "--wait", lab.Patience.String()); result.Code != 0 {
		g.t.Fatalf("not in sync:\n%s%s", result.Stdout, result.Stderr)
	}
}

// Status is that of the first device. Unlike the command, it is cheap enough to poll.
func (g *Gateway) Status() shadow.Status {
	g.t.Helper()
	status, err := control.AwaitStatus(context.Background(), g.DataDir(), 0)
	if err != nil || !status.Running {
		g.t.Fatalf("no status: %v", err)
	}
	return status.Devices[0]
}

// DataDir is the default data-dir.
func (g *Gateway) DataDir() datadir.Dir { return datadir.Dir(filepath.Join(g.Dir, "data")) }

// AwaitOutput waits until the gateway has logged a text.
func (g *Gateway) AwaitOutput(text string) {
	g.t.Helper()
	lab.Eventually(g.t, "the gateway to log "+text, func() bool { return strings.Contains(g.Output(), text) })
}

// Stop sends SIGTERM, and expects a clean exit.
func (g *Gateway) Stop() {
	g.t.Helper()
	if code := g.signal(syscall.SIGTERM); code != 0 {
		g.t.Errorf("the gateway exited with code %d", code)
	}
}

// PID is the id of the running process.
func (g *Gateway) PID() int { return g.process.Process.Pid }

// Kill sends SIGKILL.
func (g *Gateway) Kill() { g.signal(syscall.SIGKILL) }

func (g *Gateway) signal(signal os.Signal) (exitCode int) {
	process := g.process
	g.process = nil
	_ = process.Process.Signal(signal) // it may have exited
	select {
	case <-g.exited:
	case <-time.After(lab.Patience):
		_ = process.Process.Signal(syscall.SIGQUIT) // for its stacks
		<-g.exited
	}
	return process.ProcessState.ExitCode()
}

func (g *Gateway) finish() {
	if g.process != nil {
		g.Stop()
	}
	output := g.Output()
	if strings.Contains(output, "DATA RACE") || strings.Contains(output, "panic") {
		g.t.Error("the gateway reported a race or a panic")
	}
	if g.t.Failed() {
		g.t.Logf("the gateway's output ends:\n%s", output[max(0, len(output)-6000):])
	}
}

// Output is all that the gateway has logged.
func (g *Gateway) Output() string {
	output, _ := os.ReadFile(filepath.Join(g.Dir, "output"))
	return string(output)
}

// Run runs a command with the gateway's configuration.
func (g *Gateway) Run(args ...string) Result {
	g.t.Helper()
	return Run(g.t, append(args, "--config", g.ConfigFile)...)
}

// Log returns the records of ncgw log --json with further arguments.
func (g *Gateway) Log(args ...string) (records []txidlog.Record) {
	g.t.Helper()
	result := g.Run(append([]string{"log", "--json"}, args...)...)
	if result.Code != 0 {
		g.t.Fatalf("ncgw log: %s", result.Stderr)
	}
	for line := range bytes.Lines([]byte(result.Stdout)) {
		var record txidlog.Record
		if err := json.Unmarshal(line, &record); err != nil {
			g.t.Fatalf("ncgw log printed %q: %v", line, err)
		}
		records = append(records, record)
	}
	return records
}

// Dial opens a session with a login such as admin or admin@r1.
func (g *Gateway) Dial(t testing.TB, login string, options ...lab.DialOptions) *lab.Client {
	t.Helper()
	return lab.Dial(t, g.Addr, login, ssh.Password(Password), options...)
}
