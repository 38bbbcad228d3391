package restconf

import (
	"cmp"
	"errors"
	"net/http"
	"slices"

	"ncgw/internal/datastore"
	"ncgw/internal/device"
	"ncgw/internal/netconf"
	"ncgw/internal/xmlscan"
)

// statusError is an error whose tag does not tell its status.
type statusError struct {
	status int
	cause  *netconf.Error
}

func (e *statusError) Error() string { return e.cause.Error() }
func (e *statusError) Unwrap() error { return e.cause }

func refuse(status int, tag netconf.ErrorTag, format string, args ...any) error {
	return &statusError{status, netconf.Errorf(netconf.Protocol, tag, format, args...)}
}

func notFound(format string, args ...any) error {
	return refuse(http.StatusNotFound, netconf.InvalidValue, format, args...)
}

func invalid(format string, args ...any) error {
	return netconf.Errorf(netconf.Protocol, netconf.InvalidValue, format, args...)
}

// statusByTag is the table in section 7 of RFC 8040. Any other tag gives 500.
var statusByTag = map[netconf.ErrorTag]int{
	netconf.InvalidValue: 400, netconf.MalformedMessage: 400, netconf.MissingAttribute: 400, netconf.BadAttribute: 400, netconf.UnknownAttribute: 400,
	netconf.MissingElement: 400, netconf.BadElement: 400, netconf.UnknownElement: 400, netconf.UnknownNamespace: 400,
	netconf.AccessDenied: 403,
	netconf.InUse:        409, netconf.LockDenied: 409, netconf.ResourceDenied: 409, netconf.DataExists: 409, netconf.DataMissing: 409,
	netconf.TooBig:                413,
	netconf.OperationNotSupported: 501,
}

const noSuchSubscription = "ietf-subscribed-notifications:no-such-subscription"

var statusByAppTag = map[string]int{
	"ietf-list-pagination:offset-out-of-range":             416,
	"ietf-list-pagination:cursor-not-found":                404,
	"ietf-list-pagination:locale-unavailable":              501,
	"ietf-list-pagination-snapshot:snapshot-not-supported": 501,
	noSuchSubscription:                                     404,
	"ietf-yang-push:no-such-subscription-resync":           404,
	netconf.PreconditionFailed:                             412,
	netconf.OutcomeUnknown:                                 500,
	netconf.DeviceUnreachable:                              503,
	netconf.NotRecorded:                                    503,
	netconf.SessionsExhausted:                              503,
}

func (x *exchange) statusOf(err error) int {
	first := datastore.FirstError(err)
	switch given, isGiven := errors.AsType[*statusError](err); {
	case isGiven:
		return given.status
	case errors.Is(err, datastore.ErrAbsent):
		return http.StatusNotFound
	case errors.Is(err, datastore.ErrReplaced), datastore.IsDismissal(err):
		return http.StatusServiceUnavailable
	case first.Tag == netconf.TooBig && x.request.ContentLength == 0:
		return http.StatusBadRequest // the reply is
	}
	status := cmp.Or(statusByAppTag[first.AppTag], statusByTag[first.Tag])
	if status == 0 && x.edits && blamesData(err) {
		return http.StatusPreconditionFailed
	}
	return cmp.Or(status, http.StatusInternalServerError)
}

// blamesData reports whether a write was refused for what it holds, as for a must, and left nothing behind.
// RFC 7950, section 15, gives each such operation-failed an app-tag.
func blamesData(err error) bool {
	first := datastore.FirstError(err)
	isDevices := !errors.As(err, new(*netconf.Error)) && errors.As(err, new(*device.Refusal))
	return first.Tag == netconf.OperationFailed && len(datastore.Causes(err)) == 1 &&
		(first.AppTag == datastore.NotApplied || isDevices && (first.AppTag != "" || first.Path != ""))
}

func (x *exchange) fail(err error) {
	if x.reply.status == http.StatusOK {
		// These were set for a reply that did not come about.
		x.reply.header().Del("ETag")
		x.reply.header().Del("Last-Modified")
	}
	// A failure here is that of the connection.
	_ = x.sendDocument(x.failing(err), `<errors xmlns="`+restconfNS+`">`+x.errorList(err)+"</errors>")
}

// failing sets the headers for an error, and returns its status.
func (x *exchange) failing(err error) int {
	status := x.statusOf(err)
	if status == http.StatusServiceUnavailable {
		x.reply.header().Set("Retry-After", "1")
	}
	return status
}

// errorList returns the <error> elements for what the user may see of an error.
func (x *exchange) errorList(err error) (xml string) {
	var rpcErrors []byte
	for _, cause := range datastore.Causes(err) {
		refusal, isRefusal := errors.AsType[*device.Refusal](cause)
		switch {
		case x.client == nil:
			rpcErrors = datastore.FirstError(cause).Append(rpcErrors)
		case isRefusal && !errors.As(cause, new(*netconf.Error)):
			rpcErrors = append(rpcErrors, x.client.TellRefusal(refusal)...)
		default:
			told := x.client.Tell(*datastore.FirstError(cause))
			rpcErrors = told.Append(rpcErrors)
		}
	}
	reply, _ := xmlscan.Parse([]byte(`<rpc-reply xmlns="`+netconf.BaseNS+`">`+string(rpcErrors)+"</rpc-reply>"), xmlscan.Options{Lenient: true})
	for _, rpcError := range reply.All("rpc-error") {
		if rpcError.Child("error-severity").Value() != "warning" {
			xml += errorFor(rpcError)
		}
	}
	return cmp.Or(xml, errorFor(&xmlscan.Element{}))
}

func errorFor(rpcError *xmlscan.Element) string {
	value := func(name string) string { return rpcError.Child(name).Value() }
	layer, tag := value("error-type"), cmp.Or(value("error-tag"), string(netconf.OperationFailed))
	if !slices.Contains([]string{"transport", "rpc", "protocol"}, layer) {
		layer = string(netconf.Application)
	}
	xml := []byte("<error>" + xmlscan.Leaf("error-type", layer) + xmlscan.Leaf("error-tag", tag) +
		xmlscan.OptionalLeaf("error-app-tag", value("error-app-tag")))
	if path := value("error-path"); path != "" && path != "/" {
		xml = append(xml, "<error-path"...)
		for _, binding := range rpcError.Child("error-path").Scope.UsedBy(path) {
			xml = xmlscan.AppendBinding(xml, binding)
		}
		xml = append(xmlscan.AppendText(append(xml, '>'), path), "</error-path>"...)
	}
	// Ansible fails on an error without a message.
	xml = append(xml, xmlscan.Leaf("error-message", cmp.Or(value("error-message"), tag))...)
	if info := rpcError.Child("error-info"); info != nil && len(info.Children) > 0 {
		xml = append(xml, "<error-info>"...)
		for _, detail := range info.Children {
			xml = xmlscan.AppendElement(xml, detail)
		}
		xml = append(xml, "</error-info>"...)
	}
	return string(xml) + "</error>"
}
