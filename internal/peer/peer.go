// Package peer is the link between the nodes of a cluster. Each side proves that it
// has the cluster's secret, and then trusts the other's word on who a client is.
//
// One port takes SSH for NETCONF sessions, whose channels and flow control it
// keeps, and HTTPS for all else.
package peer

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"slices"
	"sync"
	"time"
)

const (
	dialTimeout = 2 * time.Second
	// retryPause follows an attempt that did not reach a device's owner.
	retryPause = 50 * time.Millisecond
)

// Node is one gateway of a cluster.
type Node struct {
	Name    string `json:"name"`
	Address string `json:"address"`
}

// A Directory knows which node has which device.
type Directory interface {
	// Devices are all those of this node's configuration, sorted. They must not be modified.
	Devices() []string
	// Nodes are those that are alive, or an error if this one is not among them.
	Nodes() ([]Node, error)
	// Owner waits while a device has none. If that is this node, it waits until the device is in its fleet.
	Owner(ctx context.Context, device string) (Node, error)
}

// Options are all required.
type Options struct {
	Name      string
	Secret    string
	Listener  net.Listener
	Directory Directory
	// Silence is how long another node may send nothing before its connections are closed.
	Silence time.Duration
	// Patience bounds the search for a device's owner.
	Patience time.Duration
}

// Link is safe for concurrent use.
type Link struct {
	Directory
	options     Options
	credentials credentials
	transport   *http.Transport
	ssh, https  *branch
	tied        sync.Map // with a *tiedConn as each key
	closed      chan struct{}
}

// New serves the listener until Close.
func New(options Options) (*Link, error) {
	credentials, err := newCredentials(options.Secret)
	if err != nil {
		return nil, err
	}
	l := &Link{Directory: options.Directory, options: options, credentials: credentials, closed: make(chan struct{})}
	l.ssh, l.https, l.transport = newBranch(options.Listener), newBranch(options.Listener), l.newTransport()
	go l.sortConnections()
	go l.closeTiedConns()
	return l, nil
}

// Close is called once. It leaves the connections that others have made to those who serve them.
func (l *Link) Close() error {
	close(l.closed)
	l.transport.CloseIdleConnections()
	return errors.Join(l.options.Listener.Close(), l.ssh.Close(), l.https.Close())
}

// addressOf does not count on a node's being able to reach its own public address.
func (l *Link) addressOf(node Node) string {
	if node.Name == l.options.Name {
		return l.options.Listener.Addr().String()
	}
	return node.Address
}

// A miss is an attempt that has had no effect, and may succeed later.
type miss struct{ error }

func (m miss) Unwrap() error { return m.error }

// Missed marks an error of an attempt for Reach.
func Missed(err error) error { return miss{err} }

// ErrElsewhere says that a node is not a device's owner, or has just ceased to be.
var ErrElsewhere = errors.New("the device is moving to another node; try again")

// ErrOtherLogin is for a user whom one node knows itself, and another leaves to the device.
var ErrOtherLogin = errors.New("the nodes disagree on who checks this user's password; give them the same configuration")

// Reach calls attempt with a device's owner, again after each error that is Missed. If the owner is this node, it only says so.
func (l *Link) Reach(ctx context.Context, device string, attempt func(Node) error) (isLocal bool, err error) {
	ctx, cancel := context.WithTimeout(ctx, l.options.Patience)
	defer cancel()
	for {
		owner, err := l.Owner(ctx, device)
		if err != nil || owner.Name == l.options.Name {
			return err == nil, err
		}
		if err = attempt(owner); !errors.As(err, new(miss)) {
			return false, err
		}
		select {
		case <-time.After(retryPause):
		case <-ctx.Done():
			return false, fmt.Errorf("node %s, which has device %s, cannot be reached: %s", owner.Name, device, err.Error())
		}
	}
}

// AwaitOwn returns once this node serves a device, or else why it does not.
func (l *Link) AwaitOwn(ctx context.Context, device string) error {
	_, err := l.Reach(ctx, device, func(Node) error { return ErrElsewhere })
	return err
}

// Has reports whether a device is in this node's configuration. It is false for a nil Link.
func (l *Link) Has(device string) bool {
	if l == nil {
		return false
	}
	_, found := slices.BinarySearch(l.Devices(), device)
	return found
}

// Name is this node's.
func (l *Link) Name() string { return l.options.Name }
