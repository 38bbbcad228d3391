package peer

import (
	"context"
	"net"
	"slices"
	"sync"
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

// A tiedConn closes once its node is out of the cluster. The kernel of one that is frozen keeps TCP alive.
type tiedConn struct {
	net.Conn
	address string
	all     *sync.Map
	// absences counts the looks in a row that did not find the node.
	absences int
}

func (l *Link) tie(conn net.Conn, address string) net.Conn {
	tied := &tiedConn{Conn: conn, address: address, all: &l.tied}
	l.tied.Store(tied, nil)
	return tied
}

func (c *tiedConn) Close() error {
	c.all.Delete(c)
	return c.Conn.Close()
}

// A node that has just left gets a moment for its last answers.
const lookInterval, maxAbsences = 250 * time.Millisecond, 4

func (l *Link) closeTiedConns() {
	for due := time.Tick(lookInterval); ; {
		select {
		case <-due:
		case <-l.closed:
			return
		}
		nodes, _ := l.Nodes() // without a lease, this node cannot tell who is alive
		for key := range l.tied.Range {
			conn := key.(*tiedConn)
			if conn.absences++; slices.ContainsFunc(nodes, func(node Node) bool { return l.addressOf(node) == conn.address }) {
				conn.absences = 0
			} else if conn.absences > maxAbsences {
				conn.Close()
			}
		}
	}
}
