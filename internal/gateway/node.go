package gateway

import (
	"cmp"
	"context"
	"crypto/tls"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"slices"
	"sync"
	"time"

	"ncgw/internal/cluster"
	"ncgw/internal/config"
	"ncgw/internal/control"
	"ncgw/internal/datadir"
	"ncgw/internal/etcd"
	"ncgw/internal/httpfront"
	"ncgw/internal/metrics"
	"ncgw/internal/peer"
	"ncgw/internal/replica"
	"ncgw/internal/schema"
	"ncgw/shadow"
)

const (
	// takeoverWait is what a request waits for its device, beyond the lease of an owner that has died.
	takeoverWait = 8 * time.Second
	// adoptionsAtOnce bounds the trees that are being rebuilt: so many that clients wait for, and as many others.
	adoptionsAtOnce = 4
	// lastCheckWait is how long the last node of a cluster takes to find out whether it has all the data.
	lastCheckWait = 10 * time.Second
)

// A node is the gateway's part in a cluster.
type node struct {
	control.Cluster
	https                      *httpfront.Server // for the other nodes
	adoptions, urgentAdoptions chan struct{}

	mu       sync.Mutex
	settings map[string]config.Device
	// open are the devices in the fleet, by name.
	open map[string]*tenancy
}

// peers is nil on a single node.
func (g *Gateway) peers() *peer.Link {
	if g.node == nil {
		return nil
	}
	return g.node.Peers
}

func openReplica(ctx context.Context, cfg *config.Config, library *schema.Library, logger *slog.Logger) (*replica.Store, error) {
	c := cfg.Cluster
	options := etcd.Options{Endpoints: c.Endpoints, Username: c.Username, Password: c.Password, Prefix: c.Prefix, TLS: &tls.Config{RootCAs: c.Authorities}}
	if c.Certificate != nil {
		options.TLS.Certificates = []tls.Certificate{*c.Certificate}
	}
	client, err := etcd.Dial(options)
	if err != nil {
		return nil, fmt.Errorf("cluster: %w", err)
	}
	store, err := replica.Open(ctx, replica.Options{
		Etcd: client, Secret: c.Secret, Dir: datadir.Dir(cfg.DataDir), Logger: logger, Quota: c.EtcdQuota,
		Complete: func(ctx context.Context, path string) error { return shadow.Complete(ctx, path, library) },
	})
	if err != nil {
		client.Close()
		return nil, fmt.Errorf("cluster: %w", err)
	}
	return store, nil
}

// prepareNode reaches etcd, and owns nothing yet.
func (g *Gateway) prepareNode(ctx context.Context) error {
	c := g.config.Cluster
	if c == nil {
		return g.dir.CheckWhole()
	}
	listener, err := net.Listen("tcp", c.PeerListen)
	if err != nil {
		return fmt.Errorf("cluster.peer-listen: %w", err)
	}
	n := &node{adoptions: make(chan struct{}, adoptionsAtOnce), urgentAdoptions: make(chan struct{}, adoptionsAtOnce), open: make(map[string]*tenancy)}
	if n.Replica, err = openReplica(ctx, g.config, g.library, g.logger); err != nil {
		listener.Close()
		return err
	}
	g.onClose(func() error {
		n.Replica.Etcd.Close() // its error is that of the requests that it ends
		return nil
	})
	n.Member = cluster.New(cluster.Options{
		Self: peer.Node{Name: c.Node, Address: cmp.Or(c.PeerAddress, listener.Addr().String())}, Version: Version(),
		Etcd: n.Replica.Etcd, Lease: c.Lease, Logger: g.logger, Serve: g.serveTenure,
		Prepare: func(ctx context.Context, first bool) error {
			return n.Replica.Rejoin(ctx, n.Member.Devices(), first)
		},
	})
	n.Peers, err = peer.New(peer.Options{Name: c.Node, Secret: c.Secret, Listener: listener, Directory: n.Member, Silence: c.Lease, Patience: c.Lease + takeoverWait})
	if err != nil {
		listener.Close()
		return err
	}
	g.node = n
	g.onClose(n.Peers.Close)
	return nil
}

// join follows the first plan, so that nothing is left to fail but this.
func (g *Gateway) join(ctx context.Context, first *plan) error {
	n := g.node
	g.fleet.Enforce(first.policy)
	n.configure(first.config.Devices)
	if err := n.Member.Join(ctx); err != nil {
		return fmt.Errorf("cluster: %w", err)
	}
	tending, stop := context.WithCancel(context.Background())
	go n.Replica.Tend(tending, func() (int, bool) {
		nodes, _ := n.Member.Nodes()
		return len(n.Member.Devices()), len(nodes) > 0 && nodes[0].Name == n.Peers.Name()
	})
	g.onClose(func() error {
		stop()
		n.Member.Leave()
		return nil
	})
	return nil
}

func (g *Gateway) servePeers(commands http.Handler) {
	n, limits := g.node, g.config.Limits
	go g.netconf.ServePeers()
	n.https = httpfront.Serve(n.Peers.HTTPListener(), n.Peers.Handler(map[peer.Service]http.Handler{
		peer.Front: g.routes(), peer.Commands: commands, peer.Journals: g.journals().Handler(g.logger),
		peer.DeviceFront: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			call, _ := peer.CallOf(r)
			g.restconf.ForDevice(call.Device).ServeHTTP(w, r)
		}),
	}), httpfront.Options{Peers: n.Peers, Logger: g.logger, MaxConnections: limits.MaxSessions, LoginTimeout: limits.LoginTimeout, SendTimeout: limits.SendTimeout})
}

// drain hands the devices over. The last node to stop keeps them, and can go on alone.
func (g *Gateway) drain(ctx context.Context) error {
	n := g.node
	alone := n.Member.Drain(ctx)
	var err error
	if ctx.Err() != nil {
		err = errStillRunning
	}
	check, cancel := context.WithTimeout(ctx, lastCheckWait)
	defer cancel()
	if alone && !slices.ContainsFunc(n.Member.Devices(), func(name string) bool { return !n.Replica.HasCopy(check, name) }) {
		err = g.dir.MarkInCluster(false)
	}
	n.Member.Leave()
	return err
}

func (g *Gateway) clusterState() metrics.ClusterState {
	n := g.node
	census, err := n.Member.Census()
	usage := n.Replica.Usage()
	state := metrics.ClusterState{
		Member: err == nil, Nodes: len(census.Nodes), Unowned: len(n.Member.Devices()) - len(census.Owners),
		EtcdUsed: usage.Used, EtcdSize: usage.Size, EtcdQuota: usage.Quota,
	}
	for _, other := range census.Nodes {
		if other.Name == n.Peers.Name() {
			state.Owned = other.Devices
		} else if other.OtherDevices {
			state.Differing++
		}
	}
	return state
}
