package udpnotif

import (
	"bytes"
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"io"
	"log/slog"
	"net"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/pion/dtls/v4"
	"github.com/pion/dtls/v4/pkg/protocol"

	"ncgw/test/lab"
)

// A journal is a log that a test can wait on.
type journal struct {
	*slog.Logger
	path string
}

func newJournal(t *testing.T) journal {
	file := must(os.Create(filepath.Join(t.TempDir(), "log")))
	t.Cleanup(func() { file.Close() })
	return journal{slog.New(slog.NewTextHandler(file, nil)), file.Name()}
}

func (j journal) await(t *testing.T, text string) {
	t.Helper()
	defer func() {
		if t.Failed() {
			t.Log(string(must(os.ReadFile(j.path))))
		}
	}()
	lab.Eventually(t, text, func() bool { return strings.Contains(string(must(os.ReadFile(j.path))), text) })
}

type ear struct {
	*Listener
	log    journal
	events chan Event
	stop   func() Counts
}

func listen(t *testing.T, at netip.AddrPort, secured *ServerDTLS) ear {
	e := ear{log: newJournal(t), events: make(chan Event, 100)}
	e.Listener = must(Listen(ListenOptions{Bindings: []netip.AddrPort{at}, DTLS: secured, Limits: Limits{time.Minute, 1 << 26, MaxSegments}, Logger: e.log.Logger}))
	ctx, cancel := context.WithCancel(t.Context())
	counts := make(chan Counts)
	go func() {
		total, _ := e.Run(ctx, func(event Event) error { e.events <- event; return nil })
		counts <- total
	}()
	e.stop = sync.OnceValue(func() Counts { cancel(); return <-counts })
	t.Cleanup(func() { e.stop() })
	return e
}

func (e ear) address() netip.AddrPort { return e.Addresses()[0] }

func (e ear) expect(t *testing.T, id uint32, payload []byte) Event {
	t.Helper()
	select {
	case event := <-e.events:
		if event.Kind != Message || event.ID != id || !bytes.Equal(event.Payload, payload) {
			t.Fatalf("got %s %d with %d bytes, want message %d with %d", event.Kind, event.ID, len(event.Payload), id, len(payload))
		}
		return event
	case <-time.After(lab.Patience):
		t.Fatal("no message", id)
		return Event{}
	}
}

func sender(t *testing.T, target Target) (*Sender, journal) {
	log := newJournal(t)
	s := NewSender(target, nil, log.Logger)
	t.Cleanup(s.Close)
	return s, log
}

func sessionOf(t *testing.T, s *Sender) *Session {
	ctx, cancel := context.WithTimeout(t.Context(), lab.Patience)
	defer cancel()
	return must(s.Session(ctx))
}

func send(t *testing.T, s *Session, payload []byte) error {
	return s.Send(t.Context(), 7, JSON, func(out io.Writer) error { _, err := out.Write(payload); return err })
}

func deliver(t *testing.T, s *Session, to ear, id uint32, size int) Event {
	t.Helper()
	payload := bytes.Repeat([]byte("0123456789"), size/10)
	if err := send(t, s, payload); err != nil {
		t.Fatal(err)
	}
	return to.expect(t, id, payload)
}

func awaitLoss(t *testing.T, s *Session) {
	t.Helper()
	select {
	case <-s.Lost():
	case <-time.After(lab.Patience):
		t.Fatal("the session goes on")
	}
}

func identity(t *testing.T) (tls.Certificate, *x509.CertPool) {
	certificate, pool := must(tls.LoadX509KeyPair(lab.Certificate(t))), x509.NewCertPool()
	pool.AddCert(certificate.Leaf)
	return certificate, pool
}

func TestPlainSender(t *testing.T) {
	t.Parallel()
	e := listen(t, loopback(0), nil)
	target := Target{Remote: e.address().String(), SegmentSize: MinSegmentSize, Rate: 50_000}
	first := NewSender(target, nil, slog.New(slog.DiscardHandler))
	session, began := sessionOf(t, first), time.Now()
	if got := deliver(t, session, e, 1, 4800).Segments; got != 100 || time.Since(began) < 120*time.Millisecond {
		t.Errorf("%d segments in %v; 6400 bytes are due in 128 ms", got, time.Since(began))
	}
	if err := send(t, session, make([]byte, 48*MaxSegments+1)); !errors.Is(err, ErrTooLarge) {
		t.Fatal(err)
	}
	first.Close()

	target.Unsegmented = true
	second := NewSender(target, first, slog.New(slog.DiscardHandler))
	defer second.Close()
	session = sessionOf(t, second)
	if got := deliver(t, session, e, 3, 4800).Segments; got != 1 {
		t.Errorf("%d segments", got)
	}
	if counts := e.stop(); counts != (Counts{Messages: 2, Missing: 1}) {
		t.Errorf("%+v", counts)
	}
	_ = send(t, session, []byte("to a closed port"))
	awaitLoss(t, session)
}

