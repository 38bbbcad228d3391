package proxy

import (
	"context"
	"errors"
	"fmt"
	"net"
	"slices"
	"sync"
	"sync/atomic"
)

// maxHandshakeSize bounds what a client sends before it has logged in. A login takes a few kilobytes.
const maxHandshakeSize = 128 << 10

var errCrowdedOut = errors.New("dropped for a newer connection: limits.max-handshakes was reached")

// handshakes are the connections that have no session's seat yet. At the limit, the
// source that has most of them loses its oldest. Refusing newcomers instead would
// let anyone shut everyone out with idle connections.
type handshakes struct {
	mu           sync.Mutex
	bySource     map[string][]*handshake // oldest first
	count, limit int
	last         uint64
}

type handshake struct {
	source string
	serial uint64
	drop   context.CancelCauseFunc
}

// add returns the function that ends the handshake, which may be called twice.
func (hs *handshakes) add(source string, drop context.CancelCauseFunc) (done func()) {
	hs.mu.Lock()
	defer hs.mu.Unlock()
	if hs.count >= hs.limit {
		var most []*handshake
		for _, own := range hs.bySource {
			if len(own) > len(most) || len(own) == len(most) && own[0].serial < most[0].serial {
				most = own
			}
		}
		most[0].drop(errCrowdedOut)
		hs.remove(most[0])
	}
	hs.count++
	hs.last++
	added := &handshake{source, hs.last, drop}
	hs.bySource[source] = append(hs.bySource[source], added)
	return func() {
		hs.mu.Lock()
		defer hs.mu.Unlock()
		hs.remove(added)
	}
}

func (hs *handshakes) remove(h *handshake) {
	own := hs.bySource[h.source]
	at := slices.Index(own, h)
	if at < 0 {
		return
	}
	hs.count--
	if hs.bySource[h.source] = slices.Delete(own, at, at+1); len(own) == 1 {
		delete(hs.bySource, h.source)
	}
}

// strangerConn bounds what the SSH library buffers for someone who has not logged in.
type strangerConn struct {
	net.Conn
	read     int
	admitted atomic.Bool
}

func (c *strangerConn) Read(p []byte) (int, error) {
	n, err := c.Conn.Read(p)
	if !c.admitted.Load() {
		if c.read += n; c.read > maxHandshakeSize {
			return 0, fmt.Errorf("more than %d bytes before the login", maxHandshakeSize)
		}
	}
	return n, err
}
