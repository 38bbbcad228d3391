// Package control lets commands reach a running gateway, by HTTP over a Unix
// socket in the data directory, and read its files when it is stopped.
package control

import (
	"encoding/json"
	"errors"
	"io/fs"
	"net"
	"net/http"
	"os"
	"slices"

	"go.opentelemetry.io/otel/trace"

	"ncgw/internal/datadir"
	"ncgw/internal/datastore"
	"ncgw/shadow"
)

// Gateway is what commands can see.
type Gateway struct {
	Version, Listen string
	Fleet           *datastore.Fleet
	Tracer          trace.Tracer
	Reload          func() Reload
	// LastReload returns nil before the first.
	LastReload func() *Reload
	// AwaitReload returns once no reload is under way.
	AwaitReload func()
	// Cluster is nil on a single node.
	Cluster *Cluster
}

// Status is the answer of ncgw status.
type Status struct {
	Running    bool            `json:"running"`
	InSync     bool            `json:"in-sync"`
	Version    string          `json:"version,omitempty"`
	Listen     string          `json:"listen,omitempty"`
	Devices    []shadow.Status `json:"devices"`
	LastReload *Reload         `json:"last-reload,omitempty"`
	Cluster    *ClusterStatus  `json:"cluster,omitempty"`
}

// Server owns the socket.
type Server struct {
	dir      datadir.Dir
	path     string
	listener net.Listener
	http     http.Server
	writes   writes
}

// Listen takes over the socket. The caller has claimed the directory.
func Listen(dir datadir.Dir) (*Server, error) {
	s := &Server{dir: dir, path: dir.Socket()}
	if err := os.Remove(s.path); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	err := withShortPath(s.path, func(path string) error {
		listener, err := net.ListenUnix("unix", &net.UnixAddr{Name: path})
		if err == nil {
			listener.SetUnlinkOnClose(false)
			s.listener = listener
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	return s, os.Chmod(s.path, 0o600)
}

// Serve answers in the background until Close. It returns the handler for the other nodes of a cluster.
func (s *Server) Serve(gateway Gateway) (forPeers http.Handler) {
	routes, at := http.NewServeMux(), live{gateway, &s.writes}
	routes.HandleFunc("GET /status", gateway.status)
	routes.HandleFunc("POST /reload", gateway.reload)
	routeHistory(routes, at)
	routeStore(routes, gateway, s.dir)
	s.http.Handler, s.http.ReadHeaderTimeout = routes, requestTimeout
	if gateway.Cluster != nil {
		s.http.Handler = gateway.Cluster.routes(at, routes)
	}
	go func() { _ = s.http.Serve(s.listener) }() // it ends with Close
	return routes
}

// Close removes the socket.
func (s *Server) Close() error {
	err := errors.Join(os.Remove(s.path), s.http.Close())
	s.listener.Close()
	return err
}

func (g Gateway) status(w http.ResponseWriter, _ *http.Request) {
	_ = json.NewEncoder(w).Encode(g.ownStatus()) // the command has gone
}

func (g Gateway) ownStatus() Status {
	status := Status{Running: true, Version: g.Version, Listen: g.Listen, LastReload: g.LastReload()}
	for _, device := range g.Fleet.Devices() {
		status.Devices = append(status.Devices, device.Shadow.Status())
	}
	status.InSync = allInSync(status.Devices)
	return status
}

func allInSync(devices []shadow.Status) bool {
	return !slices.ContainsFunc(devices, func(d shadow.Status) bool { return !d.InSync })
}
