package gather

import (
	"bytes"
	"context"
	"log/slog"
	"net/http"
	"time"

	"ncgw/internal/peer"
	"ncgw/internal/wire"
)

const (
	statusesRoute, searchRoute = "/statuses", "/search"

	maxQuestionSize = 1 << 20
	answerWait      = 30 * time.Second
)

// Handler answers for this node's devices, as the service peer.Journals.
func (j Journals) Handler(logger *slog.Logger) http.Handler {
	routes := http.NewServeMux()
	routes.Handle("POST "+statusesRoute, answering(j.ownStatuses, logger))
	routes.Handle("POST "+searchRoute, answering(j.ownSearch, logger))
	return routes
}

func answering[Q, A any](answer func(context.Context, Q) (A, error), logger *slog.Logger) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		var asked Q
		var given A
		err := wire.Decoding.NewDecoder(http.MaxBytesReader(w, r.Body, maxQuestionSize)).Decode(&asked)
		if err == nil {
			given, err = answer(r.Context(), asked)
		}
		if err == nil {
			_ = wire.Encoding.NewEncoder(w).Encode(given) // the other node has gone
			return
		}
		if r.Context().Err() == nil {
			logger.Error("a web request of another node failed", "error", err)
		}
		w.WriteHeader(http.StatusInternalServerError)
	}
}

// OutOfCluster is the error of a node that has no lease.
type OutOfCluster struct{ error }

func ask[Q, A any](ctx context.Context, peers *peer.Link, route string, asked Q) ([]peer.Answer[A], error) {
	encoded, err := wire.Encoding.Marshal(asked)
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, answerWait)
	defer cancel()
	answers, err := peer.Gather(ctx, peers, func(ctx context.Context, node peer.Node) (given A, err error) {
		body, err := peers.Ask(ctx, node, peer.Call{Service: peer.Journals}, http.MethodPost, route, bytes.NewReader(encoded))
		if err != nil {
			return given, err
		}
		defer body.Close()
		err = wire.Decoding.NewDecoder(body).Decode(&given)
		return given, err
	})
	if err != nil {
		return nil, OutOfCluster{err}
	}
	return answers, nil
}
