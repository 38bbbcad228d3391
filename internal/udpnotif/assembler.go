package udpnotif

import (
	"bytes"
	"container/list"
	"errors"
	"net/netip"
	"time"

	"github.com/hashicorp/golang-lru/v2/simplelru"
)

const (
	// maxOrigins are followed. One more takes the place of the one that has been silent longest.
	maxOrigins = 1 << 15
	// segmentOverhead stands for a segment's header and bookkeeping.
	segmentOverhead = 512
)

var errContradiction = errors.New("it contradicts the other segments of its message")

// An assembler turns datagrams into events. It is told the time, and is not safe for concurrent use.
type assembler struct {
	limits Limits
	emit   func(Event)
	counts Counts
	now    time.Time

	sequences *simplelru.LRU[origin, *sequence]
	holed     map[*sequence]bool
	partials  list.List // of *partial, by deadline
	memory    int64
}

// A partial is an incomplete message.
type partial struct {
	sequence *sequence
	id       uint32
	media    MediaType
	payloads map[int][]byte
	// highest is the greatest number so far, and final says that it is the last.
	highest  int
	final    bool
	memory   int64
	deadline time.Time
	place    *list.Element
}

func newAssembler(limits Limits, emit func(Event)) *assembler {
	a := &assembler{limits: limits, emit: emit, holed: make(map[*sequence]bool)}
	a.sequences, _ = simplelru.NewLRU(maxOrigins, func(_ origin, q *sequence) { a.settle(q, "too many publishers") }) // fails only for a size below 1
	return a
}

// add keeps the datagram's memory. An error says why it is malformed.
func (a *assembler) add(from, to netip.AddrPort, datagram []byte, now time.Time) error {
	s, err := parseSegment(datagram)
	if err != nil {
		return err
	}
	a.now = now
	key := origin{from.Addr(), to, s.publisher}
	q, known := a.sequences.Get(key)
	verdict := fresh
	if known {
		verdict = a.judge(q, s, from.Port())
	}
	switch verdict {
	case duplicate:
		a.counts.Duplicates++
		return nil
	case restarted:
		a.settle(q, "the publisher restarted")
		q.port = from.Port()
		a.emit(q.event(Restart, s.id, now))
	case fresh:
	}
	if !known || verdict == restarted {
		q = &sequence{origin: key, began: now, highest: s.id, partials: make(map[uint32]*partial)}
		if verdict == restarted && s.id > 1 && s.id <= window {
			q.highest = 0 // so that the ids from 1 on count as missing
		}
		a.sequences.Add(key, q)
	}
	q.port = from.Port()
	if q.note(s, now.Add(a.limits.Timeout)); len(q.holes) > 0 {
		a.holed[q] = true
		a.reportGaps(q, func(hole) bool { return len(q.holes) > maxHoles })
	}
	if s.isWhole() && q.partials[s.id] == nil {
		a.deliver(q, s.id, s.media, 1, s.payload)
		return nil
	}
	return a.collect(q, s)
}

func (a *assembler) judge(q *sequence, s segment, port uint16) verdict {
	p := q.partials[s.id]
	if p == nil {
		return q.judge(s, port, a.now.Sub(q.began) < a.limits.Timeout)
	}
	switch had, known := p.payloads[s.number]; {
	case known && bytes.Equal(had, s.payload):
		return duplicate
	case known, port != q.port && s.id == q.highest:
		return restarted
	}
	return fresh
}

func (a *assembler) collect(q *sequence, s segment) error {
	p := q.partials[s.id]
	if p == nil {
		p = &partial{sequence: q, id: s.id, media: s.media, payloads: make(map[int][]byte)}
		q.partials[s.id], p.place = p, a.partials.PushBack(p)
	}
	if s.media != p.media || p.final && s.number > p.highest || s.last && s.number < p.highest {
		a.expire(p, "its segments contradict each other")
		return errContradiction
	}
	cost := int64(len(s.payload) + segmentOverhead)
	p.payloads[s.number], p.highest, p.final = s.payload, max(p.highest, s.number), p.final || s.last
	p.memory, a.memory, p.deadline = p.memory+cost, a.memory+cost, a.now.Add(a.limits.Timeout)
	a.partials.MoveToBack(p.place)
	switch {
	case p.highest >= a.limits.Segments:
		a.expire(p, "too many segments")
	case p.final && len(p.payloads) == p.highest+1:
		payloads := make([][]byte, len(p.payloads))
		for number, payload := range p.payloads {
			payloads[number] = payload
		}
		a.forget(p)
		a.deliver(q, p.id, p.media, len(payloads), bytes.Join(payloads, nil))
	}
	for a.memory > a.limits.Memory {
		a.expire(a.oldest(), "out of memory")
	}
	return nil
}

func (a *assembler) oldest() *partial { return a.partials.Front().Value.(*partial) }

func (a *assembler) deliver(q *sequence, id uint32, media MediaType, segments int, payload []byte) {
	event := q.event(Message, id, a.now)
	event.Media, event.Segments, event.Payload = media, segments, payload
	a.counts.Messages++
	a.emit(event)
}

func (a *assembler) forget(p *partial) {
	a.partials.Remove(p.place)
	a.memory -= p.memory
	delete(p.sequence.partials, p.id)
}

func (a *assembler) expire(p *partial, cause string) {
	a.forget(p)
	event := p.sequence.event(Expired, p.id, a.now)
	event.Segments, event.Cause = len(p.payloads), cause
	a.counts.Expired++
	a.emit(event)
}

func (a *assembler) reportGaps(q *sequence, due func(hole) bool) {
	for len(q.holes) > 0 && due(q.holes[0]) {
		event := q.event(Gap, q.holes[0].first, a.now)
		event.Missing, q.holes = q.holes[0].count, q.holes[1:]
		a.counts.Missing += uint64(event.Missing)
		a.emit(event)
	}
	if len(q.holes) == 0 {
		delete(a.holed, q)
	}
}

// settle gives up all that a sequence is waiting for.
func (a *assembler) settle(q *sequence, cause string) {
	for _, p := range q.partials {
		a.expire(p, cause)
	}
	a.reportGaps(q, func(hole) bool { return true })
}

// sweep gives up what has waited too long.
func (a *assembler) sweep(now time.Time) {
	for a.now = now; a.partials.Len() > 0 && !a.oldest().deadline.After(now); {
		a.expire(a.oldest(), "timeout")
	}
	for q := range a.holed {
		a.reportGaps(q, func(h hole) bool { return !h.deadline.After(now) })
	}
}

func (a *assembler) finish(now time.Time) {
	a.now = now
	for _, q := range a.sequences.Values() {
		a.settle(q, "the listener stopped")
	}
}
