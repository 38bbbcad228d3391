package control

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"net/http"
	"slices"
	"strings"

	"ncgw/internal/cluster"
	"ncgw/internal/gather"
	"ncgw/internal/history"
	"ncgw/internal/peer"
	"ncgw/internal/replica"
	"ncgw/internal/wire"
	"ncgw/shadow"
)

// Cluster lets the commands on one node reach the devices of all.
type Cluster struct {
	Peers   *peer.Link
	Member  *cluster.Member
	Replica *replica.Store
}

// ClusterStatus is the cluster as one node sees it.
type ClusterStatus struct {
	Node string `json:"node"`
	// Error says why that node is out of the cluster, and so knows no others.
	Error string        `json:"error,omitempty"`
	Nodes []NodeStatus  `json:"nodes"`
	Etcd  replica.Usage `json:"etcd"`
}

// NodeStatus has an Error if the node is alive to etcd, and did not answer.
type NodeStatus struct {
	cluster.NodeStatus
	Error string `json:"error,omitempty"`
}

var commandCall = peer.Call{Service: peer.Commands}

// routes are those of the socket. What own answers is about this node's devices alone.
func (c *Cluster) routes(at live, own http.Handler) http.Handler {
	routes := http.NewServeMux()
	routes.Handle("/", own)
	routes.HandleFunc("GET /status", func(w http.ResponseWriter, r *http.Request) {
		_ = json.NewEncoder(w).Encode(c.status(r.Context(), at.ownStatus())) // the command has gone
	})
	for _, route := range storeRoutes {
		routes.HandleFunc("GET "+route, func(w http.ResponseWriter, r *http.Request) { c.relayAboutStore(w, r, own) })
	}
	routes.HandleFunc("GET "+logCall.route, plainLog(at, c.readLog))
	call[logRequest, logItem]{logCall.route, c.readLog}.serve(routes, at)
	routes.Handle("POST "+showCall.route, showCall.relay(c, own, (*Question).about))
	routes.Handle("POST "+diffCall.route, diffCall.relay(c, own, (*Question).about))
	routes.Handle("POST "+blameCall.route, blameCall.relay(c, own, (*Question).about))
	routes.Handle("POST "+planCall.route, planCall.relay(c, own, (*Rollback).about))
	rollback := rollbackCall.relay(c, own, (*approved).about)
	routes.HandleFunc("POST "+rollbackCall.route, func(w http.ResponseWriter, r *http.Request) {
		if !at.writes.TryRLock() {
			own.ServeHTTP(w, r) // which refuses it
			return
		}
		defer at.writes.RUnlock()
		rollback(w, r)
	})
	return routes
}

func (c *Cluster) status(ctx context.Context, status Status) Status {
	status.Cluster = &ClusterStatus{Node: c.Peers.Name(), Nodes: []NodeStatus{}, Etcd: c.Replica.Usage()}
	answers, _ := peer.Gather(ctx, c.Peers, func(ctx context.Context, node peer.Node) ([]shadow.Status, error) {
		body, err := c.Peers.Ask(ctx, node, commandCall, http.MethodGet, "/status", nil)
		if err != nil {
			return nil, err
		}
		defer body.Close()
		var its Status
		err = json.NewDecoder(body).Decode(&its)
		return its.Devices, err
	})
	census, err := c.Member.Census()
	status.Devices = gather.Complete(c.Peers.Devices(), answers)
	if err != nil {
		status.Cluster.Error = err.Error()
		for i, device := range status.Devices {
			status.Devices[i] = shadow.Status{Name: device.Name, Signal: "none", Error: "this node is out of the cluster"}
		}
	}
	for _, node := range census.Nodes {
		listed := NodeStatus{NodeStatus: node}
		if at := slices.IndexFunc(answers, func(a peer.Answer[[]shadow.Status]) bool { return a.Node == node.Node }); at >= 0 && answers[at].Err != nil {
			listed.Error = answers[at].Err.Error()
		}
		status.Cluster.Nodes = append(status.Cluster.Nodes, listed)
	}
	status.InSync = allInSync(status.Devices)
	return status
}

