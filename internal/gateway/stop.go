package gateway

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"time"

	"ncgw/internal/config"
	"ncgw/internal/datastore"
)

// drainTimeout is how long requests in flight get at shutdown, or when a reload closes their device.
const drainTimeout = 30 * time.Second

var errStillRunning = fmt.Errorf("requests were still running after %v; any write among them is settled when the store is next opened", drainTimeout)

// Close lets requests in flight finish, and then stops everything.
func (g *Gateway) Close() error {
	if g.stopping.Swap(true) {
		return nil
	}
	g.changing.Lock()
	defer g.changing.Unlock()
	ctx, cancel := context.WithTimeout(context.Background(), drainTimeout)
	defer cancel()

	g.subscriptions.withdraw(&config.Config{}, datastore.ErrStopping)
	sessionsEnded := make(chan error, 1)
	go func() { sessionsEnded <- g.netconf.Shutdown(ctx) }()
	err := g.closeDevices(ctx, slices.Collect(maps.Values(g.devices)), datastore.ErrStopping)
	if g.node != nil {
		err = g.drain(ctx)
	}
	if <-sessionsEnded != nil && err == nil {
		err = errStillRunning
	}
	// HTTP has stayed open so far, for /readyz to say why it is not ready.
	awaitDoors := g.closeDoors(ctx, nil)
	if g.node != nil {
		_ = g.node.https.Shutdown(ctx) // the other nodes tell their clients of what is cut off
	}
	awaitDoors()
	deadline, _ := ctx.Deadline()
	return errors.Join(err, g.commands.Drain(max(time.Second, time.Until(deadline))), g.release())
}

func (g *Gateway) onClose(step func() error) { g.teardown = append(g.teardown, step) }

func (g *Gateway) release() (err error) {
	for _, step := range slices.Backward(g.teardown) {
		err = errors.Join(err, step())
	}
	return err
}

// untilStopping refuses the requests that come during the shutdown.
func (g *Gateway) untilStopping(handler http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if !g.stopping.Load() {
			handler.ServeHTTP(w, r)
			return
		}
		w.Header().Set("Connection", "close")
		http.Error(w, datastore.ErrStopping.Error(), http.StatusServiceUnavailable)
	})
}
