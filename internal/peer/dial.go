package peer

import (
	"context"
	"net"
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

// keepAliveProbes go unanswered before a connection counts as cut.
const keepAliveProbes = 3

// dial gives errors that are Missed.
func (l *Link) dial(ctx context.Context, address string) (net.Conn, error) {
	quiet := max(time.Second, l.options.Silence/(keepAliveProbes+1))
	dialer := net.Dialer{
		Timeout: dialTimeout, Control: limitRetransmission(l.options.Silence),
		KeepAliveConfig: net.KeepAliveConfig{Enable: true, Idle: quiet, Interval: quiet, Count: keepAliveProbes},
	}
	conn, err := dialer.DialContext(ctx, "tcp", address)
	if err != nil {
		return nil, Missed(err)
	}
	return conn, nil
}

// A tiedConn closes once its node is out of the cluster and sends no more. The kernel of one that is frozen keeps TCP alive.
type tiedConn struct {
	net.Conn
	address string
	all     *sync.Map
	reading atomic.Bool
	// absences counts the looks in a row, during one read, that did not find the node.
	absences atomic.Int32
}

func (l *Link) tie(conn net.Conn, address string) net.Conn {
	tied := &tiedConn{Conn: conn, address: address, all: &l.tied}
	l.tied.Store(tied, nil)
	return tied
}

func (c *tiedConn) Read(p []byte) (int, error) {
	c.absences.Store(0)
	c.reading.Store(true)
	defer c.reading.Store(false)
	return c.Conn.Read(p)
}

func (c *tiedConn) Close() error {
	c.all.Delete(c)
	return c.Conn.Close()
}

const (
	lookInterval = 250 * time.Millisecond
	// lastWait is what a node that has just left gets for its last answers.
	lastWait = time.Second
	// blindWait is for a node without a lease, which cannot tell who is alive. One that drains gives
	// its lease up first, and still has to finish the writes that it relays.
	blindWait = 30 * time.Second
)

func (l *Link) closeTiedConns() {
	for due := time.Tick(lookInterval); ; {
		select {
		case <-due:
		case <-l.closed:
			return
		}
		wait := lastWait
		nodes, err := l.Nodes()
		if err != nil {
			wait = blindWait
		}
		for key := range l.tied.Range {
			conn := key.(*tiedConn)
			if !conn.reading.Load() || slices.ContainsFunc(nodes, func(node Node) bool { return l.addressOf(node) == conn.address }) {
				conn.absences.Store(0)
			} else if time.Duration(conn.absences.Add(1))*lookInterval > wait {
				conn.Close()
			}
		}
	}
}
