package udpnotif

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"sync"
	"time"
)

const (
	firstBackoff = 250 * time.Millisecond
	lastBackoff  = 30 * time.Second
	// burst is how far pacing may fall behind and catch up, since shorter sleeps are inexact.
	burst = 4 * time.Millisecond
)

var (
	// ErrTooLarge is for a message that needs more segments than can be numbered or are allowed.
	ErrTooLarge = errors.New("the message is too large for UDP-notif")
	errClosed   = errors.New("the sender is closed")
)

// Sender is safe for concurrent use.
type Sender struct {
	target Target
	logger *slog.Logger
	stop   context.CancelCauseFunc
	done   chan struct{}

	mu      sync.Mutex
	session *Session
	// replaced is closed when there is another session.
	replaced chan struct{}

	// turn is held over a message, so that only one is in memory. It guards what follows.
	turn    chan struct{}
	lastIDs map[uint32]uint32 // by publisher
	due     time.Time
}

// NewSender connects in the background, and again whenever a session is lost. If earlier
// is not nil, it has been closed, and its message ids are continued.
func NewSender(target Target, earlier *Sender, logger *slog.Logger) *Sender {
	ctx, stop := context.WithCancelCause(context.Background())
	s := &Sender{
		target: target, logger: logger, stop: stop, done: make(chan struct{}),
		replaced: make(chan struct{}), turn: make(chan struct{}, 1), lastIDs: make(map[uint32]uint32),
	}
	if earlier != nil {
		s.lastIDs = earlier.lastIDs
	}
	go s.keepConnected(ctx)
	return s
}

// Close returns when nothing more is sent, and the local port is free. It is called once.
func (s *Sender) Close() {
	s.stop(errClosed)
	<-s.done
	s.turn <- struct{}{}
}

func (s *Sender) keepConnected(ctx context.Context) {
	defer close(s.done)
	var reported string
	for backoff := firstBackoff; ; backoff = min(2*backoff, lastBackoff) {
		began := time.Now()
		err := s.serveSession(ctx)
		if ctx.Err() != nil {
			return
		}
		if time.Since(began) > lastBackoff {
			backoff, reported = firstBackoff, ""
		}
		if cause := withoutAddresses(err).Error(); cause != reported {
			reported = cause
			s.logger.Warn("a receiver is down; its subscriptions start again when it is back", "address", s.target.Remote, "error", cause)
		}
		if sleep(ctx, backoff) != nil {
			return
		}
	}
}

func sleep(ctx context.Context, length time.Duration) error {
	select {
	case <-time.After(length):
		return nil
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}

func (s *Sender) offer(session *Session) {
	s.mu.Lock()
	defer s.mu.Unlock()
	close(s.replaced)
	s.session, s.replaced = session, make(chan struct{})
}

// Session waits until there is one.
func (s *Sender) Session(ctx context.Context) (*Session, error) {
	for {
		s.mu.Lock()
		session, replaced := s.session, s.replaced
		s.mu.Unlock()
		if session != nil && session.life.Err() == nil {
			return session, nil
		}
		select {
		case <-replaced:
		case <-s.done:
			return nil, errClosed
		case <-ctx.Done():
			return nil, context.Cause(ctx)
		}
	}
}

// A Session lasts while the receiver is believed to have all that was sent in it.
type Session struct {
	sender *Sender
	life   context.Context
	lose   context.CancelCauseFunc
	write  func(datagram []byte) error
}

// Lost is closed when the session has ended. The sender has logged why.
func (s *Session) Lost() <-chan struct{} { return s.life.Done() }

// Send sends what encode writes as a publisher's next message. If encode fails, be it
// with ErrTooLarge, nothing is sent, and the message's id is skipped for the receiver to notice.
func (s *Session) Send(ctx context.Context, publisher uint32, media MediaType, encode func(io.Writer) error) error {
	sender := s.sender
	select {
	case sender.turn <- struct{}{}:
		defer func() { <-sender.turn }()
	case <-s.life.Done():
	case <-ctx.Done():
	}
	ended := func() error { return errors.Join(context.Cause(ctx), context.Cause(s.life)) }
	if err := ended(); err != nil {
		return err
	}
	sender.lastIDs[publisher]++
	datagramSize, messageSize := sender.target.sizes()
	message := boundedBuffer{limit: messageSize}
	if err := encode(&message); err != nil {
		return err
	}
	var datagram []byte
	for part := range (segment{media: media, publisher: publisher, id: sender.lastIDs[publisher], payload: message.bytes}).split(datagramSize) {
		datagram = part.appendTo(datagram[:0])
		s.pace(ctx, len(datagram))
		if err := ended(); err != nil {
			return err
		}
		if err := s.write(datagram); err != nil {
			s.lose(err)
			return err
		}
	}
	return nil
}

// pace waits until a datagram is due, or there is no point in sending it.
func (s *Session) pace(ctx context.Context, size int) {
	sender, now := s.sender, time.Now()
	if sender.target.Rate == 0 {
		return
	}
	if earliest := now.Add(-burst); sender.due.Before(earliest) {
		sender.due = earliest
	}
	if wait := sender.due.Sub(now); wait > 0 {
		select {
		case <-time.After(wait):
		case <-s.life.Done():
		case <-ctx.Done():
		}
	}
	sender.due = sender.due.Add(time.Duration(size) * time.Second / time.Duration(sender.target.Rate))
}

// maxMessageSize bounds the memory of a sender with large segments.
const maxMessageSize = 128 << 20

type boundedBuffer struct {
	bytes []byte
	limit int
}

func (b *boundedBuffer) Write(p []byte) (int, error) {
	if limit := min(b.limit, maxMessageSize); len(b.bytes)+len(p) > limit {
		return 0, fmt.Errorf("%w: this receiver can be sent %d bytes; narrow the filter, or see max-segment-size and enable-segmentation", ErrTooLarge, limit)
	}
	b.bytes = append(b.bytes, p...)
	return len(p), nil
}
