// Package proxy is the gateway's NETCONF front: an SSH server whose sessions
// answer each RPC from the gateway or forward it to the device.
package proxy

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"maps"
	"net"
	"slices"
	"sync"
	"time"

	"go.opentelemetry.io/otel/trace"
	"golang.org/x/crypto/ssh"

	"ncgw/internal/datastore"
	"ncgw/internal/login"
	"ncgw/internal/metrics"
	"ncgw/internal/peer"
	"ncgw/internal/quota"
	"ncgw/internal/throttle"
	"ncgw/policy"
)

// acceptPause follows a failed accept, such as for want of file descriptors.
const acceptPause = 100 * time.Millisecond

// Options configure a Server. All are required, unless they say otherwise.
type Options struct {
	HostKeys []ssh.Signer
	Policy   *policy.Policy
	Logins   *login.Guard
	Devices  map[string]*datastore.Device
	Logger   *slog.Logger
	Tracer   trace.Tracer
	// Fleet, if set, takes the place of Policy and Devices, and may change; see Review.
	Fleet *datastore.Fleet
	// Metrics may be nil.
	Metrics *metrics.Metrics
	// Peers is nil outside a cluster, and has the devices that are not in Fleet.
	Peers *peer.Link

	MaxRequestSize int64
	MaxDepth       int
	MaxXPathSteps  int
	// RequestMemory is shared by the requests that are being read or answered.
	RequestMemory int64
	// RequestPool, if set, takes the place of RequestMemory, and may be shared with other fronts.
	RequestPool *quota.Pool
	// MaxHandshakes bounds the connections that have not logged in.
	MaxHandshakes int
	// A session is an SSH channel, or a connection that has none.
	MaxSessions, MaxSessionsPerUser int
	// LoginTimeout bounds the SSH handshake, and again the client's hello.
	LoginTimeout time.Duration
	// SendTimeout drops a client that takes no bytes for so long.
	SendTimeout time.Duration
	// ReceiveTimeout bounds the arrival of a request that draws on RequestMemory.
	ReceiveTimeout time.Duration
}

// Server serves any number of listeners.
type Server struct {
	options  Options
	sessions *registry

	handshakes           handshakes
	seats, requests      *quota.Pool
	loginLog, refusalLog *throttle.Log

	mu        sync.Mutex
	listeners map[net.Listener]struct{}
	conns     map[net.Conn]*applicant
	closed    bool
	running   sync.WaitGroup
}

// New returns a server that is not yet listening.
func New(options Options) *Server {
	if options.Fleet == nil {
		options.Fleet = new(datastore.Fleet)
		options.Fleet.Replace(options.Policy, options.Devices)
	}
	return &Server{
		options: options, sessions: newRegistry(), conns: make(map[net.Conn]*applicant), listeners: make(map[net.Listener]struct{}),
		handshakes: handshakes{limit: options.MaxHandshakes, bySource: make(map[string][]*handshake)},
		seats:      quota.NewPool(int64(options.MaxSessions), int64(options.MaxSessionsPerUser)), requests: cmp.Or(options.RequestPool, quota.NewMemory(options.RequestMemory)),
		loginLog: throttle.NewLog(options.Logger, "failed logins"), refusalLog: throttle.NewLog(options.Logger, "denials and refusals"),
	}
}

// Serve accepts clients until Shutdown, or until the listener is closed.
// If device is not empty, the listener leads to that device only.
func (s *Server) Serve(listener net.Listener, device string) {
	s.accept(listener, device, (*applicant).greetClient)
}

func (s *Server) accept(listener net.Listener, device string, greet greeting) {
	s.mu.Lock()
	if s.listeners[listener] = struct{}{}; s.closed {
		listener.Close()
	}
	s.mu.Unlock()
	defer func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		delete(s.listeners, listener)
	}()
	for {
		conn, err := listener.Accept()
		switch {
		case errors.Is(err, net.ErrClosed):
			return
		case err != nil:
			s.options.Logger.Error("accepting a connection failed", "error", err)
			time.Sleep(acceptPause)
		default:
			s.admit(conn, device, greet)
		}
	}
}

func (s *Server) admit(conn net.Conn, device string, greet greeting) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed {
		conn.Close()
		return
	}
	a := s.newApplicant(conn, device)
	s.conns[conn] = a
	s.running.Add(1)
	go func() {
		defer s.dismiss(conn)
		s.serveConnection(conn, a, greet)
	}()
}

func (s *Server) dismiss(conn net.Conn) {
	conn.Close()
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.conns, conn)
	s.running.Done()
}

func (s *Server) applicants() []*applicant {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Collect(maps.Values(s.conns))
}

// Shutdown stops listening, lets each session finish its current RPC, and closes
// all connections. It returns early, with ctx's error, if that ends first.
func (s *Server) Shutdown(ctx context.Context) error {
	s.mu.Lock()
	s.closed = true
	for listener := range s.listeners {
		listener.Close()
	}
	s.mu.Unlock()

	applicants := s.applicants()
	for _, a := range applicants {
		a.expel(errShutdown)
		go a.dropAfterSessions(errShutdown)
	}
	for _, a := range applicants {
		select {
		case <-a.ctx.Done():
		case <-ctx.Done():
			a.drop(errShutdown)
		}
	}
	if ctx.Err() == nil {
		s.running.Wait()
	}
	return ctx.Err()
}
