package restconf

import (
	"context"
	"io"
	"net/http"
	"strconv"
)

// heldSize is how much of a reply is held back, so that an early failure can still be told.
const heldSize = 64 << 10

type reply struct {
	out http.ResponseWriter
	// cancelled is closed if the client has gone, or its password no longer holds.
	cancelled <-chan struct{}
	status    int
	held      []byte
	// begun says that the status has gone out, and whole that all else has too.
	begun, whole bool
}

func (r *reply) header() http.Header { return r.out.Header() }

func (r *reply) empty(status int) {
	r.status, r.begun = status, true
	r.out.WriteHeader(status)
}

// stream sends what write writes. After an error, begun tells whether any of that has gone out.
func (r *reply) stream(status int, mediaType string, write func(io.Writer) error) error {
	r.status, r.held = status, nil
	r.header().Set("Content-Type", mediaType)
	err := write(r)
	if err == nil && mediaType != yangType {
		_, err = io.WriteString(r, "\n") // for a terminal
	}
	if err == nil && !r.begun {
		r.header().Set("Content-Length", strconv.Itoa(len(r.held)))
		err = r.begin()
	}
	r.whole = err == nil
	return err
}

func (r *reply) send(status int, mediaType, body string) error {
	return r.stream(status, mediaType, func(out io.Writer) error {
		_, err := io.WriteString(out, body)
		return err
	})
}

func (r *reply) Write(p []byte) (int, error) {
	if !r.begun && len(r.held)+len(p) <= heldSize {
		r.held = append(r.held, p...)
		return len(p), nil
	}
	if !r.begun {
		if err := r.begin(); err != nil {
			return 0, err
		}
	}
	select {
	case <-r.cancelled:
		return 0, context.Canceled
	default:
		return r.out.Write(p)
	}
}

func (r *reply) begin() error {
	r.empty(r.status)
	_, err := r.out.Write(r.held)
	r.held = nil
	return err
}
