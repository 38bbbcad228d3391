package gateway

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"os"
	"strings"
	"sync"

	"golang.org/x/sys/unix"

	"ncgw/internal/config"
	"ncgw/internal/httpfront"
)

// A doorway is an address to listen on, with what is served there.
type doorway struct {
	address string
	device  string // empty for all
	http    bool
}

// String is the doorway's key in the configuration.
func (d doorway) String() string {
	switch {
	case d.device != "" && d.http:
		return d.device + ".http-listen"
	case d.device != "":
		return d.device + ".listen"
	case d.http:
		return "http.listen"
	default:
		return "netconf.listen"
	}
}

// A door is a doorway that is being served.
type door struct {
	listener net.Listener
	https    *httpfront.Server // nil for NETCONF
}

// doorways keeps the shared addresses that the gateway started with.
func (g *Gateway) doorways(devices []config.Device) (all []doorway) {
	add := func(way doorway) {
		if way.address != "" {
			all = append(all, way)
		}
	}
	add(doorway{address: g.config.Listen})
	add(doorway{address: g.config.HTTP.Listen, http: true})
	for _, d := range devices {
		add(doorway{address: d.Listen, device: d.Name})
		add(doorway{address: d.HTTPListen, device: d.Name, http: true})
	}
	return all
}

// bind gets a listener for each of the plan's doorways that has none.
func (g *Gateway) bind(p *plan) error {
	vacated := make(map[string]net.Listener)
	for way, open := range g.doors {
		if !p.doorways[way] && !strings.HasSuffix(way.address, ":0") {
			vacated[way.address] = open.listener
		}
	}
	for _, way := range g.doorways(p.config.Devices) {
		var listener net.Listener
		var err error
		switch held := vacated[way.address]; {
		case g.doors[way] != nil:
			continue
		case held != nil:
			listener, err = duplicate(held)
		default:
			listener, err = net.Listen("tcp", way.address)
		}
		if err != nil {
			return fmt.Errorf("%v: %w", way, err)
		}
		p.listeners[way] = listener
	}
	return nil
}

// duplicate lets a port pass to another device without being free in between.
func duplicate(listener net.Listener) (net.Listener, error) {
	// TCPListener.File would make the socket block, under the Accept that is waiting on it.
	socket, err := listener.(*net.TCPListener).SyscallConn()
	if err != nil {
		return nil, err
	}
	var fd int
	var refused error
	err = socket.Control(func(held uintptr) { fd, refused = unix.FcntlInt(held, unix.F_DUPFD_CLOEXEC, 0) })
	if err = errors.Join(err, refused); err != nil {
		return nil, err
	}
	file := os.NewFile(uintptr(fd), listener.Addr().String())
	defer file.Close()
	return net.FileListener(file)
}

func (g *Gateway) openDoor(way doorway, listener net.Listener) {
	opened := &door{listener: listener}
	if g.doors[way] = opened; !way.http {
		go g.netconf.Serve(listener, way.device)
		return
	}
	limits := g.config.Limits
	opened.https = httpfront.Serve(listener, g.handlerFor(way), httpfront.Options{
		Certificate: func() *tls.Certificate { return g.certificate.Load() }, Logger: g.logger,
		MaxConnections: limits.MaxSessions, LoginTimeout: limits.LoginTimeout, SendTimeout: limits.SendTimeout,
	})
}

// closeDoors closes all but those to keep. NETCONF sessions that came in by them go on.
func (g *Gateway) closeDoors(ctx context.Context, keep map[doorway]bool) (wait func()) {
	var closing sync.WaitGroup
	for way, open := range g.doors {
		if keep[way] {
			continue
		}
		if delete(g.doors, way); open.https == nil {
			open.listener.Close()
			continue
		}
		closing.Go(func() {
			if err := open.https.Shutdown(ctx); err != nil {
				g.logger.Warn("HTTP requests were cut off", "address", way.address, "error", err)
			}
		})
	}
	return closing.Wait
}
