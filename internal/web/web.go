// Package web serves the devices and their change logs as read-only pages and as JSON.
// All that it shows comes from a datastore.Journal on some node, which has applied the policy.
package web

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/url"
	"strings"
	"time"

	bolterrors "go.etcd.io/bbolt/errors"

	"ncgw/internal/datastore"
	"ncgw/internal/gather"
	"ncgw/internal/httpfront"
	"ncgw/internal/peer"
)

const (
	// So many requests read logs at once, and another waits so long for its turn.
	maxReaders = 4
	turnWait   = 10 * time.Second

	securityPolicy = "default-src 'none'; style-src 'self'; img-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
)

// Options configure the handler. All but TraceURL are required.
type Options struct {
	gather.Journals
	Auth *httpfront.Auth
	// TraceURL is http.trace-url.
	TraceURL string
	Logger   *slog.Logger
}

type site struct {
	Options
	turns chan struct{}
}

// A request is one from a user who has logged in.
type request struct {
	*http.Request
	out  http.ResponseWriter // for another node's answer alone
	site *site
	user string
	now  time.Time
}

// A response is complete before any of it is sent, so that a slow client holds no turn.
type response struct {
	status      int
	contentType string
	location    string
	body        []byte
}

// A problem is an error that is fit to show.
type problem struct {
	status        int
	Title, Detail string
}

func (p *problem) Error() string { return p.Detail }

func badRequest(err error) *problem {
	return &problem{http.StatusBadRequest, "That search cannot be run", err.Error()}
}

func notFound(title, format string, args ...any) *problem {
	return &problem{http.StatusNotFound, title, fmt.Sprintf(format, args...)}
}

// New returns the handler for every path that no other front has.
func New(options Options) http.Handler {
	s, routes := &site{options, make(chan struct{}, maxReaders)}, http.NewServeMux()
	for pattern, answer := range map[string]func(*request) (response, error){
		"/{$}":                             (*request).devicesPage,
		"/search":                          (*request).quickSearch,
		"/changes":                         inTurn((*request).timelinePage),
		"/devices/{device}":                atOwner(inTurn((*request).devicePage)),
		"/devices/{device}/changes/{txid}": atOwner(inTurn((*request).changePage)),
		"/traces/{trace}":                  inTurn((*request).tracePage),
		"/assets/{file}":                   (*request).asset,

		"/api/v1/devices":                         (*request).devicesJSON,
		"/api/v1/devices/{device}":                atOwner((*request).deviceJSON),
		"/api/v1/devices/{device}/changes/{txid}": atOwner(inTurn((*request).changeJSON)),
		"/api/v1/log":                             inTurn((*request).logJSON),

		"/": func(r *request) (response, error) {
			return response{}, notFound("No such page", "There is nothing at %s.", shown(r.URL.Path))
		},
	} {
		routes.HandleFunc(pattern, func(w http.ResponseWriter, r *http.Request) { s.serve(w, r, answer) })
	}
	return routes
}

func (s *site) serve(w http.ResponseWriter, raw *http.Request, answer func(*request) (response, error)) {
	r, header := &request{Request: raw, out: w, site: s, now: time.Now().UTC()}, w.Header()
	var reply response
	var err error
	switch r.user, err = s.Auth.User(raw); {
	case err != nil:
		err = &problem{httpfront.Challenge(header, err), "Log in to ncgw", err.Error()}
	case r.Method != http.MethodGet && r.Method != http.MethodHead:
		header.Set("Allow", "GET, HEAD")
		err = &problem{http.StatusMethodNotAllowed, "Read-only", "Nothing can be changed from here."}
	default:
		// URL.Query drops what it cannot read, which would widen a search unnoticed.
		if _, err = url.ParseQuery(r.URL.RawQuery); err != nil {
			err = badRequest(fmt.Errorf("the query is malformed: %w", err))
		} else {
			reply, err = answer(r)
		}
	}
	if errors.Is(err, errRelayed) {
		return
	} else if err != nil {
		reply = r.explain(err)
	}
	header.Set("Content-Security-Policy", securityPolicy)
	header.Set("Referrer-Policy", "no-referrer")
	header.Set("Cache-Control", "no-store")
	header.Set("Content-Type", reply.contentType)
	if reply.location != "" {
		header.Set("Location", reply.location)
	}
	w.WriteHeader(reply.status)
	_, _ = w.Write(reply.body) // the client has gone
}

