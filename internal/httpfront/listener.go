package httpfront

import (
	"container/list"
	"context"
	"crypto/tls"
	"errors"
	"log/slog"
	"net"
	"net/http"
	"sync"
	"time"
)

const (
	// spareGrace is what a connection gets for its handshake and login, or for the end of its reply.
	spareGrace = time.Second
	// acceptPause follows a failed accept, such as for want of file descriptors.
	acceptPause = 100 * time.Millisecond
)

// limitListener bounds the open connections. At the limit, a newcomer takes the place
// of the one that has gone longest without a request that logged in. Only waiting
// would let idle connections shut everyone out, health checks included.
type limitListener struct {
	net.Listener
	limit  int
	logger *slog.Logger

	mu     sync.Mutex
	open   int
	spare  list.List // of *connection, oldest first
	closed bool
	// changed wakes the one caller of Accept.
	changed chan struct{}
}

type connection struct {
	net.Conn
	listener *limitListener

	// The listener's mutex guards these. place is nil unless the connection is spare.
	place  *list.Element
	since  time.Time
	closed bool
}

func newLimitListener(inner net.Listener, limit int, logger *slog.Logger) *limitListener {
	return &limitListener{Listener: inner, limit: limit, logger: logger, changed: make(chan struct{}, 1)}
}

func (l *limitListener) Accept() (net.Conn, error) {
	conn, err := l.Listener.Accept()
	for err != nil && !errors.Is(err, net.ErrClosed) {
		l.logger.Error("accepting a connection failed", "error", err)
		time.Sleep(acceptPause)
		conn, err = l.Listener.Accept()
	}
	if err != nil {
		return nil, err
	}
	if err := l.awaitRoom(); err != nil {
		conn.Close()
		return nil, err
	}
	c := &connection{Conn: conn, listener: l}
	l.change(func() { l.open++ })
	c.setSpare(true)
	return c, nil
}

func (l *limitListener) awaitRoom() error {
	l.mu.Lock()
	defer l.mu.Unlock()
	for l.open >= l.limit && !l.closed {
		var due <-chan time.Time
		if first := l.spare.Front(); first != nil {
			oldest := first.Value.(*connection)
			wait := spareGrace - time.Since(oldest.since)
			if wait <= 0 {
				oldest.leave()
				oldest.Conn.Close()
				continue
			}
			due = time.After(wait)
		}
		l.mu.Unlock()
		select {
		case <-due:
		case <-l.changed:
		}
		l.mu.Lock()
	}
	if l.closed {
		return net.ErrClosed
	}
	return nil
}

func (l *limitListener) Close() error {
	l.change(func() { l.closed = true })
	return l.Listener.Close()
}

func (l *limitListener) change(alter func()) {
	l.mu.Lock()
	defer l.mu.Unlock()
	alter()
	select {
	case l.changed <- struct{}{}:
	default:
	}
}

func (c *connection) Close() error {
	c.listener.change(c.leave)
	return c.Conn.Close()
}

// leave gives up the connection's place. The caller holds the listener's mutex.
func (c *connection) leave() {
	if !c.closed {
		c.unlist()
		c.closed = true
		c.listener.open--
	}
}

func (c *connection) unlist() {
	if c.place != nil {
		c.listener.spare.Remove(c.place)
		c.place = nil
	}
}

// setSpare leaves a spare connection its age, so that requests without a login keep no place.
func (c *connection) setSpare(spare bool) {
	c.listener.change(func() {
		if !spare {
			c.unlist()
		} else if c.place == nil && !c.closed {
			c.place, c.since = c.listener.spare.PushBack(c), time.Now()
		}
	})
}

type connectionKey struct{}

func connectionUnder(secured net.Conn) *connection {
	return secured.(*tls.Conn).NetConn().(*connection)
}

func withConnection(ctx context.Context, secured net.Conn) context.Context {
	return context.WithValue(ctx, connectionKey{}, connectionUnder(secured))
}

func spareWhenIdle(secured net.Conn, state http.ConnState) {
	if state == http.StateIdle {
		connectionUnder(secured).setSpare(true)
	}
}

// holdConnection keeps a request's connection open until it has no request under way.
func holdConnection(r *http.Request) {
	if c, limited := r.Context().Value(connectionKey{}).(*connection); limited {
		c.setSpare(false)
	}
}
