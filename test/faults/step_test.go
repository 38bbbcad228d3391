package faults_test

import (
	"strings"
	"sync"

	"ncgw/internal/netconf"
	"ncgw/internal/simrouter"
)

// skipped keeps a request from being executed, and its session open.
var skipped = simrouter.Fault{Error: netconf.Errorf(netconf.Application, netconf.ResourceDenied, "out of memory")}

// A step of the write path is a request to the device, which the device executes or not.
type step struct {
	number   int
	executed bool
}

// A halt is a write that the device holds up at one request.
type halt struct {
	// operation is empty if the write ended ahead of that request.
	operation string
	// decisive says that the request changes running, and late that one which does has gone before.
	decisive, late bool

	proceed  chan simrouter.Fault
	finished chan *write
}

func isDecisive(call simrouter.Call) bool {
	return call.Operation == "commit" || call.Operation == "edit-config" && strings.Contains(string(call.Request.Raw), "<running/>")
}

// haltAt starts a write, and returns when it has come to the first request that stops is true of.
func (l *lane) haltAt(how way, stops func(number int, h *halt) bool) *halt {
	h := &halt{proceed: make(chan simrouter.Fault, 1), finished: make(chan *write, 1)}
	run := l.prepare(how, "")
	reached := make(chan struct{})
	var mu sync.Mutex
	number, over := 0, false
	l.router.setFault(func(call simrouter.Call) simrouter.Fault {
		mu.Lock()
		if over {
			mu.Unlock()
			return simrouter.Fault{}
		}
		h.operation, h.decisive, h.late = call.Operation, isDecisive(call), h.late || h.decisive
		over = stops(number, h)
		stopped := over
		number++
		if mu.Unlock(); !stopped {
			return simrouter.Fault{}
		}
		close(reached)
		return <-h.proceed
	})
	l.site.t.Cleanup(func() { close(h.proceed) })
	ended := make(chan struct{})
	go func() {
		defer close(ended)
		defer close(h.finished)
		h.finished <- run()
	}()
	select {
	case <-reached:
	case <-ended:
		mu.Lock()
		defer mu.Unlock()
		if !over {
			h.operation, over = "", true
		}
	}
	return h
}

func (l *lane) haltAtStep(how way, at step) *halt {
	return l.haltAt(how, func(number int, _ *halt) bool { return number == at.number })
}

// resume lets the device go on, and waits for the client's answer.
func (h *halt) resume(fault simrouter.Fault) *write {
	h.proceed <- fault
	return <-h.finished
}

func (at step) fault() simrouter.Fault {
	if at.executed {
		return simrouter.Fault{}
	}
	return skipped
}

// after is the next step. Whether a read was executed makes no difference.
func (at step) after(h *halt) step {
	if at.executed || strings.HasPrefix(h.operation, "get") {
		return step{number: at.number + 1}
	}
	return step{at.number, true}
}
