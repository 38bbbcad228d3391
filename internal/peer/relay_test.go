package peer

import (
	"context"
	"errors"
	"io"
	"log"
	"net"
	"net/http"
	"net/http/httptest"
	"sync/atomic"
	"testing"
	"time"
)

// oneOwner is a cluster in which one node has all devices.
type oneOwner struct{ Node }

func (oneOwner) Devices() []string                             { return []string{"r1"} }
func (o oneOwner) Nodes() ([]Node, error)                      { return []Node{o.Node}, nil }
func (o oneOwner) Owner(context.Context, string) (Node, error) { return o.Node, nil }

// relayTo returns a node whose requests another answers with handler.
func relayTo(t *testing.T, handler http.HandlerFunc) *Link {
	var directory oneOwner
	var links []*Link
	for _, name := range []string{"owner", "entry"} {
		listener, err := net.Listen("tcp", "127.0.0.1:0")
		if err != nil {
			t.Fatal(err)
		}
		if name == "owner" {
			directory.Node = Node{name, listener.Addr().String()}
		}
		link, err := New(Options{Name: name, Secret: "secret", Listener: listener, Directory: directory, Silence: time.Minute, Patience: time.Minute})
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { link.Close() })
		links = append(links, link)
	}
	server := &http.Server{Handler: links[0].Handler(map[Service]http.Handler{Front: handler}), TLSConfig: links[0].ServerTLS(), ErrorLog: log.New(io.Discard, "", 0)}
	go func() { _ = server.ServeTLS(links[0].HTTPListener(), "", "") }()
	t.Cleanup(func() { server.Close() })
	return links[1]
}

func TestAWriteWhoseAnswerIsLostIsNotSentAgain(t *testing.T) {
	var writes atomic.Int32
	entry := relayTo(t, func(_ http.ResponseWriter, r *http.Request) {
		if r.Method == http.MethodPost && writes.Add(1) == 1 {
			panic(http.ErrAbortHandler)
		}
	})
	call := Call{Service: Front, Device: "r1"}
	// net/http repeats a request only on a connection that has been used.
	if _, err := entry.Relay(httptest.NewRecorder(), httptest.NewRequest(http.MethodGet, "/", nil), call); err != nil {
		t.Fatal(err)
	}
	write := httptest.NewRequest(http.MethodPost, "/", nil)
	write.Header.Set("Idempotency-Key", "1")
	if _, err := entry.Relay(httptest.NewRecorder(), write, call); !errors.Is(err, ErrUnanswered) || writes.Load() != 1 {
		t.Errorf("the write arrived %d times, with the error %v", writes.Load(), err)
	}
}
