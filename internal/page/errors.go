package page

import "ncgw/internal/netconf"

const appTagPrefix = "ietf-list-pagination:"

func invalid(format string, args ...any) *netconf.Error {
	return netconf.Errorf(netconf.Application, netconf.InvalidValue, format, args...)
}

// CursorNotFound is the error for a cursor that leads nowhere, such as one whose
// snapshot has expired.
func CursorNotFound(why string) *netconf.Error {
	return invalid("the cursor leads nowhere: %s; start again without it", why).WithAppTag(appTagPrefix + "cursor-not-found")
}

// SnapshotNotSupported is the error for a target of which no snapshot is taken.
func SnapshotNotSupported(why string) *netconf.Error {
	return invalid("there can be no snapshot: %s", why).WithAppTag("ietf-list-pagination-snapshot:snapshot-not-supported")
}

func localeUnavailable(locale string) *netconf.Error {
	return invalid("the locale %.40q is not known; write it like sv_SE or sv-SE", locale).WithAppTag(appTagPrefix + "locale-unavailable")
}

func offsetOutOfRange(offset, entries int) *netconf.Error {
	return invalid("the offset is %d, but there are only %d entries", offset, entries).WithAppTag(appTagPrefix + "offset-out-of-range")
}

func givenUp(cause error) *netconf.Error {
	return netconf.Errorf(netconf.Application, netconf.OperationFailed, "the page was given up: %v", cause)
}
