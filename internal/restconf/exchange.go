package restconf

import (
	"context"
	"errors"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/trace"

	"ncgw/internal/codec"
	"ncgw/internal/datastore"
	"ncgw/internal/device"
	"ncgw/internal/httpfront"
	"ncgw/internal/metrics"
	"ncgw/internal/netconf"
	"ncgw/internal/peer"
	"ncgw/internal/quota"
	"ncgw/internal/xpath"
	"ncgw/policy"
	"ncgw/tracing"
	"ncgw/txidlog"
)

// freeCost is what a request may hold outside limits.request-memory, so that small
// ones go on whatever others send.
const freeCost = 256 << 10

// An exchange is one request and its reply.
type exchange struct {
	server  *Server
	request *http.Request
	reply   reply
	// root is the path of the RESTCONF root, as the client reaches it.
	root   string
	user   string
	origin datastore.Origin
	// accepted are the encodings that the client takes, best first.
	accepted   []encoding
	parameters parameters

	device *datastore.Device
	// client is the request's own, and never has a device session: see onDevice.
	client    *datastore.Client
	codec     codec.Codec
	forwarded bool
	// edits says that the request has been sent on as a change of running.
	edits bool

	memory *quota.Claim
	cost   int64

	// follows is the subscription whose events are to follow the reply's header.
	follows *subscription
}

// serve is given the part of the path that follows the root.
func (s *Server) serve(w http.ResponseWriter, r *http.Request, deviceName, root, path string) {
	x := &exchange{server: s, request: r, reply: reply{out: w, cancelled: r.Context().Done()}, root: root, accepted: acceptedBy(r), codec: codec.Codec{Model: ownModel}}
	w.Header().Set("Cache-Control", "private, no-cache")
	w.Header().Set("Vary", "Accept, Authorization")
	// A device's data may be in any namespace, even that of XHTML.
	w.Header().Set("Content-Security-Policy", "default-src 'none'; sandbox")
	// A stream holds no seat, memory or client, and is in no span or latency.
	if x.answer(deviceName, path); x.follows != nil {
		x.follows.stream(w, r, s.options.KeepAlive)
	}
}

func (x *exchange) answer(deviceName, path string) {
	s, r, began := x.server, x.request, time.Now()
	var err error
	if x.user, err = s.options.Auth.User(r); err != nil {
		x.fail(refuse(httpfront.Challenge(x.reply.header(), err), netconf.AccessDenied, "%v", err))
		return
	}
	if x.relay(deviceName) {
		return
	}
	ctx, span := x.startTrace(deviceName)
	seat := s.requests.Claim(x.user)
	x.memory = s.options.RequestMemory.Claim(x.user)
	defer seat.Release()
	defer x.memory.Release()
	defer x.closeClient(ctx)
	if err = seat.Resize(1); err != nil {
		err = refuse(http.StatusServiceUnavailable, netconf.ResourceDenied, "too many requests are under way (limits.max-sessions): %v", err)
	} else if err = x.open(ctx, deviceName); err == nil {
		err = x.route(xpath.WithBudget(ctx, xpath.Budget{Steps: int64(s.options.MaxXPathSteps), Reserve: x.charge}), path)
	}
	if err != nil && !x.reply.begun {
		x.fail(err)
	}
	x.endTrace(span, deviceName, err)
	s.options.Metrics.CountRequest(metrics.Request{
		Protocol: metrics.Restconf, Operation: r.Method, Device: deviceName, Forwarded: x.forwarded, Began: began, Err: err,
	})
	if err != nil && !x.reply.whole {
		panic(http.ErrAbortHandler) // so that no client takes a part for the whole
	}
}

func (x *exchange) open(ctx context.Context, name string) (err error) {
	if err := x.server.origins.Check(x.request); err != nil {
		return refuse(http.StatusForbidden, netconf.AccessDenied, "a page of another site may not write: %v", err)
	}
	// Whether a device exists is told only to those who could use it.
	fleet := x.server.options.Fleet
	if err := fleet.Policy().Authorize(x.user, name, policy.Read); err != nil {
		return refuse(http.StatusForbidden, netconf.AccessDenied, "%v", err)
	}
	if x.device = fleet.Device(name); x.device == nil && x.server.options.Peers.Has(name) {
		return datastore.Departure{Cause: peer.ErrElsewhere}
	} else if x.device == nil {
		return notFound("there is no device %.64q", name)
	}
	if x.client, err = x.device.NewClient(ctx, datastore.ClientOptions{User: x.user, Lost: func(error) {}}); err != nil {
		return err
	}
	x.codec = codec.Codec{Model: x.client.Model(), MaxSize: int(x.server.options.MaxRequestSize)}
	x.parameters, err = parseParameters(x.request.URL.RawQuery)
	return err
}

func (x *exchange) closeClient(ctx context.Context) {
	if x.client != nil {
		_ = x.client.Close(ctx, nil) // without a goodbye it cannot fail
	}
}

