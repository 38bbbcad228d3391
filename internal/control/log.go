package control

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"maps"
	"time"

	bolterrors "go.etcd.io/bbolt/errors"

	"ncgw/internal/history"
	"ncgw/txidlog"
)

const (
	// followInterval is how often a follower's logs are looked at, and a stopped gateway's socket tried.
	followInterval = 100 * time.Millisecond
	// refusedInterval is longer, because refused writes have no index.
	refusedInterval = time.Second
	// refusedSuffix makes the key of a device's refused writes. No name has a space.
	refusedSuffix = " refused"
)

// LogFilter narrows the log. An empty field selects all.
type LogFilter struct {
	history.Filter
	Device string
	// Refused adds the writes that were not made, and OnlyRefused leaves out all others.
	Refused, OnlyRefused bool
	// Limit keeps only the newest so many records.
	Limit                    int
	OmitChanges, ShowSecrets bool
}

// A mark is how far a follower has got in one log.
type mark struct {
	Time time.Time
	Txid string
}

type logRequest struct {
	LogFilter
	Follow bool
	Marks  map[string]mark
}

// A logItem moves some marks, with or without a record. One without ends a round.
type logItem struct {
	Record *txidlog.Record
	Marks  map[string]mark
	// Devices are in the first item of a node's share, and in no other.
	Devices []string
}

var logCall = call[logRequest, logItem]{"/log", readLog}

// ReadLog visits the records of all devices, oldest first.
func ReadLog(ctx context.Context, place Place, filter LogFilter, visit func(txidlog.Record) error) error {
	if filter.Device != "" && place.isRemoved(ctx, filter.Device) {
		return readLog(ctx, place, logRequest{LogFilter: filter}, recordsTo(visit))
	}
	return logCall.run(ctx, place, logRequest{LogFilter: filter}, recordsTo(visit))
}

func recordsTo(visit func(txidlog.Record) error) func(logItem) error {
	return func(item logItem) error {
		if item.Record == nil {
			return nil
		}
		return visit(*item.Record)
	}
}

// FollowLog is ReadLog that goes on until ctx ends, through restarts of the gateway, of which it tells.
func FollowLog(ctx context.Context, place Place, filter LogFilter, visit func(txidlog.Record) error, tell func(string)) error {
	request, waiting := logRequest{filter, true, map[string]mark{}}, false
	// Until the first round is through, the marks of some logs are missing.
	begun := false
	take := func(item logItem) error {
		if waiting {
			waiting = false
			tell("the gateway is running; following")
		}
		if maps.Copy(request.Marks, item.Marks); item.Record != nil {
			return visit(*item.Record)
		}
		begun, request.Limit = true, 0
		return nil
	}
	// The files are read only this once, since a gateway cannot start meanwhile.
	for err := logCall.run(ctx, place, request, take); ; err = logCall.ask(ctx, place, request, take) {
		switch gone := errors.Is(err, errStopped) || errors.Is(err, errBrokeOff); {
		case ctx.Err() != nil:
			return nil
		case err != nil && (!gone || !begun):
			return err
		case !waiting:
			waiting = true
			tell("the gateway is not running; waiting for it")
		}
		pause(ctx, followInterval)
	}
}

func pause(ctx context.Context, interval time.Duration) {
	select {
	case <-time.After(interval):
	case <-ctx.Done():
	}
}

func readLog(ctx context.Context, at site, request logRequest, emit func(logItem) error) error {
	reader := newLogReader(request, emit)
	_, isLive := at.(live)
	for ; ctx.Err() == nil; pause(ctx, followInterval) {
		err := at.lend(request.Device, func(devices []lentDevice) error { return reader.round(ctx, devices) })
		// A store closes for a reload or a shutdown, and the marks say where to go on.
		if !request.Follow || !isLive || err != nil && !errors.Is(err, bolterrors.ErrDatabaseNotOpen) {
			return err
		}
	}
	return ctx.Err()
}

type logReader struct {
	logRequest
	emit func(logItem) error

	begun       bool
	refusedRead time.Time
}

