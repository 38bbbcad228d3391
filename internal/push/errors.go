package push

import (
	"errors"
	"strings"

	"github.com/beevik/etree"

	"ncgw/internal/netconf"
)

// An identity is an error or a reason of RFC 8639 or RFC 8641, after its module's name.
type identity string

const (
	subscribedModule = "ietf-subscribed-notifications:"
	pushModule       = "ietf-yang-push:"

	dscpUnavailable       identity = subscribedModule + "dscp-unavailable"
	encodingUnsupported   identity = subscribedModule + "encoding-unsupported"
	filterUnsupported     identity = subscribedModule + "filter-unsupported"
	insufficientResources identity = subscribedModule + "insufficient-resources"
	noSuchSubscription    identity = subscribedModule + "no-such-subscription"
	replayUnsupported     identity = subscribedModule + "replay-unsupported"
	streamUnavailable     identity = subscribedModule + "stream-unavailable"
	unsupportableVolume   identity = subscribedModule + "unsupportable-volume"

	notSubscribable     identity = pushModule + "datastore-not-subscribable"
	noSuchResync        identity = pushModule + "no-such-subscription-resync"
	onChangeUnsupported identity = pushModule + "on-change-unsupported"
	periodUnsupported   identity = pushModule + "period-unsupported"
	syncTooBig          identity = pushModule + "sync-too-big"
	updateTooBig        identity = pushModule + "update-too-big"
	syncUnsupported     identity = pushModule + "on-change-sync-unsupported"
	unchangingSelection identity = pushModule + "unchanging-selection"
)

// tag follows RFC 8640, section 7.
func (i identity) tag() netconf.ErrorTag {
	switch i {
	case insufficientResources:
		return netconf.ResourceDenied
	case replayUnsupported, onChangeUnsupported, syncUnsupported:
		return netconf.OperationNotSupported
	default:
		return netconf.InvalidValue
	}
}

func (i identity) reasonXML() string {
	if name, ok := strings.CutPrefix(string(i), pushModule); ok {
		return `<reason xmlns:yp="` + netconf.PushNS + `">yp:` + name + "</reason>"
	}
	return `<reason xmlns:sn="` + netconf.SubscribedNS + `">sn:` + strings.TrimPrefix(string(i), subscribedModule) + "</reason>"
}

func refuse(why identity, format string, args ...any) *netconf.Error {
	return netconf.Errorf(netconf.Application, why.tag(), format, args...).WithAppTag(string(why))
}

func badParameter(tag netconf.ErrorTag, name, format string, args ...any) *netconf.Error {
	return netconf.Errorf(netconf.Protocol, tag, format, args...).WithInfo("bad-element", name)
}

// unserved marks the refusal of something that a device may be able to do.
type unserved struct{ refusal *netconf.Error }

func (u unserved) Error() string { return u.refusal.Error() }
func (u unserved) Unwrap() error { return u.refusal }

// Unserved reports whether a request was refused only because it is beyond the gateway.
func Unserved(err error) bool { return errors.As(err, new(unserved)) }

// NoSuchSubscription is the error for an id that is not the caller's to use in an operation.
func NoSuchSubscription(operation string, id uint32) error {
	why := noSuchSubscription
	if operation == "resync-subscription" {
		why = noSuchResync
	}
	return refuse(why, "there is no subscription %d that this request may use", id)
}

// badFilter turns what is wrong with a filter into the RFC's error, and leaves other errors alone.
func badFilter(err error) error {
	if own, ok := err.(*netconf.Error); ok && own.AppTag == "" && (own.Tag == netconf.InvalidValue || own.Tag == netconf.ResourceDenied) { //nolint:errorlint // a device's refusal wraps one too
		return refuse(filterUnsupported, "%s", own.Message)
	}
	return err
}

// withHints adds the error-info that tells how an operation might succeed.
func withHints(err error, operation string, p Params, settings settings) error {
	own, ok := errors.AsType[*netconf.Error](err)
	if !ok {
		return err
	}
	target, namespace := "datastore", netconf.PushNS
	if p.isStream() {
		target, namespace = "stream", netconf.SubscribedNS
	}
	info := etree.NewElement(operation + "-" + target + "-error-info")
	info.CreateAttr("xmlns", namespace)
	switch identity(own.AppTag) {
	case periodUnsupported:
		info.CreateElement("period-hint").SetText(centiseconds(settings.MinPeriod))
	case filterUnsupported:
		info.CreateElement("filter-failure-hint").SetText(own.Message)
	default:
		return err
	}
	own.Info = append(own.Info, info)
	return err
}
