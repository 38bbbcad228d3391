package control

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"

	"github.com/fxamacker/cbor/v2"

	"ncgw/internal/wire"
)

// maxRequestSize has room for a follower's place in the logs of many thousand devices.
const maxRequestSize = 16 << 20

var errBrokeOff = errors.New("the gateway broke off")

// A call is a command's work, which is the same in a running gateway and on the files of a stopped one.
type call[Request, Item any] struct {
	route string
	work  func(ctx context.Context, at site, request Request, emit func(Item) error) error
}

// A part of an answer without an item is its last, so that one that is cut off cannot pass for whole.
type part[Item any] struct {
	Item  *Item
	Error string
}

// parts reads an answer.
type parts[Item any] struct {
	io.Closer
	in *cbor.Decoder
}

func newParts[Item any](body io.ReadCloser) *parts[Item] {
	return &parts[Item]{body, wire.Decoding.NewDecoder(body)}
}

// next returns nil at the end.
func (p *parts[Item]) next() (*Item, error) {
	var next part[Item]
	if err := p.in.Decode(&next); err != nil {
		return nil, fmt.Errorf("%w: %w", errBrokeOff, err)
	} else if next.Error != "" {
		return nil, errors.New(next.Error)
	}
	return next.Item, nil
}

// readRequest has answered if it is not ok.
func readRequest[Request any](w http.ResponseWriter, r *http.Request) (request Request, ok bool) {
	body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, maxRequestSize))
	if ok = err == nil && wire.Decoding.Unmarshal(body, &request) == nil; !ok {
		w.WriteHeader(http.StatusBadRequest)
	}
	return request, ok
}

func (c call[Request, Item]) serve(routes *http.ServeMux, at site) {
	routes.HandleFunc("POST "+c.route, func(w http.ResponseWriter, r *http.Request) {
		request, ok := readRequest[Request](w, r)
		if !ok {
			return
		}
		// The work may take longer than a command waits for the header.
		out, flush := wire.Encoding.NewEncoder(w), http.NewResponseController(w).Flush
		if flush() != nil {
			return
		}
		var last part[Item]
		emit := func(item Item) error { return errors.Join(out.Encode(part[Item]{Item: &item}), flush()) }
		if err := c.work(r.Context(), at, request, emit); err != nil {
			last.Error = err.Error()
		}
		_ = errors.Join(out.Encode(last), flush()) // the command has gone
	})
}

// ask has the running gateway do the work. After errStopped it has not begun.
func (c call[Request, Item]) ask(ctx context.Context, place Place, request Request, visit func(Item) error) error {
	encoded, err := wire.Encoding.Marshal(request)
	if err != nil {
		return err
	}
	body, err := ask(ctx, place.Dir, http.MethodPost, c.route, bytes.NewReader(encoded))
	if err != nil {
		return err
	}
	defer body.Close()
	for in := newParts[Item](body); ; {
		item, err := in.next()
		if errors.Is(err, errBrokeOff) && ctx.Err() != nil {
			return ctx.Err()
		} else if item == nil {
			return err
		}
		if err := visit(*item); err != nil {
			return err
		}
	}
}

// run works on the files if no gateway is running.
func (c call[Request, Item]) run(ctx context.Context, place Place, request Request, visit func(Item) error) error {
	if err := c.ask(ctx, place, request, visit); !errors.Is(err, errStopped) {
		return err
	}
	return c.work(ctx, place, request, visit)
}

// one is run for work that has a single result.
func (c call[Request, Item]) one(ctx context.Context, place Place, request Request) (result Item, err error) {
	err = c.run(ctx, place, request, func(item Item) error {
		result = item
		return nil
	})
	return result, err
}

func routeHistory(routes *http.ServeMux, at live) {
	routes.HandleFunc("GET "+logCall.route, plainLog(at, readLog))
	shareCall.serve(routes, at)
	txidCall.serve(routes, at)
	logCall.serve(routes, at)
	showCall.serve(routes, at)
	diffCall.serve(routes, at)
	blameCall.serve(routes, at)
	planCall.serve(routes, at)
	rollbackCall.serve(routes, at)
}
