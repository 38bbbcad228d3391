package faults_test

import (
	"net"
	"sync"
	"sync/atomic"
	"testing"
)

// A relay is the network between the gateway and one device.
type relay struct {
	listener net.Listener

	mu     sync.Mutex
	target string
	flows  []*flow
}

type flow struct {
	ends    [2]net.Conn
	stalled atomic.Bool
}

func startRelay(t testing.TB) *relay {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	r := &relay{listener: listener}
	t.Cleanup(func() {
		listener.Close()
		r.cut()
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

func (r *relay) leadTo(target string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.target = target
}

func (r *relay) connect(near net.Conn) {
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

// cut closes every connection at both ends.
func (r *relay) cut() {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, f := range r.flows {
		f.ends[0].Close()
		f.ends[1].Close()
	}
	r.flows = nil
}

// stall is a firewall that forgets its connections: nothing more passes on them,
// not even their end. New ones work.
func (r *relay) stall() {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, f := range r.flows {
		f.stalled.Store(true)
	}
}
