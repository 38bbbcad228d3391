package peer

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"net/http"
	"sync"
)

// ErrUnanswered is wrapped by errors for a request that the owner may have carried out.
var ErrUnanswered = errors.New("the node that has the device did not answer")

// ownHeaders are those that go no further than the node that got them.
var ownHeaders = []string{"Authorization", "Cookie", "Connection", "Keep-Alive", "Proxy-Connection", "Te", "Trailer", "Transfer-Encoding", "Upgrade", "Expect"}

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
	isLocal, err = l.Reach(r.Context(), call.Device, func(owner Node) (err error) {
		out, body := r.Clone(ctx), &lentBody{from: r.Body}
		for _, name := range ownHeaders {
			out.Header.Del(name)
		}
		if out.RequestURI, out.Close, out.TransferEncoding, out.Body = "", false, nil, nil; r.ContentLength != 0 {
			out.Header.Set("Expect", "100-continue")
			out.Body = body
		}
		response, err = l.send(out, owner, call)
		if err == nil && response.StatusCode != http.StatusMisdirectedRequest {
			return nil
		} else if err == nil {
			err = Missed(refusalIn(response))
		}
		if unread := body.takeBack(); unread && (reads || errors.As(err, new(miss))) {
			return Missed(err)
		}
		return fmt.Errorf("%w: node %s: %s", ErrUnanswered, owner.Name, err.Error())
	})
	if err == nil && !isLocal {
		copyResponse(w, response)
	}
	return isLocal, err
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
	from io.Reader

	mu             sync.Mutex
	read, returned bool
}

func (b *lentBody) Read(p []byte) (int, error) {
	b.mu.Lock()
	b.read = b.read || !b.returned
	returned := b.returned
	if b.mu.Unlock(); returned {
		return 0, io.ErrClosedPipe
	}
	return b.from.Read(p)
}

func (b *lentBody) Close() error { return nil }

func (b *lentBody) takeBack() (unread bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.returned = true
	return !b.read
}
