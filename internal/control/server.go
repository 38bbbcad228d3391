// Package control lets commands reach a running gateway, by HTTP over a Unix
// socket in the data directory, and read its files when it is stopped.
package control

import (
	"context"
	"encoding/json"
	"errors"
	"io/fs"
	"net"
	"net/http"
	"os"
	"time"

	"ncgw/internal/datadir"
	"ncgw/shadow"
	"ncgw/txidlog"
)

// catchUpWait is how long the log waits for a change that a device has signalled.
const catchUpWait = 2 * time.Second

// Gateway is what commands can see.
type Gateway struct {
	Version, Listen string
	Shadows         []*shadow.Shadow
}

// Status is the answer of ncgw status.
type Status struct {
	Running bool            `json:"running"`
	InSync  bool            `json:"in-sync"`
	Version string          `json:"version,omitempty"`
	Listen  string          `json:"listen,omitempty"`
	Devices []shadow.Status `json:"devices"`
}

// logLine is one line of the log's stream. The last has no record, so that a
// stream that is cut off cannot pass for the whole log.
type logLine struct {
	Record *txidlog.Record `json:"record,omitempty"`
	Error  string          `json:"error,omitempty"`
}

// Server owns the socket.
type Server struct {
	path     string
	listener net.Listener
	http     http.Server
}

// Listen takes over the socket. The caller has claimed the directory.
func Listen(dir datadir.Dir) (*Server, error) {
	s := &Server{path: dir.Socket()}
	if err := os.Remove(s.path); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	err := withShortPath(s.path, func(path string) error {
		listener, err := net.ListenUnix("unix", &net.UnixAddr{Name: path})
		if err == nil {
			listener.SetUnlinkOnClose(false)
			s.listener = listener
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	return s, os.Chmod(s.path, 0o600)
}

// Serve answers in the background until Close.
func (s *Server) Serve(gateway Gateway) {
	routes := http.NewServeMux()
	routes.HandleFunc("GET /status", gateway.status)
	routes.HandleFunc("GET /log", gateway.log)
	s.http.Handler, s.http.ReadHeaderTimeout = routes, requestTimeout
	go func() { _ = s.http.Serve(s.listener) }() // it ends with Close
}

// Close removes the socket.
func (s *Server) Close() error {
	err := errors.Join(os.Remove(s.path), s.http.Close())
	s.listener.Close()
	return err
}

func (g Gateway) status(w http.ResponseWriter, _ *http.Request) {
	status := Status{Running: true, InSync: true, Version: g.Version, Listen: g.Listen}
	for _, device := range g.Shadows {
		own := device.Status()
		status.Devices, status.InSync = append(status.Devices, own), status.InSync && own.InSync
	}
	_ = json.NewEncoder(w).Encode(status) // the command has gone
}

func (g Gateway) log(w http.ResponseWriter, r *http.Request) {
	filter := LogFilter{Device: r.URL.Query().Get("device"), TraceID: r.URL.Query().Get("trace-id")}
	filter.ShowSecrets = r.URL.Query().Get("show-secrets") == "true"
	ctx, cancel := context.WithTimeout(r.Context(), catchUpWait)
	defer cancel()
	var logs []*txidlog.Log
	for _, device := range g.Shadows {
		if filter.Device == "" || filter.Device == device.Status().Name {
			device.CatchUp(ctx)
			logs = append(logs, device.Log())
		}
	}
	out, last := json.NewEncoder(w), logLine{}
	err := mergeLogs(logs, filter, func(record txidlog.Record) error { return out.Encode(logLine{Record: &record}) })
	if err != nil {
		last.Error = err.Error()
	}
	_ = out.Encode(last) // the command has gone
}
