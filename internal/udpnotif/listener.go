package udpnotif

import (
	"bytes"
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"log/slog"
	"net"
	"net/netip"
	"sync"
	"time"

	"ncgw/internal/throttle"
)

const (
	// socketBuffer is asked of the system, which may grant less.
	socketBuffer = 8 << 20
	// backlog is how many datagrams may wait while an event is handled.
	backlog       = 2048
	sweepInterval = 100 * time.Millisecond
)

// ListenOptions describe a Listener.
type ListenOptions struct {
	Bindings []netip.AddrPort
	// DTLS holds for all bindings, and is nil for plain datagrams.
	DTLS   *ServerDTLS
	Limits Limits
	// Logger hears of malformed datagrams and failed handshakes, at a bounded rate.
	Logger *slog.Logger
}

// ServerDTLS says how a listener and its senders know each other.
type ServerDTLS struct {
	Certificate tls.Certificate
	// Authorities must have issued a sender's certificate. With nil, anybody may send.
	Authorities *x509.CertPool
}

// A Listener has its sockets open.
type Listener struct {
	options  ListenOptions
	sockets  []*net.UDPConn
	arrivals chan arrival
	log      *throttle.Log
}

// An arrival is a datagram, or what was wrong with one.
type arrival struct {
	from, to netip.AddrPort
	datagram []byte
	err      error
}

// Listen opens all bindings or none. Run must follow.
func Listen(options ListenOptions) (*Listener, error) {
	l := &Listener{options: options, arrivals: make(chan arrival, backlog), log: throttle.NewLog(options.Logger, "bad datagrams")}
	for _, binding := range options.Bindings {
		// Each family apart, so that 0.0.0.0 and :: can share a port.
		network := "udp6"
		if binding.Addr().Is4() {
			network = "udp4"
		}
		socket, err := net.ListenUDP(network, net.UDPAddrFromAddrPort(binding))
		if err != nil {
			l.closeSockets()
			return nil, err
		}
		_ = socket.SetReadBuffer(socketBuffer) // a smaller one shows as gaps
		l.sockets = append(l.sockets, socket)
	}
	return l, nil
}

func addressOf(socket *net.UDPConn) netip.AddrPort {
	return socket.LocalAddr().(*net.UDPAddr).AddrPort()
}

// Addresses are the bindings with their real ports.
func (l *Listener) Addresses() (addresses []netip.AddrPort) {
	for _, socket := range l.sockets {
		addresses = append(addresses, addressOf(socket))
	}
	return addresses
}

func (l *Listener) closeSockets() {
	for _, socket := range l.sockets {
		socket.Close()
	}
}

// Run calls handle for one event at a time, until that or a socket fails, or ctx ends.
// What is then incomplete or missing is told last.
func (l *Listener) Run(ctx context.Context, handle func(Event) error) (Counts, error) {
	defer l.closeSockets()
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	var readers sync.WaitGroup
	failures := make([]error, len(l.sockets))
	for i, socket := range l.sockets {
		readers.Go(func() {
			defer stop()
			failures[i] = l.read(ctx, socket)
		})
	}
	go func() {
		readers.Wait()
		close(l.arrivals)
	}()
	var unhandled error
	a := newAssembler(l.options.Limits, func(event Event) {
		if unhandled == nil {
			unhandled = handle(event)
		}
		if unhandled != nil {
			stop()
		}
	})
	l.assemble(a)
	return a.counts, errors.Join(append(failures, unhandled)...)
}

func (l *Listener) assemble(a *assembler) {
	for sweeps := time.Tick(sweepInterval); ; {
		select {
		case <-sweeps:
			a.sweep(time.Now())
		case one, open := <-l.arrivals:
			if !open {
				a.finish(time.Now())
				return
			}
			if one.err == nil {
				one.err = a.add(one.from, one.to, one.datagram, time.Now())
			}
			if one.err != nil {
				a.counts.Malformed++
				l.warn(one.from, "malformed datagram", one.err)
			}
		}
	}
}

func (l *Listener) warn(from netip.AddrPort, message string, err error) {
	l.log.Warn(from.Addr().String(), message, slog.String("from", from.String()), slog.String("error", err.Error()))
}

// read leaves the socket open, for DTLS sessions to say goodbye on.
func (l *Listener) read(ctx context.Context, socket *net.UDPConn) error {
	defer context.AfterFunc(ctx, func() { _ = socket.SetReadDeadline(time.Now()) })() // fails only once it is closed
	to := addressOf(socket)
	take := func(from netip.AddrPort, datagram []byte) {
		l.arrivals <- arrival{from: from, to: to, datagram: datagram}
	}
	if l.options.DTLS != nil {
		sessions := newAcceptor(ctx, l, socket)
		defer sessions.close()
		take = sessions.take
	}
	for buffer := make([]byte, maxDatagramSize); ; {
		n, from, err := socket.ReadFromUDPAddrPort(buffer)
		if err == nil {
			take(from, bytes.Clone(buffer[:n]))
		} else if ctx.Err() != nil {
			return nil
		} else {
			return err
		}
	}
}
