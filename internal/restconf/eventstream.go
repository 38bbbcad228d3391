package restconf

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"mime"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"

	"ncgw/internal/codec"
	"ncgw/internal/datastore"
	"ncgw/internal/httpfront"
	"ncgw/internal/netconf"
	"ncgw/internal/push"
)

const eventStreamType = "text/event-stream"

// fetch answers the request for a subscription's uri. The events follow once the exchange is over.
func (x *exchange) fetch(token string) error {
	s := x.server.subscriptions.withToken(x.device, x.user, token)
	switch err := x.parameters.only(); {
	case err != nil:
		return err
	case s == nil:
		return netconf.Errorf(netconf.Application, netconf.InvalidValue, "this user has no subscription here; establish another").WithAppTag(noSuchSubscription)
	case !acceptsEvents(x.request):
		return refuse(http.StatusNotAcceptable, netconf.InvalidValue, "the reply is %s", eventStreamType)
	case x.request.Method == http.MethodGet:
		if err := s.claim(); err != nil {
			return err
		}
		x.follows = s
	case s.claimed.Load():
		return errHasReader()
	}
	header := x.reply.header()
	header.Set("Content-Type", eventStreamType)
	header.Set("Cache-Control", "no-store")
	header.Set("X-Accel-Buffering", "no") // for a reverse proxy
	x.reply.empty(http.StatusOK)
	return nil
}

func acceptsEvents(r *http.Request) bool {
	for choice := range strings.SplitSeq(cmp.Or(strings.Join(r.Header.Values("Accept"), ","), "*/*"), ",") {
		name, parameters, _ := mime.ParseMediaType(choice)
		if quality, err := strconv.ParseFloat(parameters["q"], 64); (err != nil || quality > 0) && slices.Contains([]string{eventStreamType, "text/*", "*/*"}, name) {
			return true
		}
	}
	return false
}

// An eventStream writes a subscription's messages as server-sent events.
type eventStream struct {
	*subscription
	out        *bufio.Writer
	controller *http.ResponseController
	form       push.Form
	// gap says that an update was left out, so that later ones would mislead.
	gap bool
}

// stream returns when the subscription has ended, and breaks the connection unless all was sent.
func (s *subscription) stream(w http.ResponseWriter, r *http.Request, keepAlive time.Duration) {
	defer s.cut(errReaderGone)
	defer s.end(errReaderGone)
	defer httpfront.Interrupt(s.cutoff, w, r)()
	defer context.AfterFunc(r.Context(), func() {
		if cause := context.Cause(r.Context()); errors.Is(cause, context.Canceled) {
			s.end(cause)
		} else {
			s.end(fmt.Errorf("%w: %w", datastore.ErrRightsChanged, cause)) // the password no longer holds
		}
	})()
	e := eventStream{subscription: s, out: bufio.NewWriter(w), controller: http.NewResponseController(w), form: push.Form{Encoding: s.Params().Encoding, Restconf: true}}
	if e.run(keepAlive) != nil {
		panic(http.ErrAbortHandler)
	}
}

func (e *eventStream) run(keepAlive time.Duration) error {
	err := e.flush()
	_ = e.controller.SetReadDeadline(time.Time{}) // it was for the request, and fails only if the connection has
	e.started.Store(true)
	e.Start()
	quiet := time.NewTicker(keepAlive)
	defer quiet.Stop()
	for ; err == nil; quiet.Reset(keepAlive) {
		select {
		case m := <-e.messages:
			if err = e.write(m); err == nil {
				e.written <- struct{}{}
			}
		case <-quiet.C:
			err = e.comment("keep-alive")
		case <-e.Done():
			return context.Cause(e.cutoff)
		}
	}
	return err
}

func (e *eventStream) flush() error { return errors.Join(e.out.Flush(), e.controller.Flush()) }

func (e *eventStream) comment(text string) error {
	return e.field(": ", func(out io.Writer) error {
		_, err := io.WriteString(out, text)
		return err
	})
}

func (e *eventStream) field(name string, write func(io.Writer) error) error {
	_, _ = e.out.WriteString(name) // a failure stays until the flush
	if err := write(&lineWriter{out: e.out, prefix: name}); err != nil {
		return err
	}
	_, _ = e.out.WriteString("\n\n")
	return e.flush()
}

func (e *eventStream) write(m *push.Message) error {
	if e.gap && !m.IsNotice() {
		return nil
	}
	write := func(out io.Writer) error { return m.Write(out, e.form) }
	if e.form.Encoding == push.JSON {
		// An event that has begun cannot be taken back.
		var trial trialWriter
		if err := write(&trial); errors.As(err, new(*codec.Unencodable)) {
			e.gap = true
			e.end(err)
			return e.comment(err.Error() + "; subscribe with encode-xml, or with a filter that leaves it out")
		} else if err != nil {
			return err
		}
		if trial.size <= heldSize {
			write = func(out io.Writer) error {
				_, err := out.Write(trial.kept)
				return err
			}
		}
	}
	return e.field("data: ", write)
}

// A trialWriter keeps what is written, if that is little.
type trialWriter struct {
	size int
	kept []byte
}

func (w *trialWriter) Write(p []byte) (int, error) {
	if w.size += len(p); w.size <= heldSize {
		w.kept = append(w.kept, p...)
	}
	return len(p), nil
}

// A lineWriter starts each further line with a prefix. To events as to XML, CR and CR LF are LF.
type lineWriter struct {
	out     *bufio.Writer
	prefix  string
	afterCR bool
}

func (w *lineWriter) Write(p []byte) (_ int, err error) {
	for rest := p; len(rest) > 0 && err == nil; {
		length := bytes.IndexAny(rest, "\r\n")
		if length < 0 {
			length = len(rest)
		}
		if length > 0 {
			_, err = w.out.Write(rest[:length])
		} else if length = 1; rest[0] == '\r' || !w.afterCR {
			_, err = w.out.WriteString("\n" + w.prefix)
		}
		w.afterCR, rest = rest[0] == '\r', rest[length:]
	}
	if err != nil {
		return 0, err
	}
	return len(p), nil
}
