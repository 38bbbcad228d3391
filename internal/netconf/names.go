// Package netconf is the NETCONF wire: framing (RFC 6242), and hellos, envelopes
// and errors (RFC 6241). It knows nothing of data models or of SSH.
package netconf

// Namespaces.
const (
	BaseNS         = "urn:ietf:params:xml:ns:netconf:base:1.0"
	YANGNS         = "urn:ietf:params:xml:ns:yang:1"
	NotificationNS = "urn:ietf:params:xml:ns:netconf:notification:1.0"
	StreamsNS      = "urn:ietf:params:xml:ns:netmod:notification"
	PartialLockNS  = "urn:ietf:params:xml:ns:netconf:partial-lock:1.0"
	TxidNS         = "urn:ietf:params:xml:ns:netconf:txid:1.0"

	moduleNS           = "urn:ietf:params:xml:ns:yang:"
	CompareNS          = moduleNS + "ietf-nmda-compare"
	DatastoresNS       = moduleNS + "ietf-datastores"
	EventsNS           = moduleNS + "ietf-netconf-notifications"
	ExternalTxidNS     = moduleNS + "ietf-external-transaction-id"
	LibraryNS          = moduleNS + "ietf-yang-library"
	MonitoringNS       = moduleNS + "ietf-netconf-monitoring"
	NMDANS             = moduleNS + "ietf-netconf-nmda"
	PrivateCandidateNS = moduleNS + "ietf-netconf-private-candidate"
	PushNS             = moduleNS + "ietf-yang-push"
	TxidPushNS         = moduleNS + "ietf-netconf-txid-yang-push"
	ReceiversNS        = "urn:ietf:params:xml:ns:yang:ietf-subscribed-notif-receivers"
	UDPNotifNS         = "urn:ietf:params:xml:ns:yang:ietf-udp-notif-transport"
	EnvelopeNS         = moduleNS + "ietf-yp-notification"
	SubscribedNS       = moduleNS + "ietf-subscribed-notifications"
	TxidModuleNS       = moduleNS + "ietf-netconf-txid"
	WithDefaultsNS     = moduleNS + "ietf-netconf-with-defaults"
)

// Capabilities, without parameters.
const (
	Base10 = "urn:ietf:params:netconf:base:1.0"
	Base11 = "urn:ietf:params:netconf:base:1.1"

	capability           = "urn:ietf:params:netconf:capability:"
	CapCandidate         = capability + "candidate:1.0"
	CapConfirmedCommit10 = capability + "confirmed-commit:1.0"
	CapConfirmedCommit11 = capability + "confirmed-commit:1.1"
	CapPrivateCandidate  = capability + "private-candidate:1.0"
	CapRollbackOnError   = capability + "rollback-on-error:1.0"
	CapStartup           = capability + "startup:1.0"
	CapValidate10        = capability + "validate:1.0"
	CapValidate11        = capability + "validate:1.1"
	CapXPath             = capability + "xpath:1.0"
	CapInterleave        = capability + "interleave:1.0"
	CapLibrary10         = capability + "yang-library:1.0"
	CapLibrary11         = capability + "yang-library:1.1"
	CapNotification      = capability + "notification:1.0"
	CapTxid              = capability + "txid:1.0"
	CapTxidEtag          = capability + "txid:etag:1.0"
	CapWithDefaults      = capability + "with-defaults:1.0"
	CapWritableRunning   = capability + "writable-running:1.0"
)

const xmlDeclaration = `<?xml version="1.0" encoding="UTF-8"?>` + "\n"

// RestconfPushNS is that of RFC 8650.
const RestconfPushNS = "urn:ietf:params:xml:ns:yang:ietf-restconf-subscribed-notifications"
