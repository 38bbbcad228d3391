// Package proxy is the gateway's NETCONF front: an SSH server whose sessions
// answer each RPC from the gateway or forward it to the device.
package proxy

import (
	"context"
	"errors"
	"log/slog"
	"net"
	"sync"
	"time"

	"go.opentelemetry.io/otel/trace"
	"golang.org/x/crypto/ssh"

	"ncgw/internal/datastore"
	"ncgw/policy"
)

// acceptPause follows a failed accept, such as for want of file descriptors.
const acceptPause = 100 * time.Millisecond

// Options configure a Server. All are required.
type Options struct {
	HostKeys []ssh.Signer
	Policy   *policy.Policy
	Devices  map[string]*datastore.Device
	Logger   *slog.Logger
	Tracer   trace.Tracer

	MaxRequestSize int64
	MaxDepth       int
	// MaxSessions bounds NETCONF sessions, and separately SSH connections.
	MaxSessions int
	// LoginTimeout bounds the SSH handshake, and again the client's hello.
	LoginTimeout time.Duration
	// SendTimeout drops a client that takes no bytes for so long.
	SendTimeout time.Duration
}

// Server serves any number of listeners.
type Server struct {
	options  Options
	sessions *registry

	mu        sync.Mutex
	listeners []net.Listener
	conns     map[net.Conn]struct{}
	closed    bool
	running   sync.WaitGroup
}

// New returns a server that is not yet listening.
func New(options Options) *Server {
	return &Server{options: options, sessions: newRegistry(options.MaxSessions), conns: make(map[net.Conn]struct{})}
}

// Serve accepts clients until Shutdown. If device is not empty, the listener leads to that device only.
func (s *Server) Serve(listener net.Listener, device string) {
	s.mu.Lock()
	if s.listeners = append(s.listeners, listener); s.closed {
		listener.Close()
	}
	s.mu.Unlock()
	config := s.sshConfig(device)
	for {
		conn, err := listener.Accept()
		switch {
		case errors.Is(err, net.ErrClosed):
			return
		case err != nil:
			s.options.Logger.Error("accepting a connection failed", "error", err)
			time.Sleep(acceptPause)
		case !s.admit(conn):
			s.options.Logger.Warn("connection refused: there are too many", "client", conn.RemoteAddr().String(), "limit", s.options.MaxSessions)
			conn.Close()
		default:
			go func() {
				defer s.dismiss(conn)
				s.serveConnection(conn, config)
			}()
		}
	}
}

func (s *Server) admit(conn net.Conn) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed || len(s.conns) >= s.options.MaxSessions {
		return false
	}
	s.conns[conn] = struct{}{}
	s.running.Add(1)
	return true
}

func (s *Server) dismiss(conn net.Conn) {
	conn.Close()
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.conns, conn)
	s.running.Done()
}

// Shutdown stops listening, lets each session finish its current RPC, and closes
// all connections. It returns early, with ctx's error, if that ends first.
func (s *Server) Shutdown(ctx context.Context) error {
	s.mu.Lock()
	s.closed = true
	for _, listener := range s.listeners {
		listener.Close()
	}
	s.mu.Unlock()

	sessions := s.sessions.close()
	for _, session := range sessions {
		session.end(errShutdown)
	}
	for _, session := range sessions {
		select {
		case <-session.done:
		case <-ctx.Done():
		}
	}
	s.mu.Lock()
	for conn := range s.conns {
		conn.Close()
	}
	s.mu.Unlock()
	if ctx.Err() == nil {
		s.running.Wait()
	}
	return ctx.Err()
}