func TestDTLS(t *testing.T) {
	t.Parallel()
	server, serverPool := identity(t)
	client, clientPool := identity(t)
	mutual := &ServerDTLS{Certificate: server, Authorities: clientPool}
	good := ClientDTLS{Authorities: serverPool, ServerName: "127.0.0.1", Certificate: &client}
	target := func(e ear, secured ClientDTLS) Target {
		return Target{Remote: e.address().String(), SegmentSize: MaxDTLSSegmentSize, Rate: 1 << 20, DTLS: &secured}
	}

	for cause, c := range map[string]struct {
		secured  ClientDTLS
		byServer bool
	}{
		"unknown authority":             {secured: ClientDTLS{Authorities: clientPool, ServerName: "127.0.0.1", Certificate: &client}},
		"not 127.0.0.2":                 {secured: ClientDTLS{Authorities: serverPool, ServerName: "127.0.0.2", Certificate: &client}},
		"other.example":                 {secured: ClientDTLS{Authorities: serverPool, ServerName: "other.example", Certificate: &client}},
		"but got none":                  {ClientDTLS{Authorities: serverPool, ServerName: "127.0.0.1"}, true},
		"the DTLS 1.3 handshake failed": {ClientDTLS{Authorities: serverPool, ServerName: "127.0.0.1", Certificate: &server}, true},
	} {
		t.Run("refused: "+cause, func(t *testing.T) {
			t.Parallel()
			e := listen(t, loopback(0), mutual)
			_, log := sender(t, target(e, c.secured))
			if log.await(t, "a receiver is down"); c.byServer {
				log = e.log
			}
			log.await(t, cause)
		})
	}

	t.Run("neither DTLS 1.2 nor plain text", func(t *testing.T) {
		t.Parallel()
		e := listen(t, loopback(0), &ServerDTLS{Certificate: server})
		old := must(dtls.Dial("udp", net.UDPAddrFromAddrPort(e.address()), dtls.WithRootCAs(serverPool), dtls.WithMaxVersion(protocol.Version1_2)))
		defer old.Close()
		if shakeHands(t.Context(), old) == nil {
			t.Error("a handshake of DTLS 1.2 succeeded")
		}
		e = listen(t, loopback(0), &ServerDTLS{Certificate: server})
		plain, _ := sender(t, Target{Remote: e.address().String(), SegmentSize: DefaultSegmentSize})
		_ = send(t, sessionOf(t, plain), []byte("{}"))
		e.log.await(t, errNoSession.Error())
		if counts := e.stop(); counts != (Counts{Malformed: 1}) {
			t.Errorf("%+v", counts)
		}
	})

	// Without probes, since one that fails could outrun the alert.
	t.Run("the receiver stops", func(t *testing.T) {
		t.Parallel()
		e := listen(t, loopback(0), mutual)
		s, log := sender(t, target(e, good))
		session := sessionOf(t, s)
		deliver(t, session, e, 1, 10)
		port := must(e.sockets[0].File()) // kept open, or an ICMP error could outrun the alert
		e.stop()
		awaitLoss(t, session)
		log.await(t, "closed the DTLS session")
		port.Close()

		e = listen(t, e.address(), mutual)
		deliver(t, sessionOf(t, s), e, 2, 10)
	})

	t.Run("the receiver takes key updates, then crashes", func(t *testing.T) {
		t.Parallel()
		e, probing := listen(t, loopback(0), mutual), good
		probing.ProbeInterval = 500 * time.Millisecond
		slow := target(e, probing)
		slow.Rate = 80_000
		s, _ := sender(t, slow)
		session := sessionOf(t, s)
		deliver(t, session, e, 1, 80_000) // outlasts a probe's interval, and fits in any socket's buffer
		e.closeSockets()
		e.stop()
		e = listen(t, e.address(), mutual)
		awaitLoss(t, session)
		deliver(t, sessionOf(t, s), e, 2, 10)
	})

	t.Run("a sender with a fixed port crashes", func(t *testing.T) {
		t.Parallel()
		e := listen(t, loopback(0), mutual)
		socket := must(net.Dial("udp", e.address().String()))
		crashed := must(good.handshake(&Session{life: t.Context(), lose: func(error) {}}, socket))
		must(crashed.Write(appendFrame(nil, segment{media: JSON, id: 5, last: true}.appendTo(nil))))
		again := target(e, good)
		again.Local = e.expect(t, 5, nil).From
		socket.Close()
		crashed.Close()
		s, _ := sender(t, again)
		if from := deliver(t, sessionOf(t, s), e, 1, 10).From; from != again.Local {
			t.Errorf("sent from %v", from)
		}
	})
}
