// Package httpfront has what the gateway's HTTP fronts share: TLS, limits on
// connections, and logins.
package httpfront

import (
	"context"
	"crypto/tls"
	"errors"
	"log/slog"
	"net"
	"net/http"
	"runtime/debug"
	"time"

	"ncgw/internal/peer"
)

const (
	maxHeaderBytes = 64 << 10
	idleTimeout    = 2 * time.Minute
	lastGrace      = time.Second
	// maxWrite is how much a client has to take within SendTimeout.
	maxWrite = 64 << 10
)

// Options configure a Server. All but Peers are required.
type Options struct {
	// Certificate is asked at each handshake.
	Certificate    func() *tls.Certificate
	Logger         *slog.Logger
	MaxConnections int
	// LoginTimeout bounds the handshake and a request's headers. A handler that reads
	// a body has to set a deadline for that.
	LoginTimeout time.Duration
	// SendTimeout drops a client that takes no bytes for so long.
	SendTimeout time.Duration
	// Peers, if set, lets only the nodes of its cluster in, and takes the place of Certificate.
	Peers *peer.Link
}

// Server serves HTTPS on one address.
type Server struct {
	http        http.Server
	endRequests context.CancelFunc
}

// Serve answers in the background until Shutdown.
func Serve(listener net.Listener, handler http.Handler, options Options) *Server {
	serving, endRequests := context.WithCancel(context.Background())
	s := &Server{endRequests: endRequests, http: http.Server{
		BaseContext: func(net.Listener) context.Context { return serving },
		ConnContext: withConnection, ConnState: spareWhenIdle,
		Handler: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			defer logDefect(options.Logger)
			if options.Peers != nil {
				holdConnection(r)
			}
			if r.ProtoMajor == 2 && r.ContentLength != 0 {
				// Once it has passed, as in a wait for a device, HTTP/2 cannot extend this deadline.
				// HTTP/1.1 can, and needs it to skip a body that nobody reads.
				_ = http.NewResponseController(w).SetReadDeadline(time.Time{})
			}
			w.Header().Set("X-Content-Type-Options", "nosniff")
			out := impatientWriter{w, options.SendTimeout}
			defer out.extend() // for what is still buffered
			handler.ServeHTTP(out, r)
		}),
		TLSConfig: &tls.Config{
			MinVersion:     tls.VersionTLS12,
			GetCertificate: func(*tls.ClientHelloInfo) (*tls.Certificate, error) { return options.Certificate(), nil },
		},
		ReadTimeout: options.LoginTimeout, IdleTimeout: idleTimeout, MaxHeaderBytes: maxHeaderBytes,
		HTTP2: &http.HTTP2Config{WriteByteTimeout: options.SendTimeout},
		// Any peer can cause these lines at will.
		ErrorLog: slog.NewLogLogger(options.Logger.Handler(), slog.LevelDebug),
	}}
	if options.Peers != nil {
		s.http.TLSConfig = options.Peers.ServerTLS()
	}
	go func() {
		if err := s.http.ServeTLS(newLimitListener(listener, options.MaxConnections, options.Logger), "", ""); !errors.Is(err, http.ErrServerClosed) {
			options.Logger.Error("serving HTTP failed", "address", listener.Addr(), "error", err)
		}
	}()
	return s
}

// logDefect takes a handler's panic, which net/http would put among the lines that any peer can cause.
func logDefect(logger *slog.Logger) {
	defect := recover()
	if defect == nil {
		return
	}
	if err, _ := defect.(error); !errors.Is(err, http.ErrAbortHandler) {
		logger.Error("internal error", "panic", defect, "stack", string(debug.Stack()))
	}
	panic(http.ErrAbortHandler)
}

// Shutdown lets requests finish until ctx ends, and then closes all connections. It
// cancels those that take long, which ends a stream but not a write that has begun.
func (s *Server) Shutdown(ctx context.Context) error {
	defer s.endRequests()
	defer time.AfterFunc(lastGrace, s.endRequests).Stop()
	return errors.Join(s.http.Shutdown(ctx), s.http.Close())
}

// impatientWriter bounds each write instead of the whole reply, which may be of any size.
type impatientWriter struct {
	http.ResponseWriter
	patience time.Duration
}

func (w impatientWriter) Write(p []byte) (written int, err error) {
	defer w.setDeadline(time.Time{}) // HTTP/2 would reset a stream that is merely quiet
	for {
		w.extend()
		n, err := w.ResponseWriter.Write(p[written:min(len(p), written+maxWrite)])
		if written += n; err != nil || written == len(p) {
			return written, err
		}
	}
}

func (w impatientWriter) FlushError() error {
	w.extend()
	defer w.setDeadline(time.Time{})
	return http.NewResponseController(w.ResponseWriter).Flush()
}

func (w impatientWriter) Unwrap() http.ResponseWriter { return w.ResponseWriter }

func (w impatientWriter) extend() { w.setDeadline(time.Now().Add(w.patience)) }

func (w impatientWriter) setDeadline(at time.Time) {
	_ = http.NewResponseController(w.ResponseWriter).SetWriteDeadline(at) // fails once the connection has
}
