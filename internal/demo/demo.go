// Package demo runs the real gateway in front of a simulated router, and shows
// each feature as a NETCONF client would meet it.
package demo

import (
	"context"
	"crypto/ed25519"
	"crypto/rand"
	"encoding/pem"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"path/filepath"
	"time"

	"golang.org/x/crypto/ssh"
	"golang.org/x/crypto/ssh/knownhosts"

	"ncgw/internal/config"
	"ncgw/internal/control"
	"ncgw/internal/datadir"
	"ncgw/internal/device"
	"ncgw/internal/gateway"
	"ncgw/internal/simrouter"
)

const (
	minEntries = 100
	maxEntries = 1_000_000
	patience   = 2 * time.Minute
)

// Options shape the demo.
type Options struct {
	Once    bool
	Entries int
	Listen  string
}

const configuration = `netconf: {listen: %q}
telemetry: {otlp-endpoint: %q}
log: {level: warn}
users:
  - {name: demo, role: admin, authorized-keys-file: demo.key.pub, password-file: demo.secret}
devices:
  - {name: r1, address: %q, username: ncgw, password-file: router.secret}
`

// Run keeps everything in a temporary directory, which it removes.
func Run(ctx context.Context, out io.Writer, options Options) (err error) {
	if options.Entries < minEntries || options.Entries > maxEntries {
		return fmt.Errorf("--entries must be from %d to %d", minEntries, maxEntries)
	}
	t := &tour{out: out, password: rand.Text()}
	if t.dir, err = os.MkdirTemp("", "ncgw-demo-"); err != nil {
		return err
	}
	defer os.RemoveAll(t.dir)

	routerPassword := rand.Text()
	if t.router, err = simrouter.Start(simrouter.Options{Username: "ncgw", Password: routerPassword, Config: simrouter.GenerateConfig(options.Entries)}); err != nil {
		return err
	}
	defer t.router.Close()
	if t.collector, err = startCollector(); err != nil {
		return err
	}
	defer t.collector.close()
	t.say("Router r1 is SIMULATED: plain old NETCONF on %s, with %d list entries.", t.router.Addr(), options.Entries)

	g, err := t.startGateway(ctx, options.Listen, routerPassword)
	if g != nil {
		defer func() { err = errors.Join(err, g.Close()) }()
	}
	if err != nil {
		return err
	}
	t.say("The real gateway stands in front of it on %s.", g.Address)
	if err := t.run(ctx); err != nil {
		return err
	}
	if t.showConnection(g.Address); !options.Once {
		t.say("\nRunning until Ctrl-C.")
		<-ctx.Done()
	}
	return nil
}

func (t *tour) file(name string) string { return filepath.Join(t.dir, name) }

func (t *tour) startGateway(ctx context.Context, listen, routerPassword string) (*gateway.Gateway, error) {
	_, key, _ := ed25519.GenerateKey(nil) // the system's randomness does not fail
	signer, err := ssh.NewSignerFromKey(key)
	if err != nil {
		return nil, err
	}
	block, err := ssh.MarshalPrivateKey(key, "demo")
	write := func(name, text string) { err = errors.Join(err, os.WriteFile(t.file(name), []byte(text), 0o600)) }
	if err != nil {
		return nil, err
	}
	write("demo.key", string(pem.EncodeToMemory(block)))
	write("demo.key.pub", string(ssh.MarshalAuthorizedKey(signer.PublicKey())))
	write("demo.secret", t.password)
	write("router.secret", routerPassword)
	if write("ncgw.yaml", fmt.Sprintf(configuration, listen, t.collector.url, t.router.Addr())); err != nil {
		return nil, err
	}
	cfg, err := config.Load(t.file("ncgw.yaml"))
	if err != nil {
		return nil, err
	}
	g, err := gateway.Start(cfg, gateway.NewLogger(os.Stderr, cfg.Log))
	if err != nil {
		return nil, err
	}
	t.data = datadir.Dir(cfg.DataDir)
	t.gateway = &device.Target{
		Address: g.Address, Username: "demo@r1", Signer: signer, KnownHostsFile: t.file("known_hosts"), ConnectTimeout: patience, RPCTimeout: patience,
	}
	if write("known_hosts", knownhosts.Line([]string{g.Address}, g.HostKeys[0].PublicKey())+"\n"); err != nil {
		return g, err
	}
	status, err := control.AwaitStatus(ctx, t.data, patience)
	return g, errors.Join(err, status.Err())
}

func (t *tour) showConnection(address string) {
	host, port, _ := net.SplitHostPort(address)
	t.heading("Connect while the demo is running")
	t.say("  ssh -p %s -i %s -o UserKnownHostsFile=%s -l demo@r1 -s %s netconf", port, t.file("demo.key"), t.file("known_hosts"), host)
	t.say("  ncclient: manager.connect(host=%q, port=%s, username=\"demo@r1\", password=%q, hostkey_verify=False)", host, port, t.password)
	t.say("  go run ./cmd/ncgw log --config %s", t.file("ncgw.yaml"))
}