func newLogReader(request logRequest, emit func(logItem) error) *logReader {
	reader := &logReader{logRequest: request, emit: emit}
	reader.Marks = make(map[string]mark)
	maps.Copy(reader.Marks, request.Marks)
	return reader
}

// round emits what lies between the marks and the present end of each log.
func (r *logReader) round(ctx context.Context, devices []lentDevice) error {
	if !r.begun {
		catchUp(ctx, devices...)
	}
	logs, ends, err := r.news(devices)
	if err != nil || r.begun && len(logs) == 0 {
		return err
	}
	query := history.Query{Filter: r.Filter, Seen: history.Seen{}, OmitChanges: r.OmitChanges, ShowSecrets: r.ShowSecrets}
	for name := range logs {
		query.Seen[name] = r.Marks[name].Time
	}
	if query.After, err = logs.BeforeLast(query, r.Limit); err != nil {
		return err
	}
	for entry, err := range logs.Merge(query) {
		if err = errors.Join(err, ctx.Err()); err == nil {
			err = r.advance(&entry.Record, map[string]mark{entry.Log: {entry.Time, entry.Txid}})
		}
		if err != nil {
			return err
		}
	}
	r.begun, r.Limit = true, 0
	return r.advance(nil, ends)
}

func (r *logReader) advance(record *txidlog.Record, marks map[string]mark) error {
	maps.Copy(r.Marks, marks)
	return r.emit(logItem{Record: record, Marks: marks})
}

// news returns the logs that go on after their marks, cut off where they end now.
func (r *logReader) news(devices []lentDevice) (history.Logs, map[string]mark, error) {
	logs, ends := history.Logs{}, make(map[string]mark)
	withRefused := (r.Refused || r.OnlyRefused) && time.Since(r.refusedRead) >= refusedInterval
	for _, d := range devices {
		head := d.log.Head()
		if end := (mark{time.UnixMicro(head.Micros), d.log.Etag(head)}); !r.OnlyRefused && end.Txid != r.Marks[d.name].Txid {
			if err := checkContinuity(d, r.Marks[d.name]); err != nil {
				return nil, nil, err
			}
			logs[d.name], ends[d.name] = upTo(d.log, end.Time), end
		}
		if !withRefused {
			continue
		}
		var refused []txidlog.Record
		name := d.name + refusedSuffix
		query := txidlog.Query{Since: r.Marks[name].Time.Add(time.Microsecond)}
		query.TraceID, _ = history.ParseTraceID(r.TraceID) // the merge reports a bad one
		for record, err := range d.log.Refused(query) {
			if err != nil {
				return nil, nil, err
			}
			refused = append(refused, record)
			logs[name], ends[name] = history.Among(refused), mark{Time: record.Time}
		}
		r.refusedRead = time.Now()
	}
	return logs, ends, nil
}

// checkContinuity fails if the record after a mark cannot be had.
func checkContinuity(d lentDevice, from mark) error {
	switch seq := d.log.ResolveEtag(from.Txid).Seq; {
	case from.Txid == "":
		return nil
	case seq == 0:
		return fmt.Errorf("the log of %s no longer has %s, so its store was restored or replaced; run the command again", d.name, from.Txid)
	case seq+1 < d.log.Oldest().Seq:
		return fmt.Errorf("retention removed changes of %s after %s before they could be shown; run the command again", d.name, from.Txid)
	}
	return nil
}

func upTo(log *txidlog.Log, last time.Time) history.Finder {
	return func(query txidlog.Query) iter.Seq2[txidlog.Record, error] {
		// The merge asks for a record's changes only when its turn comes, and must not skip it unnoticed.
		if !query.OmitChanges && query.Since.UnixMicro() < log.Oldest().Micros {
			return func(yield func(txidlog.Record, error) bool) {
				yield(txidlog.Record{}, fmt.Errorf("a record was not shown in time, and %w; run the command again", txidlog.ErrPruned))
			}
		}
		if query.Until.IsZero() || query.Until.After(last) {
			query.Until = last.Add(time.Microsecond)
		}
		return log.Find(query)
	}
}