func (x *exchange) route(ctx context.Context, path string) error {
	kind, rest, _ := strings.Cut(strings.TrimPrefix(strings.TrimSuffix(path, "/"), "/"), "/")
	switch {
	case kind == "data":
		return x.data(ctx, store{Read: datastore.Read{Source: datastore.Operational}, path: "/data", writable: true}, rest)
	case kind == "ds":
		name, rest, _ := strings.Cut(rest, "/")
		s, err := x.storeNamed(name)
		if err != nil {
			return err
		}
		return x.data(ctx, s, rest)
	case kind == "operations" && rest != "":
		return x.rpc(ctx, rest)
	case kind == "operations":
		return x.readOnly(x.listOperations)
	case kind == "subscriptions" && rest != "":
		return x.readOnly(func() error { return x.fetch(rest) })
	case kind == "yang":
		return x.readOnly(func() error { return x.schemaText(rest) })
	case kind == "", kind == "yang-library-version" && rest == "":
		return x.readOnly(func() error { return x.api(ctx, kind) })
	}
	return notFound("the root has no resource %.64q", kind)
}

func (x *exchange) readOnly(get func() error) error {
	if allowed, err := x.allow(http.MethodGet, http.MethodHead); !allowed {
		return err
	}
	return get()
}

// allow answers OPTIONS, and refuses any method but the given ones.
func (x *exchange) allow(methods ...string) (allowed bool, err error) {
	if slices.Contains(methods, x.request.Method) {
		return true, nil
	}
	list := strings.Join(append(methods, http.MethodOptions), ", ")
	x.reply.header().Set("Allow", list)
	if slices.Contains(methods, http.MethodPatch) {
		x.reply.header().Set("Accept-Patch", acceptPatch)
	}
	if x.request.Method != http.MethodOptions {
		return false, refuse(http.StatusMethodNotAllowed, netconf.OperationNotSupported, "this resource takes only %s", list)
	}
	x.reply.empty(http.StatusOK)
	return false, nil
}

// url is the absolute one of a path below the root.
func (x *exchange) url(path string) string {
	return (&url.URL{Scheme: "https", Host: x.request.Host}).String() + x.root + path
}

// charge adds to the memory that the request holds until its end.
func (x *exchange) charge(cost int64) error {
	needed, pool := max(0, x.cost+cost-freeCost), x.server.options.RequestMemory
	switch {
	case x.memory.ResizeOrRelease(needed) == nil:
		x.cost += cost
		return nil
	case needed > pool.PerUser():
		return netconf.Errorf(netconf.RPCLayer, netconf.TooBig, "the request needs more memory than limits.request-memory (%d bytes) gives one user", pool.Total())
	}
	return refuse(http.StatusServiceUnavailable, netconf.ResourceDenied,
		"other large requests are using the gateway's limits.request-memory (%d bytes); nothing was done, try again", pool.Total())
}

// startTrace leaves the path out of the span, since keys can be secrets.
func (x *exchange) startTrace(deviceName string) (context.Context, trace.Span) {
	header, method := x.request.Header, x.request.Method
	ctx, traced := tracing.Extract(x.request.Context(), strings.Join(header.Values("Traceparent"), ","), strings.Join(header.Values("Tracestate"), ","))
	parent := trace.SpanContextFromContext(ctx)
	if !slices.Contains(dataMethods, method) && method != http.MethodOptions {
		method = "_OTHER"
	}
	ctx, span := x.server.options.Tracer.Start(ctx, method, trace.WithSpanKind(trace.SpanKindServer), trace.WithAttributes(
		attribute.String("rpc.system", "restconf"), attribute.String("http.request.method", method),
		attribute.String("ncgw.device", shortened(deviceName)), attribute.String("user.name", x.user),
	))
	if !traced {
		parent = span.SpanContext()
	}
	x.origin = datastore.Origin{Source: txidlog.Restconf, Traced: traced, Author: txidlog.Author{
		User: x.user, TraceID: parent.TraceID().String(), ParentID: parent.SpanID().String(), TraceFlags: parent.TraceFlags().String(),
	}}
	traceparent, _ := tracing.Inject(ctx)
	x.reply.header().Set("Traceparent", traceparent)
	return ctx, span
}

// endTrace gives the span an error's tag alone, since messages can quote secret values.
func (x *exchange) endTrace(span trace.Span, deviceName string, outcome error) {
	span.SetAttributes(attribute.Int("http.response.status_code", x.reply.status), attribute.Bool("ncgw.forwarded", x.forwarded))
	if outcome != nil {
		first := datastore.FirstError(outcome)
		noteworthy := first.Tag == netconf.AccessDenied || first.Tag == netconf.TooBig || x.reply.status == http.StatusServiceUnavailable && first.Tag == netconf.ResourceDenied
		if noteworthy && !errors.As(outcome, new(*device.Refusal)) && x.server.refusals.Allow(x.user) {
			// The path that may follow can hold a secret key.
			reason, _, _ := strings.Cut(first.Error(), " /")
			x.server.options.Logger.Warn("request refused", "protocol", "restconf", "user", x.user, "device", shortened(deviceName),
				"client", x.request.RemoteAddr, "reason", reason, "trace-id", x.origin.TraceID)
		}
		outcome = errors.New(string(first.Tag))
	}
	tracing.End(span, outcome)
}

// shortened bounds a client's text in spans and log lines. It copies, so that a queued span holds no more.
func shortened(text string) string {
	return strings.Clone(strings.ToValidUTF8(text[:min(len(text), 128)], ""))
}
