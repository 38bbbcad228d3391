package main

import (
	"bytes"
	"fmt"
	"runtime"
	"slices"
	"time"

	"ncgw/test/lab"
)

// A server is a session with one side of a comparison.
type server struct {
	*lab.Client
	pid int // 0 if its work is spread over processes
}

func (r *run) server(client *lab.Client, pid int) *server {
	if r.cipher == "" {
		r.cipher = client.Cipher
	}
	if client.Cipher != r.cipher || !client.Chunked {
		r.Fatalf("a server uses %s, chunked %v; the others use %s, chunked", client.Cipher, client.Chunked, r.cipher)
	}
	return &server{client, pid}
}

// A task is timed as one: its operations are sent in turn, and each reply must pass the check.
type task struct {
	operations []string
	check      func(reply []byte) error
}

func one(operation string, check func([]byte) error) task { return task{[]string{operation}, check} }

// A side does the tasks of a comparison on one server.
type side struct {
	*server
	task func(turn int) task
	// echoes is the side whose very requests and replies this one repeats, if it is the limit.
	echoes *side

	times []time.Duration
	cpu   time.Duration
	// Of the last batch:
	requests [][][]byte
	replies  [][]byte
	wire     []byte
}

func (s *side) median() time.Duration  { return quantile(s.times, 0.5) }
func (s *side) cpuEach() time.Duration { return s.cpu / time.Duration(len(s.times)) }

func quantile(times []time.Duration, share float64) time.Duration {
	return slices.Sorted(slices.Values(times))[int(share*float64(len(times)))]
}

// compare gives the sides a batch each in turn, so that the machine's load falls
// on all alike. A first round warms them up, and is not counted.
func (r *run) compare(rounds, batch int, sides ...*side) {
	for round := range rounds + 1 {
		for _, s := range sides {
			if s.echoes != nil {
				r.echoBatch(s)
			} else {
				r.taskBatch(s, round*batch, batch)
			}
			if round == 0 {
				s.times, s.cpu = nil, 0
			}
		}
	}
	for _, s := range sides {
		s.replies, s.wire = nil, nil
	}
}

func (r *run) taskBatch(s *side, first, count int) {
	tasks := make([]task, count)
	s.requests = make([][][]byte, count)
	for i := range tasks {
		tasks[i] = s.task(first + i)
		for _, operation := range tasks[i].operations {
			s.requests[i] = append(s.requests[i], s.Frame(s.Envelope(operation)))
		}
	}
	r.exchange(s)
	replies := s.replies
	for _, t := range tasks {
		for _, operation := range t.operations {
			if err := checkWire(replies[0], t.check); err != nil {
				r.Fatalf("%.300s: %v, in %.600q", operation, err, replies[0])
			}
			replies = replies[1:]
		}
	}
}

func (r *run) echoBatch(s *side) {
	s.requests = s.echoes.requests
	r.teach(s.server, s.echoes.replies)
	if r.exchange(s); !slices.EqualFunc(s.replies, s.echoes.replies, bytes.Equal) {
		r.Fatal("the limit sent other bytes than the gateway")
	}
}

// exchange only sends and receives, into memory that is there already. All checks come after it.
func (r *run) exchange(s *side) {
	wire, ends := s.wire[:0], []int{0}
	runtime.GC()
	if s.pid != 0 {
		before := r.cpuTime(s.pid)
		defer func() { s.cpu += r.cpuTime(s.pid) - before }()
	}
	for _, requests := range s.requests {
		began := time.Now()
		for _, request := range requests {
			err := s.SendRaw(request)
			if err == nil {
				wire, err = s.ReceiveWire(wire)
			}
			r.must(err)
			ends = append(ends, len(wire))
		}
		s.times = append(s.times, time.Since(began))
	}
	s.wire, s.replies = wire, nil
	for i, end := range ends[1:] {
		s.replies = append(s.replies, wire[ends[i]:end])
	}
}

// once does a task, and returns the bytes that went both ways.
func (r *run) once(on *server, t task) int {
	s := &side{server: on, task: func(int) task { return t }}
	r.taskBatch(s, 0, 1)
	return len(slices.Concat(s.requests[0]...)) + len(s.wire)
}

// A trio is the same work on the gateway, on the limit, and on the device if that can do it.
type trio struct {
	work                   string
	gateway, limit, device *side
}

func newTrio(work string, s *site, limit *server, tasks func(turn int) task) *trio {
	gateway := &side{server: s.gateway, task: tasks}
	return &trio{
		work: fmt.Sprintf("%s (%s)", work, s.name), gateway: gateway,
		limit: &side{server: limit, echoes: gateway}, device: &side{server: s.device, task: tasks},
	}
}

func (t *trio) sides() []*side {
	return slices.DeleteFunc([]*side{t.gateway, t.limit, t.device}, func(s *side) bool { return s == nil })
}
