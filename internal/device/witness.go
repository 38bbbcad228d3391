package device

import (
	"net"
	"sync"

	"golang.org/x/crypto/ssh"
)

// Stage is a step in opening a session.
type Stage string

// The stages, in order.
const (
	Dialling    Stage = "dial"
	Handshaking Stage = "handshake"
	CheckingKey Stage = "host-key"
	LoggingIn   Stage = "login"
	Starting    Stage = "channel"
	Greeting    Stage = "hello"
)

// maxOpening is enough for a version line and a list of algorithms.
const maxOpening = 64 << 10

// Testimony is how far an Open got, and what it saw on the way.
type Testimony struct {
	Stage Stage
	// Sent and Received are the first bytes on the wire, which hold no secret in the clear.
	Sent, Received []byte
	HostKey        ssh.PublicKey // nil until the device has shown it
}

// A Witness watches one Open, so that a failure can be explained. Nil watches nothing.
type Witness struct {
	mu   sync.Mutex
	seen Testimony
}

// Testimony returns what the Witness has seen.
func (w *Witness) Testimony() (seen Testimony) {
	w.note(func(t *Testimony) { seen = *t })
	return seen
}

func (w *Witness) note(change func(*Testimony)) {
	if w != nil {
		w.mu.Lock()
		defer w.mu.Unlock()
		change(&w.seen)
	}
}

func (w *Witness) reach(stage Stage) { w.note(func(t *Testimony) { t.Stage = stage }) }

// watch returns the connection to use for a handshake with that configuration.
func (w *Witness) watch(conn net.Conn, config *ssh.ClientConfig) net.Conn {
	if w == nil {
		return conn
	}
	w.reach(Handshaking)
	check := config.HostKeyCallback
	config.HostKeyCallback = func(address string, remote net.Addr, key ssh.PublicKey) error {
		err := check(address, remote, key)
		w.note(func(t *Testimony) {
			if t.HostKey, t.Stage = key, LoggingIn; err != nil {
				t.Stage = CheckingKey
			}
		})
		return err
	}
	return witnessedConn{conn, w}
}

type witnessedConn struct {
	net.Conn
	witness *Witness
}

func (c witnessedConn) Read(p []byte) (int, error) {
	n, err := c.Conn.Read(p)
	c.witness.note(func(t *Testimony) { t.Received = appendOpening(t.Received, p[:n]) })
	return n, err
}

func (c witnessedConn) Write(p []byte) (int, error) {
	c.witness.note(func(t *Testimony) { t.Sent = appendOpening(t.Sent, p) })
	return c.Conn.Write(p)
}

func appendOpening(opening, more []byte) []byte {
	return append(opening, more[:min(len(more), maxOpening-len(opening))]...)
}
