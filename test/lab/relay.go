package lab

import (
	"net"
	"sync"
	"sync/atomic"
	"testing"
)

// A Relay is the network between a gateway and one server.
type Relay struct {
	listener net.Listener

	mu     sync.Mutex
	target string
	flows  []*flow
}

type flow struct {
	ends    [2]net.Conn
	stalled atomic.Bool
}

// StartRelay returns one that leads nowhere yet.
func StartRelay(t testing.TB) *Relay {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	r := &Relay{listener: listener}
	t.Cleanup(func() {
		listener.Close()
		r.Cut()
	})
	go func() {
		for {
			near, err := listener.Accept()
			if err != nil {
				return
			}
			r.connect(near)
		}
	}()
	return r
}

// Addr is where to connect.
func (r *Relay) Addr() string { return r.listener.Addr().String() }

// LeadTo holds for new connections. With "" they are closed.
func (r *Relay) LeadTo(target string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.target = target
}

func (r *Relay) connect(near net.Conn) {
	r.mu.Lock()
	defer r.mu.Unlock()
	far, err := net.Dial("tcp", r.target)
	if err != nil {
		near.Close()
		return
	}
	f := &flow{ends: [2]net.Conn{near, far}}
	r.flows = append(r.flows, f)
	go f.carry(near, far)
	go f.carry(far, near)
}

func (f *flow) carry(from, to net.Conn) {
	buffer := make([]byte, 16<<10)
	for {
		n, err := from.Read(buffer)
		if !f.stalled.Load() {
			_, _ = to.Write(buffer[:n]) // the other direction notices a failure
		}
		if err != nil {
			if from.Close(); !f.stalled.Load() {
				to.Close()
			}
			return
		}
	}
}

// Cut closes every connection at both ends.
func (r *Relay) Cut() {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, f := range r.flows {
		f.ends[0].Close()
		f.ends[1].Close()
	}
	r.flows = nil
}

// Stall is a firewall that forgets its connections: nothing more passes on them,
// not even their end. New ones work.
func (r *Relay) Stall() {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, f := range r.flows {
		f.stalled.Store(true)
	}
}
