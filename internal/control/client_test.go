package control

import (
	"errors"
	"testing"
	"time"

	"ncgw/internal/datadir"
	"ncgw/internal/datastore"
)

func TestStatusWaitsForASlowStart(t *testing.T) {
	defer func(usual time.Duration) { requestTimeout = usual }(requestTimeout)
	requestTimeout = 50 * time.Millisecond
	dir := datadir.Dir(t.TempDir())
	server, err := Listen(dir)
	if err != nil {
		t.Fatal(err)
	}
	defer server.Close()
	began := time.Now()
	if _, err := AwaitStatus(t.Context(), dir, 4*requestTimeout); !errors.Is(err, errSilent) || time.Since(began) < 4*requestTimeout {
		t.Errorf("before the start, the wait ends after %v with %v", time.Since(began), err)
	}
	var fleet datastore.Fleet
	fleet.Replace(nil, nil)
	server.Serve(Gateway{Fleet: &fleet, LastReload: func() *Reload { return nil }})
	if status, err := AwaitStatus(t.Context(), dir, time.Minute); err != nil || !status.InSync {
		t.Errorf("after the start: %+v, %v", status, err)
	}
}
