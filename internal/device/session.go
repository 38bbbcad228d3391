package device

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"sync/atomic"
	"time"

	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/trace"
	"golang.org/x/crypto/ssh"

	"ncgw/internal/netconf"
	"ncgw/internal/profile"
	"ncgw/internal/xmlscan"
	"ncgw/tracing"
)

const (
	keepAliveInterval   = 5 * time.Second
	keepAliveTimeout    = 15 * time.Second
	maxNotificationSize = 64 << 20
	maxEnvelopeSize     = 1 << 20 // up to the end of the first start tag
)

// ErrNoReply is wrapped by errors for a request that the device may have carried
// out. The session is then closed.
var ErrNoReply = errors.New("no complete reply from the device")

var errClosed = errors.New("the session was closed")

// Session is one NETCONF session on its own SSH connection. It carries one
// request at a time; concurrent callers take turns.
type Session struct {
	target  *Target
	client  *ssh.Client
	reader  *netconf.Reader
	writer  *netconf.Writer
	hello   netconf.Hello
	profile *profile.Profile
	options SessionOptions
	greeted time.Time
	// takesTraces spares each request a search of the hello.
	takesTraces bool

	life context.Context // ends with the session, and tells why
	end  context.CancelCauseFunc

	turn     chan struct{}
	silence  *time.Timer // of whoever has the turn
	awaiting atomic.Bool
	blocked  atomic.Int32 // reads from the device under way
	replies  chan *Reply
	lastID   atomic.Uint64
	residue  residue
	// unheard says that the session ended while the device may have held something for it.
	// Not even our own Close reaches the device over a dead link.
	unheard atomic.Bool
	leaving atomic.Bool // close-session has been sent
}

func newSession(target *Target, client *ssh.Client, channel ssh.Channel, options SessionOptions) *Session {
	s := &Session{
		target: target, client: client, options: options,
		reader: netconf.NewReader(channel), writer: netconf.NewWriter(channel),
		turn: make(chan struct{}, 1), replies: make(chan *Reply, 1),
	}
	s.residue.ownCandidate = asksForOwnCandidate(options.Capabilities)
	s.life, s.end = context.WithCancelCause(context.Background())
	return s
}

// ID is the device's id for the session.
func (s *Session) ID() uint32 { return s.hello.SessionID }

// Capabilities are those of the device's hello.
func (s *Session) Capabilities() netconf.Capabilities { return s.hello.Capabilities }

// Done is closed when the session has ended.
func (s *Session) Done() <-chan struct{} { return s.life.Done() }

// Err says why the session ended, or is nil.
func (s *Session) Err() error { return context.Cause(s.life) }

// Waiting reports whether a request is waiting, just now, for the device to send more.
func (s *Session) Waiting() bool { return s.awaiting.Load() || s.blocked.Load() > 0 }

// Close drops the connection, which releases the session's locks on the device.
func (s *Session) Close() { s.fail(errClosed) }

// Abort is Close with a cause for Err.
func (s *Session) Abort(cause error) { s.fail(cause) }

func (s *Session) fail(cause error) {
	if s.Err() == nil && (s.residue.holdsState() || len(s.turn) > 0 && !s.leaving.Load()) {
		s.unheard.Store(true)
	}
	s.end(cause)
	s.client.Close()
}

// Send sends the message that build returns, and waits for the reply to begin.
// The context that build gets holds the call's span. If ctx ends before the
// reply is closed, so does the session.
func (s *Session) Send(ctx context.Context, operation string, build func(context.Context) []byte) (reply *Reply, err error) {
	ctx, span := tracing.Start(ctx, "device "+operation, trace.WithSpanKind(trace.SpanKindClient))
	if span.IsRecording() {
		span.SetAttributes(attribute.String("server.address", s.target.Address), attribute.Int64("netconf.session_id", int64(s.ID())))
	}
	message := build(ctx)
	if err := s.takeTurn(ctx, message); err != nil {
		tracing.End(span, err)
		return nil, err
	}
	interrupt := context.AfterFunc(ctx, func() { s.fail(context.Cause(ctx)) })
	if s.silence == nil {
		s.silence = time.AfterFunc(s.target.RPCTimeout, func() { s.fail(fmt.Errorf("the device was silent for %v", s.target.RPCTimeout)) })
	}
	silence := s.silence
	silence.Reset(s.target.RPCTimeout)
	finish := func(err error) {
		interrupt()
		silence.Stop()
		tracing.End(span, err)
		<-s.turn
	}
	s.leaving.Store(operation == "close-session")
	s.awaiting.Store(true)
	sent := time.Now()
	if err := s.writer.WriteMessage(message); err != nil {
		s.fail(err)
	}
	select {
	case reply = <-s.replies:
		if silence.Stop(); s.target.Replied != nil {
			s.target.Replied(operation, time.Since(sent))
		}
		reply.silence, reply.finish = silence, s.noting(operation, message, reply, finish)
		return reply, nil
	case <-s.Done():
		err = fmt.Errorf("%w: %w", ErrNoReply, s.Err())
		finish(err)
		return nil, err
	}
}