// errRelayed says that another node has answered.
var errRelayed = errors.New("relayed")

// atOwner leaves a request about one device to the node that has it.
func atOwner(answer func(*request) (response, error)) func(*request) (response, error) {
	return func(r *request) (response, error) {
		name, peers := r.PathValue("device"), r.site.Peers
		if !peers.Has(name) || !datastore.HasJournal(r.site.Fleet.Policy(), r.user, name) {
			return answer(r)
		}
		switch isLocal, err := peers.Relay(r.out, r.Request, peer.Call{Service: peer.Front, Device: name, User: r.user, Client: r.RemoteAddr}); {
		case err != nil:
			return response{}, notServed(err)
		case !isLocal:
			return response{}, errRelayed
		case r.site.Fleet.Device(name) == nil:
			return response{}, notServed(peer.ErrElsewhere)
		}
		return answer(r)
	}
}

func notServed(cause error) *problem {
	return &problem{http.StatusServiceUnavailable, "Not available just now", cause.Error()}
}

func inTurn(answer func(*request) (response, error)) func(*request) (response, error) {
	return func(r *request) (response, error) {
		wait, cancel := context.WithTimeout(r.Context(), turnWait)
		defer cancel()
		select {
		case r.site.turns <- struct{}{}:
			defer func() { <-r.site.turns }()
			return answer(r)
		case <-wait.Done():
			return response{}, &problem{http.StatusServiceUnavailable, "The gateway is busy", "Too many searches are running. Try again in a moment."}
		}
	}
}

// explain keeps the text of an unexpected error to the gateway's log.
func (r *request) explain(err error) response {
	p, expected := errors.AsType[*problem](err)
	if errors.Is(err, bolterrors.ErrDatabaseNotOpen) {
		p = &problem{http.StatusServiceUnavailable, "The gateway is reloading", "A device's store is being opened again. Try again in a moment."}
	} else if errors.As(err, new(gather.OutOfCluster)) {
		p = notServed(err)
	} else if !expected {
		if r.Context().Err() == nil {
			r.site.Logger.Error("a web request failed", "path", r.URL.Path, "user", r.user, "error", err)
		}
		p = &problem{http.StatusInternalServerError, "The log cannot be read", "Try again. If it still fails, the gateway's own log has the cause."}
	}
	var reply response
	if strings.HasPrefix(r.URL.Path, "/api/") {
		reply, err = asJSON(apiError{p.Detail})
	} else {
		reply, err = render(r, "problem", p.Title, p)
	}
	if err != nil {
		reply = response{contentType: "text/plain; charset=utf-8", body: []byte(p.Detail)}
	}
	reply.status = p.status
	return reply
}

// journal is that of the device in the path.
func (r *request) journal() (*datastore.Journal, error) {
	name := r.PathValue("device")
	if journal := r.site.Fleet.Journal(r.user, name); journal != nil {
		return journal, nil
	}
	return nil, noDevice(name)
}

func noDevice(name string) *problem {
	return notFound("No such device", "None of the devices that you may read is called %q.", shown(name))
}

// record is the one in the path.
func (r *request) record() (datastore.SeenRecord, error) {
	journal, err := r.journal()
	if err != nil {
		return datastore.SeenRecord{}, err
	}
	record, found, err := journal.Record(r.PathValue("txid"))
	if err == nil && !found {
		err = notFound("No such change", "%s has no change %q that you may see. It may be older than the log's retention.", journal.Name(), shown(r.PathValue("txid")))
	}
	return record, err
}
