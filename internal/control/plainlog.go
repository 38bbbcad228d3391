package control

import (
	"context"
	"encoding/json"
	"net/http"

	"ncgw/txidlog"
)

// A logLine without a record is the last.
type logLine struct {
	Record *txidlog.Record `json:"record,omitempty"`
	Error  string          `json:"error,omitempty"`
}

// plainLog answers the ncgw log of earlier releases.
func plainLog(at site, read func(context.Context, site, logRequest, func(logItem) error) error) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		query := r.URL.Query()
		filter := LogFilter{Device: query.Get("device"), ShowSecrets: query.Get("show-secrets") == "true"}
		filter.TraceID = query.Get("trace-id")
		out, last := json.NewEncoder(w), logLine{}
		send := recordsTo(func(record txidlog.Record) error { return out.Encode(logLine{Record: &record}) })
		if err := read(r.Context(), at, logRequest{LogFilter: filter}, send); err != nil {
			last.Error = err.Error()
		}
		_ = out.Encode(last) // the command has gone
	}
}
