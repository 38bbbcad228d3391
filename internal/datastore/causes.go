package datastore

import (
	"errors"

	"ncgw/internal/device"
	"ncgw/internal/netconf"
)

// Causes takes errors.Join apart, so that each part becomes an rpc-error.
func Causes(err error) (causes []error) {
	joined, ok := err.(interface{ Unwrap() []error }) //nolint:errorlint // only the outermost counts
	if !ok || errors.Is(err, device.ErrNoReply) {
		return []error{err}
	}
	for _, part := range joined.Unwrap() {
		causes = append(causes, Causes(part)...)
	}
	return causes
}

// FirstError returns the rpc-error that stands for any error of an operation.
func FirstError(err error) *netconf.Error {
	var own *netconf.Error
	var refusal *device.Refusal
	switch {
	case errors.As(err, &own):
		return own
	case errors.As(err, &refusal):
		return refusal.First
	default:
		return netconf.Errorf(netconf.Application, netconf.OperationFailed, "%v", err)
	}
}
