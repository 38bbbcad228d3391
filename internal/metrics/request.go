package metrics

import (
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/metric"

	"ncgw/internal/device"
	"ncgw/internal/netconf"
)

// Protocol is the way in which a client came.
type Protocol string

// A login on an HTTP listener counts as HTTP, whatever it was for.
const (
	Netconf  Protocol = "netconf"
	Restconf Protocol = "restconf"
	HTTP     Protocol = "http"
)

func (p Protocol) label() attribute.KeyValue { return attribute.String("protocol", string(p)) }

const outcomeKey = attribute.Key("outcome")

// The values of outcomeKey.
const (
	succeeded       = "ok"
	failed          = "error"
	denied          = "denied"
	conflict        = "conflict"
	failedCondition = "failed-condition"
	rejected        = "rejected"
	unavailable     = "unavailable"
	unknown         = "unknown"
)

// namedOperations have series of their own. Clients can make up any number of others.
var namedOperations = []string{
	"get", "get-config", "get-data", "get-schema", "compare",
	"edit-config", "edit-data", "copy-config", "delete-config", "validate", "commit", "cancel-commit", "discard-changes", "update",
	"lock", "unlock", "partial-lock", "partial-unlock", "close-session", "kill-session",
	"create-subscription", "establish-subscription", "modify-subscription", "delete-subscription", "kill-subscription", "resync-subscription",
	"GET", "HEAD", "OPTIONS", "POST", "PUT", "PATCH", "DELETE",
}

func namedOperation(name string) string {
	if at := slices.Index(namedOperations, name); at >= 0 {
		return namedOperations[at] // name could keep a whole request in memory
	}
	return "other"
}

type requestKind struct {
	protocol                   Protocol
	operation, answer, outcome string
}

type requestLabels struct {
	count             []metric.AddOption
	duration, latency []metric.RecordOption
}

// knownLabels takes no value that a client chose. Making a set of labels costs more than counting.
var knownLabels sync.Map

func labelsOf(kind requestKind) *requestLabels {
	if labels, ok := knownLabels.Load(kind); ok {
		return labels.(*requestLabels)
	}
	protocol, operation, answer := kind.protocol.label(), attribute.String("operation", kind.operation), attribute.String("answer", kind.answer)
	labels := &requestLabels{
		count:    []metric.AddOption{metric.WithAttributes(protocol, operation, answer, outcomeKey.String(kind.outcome))},
		duration: []metric.RecordOption{metric.WithAttributes(protocol, operation, answer)},
		latency:  []metric.RecordOption{metric.WithAttributes(operation)},
	}
	knownLabels.Store(kind, labels)
	return labels
}

// Request is a client's request that has been answered.
type Request struct {
	Protocol Protocol
	// Operation is an RPC's local name or an HTTP method. Like Device, it may be any text.
	Operation, Device string
	// Forwarded says that the device gave the answer, and not the gateway.
	Forwarded bool
	Began     time.Time
	// Err is nil for a success, and otherwise the error as internal/datastore returned it.
	Err error
}

// CountRequest counts a request that ends now.
func (m *Metrics) CountRequest(request Request) {
	if m == nil {
		return
	}
	answer, outcome := "shadow", outcomeOf(request.Err)
	if request.Forwarded {
		answer = "forwarded"
	}
	labels := labelsOf(requestKind{request.Protocol, namedOperation(request.Operation), answer, outcome})
	m.requests.Add(context.Background(), 1, labels.count...)
	m.duration.Record(context.Background(), time.Since(request.Began).Seconds(), labels.duration...)
	if d, ok := m.devices.Load(request.Device); ok {
		d.(*Device).countOutcome(outcome)
	}
}

func outcomeOf(err error) string {
	own, ours := errors.AsType[*netconf.Error](err)
	switch {
	case err == nil:
		return succeeded
	case !ours && errors.As(err, new(*device.Refusal)):
		return rejected
	case !ours && errors.Is(err, device.ErrNoReply):
		return unavailable
	case !ours:
		return failed
	case own.AppTag == netconf.OutcomeUnknown:
		return unknown
	case own.AppTag == netconf.DeviceUnreachable, own.AppTag == "out-of-sync":
		return unavailable
	case own.Tag == netconf.AccessDenied:
		return denied
	case own.IsConflict():
		return conflict
	case own.IsFailedCondition():
		return failedCondition
	default:
		return failed
	}
}
