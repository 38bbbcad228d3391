package httpfront

import (
	"context"
	"net/http"
	"time"
)

// Interrupt breaks off a reply when ctx ends, even in a write that waits for the client.
// The handler must call done before it returns.
func Interrupt(ctx context.Context, w http.ResponseWriter, r *http.Request) (done func()) {
	returned, finished := make(chan struct{}), make(chan struct{})
	stop := context.AfterFunc(ctx, func() {
		defer close(finished)
		if r.ProtoMajor > 1 {
			// This spares the connection's other streams, but works only if it takes any bytes.
			_ = http.NewResponseController(w).SetWriteDeadline(time.Unix(1, 0))
			select {
			case <-returned:
				return
			case <-time.After(lastGrace):
			}
		}
		// This is the connection below TLS, whose Close never waits for the peer.
		if socket, ok := r.Context().Value(connectionKey{}).(*connection); ok {
			socket.Close()
		}
	})
	return func() {
		if close(returned); !stop() {
			<-finished
		}
	}
}
