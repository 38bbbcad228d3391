package peer

import (
	"errors"
	"net"
	"sync"
	"time"
)

const (
	// maxUnsorted bounds the connections that have sent nothing yet. At that, the oldest is closed.
	maxUnsorted = 1024
	// acceptPause follows a failed accept, such as for want of file descriptors.
	acceptPause = 100 * time.Millisecond

	tlsHandshakeRecord = 22
)

// A branch is a listener's connections of one protocol.
type branch struct {
	address  net.Addr
	accepted chan net.Conn
	closed   chan struct{}
	closing  sync.Once
}

func newBranch(of net.Listener) *branch {
	return &branch{address: of.Addr(), accepted: make(chan net.Conn), closed: make(chan struct{})}
}

func (b *branch) Accept() (net.Conn, error) {
	select {
	case conn := <-b.accepted:
		return conn, nil
	case <-b.closed:
		return nil, net.ErrClosed
	}
}

func (b *branch) Addr() net.Addr { return b.address }

func (b *branch) Close() error {
	b.closing.Do(func() { close(b.closed) })
	return nil
}

// SSHListener has the connections for AcceptTunnel.
func (l *Link) SSHListener() net.Listener { return l.ssh }

// HTTPListener has the connections for ServerTLS and Handler.
func (l *Link) HTTPListener() net.Listener { return l.https }

func (l *Link) sortConnections() {
	var latest [maxUnsorted]func() bool
	for i := 0; ; i = (i + 1) % maxUnsorted {
		conn, err := l.options.Listener.Accept()
		if errors.Is(err, net.ErrClosed) {
			return
		} else if err != nil {
			time.Sleep(acceptPause)
			continue
		}
		if expire := latest[i]; expire != nil {
			expire()
		}
		overdue := time.AfterFunc(l.options.Silence, func() { conn.Close() })
		latest[i] = func() bool { return overdue.Stop() && conn.Close() == nil }
		go l.sort(conn, overdue)
	}
}

func (l *Link) sort(conn net.Conn, overdue *time.Timer) {
	first := make([]byte, 1)
	if _, err := conn.Read(first); !overdue.Stop() || err != nil {
		conn.Close()
		return
	}
	to := l.ssh
	if first[0] == tlsHandshakeRecord {
		to = l.https
	}
	select {
	case to.accepted <- &begunConn{conn, first}:
	case <-to.closed:
		conn.Close()
	}
}

// A begunConn gives back what has been read of it.
type begunConn struct {
	net.Conn
	read []byte
}

func (c *begunConn) Read(p []byte) (int, error) {
	if len(c.read) == 0 {
		return c.Conn.Read(p)
	}
	n := copy(p, c.read)
	c.read = c.read[n:]
	return n, nil
}
