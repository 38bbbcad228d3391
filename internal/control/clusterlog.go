package control

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"time"

	"ncgw/internal/peer"
	"ncgw/txidlog"
)

// handoverWait is how long a command waits until each device is served by one node.
const handoverWait = 25 * time.Second

// A shareRequest asks a node for one round over the devices that it has.
type shareRequest struct {
	Log   logRequest
	Begun bool
}

// shareCall begins its answer with an item that names those devices.
var shareCall = call[shareRequest, logItem]{"/log/share", func(ctx context.Context, at site, request shareRequest, emit func(logItem) error) error {
	reader := newLogReader(request.Log, emit)
	reader.begun = request.Begun
	return at.lend("", func(devices []lentDevice) error {
		devices = slices.DeleteFunc(devices, func(d lentDevice) bool { return reader.Device != "" && reader.Device != d.name })
		var first logItem
		for _, d := range devices {
			first.Devices = append(first.Devices, d.name)
		}
		err := emit(first)
		if err == nil {
			err = reader.round(ctx, devices)
		}
		if err != nil && slices.ContainsFunc(devices, func(d lentDevice) bool { return d.served.Retired() != nil }) {
			panic(http.ErrAbortHandler) // which tells of no fault in the log
		}
		return err
	})
}}

// readLog keeps the marks itself, so that a follower misses nothing when a device moves.
func (c *Cluster) readLog(ctx context.Context, _ site, request logRequest, emit func(logItem) error) error {
	if _, err := only(request.Device, c.Peers.Devices()); err != nil {
		return err
	}
	reader, interval := newLogReader(request, emit), 2*followInterval
	if request.Refused || request.OnlyRefused {
		interval = refusedInterval
	}
	for deadline := time.Now().Add(handoverWait); ctx.Err() == nil; {
		shares, err := c.openShares(ctx, reader)
		mayRetry := reader.begun || shares != nil && time.Now().Before(deadline)
		if err == nil {
			err = reader.merge(shares)
			mayRetry = mayRetry && errors.Is(err, errBrokeOff) // the marks say where to go on
		}
		for _, s := range shares {
			s.Close()
		}
		if err != nil && !mayRetry || err == nil && !request.Follow {
			return err
		}
		pause(ctx, interval)
	}
	return ctx.Err()
}

// A share is a node's answer, as far as it has been read.
type share struct {
	*parts[logItem]
	item *logItem // nil at its end
}

func (s *share) advance() (err error) {
	s.item, err = s.next()
	return err
}

// openShares fails unless each device is in one answer. A follower can do with fewer, since it will ask again.
// The shares are nil only if this node is out of the cluster.
func (c *Cluster) openShares(ctx context.Context, r *logReader) (shares []*share, err error) {
	answers, err := peer.Gather(ctx, c.Peers, func(ctx context.Context, node peer.Node) (s *share, err error) {
		s = new(share)
		if s.parts, err = shareCall.askNode(ctx, c.Peers, node, shareRequest{r.logRequest, r.begun}); err != nil {
			return nil, err
		}
		if err = s.advance(); err != nil || s.item == nil {
			return nil, errors.Join(err, s.Close())
		}
		return s, nil
	})
	if err != nil {
		return nil, err
	}
	served := make(map[string]int)
	shares = []*share{}
	for _, answer := range answers {
		if answer.Value != nil {
			shares = append(shares, answer.Value)
			for _, name := range answer.Value.item.Devices {
				served[name]++
			}
		}
	}
	names, err := only(r.Device, c.Peers.Devices())
	for _, name := range names {
		if served[name] > 1 || served[name] == 0 && !r.begun {
			return shares, fmt.Errorf("no one node serves %s just now; see ncgw status", name)
		}
	}
	return shares, err
}

// merge emits the records of one round by time, and then the marks at which the logs end.
func (r *logReader) merge(shares []*share) error {
	ends := make(map[string]mark)
	var last []*logItem // held back while there is a limit
	for _, s := range shares {
		if err := s.advance(); err != nil {
			return err
		}
	}
	for {
		first, err := earliest(shares, ends)
		if err != nil {
			return err
		} else if first == nil {
			break
		}
		if r.Limit > 0 {
			last = append(last[max(0, len(last)+1-r.Limit):], first.item)
		} else if err := r.advance(first.item.Record, first.item.Marks); err != nil {
			return err
		}
		if err := first.advance(); err != nil {
			return err
		}
	}
	for _, item := range last {
		if err := r.advance(item.Record, item.Marks); err != nil {
			return err
		}
	}
	r.begun, r.Limit = true, 0
	return r.advance(nil, ends)
}

// earliest returns the share whose record comes next, or nil. Those that have no more add to ends.
func earliest(shares []*share, ends map[string]mark) (first *share, err error) {
	compare := func(a, b *txidlog.Record) int { return cmp.Or(a.Time.Compare(b.Time), cmp.Compare(a.Device, b.Device)) }
	for _, s := range shares {
		for s.item != nil && s.item.Record == nil {
			maps.Copy(ends, s.item.Marks)
			if err := s.advance(); err != nil {
				return nil, err
			}
		}
		if s.item != nil && (first == nil || compare(s.item.Record, first.item.Record) < 0) {
			first = s
		}
	}
	return first, nil
}
