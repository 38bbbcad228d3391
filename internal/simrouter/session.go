package simrouter

import (
	"errors"
	"io"
	"net"
	"time"

	"golang.org/x/crypto/ssh"

	"ncgw/internal/netconf"
	"ncgw/internal/xmlscan"
)

const maxRequestSize = 1 << 30

// actor is who asks for something. The command line has the id 0.
type actor struct {
	id         uint32
	user, host string
}

type session struct {
	actor
	router     *Router
	connection ssh.Conn
	channel    ssh.Channel
	reader     *netconf.Reader
	writer     *netconf.Writer
	chunked    bool
	loginTime  time.Time
	ended      chan struct{}

	subscription *subscription // guarded by the router's mutex
}

func (r *Router) serveSession(connection ssh.Conn, channel ssh.Channel) {
	defer channel.Close()
	s := r.open(connection, channel)
	if s == nil {
		return
	}
	defer s.end()
	if s.greet() != nil {
		return
	}
	for !s.hasEnded() {
		raw, err := s.reader.ReadMessage(maxRequestSize)
		if err != nil || s.serve(raw) != nil {
			return
		}
	}
}

func (r *Router) open(connection ssh.Conn, channel ssh.Channel) *session {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.closed {
		return nil
	}
	r.lastID++
	host, _, _ := net.SplitHostPort(connection.RemoteAddr().String())
	s := &session{
		actor:      actor{r.lastID, connection.User(), host},
		router:     r,
		connection: connection,
		channel:    channel,
		reader:     netconf.NewReader(channel),
		writer:     netconf.NewWriter(channel),
		loginTime:  time.Now(),
		ended:      make(chan struct{}),
	}
	r.sessions[s.id] = s
	return s
}

func (s *session) greet() error {
	own := netconf.Hello{Capabilities: s.router.capabilities, SessionID: s.id}
	if err := s.writer.WriteMessage(own.Marshal()); err != nil {
		return err
	}
	raw, err := s.reader.ReadMessage(netconf.MaxHelloSize)
	if err != nil {
		return err
	}
	hello, err := netconf.ParseHello(raw, xmlscan.Options{})
	if err != nil {
		return err
	}
	s.chunked = own.Capabilities.Has(netconf.Base11) && hello.Capabilities.Has(netconf.Base11)
	if hello.SessionID != 0 || !s.chunked && !hello.Capabilities.Has(netconf.Base10) {
		return errors.New("the client's hello has a session id, or no protocol version in common")
	}
	if s.chunked {
		s.reader.UseChunks()
		s.writer.UseChunks()
	}
	return nil
}

// serve answers one request. An error ends the session.
func (s *session) serve(raw []byte) error {
	request, err := netconf.ParseRequest(raw, xmlscan.Options{})
	if err != nil {
		return s.writer.Stream(replyTo(request, refusal(err)))
	}
	fault := s.router.consultHook(Call{SessionID: s.id, User: s.user, Operation: request.Operation.Local, Request: request})
	if fault.Cut == CutBefore {
		return s.cut()
	}
	c := &call{session: s, request: request, fault: fault}
	reply := replyTo(request, c.answer())
	switch fault.Cut {
	case CutAfter:
		return s.cut()
	case CutInReply:
		s.sendHalf(reply)
		return s.cut()
	}
	if err := s.writer.Stream(reply); err != nil {
		return err
	}
	if c.subscribed != nil {
		go s.deliver(c.subscribed)
	}
	return nil
}

func replyTo(request *netconf.Request, content body) body {
	return func(out io.Writer) error { return request.WriteReply(out, content) }
}

func (s *session) hasEnded() bool {
	select {
	case <-s.ended:
		return true
	default:
		return false
	}
}

func (s *session) end() {
	s.router.mu.Lock()
	defer s.router.mu.Unlock()
	s.router.end(s)
}

// end gives up all that a session holds, but leaves its transport open.
func (r *Router) end(s *session) {
	if s.hasEnded() {
		return
	}
	close(s.ended)
	delete(r.sessions, s.id)
	if r.pending != nil && r.pending.persist == "" && r.pending.owner.id == s.id {
		r.rollBack(commitCancel, s.actor)
	}
	for _, store := range []*datastore{&r.running, &r.candidate} {
		if store.holder == s.id {
			r.release(store)
		}
	}
}

func (c *call) closeSession() (body, *netconf.Error) {
	c.router.end(c.session)
	return ok, nil
}

func (c *call) killSession() (body, *netconf.Error) {
	parameter, err := c.required("session-id")
	if err != nil {
		return nil, err
	}
	id, _ := netconf.ParseSessionID(parameter.Value())
	victim := c.router.sessions[id]
	if victim == nil || victim == c.session {
		return nil, invalid("session-id", "it names no other session")
	}
	c.router.end(victim)
	go victim.channel.Close() // blocks if the peer does not read
	return ok, nil
}