func (s *Session) takeTurn(ctx context.Context, message []byte) error {
	if err := s.writer.Check(message); err != nil {
		return netconf.Errorf(netconf.RPCLayer, netconf.OperationFailed, "%v to this device", err)
	}
	select {
	case s.turn <- struct{}{}:
	case <-ctx.Done():
		return context.Cause(ctx)
	}
	if err := cmp.Or(s.Err(), context.Cause(ctx), s.target.Permitted()); err != nil {
		<-s.turn
		return fmt.Errorf("the request was not sent: %w", err)
	}
	return nil
}

func (s *Session) receive() {
	for {
		if err := s.receiveMessage(); err != nil {
			if errors.Is(err, io.EOF) {
				err = errors.New("the device closed the session")
			}
			s.fail(err)
			return
		}
	}
}

func (s *Session) receiveMessage() error {
	content, err := s.reader.Next(0)
	if err != nil {
		return err
	}
	reply := &Reply{session: s, rest: content, closed: make(chan struct{})}
	if reply.Envelope, err = reply.findTag(1); err != nil {
		return err
	}
	if reply.Envelope.Local == "notification" {
		return s.receiveNotification(io.MultiReader(bytes.NewReader(reply.buffer), content))
	}
	if isEcho(reply.Envelope) {
		_, err := io.Copy(io.Discard, content)
		return err
	}
	if !s.awaiting.Swap(false) {
		return fmt.Errorf("the device sent an unrequested <%s>", reply.Envelope.Local)
	}
	s.replies <- reply
	select {
	case <-reply.closed:
		return nil
	case <-s.Done():
		return s.Err()
	}
}

func (s *Session) receiveNotification(content io.Reader) error {
	message, err := io.ReadAll(io.LimitReader(content, maxNotificationSize+1))
	switch {
	case err != nil:
		return err
	case len(message) > maxNotificationSize:
		return fmt.Errorf("a notification is %w of %d bytes", xmlscan.ErrLimit, maxNotificationSize)
	}
	if !s.options.Control && s.target.Overhear != nil {
		s.target.Overhear(message)
	}
	if s.options.Notify != nil {
		s.options.Notify(message)
	}
	return nil
}

// keepAlive notices a silent link, which would otherwise pass for a device on
// which nothing changes. A device that ignores the first request is left to TCP.
func (s *Session) keepAlive() {
	if _, _, err := s.client.SendRequest("keepalive@openssh.com", true, nil); err != nil {
		return
	}
	ticker := time.NewTicker(keepAliveInterval)
	defer ticker.Stop()
	for {
		select {
		case <-s.Done():
			return
		case <-ticker.C:
		}
		answered := make(chan struct{})
		go s.awaitKeepAlive(answered)
		_, _, _ = s.client.SendRequest("keepalive@openssh.com", true, nil)
		close(answered)
	}
}

// awaitKeepAlive bounds a wait that the SSH library ends only with the connection.
func (s *Session) awaitKeepAlive(answered <-chan struct{}) {
	// A device busy with a request is given RPCTimeout instead, and a whole period after that.
	for wasBusy := false; ; {
		select {
		case <-answered:
			return
		case <-time.After(keepAliveTimeout):
		}
		busy := len(s.turn) > 0
		if !busy && !wasBusy {
			s.fail(fmt.Errorf("the device answered no keepalive for %v", keepAliveTimeout))
			return
		}
		wasBusy = busy
	}
}

func discard(in io.Reader) { _, _ = io.Copy(io.Discard, in) }