func (c *Cluster) relayAboutStore(w http.ResponseWriter, r *http.Request, own http.Handler) {
	device := r.URL.Query().Get("device")
	var err error
	// Whoever gets a store looks here for its modules and its pinned key.
	if r.URL.Path == copyRoute && c.Peers.Has(device) && !c.Member.Owns(device) {
		_, err = c.Replica.FetchFiles(r.Context(), device)
	}
	isLocal := false
	if err == nil {
		isLocal, err = c.Peers.Relay(w, r, peer.Call{Service: peer.Commands, Device: device})
	}
	if err != nil {
		_ = json.NewEncoder(w).Encode(deviceAnswer[*struct{}]{Error: err.Error()}) // the command has gone
	} else if isLocal {
		own.ServeHTTP(w, r)
	}
}

func (q *Question) about() (*Subject, []history.Point) {
	return &q.Subject, []history.Point{q.At, q.From}
}
func (r *Rollback) about() (*Subject, []history.Point) { return &r.Subject, []history.Point{r.Point} }

// relay has a call made by the owner of its device.
func (call[Request, Item]) relay(c *Cluster, own http.Handler, about func(*Request) (*Subject, []history.Point)) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		request, ok := readRequest[Request](w, r)
		// A command that gets no header takes it that nothing was begun.
		if !ok || http.NewResponseController(w).Flush() != nil {
			return
		}
		w = begunAnswer{w}
		subject, points := about(&request)
		err := c.choose(r.Context(), subject, points)
		var encoded []byte
		if err == nil {
			encoded, err = wire.Encoding.Marshal(request)
		}
		isLocal := false
		if r.Body, r.ContentLength = io.NopCloser(bytes.NewReader(encoded)), int64(len(encoded)); err == nil {
			isLocal, err = c.Peers.Relay(w, r, peer.Call{Service: peer.Commands, Device: subject.Device})
		}
		switch {
		case errors.Is(err, peer.ErrUnanswered): // an answer without its last part says that
		case err != nil:
			_ = wire.Encoding.NewEncoder(w).Encode(part[Item]{Error: err.Error()}) // the command has gone
		case isLocal:
			own.ServeHTTP(w, r)
		}
	}
}

// A begunAnswer has sent its header.
type begunAnswer struct{ http.ResponseWriter }

func (begunAnswer) WriteHeader(int) {}

func (w begunAnswer) Unwrap() http.ResponseWriter { return w.ResponseWriter }

// txidCall tells for each device whether it has a txid of some points.
var txidCall = call[[]history.Point, map[string]bool]{"/txid", func(_ context.Context, at site, points []history.Point, emit func(map[string]bool) error) error {
	return at.lend("", func(devices []lentDevice) error {
		has := make(map[string]bool, len(devices))
		for _, d := range devices {
			has[d.name] = d.hasAny(points)
		}
		return emit(has)
	})
}}

// choose gives a subject its device.
func (c *Cluster) choose(ctx context.Context, subject *Subject, points []history.Point) error {
	names, err := only(subject.Device, c.Peers.Devices())
	if err != nil {
		return err
	} else if len(names) == 1 {
		subject.Device = names[0]
		return nil
	} else if !slices.ContainsFunc(points, isWholeTxid) {
		return errWhichDevice(names, nil)
	}
	answers, err := peer.Gather(ctx, c.Peers, func(ctx context.Context, node peer.Node) (*map[string]bool, error) {
		parts, err := txidCall.askNode(ctx, c.Peers, node, points)
		if err != nil {
			return nil, err
		}
		defer parts.Close()
		return parts.next()
	})
	has := make(map[string]bool, len(names))
	for _, answer := range answers {
		if err = errors.Join(err, answer.Err); answer.Value != nil {
			maps.Copy(has, *answer.Value)
		}
	}
	for _, name := range names {
		if found, asked := has[name]; found {
			subject.Device = name
			return nil
		} else if !asked && err == nil {
			err = fmt.Errorf("no node serves %s", name)
		}
	}
	if err != nil {
		return fmt.Errorf("the device of that txid cannot be told just now; name it with --device: %w", err)
	}
	return errWhichDevice(names, points)
}

func isWholeTxid(p history.Point) bool { return strings.Contains(p.Txid, "-") }

func (k call[Request, Item]) askNode(ctx context.Context, peers *peer.Link, node peer.Node, request Request) (*parts[Item], error) {
	encoded, err := wire.Encoding.Marshal(request)
	if err != nil {
		return nil, err
	}
	body, err := peers.Ask(ctx, node, commandCall, http.MethodPost, k.route, bytes.NewReader(encoded))
	if err != nil {
		return nil, fmt.Errorf("%w: %w", errBrokeOff, err)
	}
	return newParts[Item](body), nil
}
