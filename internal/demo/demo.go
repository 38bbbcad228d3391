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
	"maps"
	"net"
	"os"
	"path/filepath"
	"slices"
	"time"

	"golang.org/x/crypto/ssh"
	"golang.org/x/crypto/ssh/knownhosts"

	"ncgw/internal/config"
	"ncgw/internal/control"
	"ncgw/internal/datadir"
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
	// HTTPListen is the address of the web page.
	HTTPListen string
}

const configuration = `netconf: {listen: %q}
http: {listen: %q}
telemetry: {otlp-endpoint: %q}
log: {level: warn}
users:
  - {name: demo, role: admin, authorized-keys-file: demo.key.pub, password-file: demo.secret}
  - {name: nms, role: operator, authorized-keys-file: demo.key.pub}
devices:
`

// Run keeps everything in a temporary directory, which it removes.
func Run(ctx context.Context, out io.Writer, options Options) (err error) {
	if options.Entries < minEntries || options.Entries > maxEntries {
		return fmt.Errorf("--entries must be from %d to %d", minEntries, maxEntries)
	}
	t := &tour{out: out, password: rand.Text(), routers: make(map[string]*simrouter.Router)}
	if t.dir, err = os.MkdirTemp("", "ncgw-demo-"); err != nil {
		return err
	}
	defer os.RemoveAll(t.dir)

	routerPassword := rand.Text()
	entries := options.Entries
	for _, name := range append([]string{"r1"}, edges...) {
		router, err := simrouter.Start(simrouter.Options{Username: "ncgw", Password: routerPassword, Config: simrouter.GenerateConfig(entries)})
		if err != nil {
			return err
		}
		defer router.Close()
		t.routers[name], entries = router, minEntries
	}
	if t.collector, err = startCollector(); err != nil {
		return err
	}
	defer t.collector.close()
	t.say("Router r1 is SIMULATED: plain old NETCONF on %s, with %d list entries. So are %d small ones.", t.routers["r1"].Addr(), options.Entries, len(edges))

	g, err := t.startGateway(ctx, options, routerPassword)
	if g != nil {
		defer func() { err = errors.Join(err, g.Close()) }()
	}
	if err != nil {
		return err
	}
	t.say("The real gateway stands in front of them on %s.", g.Address)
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

func (t *tour) startGateway(ctx context.Context, options Options, routerPassword string) (*gateway.Gateway, error) {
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
	text := fmt.Sprintf(configuration, options.Listen, options.HTTPListen, t.collector.url)
	for _, name := range slices.Sorted(maps.Keys(t.routers)) {
		text += fmt.Sprintf("  - {name: %s, address: %q, username: ncgw, password-file: router.secret}\n", name, t.routers[name].Addr())
	}
	if write("ncgw.yaml", text); err != nil {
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
	t.address, t.signer, t.url = g.Address, signer, "https://"+g.HTTPAddress
	t.browser, err = trusting(t.data.Certificate())
	if write("known_hosts", knownhosts.Line([]string{g.Address}, g.HostKeys[0].PublicKey())+"\n"); err != nil {
		return g, err
	}
	status, err := control.AwaitStatus(ctx, t.data, patience)
	return g, errors.Join(err, status.Err())
}

func (t *tour) showConnection(address string) {
	host, port, _ := net.SplitHostPort(address)
	t.heading("Connect while the demo is running")
	t.say("  Web page: %s/  user demo, password %s  (its certificate is self-signed)", t.url, t.password)
	t.say("  curl --cacert %s -u demo:%s '%s/api/v1/log?order=newest&limit=3'", t.data.Certificate(), t.password, t.url)
	t.say("  ssh -p %s -i %s -o UserKnownHostsFile=%s -l demo@r1 -s %s netconf", port, t.file("demo.key"), t.file("known_hosts"), host)
	t.say("  ncclient: manager.connect(host=%q, port=%s, username=\"demo@r1\", password=%q, hostkey_verify=False)", host, port, t.password)
	t.say("  go run ./cmd/ncgw log --config %s", t.file("ncgw.yaml"))
}
