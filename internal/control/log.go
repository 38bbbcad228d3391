package control

import (
	"context"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"iter"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"ncgw/internal/datadir"
	"ncgw/shadow"
	"ncgw/txidlog"
)

// LogFilter narrows the log. An empty field selects all.
type LogFilter struct {
	Device string
	// TraceID may be a whole traceparent.
	TraceID     string
	ShowSecrets bool
}

// ReadLog visits the records of all devices, oldest first.
func ReadLog(ctx context.Context, dir datadir.Dir, filter LogFilter, visit func(txidlog.Record) error) error {
	if parts := strings.Split(filter.TraceID, "-"); len(parts) == 4 {
		filter.TraceID = parts[1]
	}
	if id, err := hex.DecodeString(filter.TraceID); err != nil || len(id) != 0 && len(id) != 16 {
		return fmt.Errorf("%q is not a trace id, which has 32 hexadecimal digits", filter.TraceID)
	}
	body, err := get(ctx, dir, "/log?"+url.Values{"device": {filter.Device}, "trace-id": {filter.TraceID}, "show-secrets": {strconv.FormatBool(filter.ShowSecrets)}}.Encode())
	if errors.Is(err, errStopped) {
		return readFiles(dir, filter, visit)
	}
	if err != nil {
		return err
	}
	defer body.Close()
	return readStream(body, visit)
}

func readStream(body io.Reader, visit func(txidlog.Record) error) error {
	for lines := json.NewDecoder(body); ; {
		var line logLine
		switch err := lines.Decode(&line); {
		case err != nil:
			return fmt.Errorf("the gateway broke off: %w", err)
		case line.Error != "":
			return errors.New(line.Error)
		case line.Record == nil:
			return nil
		}
		if err := visit(*line.Record); err != nil {
			return err
		}
	}
}

func readFiles(dir datadir.Dir, filter LogFilter, visit func(txidlog.Record) error) error {
	names, err := dir.Devices()
	if err != nil {
		return err
	}
	names = slices.DeleteFunc(names, func(name string) bool { return filter.Device != "" && name != filter.Device })
	var open func(logs []*txidlog.Log) error
	open = func(logs []*txidlog.Log) error {
		if len(logs) == len(names) {
			return mergeLogs(logs, filter, visit)
		}
		name := names[len(logs)]
		return shadow.ReadLog(dir.Store(name), name, func(log *txidlog.Log) error { return open(append(logs, log)) })
	}
	return open(nil)
}

func mergeLogs(logs []*txidlog.Log, filter LogFilter, visit func(txidlog.Record) error) error {
	if len(logs) == 0 && filter.Device != "" {
		return fmt.Errorf("there is no device %q", filter.Device)
	}
	type head struct {
		record txidlog.Record
		next   func() (txidlog.Record, error, bool)
	}
	var heads []head // the oldest last
	advance := func(h head) (err error) {
		var more bool
		if h.record, err, more = h.next(); more && err == nil {
			at, _ := slices.BinarySearchFunc(heads, h, func(a, b head) int { return b.record.Time.Compare(a.record.Time) })
			heads = slices.Insert(heads, at, h)
		}
		return err
	}
	for _, log := range logs {
		next, stop := iter.Pull2(log.Find(txidlog.Query{TraceID: filter.TraceID, ShowSecrets: filter.ShowSecrets}))
		defer stop()
		if err := advance(head{next: next}); err != nil {
			return err
		}
	}
	for len(heads) > 0 {
		oldest := heads[len(heads)-1]
		heads = heads[:len(heads)-1]
		if err := errors.Join(visit(oldest.record), advance(oldest)); err != nil {
			return err
		}
	}
	return nil
}

// catchUpWait is how long the log waits for a change that a device has signalled.
const catchUpWait = 2 * time.Second

// logLine is one line of the log's stream. The last has no record, so that a
// stream that is cut off cannot pass for the whole log.
type logLine struct {
	Record *txidlog.Record `json:"record,omitempty"`
	Error  string          `json:"error,omitempty"`
}

func (g Gateway) log(w http.ResponseWriter, r *http.Request) {
	filter := LogFilter{Device: r.URL.Query().Get("device"), TraceID: r.URL.Query().Get("trace-id")}
	filter.ShowSecrets = r.URL.Query().Get("show-secrets") == "true"
	ctx, cancel := context.WithTimeout(r.Context(), catchUpWait)
	defer cancel()
	var logs []*txidlog.Log
	for _, device := range g.Fleet.Devices() {
		if filter.Device == "" || filter.Device == device.Name {
			device.Shadow.CatchUp(ctx)
			logs = append(logs, device.Shadow.Log())
		}
	}
	out, last := json.NewEncoder(w), logLine{}
	err := mergeLogs(logs, filter, func(record txidlog.Record) error { return out.Encode(logLine{Record: &record}) })
	if err != nil {
		last.Error = err.Error()
	}
	_ = out.Encode(last) // the command has gone
}

func (s *Server) routeHistory(routes *http.ServeMux, g Gateway) { routes.HandleFunc("GET /log", g.log) }
