package push

import (
	"context"
	"hash/maphash"
	"time"

	"ncgw/internal/netconf"
)

const (
	// replayWait is how long a device may be silent in its replay before that counts as over.
	replayWait = 5 * time.Second
	// maxReplayTime bounds the whole of a device's replay.
	maxReplayTime = time.Minute
)

// A history is what a device has replayed.
type history struct {
	events []*streamEvent
	// cut is the time of the last event that there was no room for, or zero.
	cut time.Time
	// overlaps says that the last events may come again from a tap, which was listening meanwhile.
	overlaps bool
}

// A deviceReplay gathers the newest events that fit. Its tap's lock guards it.
type deviceReplay struct {
	history
	size, limit int64
	failure     error
	heard, over chan struct{}
}

func newDeviceReplay(limit int64) *deviceReplay {
	return &deviceReplay{limit: limit, heard: make(chan struct{}, 1), over: make(chan struct{})}
}

func (d *deviceReplay) add(e *streamEvent) {
	for d.events, d.size = append(d.events, e), d.size+e.cost(); d.size > d.limit && len(d.events) > 1; {
		oldest := d.events[0]
		d.events[0], d.events, d.size, d.cut = nil, d.events[1:], d.size-oldest.cost(), oldest.at
	}
	if len(d.heard) == 0 {
		d.heard <- struct{}{}
	}
}

func (d *deviceReplay) await(ctx context.Context) error {
	for limit := time.After(maxReplayTime); ; {
		select {
		case <-d.heard:
		case <-d.over:
			return nil
		case <-time.After(replayWait):
			return nil
		case <-limit:
			return refuse(insufficientResources, "the device's replay takes more than %v; begin it later", maxReplayTime)
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}
}

// A seam knows the replayed events that may come again as live ones.
type seam struct {
	counts map[eventPrint]int
	last   time.Time
}

type eventPrint struct {
	at  int64
	xml uint64
}

var printSeed = maphash.MakeSeed()

func (e *streamEvent) print() eventPrint {
	return eventPrint{e.at.UnixNano(), maphash.String(printSeed, e.xml)}
}

func (h history) seam() (s seam) {
	if h.overlaps {
		s.counts = make(map[eventPrint]int)
		for _, e := range h.events {
			s.counts[e.print()]++
			s.last = e.at
		}
	}
	return s
}

func (s *seam) repeats(e *streamEvent) bool {
	if e.at.After(s.last) {
		s.counts = nil
	}
	if s.counts == nil || s.counts[e.print()] == 0 {
		return false
	}
	s.counts[e.print()]--
	return true
}

// replay sends the log's events and the device's in the order of their times.
func (r *reader) replay(ctx context.Context) error {
	past := r.past
	r.past, r.seam = history{}, past.seam()
	for _, e := range past.events {
		if err := r.readLog(ctx, r.lastReplayed, e.at); err != nil {
			return err
		}
		if err := r.send(ctx, e); err != nil {
			return err
		}
	}
	if err := r.readLog(ctx, r.lastReplayed, r.s.Params().Stop); err != nil {
		return err
	}
	if r.s.Params().Legacy {
		r.s.post(&content{kind: notice, Time: time.Now(), xml: inNamespace(netconf.StreamsNS, "replayComplete", "")})
	} else {
		r.s.post(r.s.noticeOf("replay-completed", ""))
	}
	return nil
}
