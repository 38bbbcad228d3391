package proxy

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"strings"
	"sync/atomic"
	"time"

	"golang.org/x/crypto/ssh"

	"ncgw/internal/datastore"
	"ncgw/internal/device"
	"ncgw/internal/netconf"
	"ncgw/internal/xmlscan"
)

// Ordinary ends of a session.
var (
	errGoodbye    = errors.New("closed by the client")
	errClientGone = errors.New("the client went away")
	errShutdown   = datastore.ErrStopping
)

// A session takes one RPC at a time, so pipelined ones are answered in order.
type session struct {
	server       *Server
	id           uint32
	user, device string
	host         string // the client's
	logger       *slog.Logger

	account *device.Account // nil unless the device checked the password
	target  *datastore.Device
	// welcome is the connection's.
	welcome context.Context

	intake        *intake
	outbox        *outbox
	subscriptions subscriptions
	reader        *netconf.Reader
	writer        *netconf.Writer
	base11        bool
	// mayBeYangcli goes by the SSH library, as nothing else tells. That client
	// crashes on a YANG library with nodes of a module that it has yet to load.
	mayBeYangcli bool
	client       *datastore.Client
	traceID      string // of the latest request
	// published is client, for other sessions.
	published atomic.Pointer[datastore.Client]

	// end closes the session after its current RPC. abort also cancels that RPC,
	// unless it is a write that has begun.
	end, abort context.CancelCauseFunc
	// released is closed when the session holds nothing any more.
	released chan struct{}
}

func (s *Server) serveSession(ctx context.Context, abort context.CancelCauseFunc, login connection, channel ssh.Channel) {
	open, end := context.WithCancelCause(ctx)
	defer end(nil)
	login.sessions.RLock()
	defer login.sessions.RUnlock()
	defer context.AfterFunc(login.welcome, func() { end(context.Cause(login.welcome)) })()
	terms := login.admitted.Load()
	se := &session{
		server: s, user: terms.user, device: terms.device.Name, target: terms.device, welcome: login.welcome,
		reader: netconf.NewReader(channel), end: end, abort: abort, released: make(chan struct{}),
	}
	out := newImpatientWriter(open, channel, s.options.SendTimeout, func() {
		abort(fmt.Errorf("the client took no bytes for %v", s.options.SendTimeout))
		login.Close()
	})
	se.writer, se.account = netconf.NewWriter(out), login.account
	se.intake = &intake{reader: se.reader, pool: s.requests, claim: s.requests.Claim(se.user), timeout: s.options.ReceiveTimeout, overdue: abort}
	se.outbox = newOutbox(se.writer.WriteMessage, abort)
	se.mayBeYangcli = strings.HasPrefix(login.version, "SSH-2.0-libssh2")
	se.host, _, _ = net.SplitHostPort(login.address.String())

	s.sessions.add(se)
	cause := se.ending(open)
	se.logger = s.options.Logger.With("device", se.device, "user", se.user, "session", se.id)
	if cause == nil {
		se.logger.Debug("session opened", "client", login.address.String())
		cause = se.run(ctx, open)
	}
	s.sessions.remove(se)
	close(se.released)
	if errors.Is(cause, netconf.ErrBroken) && ctx.Err() != nil {
		cause = context.Cause(ctx) // the abort is what cut the message off
	}

	// A client that is not reading must not keep the farewell waiting either.
	defer time.AfterFunc(s.options.SendTimeout, out.giveUp).Stop()
	if errors.Is(cause, errGoodbye) || errors.Is(cause, errClientGone) || errors.Is(cause, errShutdown) {
		se.logger.Debug("session closed", "reason", cause)
		cause = nil
	} else if s.refusalLog.Allow(se.user) {
		se.logger.Warn("session closed", "reason", cause)
	}
	closeChannel(channel, exitStatus{}, cause)
}

// run returns why the session ended. RPCs run under ctx, and none begins after open has ended.
func (s *session) run(ctx, open context.Context) (cause error) {
	defer s.containDefect(&cause)
	options := datastore.ClientOptions{User: s.user, Host: s.host, Account: s.account, ID: s.id, PlainLibrary: s.mayBeYangcli, Notify: s.outbox.post, Hurry: s.outbox.hurry, Lost: func(cause error) {
		if !datastore.IsDismissal(cause) {
			cause = fmt.Errorf("the device session ended: %w", cause)
		}
		s.end(cause)
	}}
	if s.client, cause = s.target.NewClient(open, options); cause != nil {
		return cause
	}
	defer func() { _ = s.client.Close(ctx, nil) }() // only a goodbye can fail
	defer func() { s.endSubscriptions(ctx, cause) }()
	defer s.intake.claim.Release()
	s.published.Store(s.client)
	if err := s.exchangeHellos(open); err != nil {
		return err
	}
	return s.serveRequests(ctx, open)
}

// receive gives up when ctx ends, which a read from an SSH channel cannot.
func (s *session) receive(ctx context.Context, limit int64) ([]byte, error) {
	if cause := s.ending(ctx); cause != nil {
		return nil, cause
	}
	type result struct {
		message []byte
		err     error
	}
	received := make(chan result, 1)
	go func() {
		message, err := s.intake.read(limit)
		received <- result{message, err}
	}()
	select {
	case r := <-received:
		if errors.Is(r.err, io.EOF) {
			return nil, errGoodbye
		}
		return r.message, r.err
	case <-ctx.Done():
		go func() {
			<-received
			s.intake.release()
		}()
		return nil, context.Cause(ctx)
	}
}

func (s *session) exchangeHellos(ctx context.Context) error {
	if err := s.writer.WriteMessage(netconf.Hello{Capabilities: s.client.Capabilities(), SessionID: s.id}.Marshal()); err != nil {
		return err
	}
	limit := s.server.options.LoginTimeout
	ctx, cancel := context.WithTimeoutCause(ctx, limit, fmt.Errorf("no hello within %v", limit))
	defer cancel()
	message, err := s.receive(ctx, min(maxClientHello, s.server.options.MaxRequestSize))
	if err != nil {
		return err
	}
	hello, err := netconf.ParseHello(message, s.xmlOptions())
	if err != nil {
		return err
	}
	if hello.SessionID != 0 {
		return errors.New("a client's hello must not hold a session-id")
	}
	if s.base11 = hello.Capabilities.Has(netconf.Base11); s.base11 {
		s.reader.UseChunks()
		s.writer.UseChunks()
	}
	s.intake.release()
	s.client.Greet(hello.Capabilities)
	return s.client.Attend(ctx)
}

// bytesPerElement turns the size limit into one on elements, each of which costs
// far more memory than its shortest spelling.
const bytesPerElement = 16

func (s *session) xmlOptions() xmlscan.Options {
	return xmlscan.Options{MaxDepth: s.server.options.MaxDepth, MaxElements: max(1024, s.server.options.MaxRequestSize/bytesPerElement)}
}

func (s *session) deviceSessionID() uint32 {
	if client := s.published.Load(); client != nil {
		return client.DeviceSessionID()
	}
	return 0
}
