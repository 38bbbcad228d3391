package udpnotif

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"github.com/pion/dtls/v4"
	"github.com/pion/transport/v5/deadline"
)

const (
	// These are for each binding.
	maxHandshakes = 256
	maxSessions   = 4096
	maxQueued     = 64 << 20

	idleTimeout = 10 * time.Minute
	// sessionBacklog is how many datagrams may wait for one session.
	sessionBacklog = 1024

	handshakeRecord  = 22
	recordHeaderSize = 13
)

var errNoSession = errors.New("it belongs to no DTLS session")

// isClientHello looks at the record's type, version and epoch, and at the message's type.
func isClientHello(datagram []byte) bool {
	return len(datagram) > recordHeaderSize && datagram[0] == handshakeRecord && datagram[1] == 0xfe &&
		datagram[3] == 0 && datagram[4] == 0 && datagram[recordHeaderSize] == 1
}

// An acceptor serves DTLS on one socket. The library's own listener queues without bound,
// and takes no new handshake from an address that has a session, as that of a sender
// with a fixed port has after a crash.
type acceptor struct {
	listener *Listener
	socket   *net.UDPConn
	ctx      context.Context
	stop     context.CancelFunc
	running  sync.WaitGroup
	queued   atomic.Int64 // bytes in all inboxes

	mu sync.Mutex
	// A session is replaced only when the next from its address has been established (RFC 9147, section 5.11).
	pending, established map[netip.AddrPort]*peer
}

func newAcceptor(ctx context.Context, l *Listener, socket *net.UDPConn) *acceptor {
	a := &acceptor{listener: l, socket: socket, pending: make(map[netip.AddrPort]*peer), established: make(map[netip.AddrPort]*peer)}
	a.ctx, a.stop = context.WithCancel(ctx)
	return a
}

func (a *acceptor) close() {
	a.stop()
	a.running.Wait()
}

func (a *acceptor) pass(from netip.AddrPort, datagram []byte, err error) {
	a.listener.arrivals <- arrival{from, addressOf(a.socket), datagram, err}
}

func (a *acceptor) take(from netip.AddrPort, datagram []byte) {
	if err := a.route(from, datagram); err != nil {
		a.pass(from, nil, err)
	}
}

// route gives a datagram to both sessions of its address. The one whose keys do not fit drops it.
func (a *acceptor) route(from netip.AddrPort, datagram []byte) error {
	a.mu.Lock()
	defer a.mu.Unlock()
	hello, pending, established := isClientHello(datagram), a.pending[from], a.established[from]
	if hello && pending == nil {
		if len(a.pending) >= maxHandshakes || established == nil && len(a.established) >= maxSessions {
			return fmt.Errorf("this address takes %d DTLS sessions, and %d handshakes at once", maxSessions, maxHandshakes)
		}
		pending = &peer{acceptor: a, from: from, inbox: make(chan []byte, sessionBacklog), readDeadline: deadline.New()}
		pending.ctx, pending.stop = context.WithCancel(a.ctx)
		pending.idle = time.AfterFunc(idleTimeout, pending.stop)
		a.pending[from] = pending
		a.running.Go(func() { a.serve(pending) })
	}
	if pending == nil && established == nil {
		return errNoSession
	}
	if pending != nil {
		pending.offer(datagram)
	}
	if established != nil && !hello {
		established.offer(datagram)
	}
	return nil
}

func (a *acceptor) serve(p *peer) {
	defer a.remove(p)
	conn, err := dtls.Server(p, net.UDPAddrFromAddrPort(p.from), a.listener.options.DTLS.options()...)
	if err == nil {
		defer conn.Close()
		err = shakeHands(p.ctx, conn)
	}
	if err != nil {
		if a.ctx.Err() == nil {
			a.listener.warn(p.from, "no DTLS session", err)
		}
		return
	}
	a.establish(p)
	defer context.AfterFunc(p.ctx, func() { conn.Close() })()
	var frames deframer
	for record := make([]byte, 1<<14); ; {
		n, err := conn.Read(record)
		if err != nil {
			return
		}
		datagrams, err := frames.add(record[:n])
		for _, datagram := range datagrams {
			a.pass(p.from, datagram, nil)
		}
		if err != nil {
			a.pass(p.from, nil, err)
		}
	}
}

func (s *ServerDTLS) options() []dtls.ServerOption {
	options := []dtls.ServerOption{dtls.WithCertificates(s.Certificate)}
	for _, option := range commonOptions() {
		options = append(options, option)
	}
	if s.Authorities != nil {
		options = append(options, dtls.WithClientAuth(dtls.RequireAndVerifyClientCert), dtls.WithClientCAs(s.Authorities))
	}
	return options
}

func (a *acceptor) establish(p *peer) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if old := a.established[p.from]; old != nil {
		old.stop()
	}
	a.established[p.from] = p
	delete(a.pending, p.from)
}

func (a *acceptor) remove(p *peer) {
	p.stop()
	a.mu.Lock()
	defer a.mu.Unlock()
	p.idle.Stop()
	for _, peers := range []map[netip.AddrPort]*peer{a.pending, a.established} {
		if peers[p.from] == p {
			delete(peers, p.from)
		}
	}
	close(p.inbox)
	for datagram := range p.inbox {
		a.queued.Add(-int64(len(datagram)))
	}
}

// A peer is the share of one session in the socket, as a net.PacketConn.
type peer struct {
	acceptor     *acceptor
	from         netip.AddrPort
	ctx          context.Context
	stop         context.CancelFunc
	idle         *time.Timer
	inbox        chan []byte
	readDeadline *deadline.Deadline
}

// offer drops what there is no room for, as a full socket would.
func (p *peer) offer(datagram []byte) {
	p.idle.Reset(idleTimeout)
	if len(p.inbox) < cap(p.inbox) && p.acceptor.queued.Load() < maxQueued {
		p.acceptor.queued.Add(int64(len(datagram)))
		p.inbox <- datagram
	}
}

func (p *peer) ReadFrom(buffer []byte) (int, net.Addr, error) {
	select {
	case datagram, open := <-p.inbox:
		if !open {
			return 0, nil, net.ErrClosed
		}
		p.acceptor.queued.Add(-int64(len(datagram)))
		return copy(buffer, datagram), net.UDPAddrFromAddrPort(p.from), nil
	case <-p.readDeadline.Done():
		return 0, nil, os.ErrDeadlineExceeded
	}
}

func (p *peer) WriteTo(datagram []byte, _ net.Addr) (int, error) {
	return p.acceptor.socket.WriteToUDPAddrPort(datagram, p.from)
}

func (p *peer) SetReadDeadline(at time.Time) error {
	p.readDeadline.Set(at)
	return nil
}

func (p *peer) Close() error                     { return p.SetReadDeadline(time.Now()) }
func (p *peer) LocalAddr() net.Addr              { return p.acceptor.socket.LocalAddr() }
func (p *peer) SetDeadline(at time.Time) error   { return p.SetReadDeadline(at) }
func (p *peer) SetWriteDeadline(time.Time) error { return nil }
