package httpfront

import (
	"context"
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"io"
	"log/slog"
	"net"
	"net/http"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"ncgw/internal/datastore"
	"ncgw/internal/login"
	"ncgw/internal/throttle"
	"ncgw/policy"
)

const loginTimeout, sendTimeout = 30 * time.Second, time.Minute

// A site is a server on connections in memory, so that its timeouts take no real time.
type site struct {
	t        *testing.T
	protocol int
	auth     *Auth
	log      strings.Builder
	roots    *x509.CertPool
	incoming chan net.Conn
	closed   context.Context
	stop     context.CancelFunc
}

func (s *site) Accept() (net.Conn, error) {
	select {
	case conn := <-s.incoming:
		return conn, nil
	case <-s.closed.Done():
		return nil, net.ErrClosed
	}
}

func (s *site) Close() error   { s.stop(); return nil }
func (s *site) Addr() net.Addr { return &net.TCPAddr{} }

func overBothProtocols(t *testing.T, test func(*testing.T, *site)) {
	for protocol, name := range map[int]string{1: "HTTP1", 2: "HTTP2"} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) { test(t, &site{t: t, protocol: protocol}) })
		})
	}
}

func (s *site) serve(connections int, handler http.HandlerFunc) {
	public, private, _ := ed25519.GenerateKey(nil)
	template := &x509.Certificate{DNSNames: []string{"localhost"}, NotAfter: time.Now().AddDate(1, 0, 0)}
	signed, _ := x509.CreateCertificate(rand.Reader, template, template, public, private)
	leaf, err := x509.ParseCertificate(signed)
	if err != nil {
		s.t.Fatal(err)
	}
	s.roots, s.incoming = x509.NewCertPool(), make(chan net.Conn, 8)
	s.roots.AddCert(leaf)
	s.closed, s.stop = context.WithCancel(context.Background())

	logger, rate := slog.New(slog.NewTextHandler(&s.log, nil)), throttle.Rate{Count: 5, Period: time.Hour}
	users, _ := policy.New([]policy.User{{Name: "nms", Role: policy.Viewer, Password: "secret"}})
	guard, _ := login.New(login.Options{Policy: users, PerUser: rate, PerAddress: rate})
	s.auth = NewAuth(guard, new(datastore.Fleet), logger)
	server := Serve(s, handler, Options{
		Certificate: func() *tls.Certificate { return &tls.Certificate{Certificate: [][]byte{signed}, PrivateKey: private} },
		Logger:      logger, MaxConnections: connections, LoginTimeout: loginTimeout, SendTimeout: sendTimeout,
	})
	s.t.Cleanup(func() {
		_ = server.Shutdown(s.t.Context()) // which has ended
		time.Sleep(time.Hour)
	})
}

func (s *site) dial(context.Context, string, string) (net.Conn, error) {
	near, far := net.Pipe()
	s.incoming <- far
	return near, nil
}

// client has a connection of its own, and small buffers.
func (s *site) client() *http.Client {
	transport := &http.Transport{
		DialContext: s.dial, TLSClientConfig: &tls.Config{RootCAs: s.roots}, ForceAttemptHTTP2: s.protocol == 2,
		HTTP2: &http.HTTP2Config{MaxReceiveBufferPerStream: 64 << 10},
	}
	return &http.Client{Transport: transport}
}

const anonymous, loggedIn = "https://localhost", "https://nms:secret@localhost"

func (s *site) text(response *http.Response, err error) string {
	if err != nil {
		return err.Error()
	}
	defer response.Body.Close()
	if response.ProtoMajor != s.protocol {
		s.t.Errorf("the reply came by %s", response.Proto)
	}
	body, err := io.ReadAll(response.Body)
	if err != nil {
		return err.Error()
	}
	return string(body)
}

func TestOnlyRequestsThatHaveLoggedInKeepOthersWaiting(t *testing.T) {
	overBothProtocols(t, func(t *testing.T, s *site) {
		const work = 10 * loginTimeout
		s.serve(1, func(w http.ResponseWriter, r *http.Request) {
			if _, err := s.auth.User(r); err == nil {
				time.Sleep(work)
			}
			if r.Context().Err() == nil {
				_, _ = io.WriteString(w, "ok")
			}
		})
		newcomer := func(after string, longest time.Duration) {
			synctest.Wait()
			began := time.Now()
			if got := s.text(s.client().Get(anonymous)); got != "ok" || time.Since(began) > longest {
				t.Errorf("after %s: got %q in %v", after, got, time.Since(began))
			}
		}
		silent, _ := s.dial(t.Context(), "", "")
		defer silent.Close()
		newcomer("a connection that says nothing", spareGrace)
		newcomer("an idle one", spareGrace)

		answered := make(chan string, 1)
		go func() { answered <- s.text(s.client().Get(loggedIn)) }()
		time.Sleep(2 * spareGrace)
		newcomer("a long request", work)
		synctest.Wait()
		select {
		case got := <-answered:
			if got != "ok" {
				t.Errorf("the long request got %q", got)
			}
		default:
			t.Error("the newcomer was served beyond the limit")
		}
	})
}

func TestOnlyAClientThatStopsReadingIsDropped(t *testing.T) {
	overBothProtocols(t, func(t *testing.T, s *site) {
		const size = 16 * maxWrite
		s.serve(2, func(w http.ResponseWriter, _ *http.Request) { _, _ = w.Write(make([]byte, size)) })
		for pause, whole := range map[time.Duration]bool{sendTimeout / 4: true, 2 * sendTimeout: false} {
			response, err := s.client().Get(anonymous)
			if err != nil {
				t.Fatal(err)
			}
			var taken, n int64
			for ; err == nil; taken += n {
				time.Sleep(pause)
				n, err = io.CopyN(io.Discard, response.Body, maxWrite)
			}
			if response.Body.Close(); (taken == size) != whole {
				t.Errorf("with pauses of %v: got %d of %d bytes: %v", pause, taken, size, err)
			}
		}
	})
}

func TestABodyCanBeReadAfterALongWait(t *testing.T) {
	overBothProtocols(t, func(t *testing.T, s *site) {
		s.serve(1, func(w http.ResponseWriter, r *http.Request) {
			time.Sleep(2 * loginTimeout)
			_ = http.NewResponseController(w).SetReadDeadline(time.Now().Add(time.Second))
			_, err := io.Copy(io.Discard, r.Body)
			if time.Sleep(2 * loginTimeout); err == nil && r.Context().Err() == nil {
				_, _ = io.WriteString(w, "ok")
			}
		})
		// This is more than HTTP/2 takes in unasked.
		if got := s.text(s.client().Post(anonymous, "text/plain", strings.NewReader(strings.Repeat("x", 2<<20)))); got != "ok" {
			t.Errorf("got %q", got)
		}
	})
}

func TestAPanicIsLoggedUnlessItIsAnAbort(t *testing.T) {
	overBothProtocols(t, func(t *testing.T, s *site) {
		s.serve(2, func(w http.ResponseWriter, r *http.Request) {
			if _, _ = io.WriteString(w, "part"); r.URL.Path == "/abort" {
				panic(http.ErrAbortHandler)
			}
			panic("a defect")
		})
		for _, path := range []string{"/abort", "/defect"} {
			got := s.text(s.client().Get(anonymous + path))
			if synctest.Wait(); got == "part" || strings.Contains(s.log.String(), "level=ERROR") != (path == "/defect") {
				t.Errorf("%s: got %q, and the log has %q", path, got, s.log.String())
			}
		}
	})
}
