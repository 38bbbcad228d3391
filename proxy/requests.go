package proxy

import (
	"cmp"
	"context"
	"errors"
	"io"
	"runtime/debug"

	"ncgw/internal/netconf"
	"ncgw/internal/xmlscan"
)

// serveRequests returns when the session has to end and no RPC is under way.
// A read from an SSH channel cannot be given up, so the goroutine that reads may
// outlast it. That one answers too, since a hand-over costs as much as a small RPC.
func (s *session) serveRequests(ctx, open context.Context) error {
	// answering is held over each RPC, and for good by whichever side ends the session.
	answering, ended := make(chan struct{}, 1), make(chan error, 1)
	go func() {
		for {
			message, failure := s.intake.read(s.server.options.MaxRequestSize)
			select {
			case answering <- struct{}{}:
			default:
				s.intake.release()
				return
			}
			cause := s.ending(open)
			if cause == nil {
				cause = s.answer(ctx, message, failure)
			}
			if s.intake.release(); cause != nil {
				ended <- cause
				return
			}
			<-answering
		}
	}()
	select {
	case cause := <-ended:
		return cause
	case <-open.Done():
	}
	select {
	case cause := <-ended:
		return cause
	case answering <- struct{}{}:
		return context.Cause(open)
	}
}

// ending says why no RPC may begin, or is nil.
func (s *session) ending(open context.Context) error {
	return cmp.Or(context.Cause(open), context.Cause(s.welcome))
}

// answer takes what intake.read returned. An error ends the session.
func (s *session) answer(ctx context.Context, message []byte, failure error) (cause error) {
	defer s.containDefect(&cause)
	noRoom, refused := errors.AsType[*netconf.Error](failure)
	switch {
	case failure == nil:
		return s.handle(ctx, message)
	case refused && message != nil:
		return s.turnDown(ctx, message, noRoom)
	case errors.Is(failure, io.EOF):
		return errGoodbye
	case errors.Is(failure, netconf.ErrFraming), errors.Is(failure, xmlscan.ErrLimit):
		// The stream is out of step, so this is the last message.
		_ = s.sendError(&netconf.Request{}, netconf.Unreadable(failure))
	}
	return failure
}

// containDefect is deferred, so that one session's panic does not take the other devices' writes down.
func (s *session) containDefect(cause *error) {
	if defect := recover(); defect != nil {
		s.logger.Error("internal error", "panic", defect, "trace-id", s.traceID, "stack", string(debug.Stack()))
		*cause = errors.New("internal error")
	}
}
