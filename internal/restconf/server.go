// Package restconf is the RESTCONF front (RFC 8040). It reads requests and writes
// replies; reading, editing, paging and access rules are those of package datastore.
package restconf

import (
	"io"
	"log/slog"
	"net/http"
	"net/url"
	"strings"
	"time"

	"go.opentelemetry.io/otel/trace"

	"ncgw/internal/datastore"
	"ncgw/internal/httpfront"
	"ncgw/internal/metrics"
	"ncgw/internal/peer"
	"ncgw/internal/quota"
	"ncgw/internal/throttle"
)

// Options configure a Server. Only Metrics and Peers may be left out.
type Options struct {
	Fleet   *datastore.Fleet
	Auth    *httpfront.Auth
	Logger  *slog.Logger
	Tracer  trace.Tracer
	Metrics *metrics.Metrics
	// Peers has the devices that are not in Fleet.
	Peers *peer.Link

	MaxRequestSize int64
	MaxDepth       int
	MaxXPathSteps  int
	// MaxRequests and MaxRequestsPerUser count those under way.
	MaxRequests, MaxRequestsPerUser int
	// RequestMemory is shared with NETCONF.
	RequestMemory *quota.Pool
	// ReceiveTimeout is how long a body may take to arrive.
	ReceiveTimeout time.Duration
	// FetchTimeout is how long a subscription waits for its GET, and KeepAlive how long that may be silent.
	FetchTimeout, KeepAlive time.Duration
}

// Server serves every device of a fleet, on any number of addresses.
type Server struct {
	options       Options
	requests      *quota.Pool
	subscriptions *subscriptions
	sessions      sessions
	origins       http.CrossOriginProtection
	refusals      *throttle.Log
}

// New returns a server. Its sessions with a device end when that is retired.
func New(options Options) *Server {
	return &Server{
		options:       options,
		requests:      quota.NewPool(int64(options.MaxRequests), int64(options.MaxRequestsPerUser)),
		subscriptions: newSubscriptions(options),
		refusals:      throttle.NewLog(options.Logger, "refused requests"),
	}
}

// Before serves /devices/NAME/restconf, and leaves all else to next. It cannot be a
// route of a ServeMux, which takes escaped slashes in some keys for a path to clean.
func (s *Server) Before(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if rest, ok := cutSegment(rawPath(r), "devices"); ok && rest != "" {
			escaped, _, _ := strings.Cut(rest[1:], "/")
			name, err := url.PathUnescape(escaped)
			if rest, ok := cutSegment(rest[1+len(escaped):], "restconf"); ok && err == nil {
				s.serve(w, r, name, "/devices/"+url.PathEscape(name)+"/restconf", rest)
				return
			}
		}
		next.ServeHTTP(w, r)
	})
}

// ownRoot is the root on an address that is one device's own.
const ownRoot = "/restconf"

const hostMeta = `<XRD xmlns="http://docs.oasis-open.org/ns/xri/xrd-1.0"><Link rel="restconf" href="/restconf"/></XRD>` + "\n"

// ForDevice serves an address that is one device's own.
func (s *Server) ForDevice(name string) http.Handler {
	others := http.NewServeMux()
	others.HandleFunc("GET /.well-known/host-meta", func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "application/xrd+xml")
		_, _ = io.WriteString(w, hostMeta)
	})
	others.HandleFunc("GET /.well-known/host-meta.json", func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "application/json")
		_, _ = io.WriteString(w, `{"links":[{"rel":"restconf","href":"/restconf"}]}`+"\n")
	})
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if rest, ok := cutSegment(rawPath(r), "restconf"); ok {
			s.serve(w, r, name, ownRoot, rest)
		} else {
			w.Header().Set("Cache-Control", "no-cache")
			others.ServeHTTP(w, r)
		}
	})
}

// rawPath is the path as it was sent. URL.EscapedPath forgets which slashes were
// escaped if any other character is not.
func rawPath(r *http.Request) string {
	if r.URL.RawPath != "" {
		return r.URL.RawPath
	}
	return r.URL.EscapedPath()
}

// cutSegment returns what follows a path's first segment, if that is the given one.
func cutSegment(path, segment string) (rest string, found bool) {
	rest, found = strings.CutPrefix(path, "/"+segment)
	return rest, found && (rest == "" || rest[0] == '/')
}
