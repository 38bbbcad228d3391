package library

import "slices"

const (
	subscribed = "ietf-subscribed-notifications"
	push       = "ietf-yang-push"
	txidPush   = "ietf-netconf-txid-yang-push"
	events     = "ietf-netconf-notifications"
	envelope   = "ietf-yp-notification"

	// These are only imported.
	interfaces       = "ietf-interfaces"
	ip               = "ietf-ip"
	networkInstance  = "ietf-network-instance"
	schemaMount      = "ietf-yang-schema-mount"
	pushCapabilities = "ietf-notification-capabilities"
)

// configurable are the standards that may define configuration on a device.
var configurable = names{acm, inetTypes, yangTypes, subscribed, push, interfaces, ip, networkInstance}

// addSubscriptions keeps a device's own modules, since it serves whatever the gateway cannot.
func (l *Library) addSubscriptions(adds Additions) {
	extend := func(name string, features ...string) {
		if l.implemented(name) == nil {
			l.implement(name)
		}
		module := l.implemented(name)
		for _, feature := range features {
			if !slices.Contains(module.Features, feature) {
				module.Features = append(slices.Clip(module.Features), feature)
			}
		}
	}
	extend(subscribed, "encode-xml", "subtree", "xpath")
	extend(push)
	if adds.ChangeLog {
		extend(subscribed, "replay")
		extend(push, "on-change")
		extend(events)
	}
	if adds.Txid {
		extend(txidPush)
	}
	if adds.Envelope {
		extend(envelope, "hostname-sequence-number")
	}
}
