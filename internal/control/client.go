package control

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net"
	"net/http"
	"syscall"
	"time"

	"ncgw/internal/datadir"
	"ncgw/shadow"
)

const pollInterval = 50 * time.Millisecond

// requestTimeout is a variable for the sake of tests.
var requestTimeout = 30 * time.Second

var (
	errStopped = errors.New("the gateway is not running")
	errSilent  = errors.New("the gateway has not answered, and may still be starting")
)

func get(ctx context.Context, dir datadir.Dir, target string) (io.ReadCloser, error) {
	return ask(ctx, dir, http.MethodGet, target, nil)
}

func ask(ctx context.Context, dir datadir.Dir, method, target string, body io.Reader) (io.ReadCloser, error) {
	transport := &http.Transport{DisableKeepAlives: true, ResponseHeaderTimeout: requestTimeout}
	transport.DialContext = func(ctx context.Context, _, _ string) (conn net.Conn, err error) {
		err = withShortPath(dir.Socket(), func(path string) (err error) {
			conn, err = new(net.Dialer).DialContext(ctx, "unix", path)
			return err
		})
		return conn, err
	}
	request, err := http.NewRequestWithContext(ctx, method, "http://localhost"+target, body)
	if err != nil {
		return nil, err
	}
	response, err := transport.RoundTrip(request)
	switch {
	case errors.Is(err, fs.ErrNotExist), errors.Is(err, syscall.ECONNREFUSED), errors.Is(err, syscall.ECONNRESET), errors.Is(err, io.EOF):
		return nil, errStopped
	case errors.Is(err, context.DeadlineExceeded) && ctx.Err() == nil:
		return nil, fmt.Errorf("after %v, %w; see its log", requestTimeout, errSilent)
	case err != nil:
		return nil, fmt.Errorf("asking the gateway: %w", err)
	case response.StatusCode != http.StatusOK:
		response.Body.Close()
		return nil, fmt.Errorf("the running gateway answers %s; is it another version?", response.Status)
	}
	return response.Body, nil
}

// AwaitStatus returns the status once every device is in sync, or when the wait is over.
func AwaitStatus(ctx context.Context, dir datadir.Dir, wait time.Duration) (Status, error) {
	for deadline := time.Now().Add(wait); ; {
		status, err := readStatus(ctx, dir)
		if err != nil && !errors.Is(err, errSilent) || status.InSync || !time.Now().Before(deadline) {
			return status, err
		}
		select {
		case <-time.After(pollInterval):
		case <-ctx.Done():
			return status, ctx.Err()
		}
	}
}

func readStatus(ctx context.Context, dir datadir.Dir) (status Status, err error) {
	body, err := get(ctx, dir, "/status")
	if errors.Is(err, errStopped) {
		return Status{Devices: []shadow.Status{}}, nil
	}
	if err != nil {
		return status, err
	}
	defer body.Close()
	err = json.NewDecoder(body).Decode(&status)
	return status, err
}

// Err says what keeps the status from being a healthy one.
func (s Status) Err() error {
	behind := 0
	for _, device := range s.Devices {
		if !device.InSync {
			behind++
		}
	}
	switch {
	case !s.Running:
		return fmt.Errorf("%w; start it with ncgw serve", errStopped)
	case s.Cluster != nil && s.Cluster.Error != "":
		return errors.New(s.Cluster.Error)
	case behind > 0:
		return fmt.Errorf("%d of %d devices are not in sync", behind, len(s.Devices))
	default:
		return nil
	}
}
