package control

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"net/http"

	"github.com/fxamacker/cbor/v2"
)

// maxRequestSize has room for a follower's place in the logs of many thousand devices.
const maxRequestSize = 16 << 20

// The history's routes speak CBOR, which unlike JSON keeps a value that is not UTF-8.
var (
	encoding, _ = cbor.EncOptions{Time: cbor.TimeRFC3339Nano}.EncMode()
	decoding, _ = cbor.DecOptions{UTF8: cbor.UTF8DecodeInvalid, MaxArrayElements: math.MaxInt32}.DecMode()
)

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

func (c call[Request, Item]) serve(routes *http.ServeMux, at site) {
	routes.HandleFunc("POST "+c.route, func(w http.ResponseWriter, r *http.Request) {
		var request Request
		body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, maxRequestSize))
		if err != nil || decoding.Unmarshal(body, &request) != nil {
			w.WriteHeader(http.StatusBadRequest)
			return
		}
		// The work may take longer than a command waits for the header.
		out, flush := encoding.NewEncoder(w), http.NewResponseController(w).Flush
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
	encoded, err := encoding.Marshal(request)
	if err != nil {
		return err
	}
	body, err := ask(ctx, place.Dir, http.MethodPost, c.route, bytes.NewReader(encoded))
	if err != nil {
		return err
	}
	defer body.Close()
	for in := decoding.NewDecoder(body); ; {
		var next part[Item]
		switch err := in.Decode(&next); {
		case ctx.Err() != nil && err != nil:
			return ctx.Err()
		case err != nil:
			return fmt.Errorf("%w: %w", errBrokeOff, err)
		case next.Error != "":
			return errors.New(next.Error)
		case next.Item == nil:
			return nil
		}
		if err := visit(*next.Item); err != nil {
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

func (s *Server) routeHistory(routes *http.ServeMux, g Gateway) {
	at := live{g, &s.writes}
	routes.HandleFunc("GET /log", at.plainLog)
	logCall.serve(routes, at)
	showCall.serve(routes, at)
	diffCall.serve(routes, at)
	blameCall.serve(routes, at)
	planCall.serve(routes, at)
	rollbackCall.serve(routes, at)
}
