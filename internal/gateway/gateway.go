// Package gateway builds a running gateway from a configuration, and stops it.
package gateway

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"slices"
	"time"

	"go.opentelemetry.io/otel/trace"
	"golang.org/x/crypto/ssh"

	"ncgw/internal/config"
	"ncgw/internal/control"
	"ncgw/internal/datadir"
	"ncgw/internal/datastore"
	"ncgw/internal/device"
	"ncgw/internal/httpfront"
	"ncgw/internal/login"
	"ncgw/internal/schema"
	"ncgw/policy"
	"ncgw/proxy"
	"ncgw/shadow"
	"ncgw/tracing"
	"ncgw/txidlog"
)

const (
	// drainTimeout is how long RPCs in flight get at shutdown.
	drainTimeout = 30 * time.Second
	// flushTimeout is how long a collector gets for the last spans.
	flushTimeout = 2 * time.Second
)

// Gateway is a running gateway.
type Gateway struct {
	// Address is that of netconf.listen, with its real port.
	Address string
	// HTTPAddress is likewise that of http.listen, or empty.
	HTTPAddress string
	HostKeys    []ssh.Signer

	config   *config.Config
	dir      datadir.Dir
	logger   *slog.Logger
	policy   *policy.Policy
	tracer   trace.Tracer
	paging   *datastore.Paging
	devices  map[string]*datastore.Device
	fleet    datastore.Fleet
	shadows  []*shadow.Shadow
	teardown []func() error

	logins     *login.Guard
	auth       *httpfront.Auth
	candidates *datastore.CandidateLimits
}

// NewLogger returns the logger that a configuration asks for.
func NewLogger(out io.Writer, log config.Log) *slog.Logger {
	options := &slog.HandlerOptions{Level: log.Level}
	if log.JSON {
		return slog.New(slog.NewJSONHandler(out, options))
	}
	return slog.New(slog.NewTextHandler(out, options))
}

// Run serves until ctx ends.
func Run(ctx context.Context, cfg *config.Config, logger *slog.Logger) error {
	g, err := Start(cfg, logger)
	if err != nil {
		return err
	}
	<-ctx.Done()
	logger.Info("stopping")
	return g.Close()
}

// Start returns once the gateway is listening. Devices connect in the background.
func Start(cfg *config.Config, logger *slog.Logger) (*Gateway, error) {
	g := &Gateway{config: cfg, dir: datadir.Dir(cfg.DataDir), logger: logger, devices: make(map[string]*datastore.Device)}
	if err := g.start(); err != nil {
		return nil, errors.Join(err, g.Close())
	}
	return g, nil
}

func (g *Gateway) start() error {
	claim, err := g.dir.Claim()
	if err != nil {
		return err
	}
	g.onClose(claim.Close)
	// Commands that come from now on wait, instead of opening the stores under us.
	commands, err := control.Listen(g.dir)
	if err != nil {
		return err
	}
	g.onClose(commands.Close)
	listeners, err := g.listen()
	if err != nil {
		return err
	}
	if g.policy, err = policy.New(g.config.Users, g.config.Roles...); err != nil {
		return err
	}
	if err := g.prepareLogins(); err != nil {
		return err
	}
	if g.HostKeys, err = loadHostKeys(g.dir); err != nil {
		return err
	}
	if err := g.startTracing(); err != nil {
		return err
	}
	if err := g.openDevices(); err != nil {
		return err
	}
	g.fleet.Replace(g.policy, g.devices)
	g.serve(listeners)
	if err := g.serveHTTP(); err != nil {
		return err
	}
	commands.Serve(control.Gateway{Version: Version(), Listen: g.Address, Shadows: g.shadows, Fleet: &g.fleet, Tracer: g.tracer})
	g.onClose(func() error { return commands.Drain(drainTimeout) })
	g.logger.Info("listening", "address", g.Address, "devices", len(g.devices), "version", Version(),
		"host-key", ssh.FingerprintSHA256(g.HostKeys[0].PublicKey()))
	return nil
}

// listen returns the listeners by device; that for all devices is under "".
func (g *Gateway) listen() (map[string]net.Listener, error) {
	addresses := map[string]string{"": g.config.Listen}
	for _, d := range g.config.Devices {
		if d.Listen != "" {
			addresses[d.Name] = d.Listen
		}
	}
	listeners := make(map[string]net.Listener)
	for name, address := range addresses {
		listener, err := net.Listen("tcp", address)
		if err != nil {
			return nil, fmt.Errorf("%s.listen: %w", cmp.Or(name, "netconf"), err)
		}
		listeners[name] = listener
		g.onClose(func() error {
			listener.Close() // the proxy has done so, unless it never started
			return nil
		})
	}
	g.Address = listeners[""].Addr().String()
	return listeners, nil
}

