package udpnotif

import (
	"hash/crc32"
	"net/netip"
	"slices"
	"time"
)

const (
	// window is how many ids back a duplicate is known for one.
	window = 256
	// maxHoles bounds the gaps that wait for late messages. The oldest is then reported early.
	maxHoles = 64
)

// An origin has one sequence of message ids. It lacks the source port, which a publisher may change.
type origin struct {
	from      netip.Addr
	to        netip.AddrPort
	publisher uint32
}

// A sequence is what is known of an origin's ids. They wrap, so only their differences count.
type sequence struct {
	origin
	port    uint16
	began   time.Time
	highest uint32
	// span is how far the first id lies behind highest, up to window.
	span     uint32
	recent   [window]sighting
	holes    []hole // oldest first
	partials map[uint32]*partial
}

type sighting struct {
	seen, hasStart bool
	// start is the checksum of the first segment, which has the event's time in it.
	start uint32
}

type hole struct {
	first, count uint32
	deadline     time.Time
}

type verdict uint8

const (
	fresh verdict = iota
	duplicate
	restarted
)

func (q *sequence) event(kind Kind, id uint32, now time.Time) Event {
	return Event{Kind: kind, Time: now, From: netip.AddrPortFrom(q.from, q.port), To: q.to, Publisher: q.publisher, ID: id}
}

func (q *sequence) isAhead(id uint32) bool { return int32(id-q.highest) > 0 }

func (q *sequence) holeWith(id uint32) int {
	return slices.IndexFunc(q.holes, func(h hole) bool { return id-h.first < h.count })
}

// judge is for a segment of no incomplete message. While young, a sequence may get ids from before its first.
func (q *sequence) judge(s segment, port uint16, young bool) verdict {
	behind, known := q.highest-s.id, q.recent[s.id%window]
	switch {
	case q.isAhead(s.id) && s.id == 1 && s.id-q.highest > window:
		return restarted
	case q.isAhead(s.id), q.holeWith(s.id) >= 0:
		return fresh
	case behind >= window:
		return restarted
	case !known.seen && (behind <= q.span || young && port == q.port):
		return fresh
	case !known.seen:
		return restarted
	case s.number == 0 && known.hasStart && known.start == crc32.ChecksumIEEE(s.payload):
		return duplicate
	case s.number == 0 && known.hasStart, port != q.port:
		return restarted
	}
	return duplicate
}

// note records a fresh segment. The ids that it skips may come until deadline.
func (q *sequence) note(s segment, deadline time.Time) {
	if at := q.holeWith(s.id); q.isAhead(s.id) {
		step := s.id - q.highest
		if step > 1 {
			q.holes = append(q.holes, hole{q.highest + 1, step - 1, deadline})
		}
		for i := range min(step, window) {
			q.recent[(s.id-i)%window] = sighting{}
		}
		q.highest, q.span = s.id, min(q.span+step, window)
	} else if at >= 0 {
		h := q.holes[at]
		before := s.id - h.first
		parts := []hole{{h.first, before, h.deadline}, {s.id + 1, h.count - before - 1, h.deadline}}
		q.holes = slices.Replace(q.holes, at, at+1, slices.DeleteFunc(parts, func(h hole) bool { return h.count == 0 })...)
	}
	behind := q.highest - s.id
	if behind >= window {
		return
	}
	if behind > q.span+1 {
		q.holes = slices.Insert(q.holes, 0, hole{s.id + 1, behind - q.span - 1, deadline})
	}
	q.span = max(q.span, behind)
	known := &q.recent[s.id%window]
	if known.seen = true; s.number == 0 {
		known.hasStart, known.start = true, crc32.ChecksumIEEE(s.payload)
	}
}
