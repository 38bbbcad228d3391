package control

import (
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"os"
	"slices"
	"sync"

	"ncgw/internal/config"
	"ncgw/internal/datadir"
	"ncgw/shadow"
)

// parallelDevices is how many devices a command works on at once.
const parallelDevices = 4

var errNotServed = errors.New("the gateway does not serve this device")

// Progress is told of each device before the work on it.
type Progress = func(device string, done, total int)

// A deviceAnswer is the first line of the answer to a request about one device.
type deviceAnswer[T any] struct {
	Result    T      `json:"result"`
	Error     string `json:"error,omitempty"`
	NotServed bool   `json:"not-served,omitempty"`
}

const syncRoute, compareRoute, copyRoute = "/sync", "/compare", "/store"

var storeRoutes = []string{syncRoute, compareRoute, copyRoute}

func routeStore(routes *http.ServeMux, g Gateway, dir datadir.Dir) {
	routes.HandleFunc("GET "+syncRoute, func(w http.ResponseWriter, r *http.Request) { answerFor(g, w, r, syncShadow) })
	routes.HandleFunc("GET "+compareRoute, func(w http.ResponseWriter, r *http.Request) { answerFor(g, w, r, compareShadow) })
	routes.HandleFunc("GET "+copyRoute, func(w http.ResponseWriter, r *http.Request) {
		var copied *os.File
		answerFor(g, w, r, func(_ context.Context, s *shadow.Shadow) (size int64, err error) {
			copied, size, err = spool(dir, s.CopyStore)
			return size, err
		})
		if copied != nil {
			defer copied.Close()
			_, _ = io.Copy(w, copied) // the command has gone
		}
	})
}

// answerFor sends the header at once, because the work may take longer than a command waits for that.
func answerFor[T any](g Gateway, w http.ResponseWriter, r *http.Request, work func(context.Context, *shadow.Shadow) (T, error)) {
	_ = http.NewResponseController(w).Flush() // the command has gone
	attempt := func() (answer deviceAnswer[T], isFinal bool) {
		device := g.Fleet.Device(r.URL.Query().Get("device"))
		if device == nil {
			return deviceAnswer[T]{NotServed: true}, false
		}
		var err error
		if answer.Result, err = work(r.Context(), device.Shadow); err != nil {
			answer.Error = err.Error()
		}
		return answer, err == nil || device.Retired() == nil
	}
	answer, isFinal := attempt()
	if !isFinal {
		// During a reload a store can be closed and in the fleet, or open and not in it.
		g.AwaitReload()
		answer, _ = attempt()
	}
	_ = json.NewEncoder(w).Encode(answer) // the command has gone
}

type readCloser struct {
	io.Reader
	io.Closer
}

// askAbout returns the result, and what follows it. Without an error the caller closes that.
func askAbout[T any](ctx context.Context, dir datadir.Dir, route, device string) (result T, rest io.ReadCloser, err error) {
	body, err := get(ctx, dir, route+"?device="+url.QueryEscape(device))
	if err != nil {
		return result, nil, err
	}
	var answer deviceAnswer[T]
	in := bufio.NewReader(body)
	line, err := in.ReadBytes('\n')
	switch {
	case err != nil:
		err = fmt.Errorf("the gateway broke off: %w", err)
	case json.Unmarshal(line, &answer) != nil:
		err = errors.New("the gateway's answer makes no sense; is it another version?")
	case answer.NotServed:
		err = errNotServed
	case answer.Error != "":
		err = errors.New(answer.Error)
	default:
		return answer.Result, readCloser{in, body}, nil
	}
	body.Close()
	return result, nil, err
}

// spool copies a store to a file without a name, so that no writer ever waits for its reader.
func spool(dir datadir.Dir, copyTo func(io.Writer) error) (file *os.File, size int64, err error) {
	if file, err = os.CreateTemp(string(dir), ".copy-"); err != nil {
		return nil, 0, err
	}
	if err = errors.Join(os.Remove(file.Name()), copyTo(file)); err == nil {
		size, err = file.Seek(0, io.SeekCurrent)
	}
	if err == nil {
		_, err = file.Seek(0, io.SeekStart)
	}
	if err != nil {
		return nil, 0, errors.Join(fmt.Errorf("making a copy of the store in %s: %w", dir, err), file.Close())
	}
	return file, size, nil
}

// isClosed reports whether an error says that no gateway has the store open, so that its file will do.
func isClosed(dir datadir.Dir, err error) bool {
	return (errors.Is(err, errStopped) || errors.Is(err, errNotServed)) && !dir.InCluster()
}

// StoredDevices names those that have a store, be it on another node.
func StoredDevices(ctx context.Context, dir datadir.Dir) ([]string, error) {
	if dir.InCluster() {
		if status, err := readStatus(ctx, dir); err != nil || status.Running {
			return status.names(), err
		}
	}
	return dir.Devices()
}

func (s Status) names() (names []string) {
	for _, device := range s.Devices {
		names = append(names, device.Name)
	}
	return names
}

// CopyStore opens a copy of a device's store, whether or not a gateway is using that.
func CopyStore(ctx context.Context, dir datadir.Dir, device string) (content io.ReadCloser, size int64, err error) {
	if size, content, err = askAbout[int64](ctx, dir, copyRoute, device); !isClosed(dir, err) {
		return content, size, err
	}
	return spool(dir, func(out io.Writer) error { return shadow.CopyFile(dir.Store(device), out) })
}

// only narrows names to a device, unless that is empty.
func only(device string, names []string) ([]string, error) {
	switch {
	case device == "":
		return names, nil
	case slices.Contains(names, device):
		return []string{device}, nil
	case len(names) == 0:
		return nil, fmt.Errorf("there is no device %q, nor any other", device)
	default:
		return nil, fmt.Errorf("there is no device %q; did you mean %q?", device, config.ByLikeness(device, names)[0])
	}
}

// forDevices returns the results in the order of the names.
func forDevices[T any](ctx context.Context, names []string, progress Progress, work func(device string) T) ([]T, error) {
	results, slots := make([]T, len(names)), make(chan struct{}, parallelDevices)
	var workers sync.WaitGroup
	for i := 0; i < len(names) && ctx.Err() == nil; i++ {
		slots <- struct{}{}
		progress(names[i], i, len(names))
		workers.Go(func() {
			defer func() { <-slots }()
			results[i] = work(names[i])
		})
	}
	workers.Wait()
	return results, ctx.Err()
}