func (g *Gateway) startTracing() error {
	provider, err := tracing.NewProvider(context.Background(), tracing.Options{
		Endpoint: g.config.Telemetry.Endpoint, Protocol: g.config.Telemetry.Protocol, Version: Version(), Logger: g.logger,
	})
	if err != nil {
		return fmt.Errorf("telemetry: %w", err)
	}
	g.tracer = provider.Tracer()
	g.onClose(func() error {
		ctx, cancel := context.WithTimeout(context.Background(), flushTimeout)
		defer cancel()
		if err := provider.Shutdown(ctx); err != nil {
			g.logger.Warn("the last spans were not exported", "error", err)
		}
		return nil
	})
	return nil
}

func (g *Gateway) openDevices() error {
	library, err := schema.NewLibrary(g.dir.YANGCache(), g.config.YangDirs)
	if err != nil {
		return err
	}
	if g.paging, err = g.newPaging(); err != nil {
		return err
	}
	g.candidates = datastore.NewCandidateLimits(g.config.Limits.MaxCandidatesPerUser, g.config.Limits.CandidateMemory)
	cache := shadow.NewCache(g.config.Limits.TreeMemory)
	for _, d := range g.config.Devices {
		if err := g.openDevice(d, library, cache); err != nil {
			return fmt.Errorf("device %s: %w", d.Name, err)
		}
	}
	return nil
}

// ShadowOptions are a device's, but for the library, cache, logger and tracer.
func ShadowOptions(cfg *config.Config, d config.Device) shadow.Options {
	dir := datadir.Dir(cfg.DataDir)
	target := &device.Target{
		Address: d.Address, Username: d.Username, Password: d.Password, Signer: d.Signer, Secrets: d.Secrets, Profile: d.Profile,
		KnownHostsFile: cmp.Or(d.KnownHostsFile, dir.PinnedKey(d.Name)), PinHostKey: d.KnownHostsFile == "",
		ConnectTimeout: d.ConnectTimeout, RPCTimeout: d.RPCTimeout, MaxDataSize: cfg.Limits.MaxConfigSize,
		Budget: device.Budget{Max: d.MaxSessions, Wait: d.SessionTimeout},
	}
	return shadow.Options{
		Name: d.Name, Path: dir.Store(d.Name), Target: target,
		MaxStaleness: d.Sync.MaxStaleness, AuditInterval: d.Sync.AuditInterval, ServeStale: d.Sync.ServeStale,
		IgnoreEvents: d.Sync.IgnoreEvents, IgnoreProbe: d.Sync.IgnoreProbe, Retention: txidlog.Retention(d.Retention),
	}
}

func (g *Gateway) openDevice(d config.Device, library *schema.Library, cache *shadow.Cache) error {
	options := ShadowOptions(g.config, d)
	options.Library, options.Cache, options.Logger, options.Tracer = library, cache, g.logger.With("device", d.Name), g.tracer
	copied, err := shadow.Open(options)
	if err != nil {
		return err
	}
	g.onClose(copied.Close)
	g.shadows = append(g.shadows, copied)
	g.devices[d.Name], err = datastore.NewDevice(datastore.Options{
		Name: d.Name, Shadow: copied, Target: options.Target, Policy: g.policy, Paging: g.paging, Logger: g.logger.With("device", d.Name), Texts: library,
		Features: datastore.Features(d.Features), Push: datastore.PushSettings(d.Push), LockWait: d.LockTimeout, Candidates: g.candidates,
	})
	return err
}

func (g *Gateway) serve(listeners map[string]net.Listener) {
	limits := g.config.Limits
	server := proxy.New(proxy.Options{
		HostKeys: g.HostKeys, Policy: g.policy, Devices: g.devices, Logger: g.logger, Tracer: g.tracer,
		MaxRequestSize: limits.MaxRequestSize, MaxDepth: limits.MaxDepth, MaxSessions: limits.MaxSessions,
		LoginTimeout: limits.LoginTimeout, SendTimeout: limits.SendTimeout, ReceiveTimeout: limits.ReceiveTimeout,
		Logins: g.logins, MaxHandshakes: limits.MaxHandshakes, MaxSessionsPerUser: limits.MaxSessionsPerUser,
		RequestMemory: limits.RequestMemory, MaxXPathSteps: limits.MaxXPathSteps,
	})
	for name, listener := range listeners {
		go server.Serve(listener, name)
	}
	g.onClose(func() error {
		ctx, cancel := context.WithTimeout(context.Background(), drainTimeout)
		defer cancel()
		if err := server.Shutdown(ctx); err != nil {
			return fmt.Errorf("requests were still running after %v; any write among them is settled at the next start", drainTimeout)
		}
		return nil
	})
}

func (g *Gateway) onClose(step func() error) { g.teardown = append(g.teardown, step) }

// Close lets RPCs in flight finish, and then stops everything.
func (g *Gateway) Close() (err error) {
	for _, step := range slices.Backward(g.teardown) {
		err = errors.Join(err, step())
	}
	g.teardown = nil
	return err
}
