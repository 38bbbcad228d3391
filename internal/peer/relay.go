package peer

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"net/http"
	"strings"
	"sync"
	"time"
)

// ErrUnanswered is wrapped by errors for a request that the owner may have carried out.
var ErrUnanswered = errors.New("the node that has the device did not answer")

// A BodyError says that a client's body did not arrive whole, so that the owner has done nothing.
type BodyError struct{ Cause error }

func (e BodyError) Error() string { return e.Cause.Error() }

// ownHeaders are those that go no further than the node that got them.
var ownHeaders = []string{
	"Authorization", "Cookie", "Connection", "Keep-Alive", "Proxy-Connection", "Te", "Trailer", "Transfer-Encoding", "Upgrade", "Expect",
	"Idempotency-Key", "X-Idempotency-Key", // with these, net/http sends a write again whose answer is lost
}

// Relay has the owner of the call's device answer a request, unless that is this node. After an error
// nothing has been written. A request is sent again only if it is a read, or is known to have had no effect.
func (l *Link) Relay(w http.ResponseWriter, r *http.Request, call Call) (isLocal bool, err error) {
	if _, relayed := CallOf(r); relayed {
		err := l.AwaitOwn(r.Context(), call.Device)
		return err == nil, err
	}
	ctx, reads := r.Context(), r.Method == http.MethodGet || r.Method == http.MethodHead || r.Method == http.MethodOptions
	if !reads {
		ctx = context.WithoutCancel(ctx) // a write that has begun is finished and answered
	}
	var response *http.Response
	body := new(lentBody)
	defer func() { _, _ = body.takeBack() }() // the transport may read on after an early answer
	isLocal, err = l.Reach(r.Context(), call.Device, func(owner Node) (err error) {
		body = &lentBody{from: r.Body, client: http.NewResponseController(w), wait: call.BodyWait}
		response, err = l.send(onward(ctx, r, body), owner, call)
		if err == nil && response.StatusCode != http.StatusMisdirectedRequest {
			return nil
		} else if err == nil {
			err = Missed(refusalIn(response))
		}
		if unread, broken := body.takeBack(); broken != nil {
			return BodyError{broken}
		} else if unread && (reads || errors.As(err, new(miss))) {
			return Missed(err)
		}
		return fmt.Errorf("%w: node %s: %s", ErrUnanswered, owner.Name, err.Error())
	})
	if err == nil && !isLocal {
		copyResponse(w, response)
	}
	return isLocal, err
}

// onward is a client's request as the owner is to get it.
func onward(ctx context.Context, r *http.Request, body io.ReadCloser) *http.Request {
	out := r.Clone(ctx)
	for _, name := range ownHeaders {
		out.Header.Del(name)
	}
	out.RequestURI, out.Close, out.TransferEncoding, out.Body, out.ProtoMajor, out.ProtoMinor = "", false, nil, nil, 1, 1
	// HTTP/2 allows spaces in a query, and HTTP/1.1 does not.
	out.URL.RawPath, out.URL.RawQuery = escapeRest(r.URL.RawPath), strings.ReplaceAll(r.URL.RawQuery, " ", "%20")
	if r.ContentLength != 0 {
		out.Header.Set("Expect", "100-continue")
		out.Body = body
	}
	if r.ContentLength < 0 {
		out.TransferEncoding = []string{"chunked"} // or net/http reads some before the owner asks
	}
	return out
}

// escapeRest escapes what a client has not. For one such byte net/url would undo
// the path's other escapes, and a slash or a comma in a key would name another resource.
func escapeRest(rawPath string) string {
	var escaped strings.Builder
	for _, c := range []byte(rawPath) {
		if c <= ' ' || c > '~' || strings.IndexByte("\"#<>?\\^`{|}", c) >= 0 {
			fmt.Fprintf(&escaped, "%%%02X", c)
		} else {
			escaped.WriteByte(c)
		}
	}
	return escaped.String()
}

func copyResponse(w http.ResponseWriter, response *http.Response) {
	defer response.Body.Close()
	maps.Copy(w.Header(), response.Header)
	w.WriteHeader(response.StatusCode)
	out := io.Writer(w)
	if response.ContentLength < 0 {
		out = flushingWriter{w}
		_, _ = out.Write(nil) // a failure comes again below
	}
	if _, err := io.Copy(out, response.Body); err != nil {
		panic(http.ErrAbortHandler) // so that no client takes a part for the whole
	}
}

// A flushingWriter is for a stream, whose events must not wait for the next.
type flushingWriter struct{ http.ResponseWriter }

func (w flushingWriter) Write(p []byte) (int, error) {
	n, err := w.ResponseWriter.Write(p)
	return n, errors.Join(err, http.NewResponseController(w.ResponseWriter).Flush())
}

// A lentBody is a client's, for one attempt.
type lentBody struct {
	from   io.Reader
	client *http.ResponseController
	wait   time.Duration

	mu             sync.Mutex
	read, returned bool
	broken         error
}

func (b *lentBody) Read(p []byte) (int, error) {
	if !b.use() {
		return 0, io.ErrClosedPipe
	}
	n, err := b.from.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		b.mu.Lock()
		defer b.mu.Unlock()
		b.broken = err
	}
	return n, err
}

// use is false once the body has been taken back.
func (b *lentBody) use() bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.returned {
		return false
	}
	if !b.read && b.wait > 0 {
		_ = b.client.SetReadDeadline(time.Now().Add(b.wait)) // fails only if the connection has
	}
	b.read = true
	return true
}

func (b *lentBody) Close() error { return nil }

func (b *lentBody) takeBack() (unread bool, broken error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.returned = true
	return !b.read, b.broken
}
