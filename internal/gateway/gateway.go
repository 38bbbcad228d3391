// Package gateway builds a running gateway from a configuration, reloads it, and stops it.
package gateway

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"go.opentelemetry.io/otel/trace"
	"golang.org/x/crypto/ssh"

	"ncgw/internal/config"
	"ncgw/internal/control"
	"ncgw/internal/datadir"
	"ncgw/internal/datastore"
	"ncgw/internal/httpfront"
	"ncgw/internal/login"
	"ncgw/internal/metrics"
	"ncgw/internal/quota"
	"ncgw/internal/restconf"
	"ncgw/internal/schema"
	"ncgw/proxy"
	"ncgw/shadow"
	"ncgw/tracing"
)

// flushTimeout is how long a collector gets for the last spans.
const flushTimeout = 2 * time.Second

// Gateway is a running gateway.
type Gateway struct {
	// Address is that of netconf.listen, with its real port.
	Address string
	// HTTPAddress is likewise that of http.listen, or empty.
	HTTPAddress string
	HostKeys    []ssh.Signer

	// config is the one that the gateway started with. It holds for all that a reload cannot change.
	config *config.Config
	// file is what a reload reads, if there is one.
	file    string
	dir     datadir.Dir
	logger  *slog.Logger
	tracer  trace.Tracer
	metrics *metrics.Metrics

	library    *schema.Library
	trees      *shadow.Cache
	paging     *datastore.Paging
	candidates *datastore.CandidateLimits
	fleet      datastore.Fleet

	logins      *login.Guard
	auth        *httpfront.Auth
	certificate atomic.Pointer[tls.Certificate]
	requests    *quota.Pool // their memory, whatever the front
	netconf     *proxy.Server
	restconf    *restconf.Server
	commands    *control.Server
	node        *node // nil outside a cluster

	stopping   atomic.Bool
	lastReload atomic.Pointer[control.Reload]

	// changing is held over a reload or the shutdown, and guards what follows.
	changing sync.Mutex
	devices  map[string]servedDevice // in a cluster, the node has them
	doors    map[doorway]*door
	teardown []func() error

	subscriptions configured
}

// Start returns once the gateway is listening. Devices connect in the background.
func Start(cfg *config.Config, logger *slog.Logger) (*Gateway, error) {
	return start(context.Background(), cfg, "", logger)
}

// start gives up waiting for etcd when ctx ends.
func start(ctx context.Context, cfg *config.Config, file string, logger *slog.Logger) (*Gateway, error) {
	g := &Gateway{config: cfg, file: file, dir: datadir.Dir(cfg.DataDir), logger: logger, doors: make(map[doorway]*door)}
	if err := g.start(ctx); err != nil {
		return nil, errors.Join(err, g.release())
	}
	return g, nil
}

func (g *Gateway) start(ctx context.Context) error {
	claim, err := g.dir.Claim()
	if err != nil {
		return err
	}
	g.onClose(claim.Close)
	// Commands that come from now on wait, instead of opening the stores under us.
	if g.commands, err = control.Listen(g.dir); err != nil {
		return err
	}
	g.onClose(g.commands.Close)
	for _, step := range []func() error{g.startTracing, g.startMetrics, g.prepareLogins, g.prepareStorage} {
		if err := step(); err != nil {
			return err
		}
	}
	for _, step := range []func(context.Context) error{g.prepareNode, g.preparePaging, g.prepareNETCONF} {
		if err := step(ctx); err != nil {
			return err
		}
	}
	g.prepareRESTCONF()
	// A store may fail as soon as it is open.
	g.changing.Lock()
	defer g.changing.Unlock()
	first, err := g.prepare(g.config)
	if err != nil {
		return err
	}
	g.Address, g.HTTPAddress = first.sharedAddress(false), first.sharedAddress(true)
	commands := control.Gateway{
		Version: Version(), Listen: g.Address, Fleet: &g.fleet, Tracer: g.tracer,
		Reload: g.Reload, LastReload: g.lastReload.Load, AwaitReload: g.awaitReload,
	}
	if g.node != nil {
		if err := g.join(ctx, first); err != nil {
			return errors.Join(err, g.abandon(first))
		}
		commands.Cluster = &g.node.Cluster
	}
	g.commit(first)
	if forPeers := g.commands.Serve(commands); g.node != nil {
		g.servePeers(forPeers)
	}
	g.logger.Info("listening", "address", g.Address, "devices", len(g.config.Devices), "version", Version(),
		"host-key", ssh.FingerprintSHA256(g.HostKeys[0].PublicKey()))
	return nil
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

func (g *Gateway) prepareStorage() (err error) {
	if g.library, err = schema.NewLibrary(g.dir.YANGCache(), g.config.YangDirs); err != nil {
		return err
	}
	limits := g.config.Limits
	g.trees, g.candidates = shadow.NewCache(limits.TreeMemory), datastore.NewCandidateLimits(limits.MaxCandidatesPerUser, limits.CandidateMemory)
	return nil
}

func (g *Gateway) prepareNETCONF(ctx context.Context) (err error) {
	if g.HostKeys, err = g.loadHostKeys(ctx); err != nil {
		return err
	}
	limits := g.config.Limits
	g.requests = quota.NewMemory(limits.RequestMemory)
	g.netconf = proxy.New(proxy.Options{
		HostKeys: g.HostKeys, Fleet: &g.fleet, Logger: g.logger, Tracer: g.tracer, Metrics: g.metrics, Peers: g.peers(),
		MaxRequestSize: limits.MaxRequestSize, MaxDepth: limits.MaxDepth, MaxSessions: limits.MaxSessions,
		LoginTimeout: limits.LoginTimeout, SendTimeout: limits.SendTimeout, ReceiveTimeout: limits.ReceiveTimeout,
		Logins: g.logins, MaxHandshakes: limits.MaxHandshakes, MaxSessionsPerUser: limits.MaxSessionsPerUser,
		RequestPool: g.requests, MaxXPathSteps: limits.MaxXPathSteps,
	})
	return nil
}
