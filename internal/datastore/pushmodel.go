package datastore

import "ncgw/internal/netconf"

// pushShapes declare the state and the notifications of subscriptions, as far as
// filters and the encodings other than XML need them. CBOR has the values of enumerations.
var pushShapes = []string{`module ietf-yang-types {
	namespace "urn:ietf:params:xml:ns:yang:ietf-yang-types"; prefix yang;
	typedef xpath1.0 { type string; }
}`, `module ietf-subscribed-notifications {
	yang-version 1.1; namespace "` + netconf.SubscribedNS + `"; prefix sn;
	import ietf-yang-types { prefix yang; }
	identity encoding;
	identity encode-xml { base encoding; }
	identity encode-json { base encoding; }
	identity transport;
	identity reason;
	identity insufficient-resources { base reason; }
	identity no-such-subscription { base reason; }
	identity stream-unavailable { base reason; }
	identity unsupportable-volume { base reason; }
	grouping numbered { leaf id { type uint32; } }
	grouping explained { uses numbered; leaf reason { type identityref { base reason; } } }
	grouping terms { uses numbered;
		anydata stream-subtree-filter;
		leaf stream-xpath-filter { type yang:xpath1.0; }
		leaf stream { type string; }
		leaf replay-start-time { type string; }
		leaf stop-time { type string; }
		leaf transport { type identityref { base transport; } }
		leaf encoding { type identityref { base encoding; } }
	}
	notification replay-completed { uses numbered; }
	notification subscription-completed { uses numbered; }
	notification subscription-resumed { uses numbered; }
	notification subscription-suspended { uses explained; }
	notification subscription-terminated { uses explained; }
	notification subscription-started { uses terms; }
	notification subscription-modified { uses terms; }
	container streams { config false;
		list stream { key name;
			leaf name { type string; }
			leaf description { type string; }
			leaf replay-support { type empty; }
			leaf replay-log-creation-time { type string; }
			leaf replay-log-aged-time { type string; }
		}
	}
	container subscriptions { config false;
		list subscription { key id; uses terms;
			leaf configured-subscription-state { type enumeration { enum valid { value 1; } enum invalid; enum concluded; } }
			container receivers {
				list receiver { key name;
					leaf name { type string; }
					leaf sent-event-records { type uint64; }
					leaf excluded-event-records { type uint64; }
					leaf state { type enumeration { enum active { value 1; } enum suspended; enum connecting; enum disconnected; } }
				}
			}
		}
	}
}`, `module ietf-yang-push {
	yang-version 1.1; namespace "` + netconf.PushNS + `"; prefix yp;
	import ietf-subscribed-notifications { prefix sn; }
	import ietf-datastores { prefix ds; }
	import ietf-yang-types { prefix yang; }
	identity datastore-not-subscribable { base sn:reason; }
	identity period-unsupported { base sn:reason; }
	identity sync-too-big { base sn:reason; }
	identity update-too-big { base sn:reason; }
	identity unchanging-selection { base sn:reason; }
	grouping terms {
		leaf datastore { type identityref { base ds:datastore; } }
		anydata datastore-subtree-filter;
		leaf datastore-xpath-filter { type yang:xpath1.0; }
		container periodic { presence periodic; leaf period { type uint32; } leaf anchor-time { type string; } }
		container on-change { presence on-change;
			leaf dampening-period { type uint32; }
			leaf sync-on-start { type boolean; }
			leaf-list excluded-change { type enumeration { enum create; enum delete; enum insert; enum move; enum replace; } }
		}
	}
	augment /sn:subscriptions/sn:subscription { uses terms; }
	augment /sn:subscription-started { uses terms; }
	augment /sn:subscription-modified { uses terms; }
	notification push-update { leaf id { type uint32; } anydata datastore-contents; }
	notification push-change-update { leaf id { type uint32; }
		container datastore-changes {
			container yang-patch {
				leaf patch-id { type string; }
				list edit { key edit-id; ordered-by user;
					leaf edit-id { type string; }
					leaf operation { type enumeration { enum create; enum delete; enum insert; enum merge; enum move; enum replace; enum remove; } }
					leaf target { type string; }
					leaf point { type string; }
					leaf where { type enumeration { enum before; enum after; enum first; enum last; } }
					anydata value;
				}
			}
		}
		leaf incomplete-update { type empty; }
	}
}`, `module ietf-netconf-txid-yang-push {
	yang-version 1.1; namespace "` + netconf.TxidPushNS + `"; prefix txid-yp;
	import ietf-subscribed-notifications { prefix sn; }
	import ietf-yang-push { prefix yp; }
	augment /sn:subscriptions/sn:subscription { leaf with-etag { type boolean; } leaf with-last-modified { type boolean; } }
	augment /yp:push-change-update/yp:datastore-changes/yp:yang-patch { leaf etag-value { type string; } leaf last-modified-value { type string; } }
}`, `module ietf-yp-notification {
	yang-version 1.1; namespace "` + netconf.EnvelopeNS + `"; prefix iypn;
	import ietf-subscribed-notifications { prefix sn; }
	augment /sn:subscriptions { leaf enable-notification-envelope { type boolean; } }
}`, `module ietf-subscribed-notif-receivers {
	yang-version 1.1; namespace "` + netconf.ReceiversNS + `"; prefix snr;
	import ietf-subscribed-notifications { prefix sn; }
	augment /sn:subscriptions { container receiver-instances { list receiver-instance { key name; leaf name { type string; } } } }
	augment /sn:subscriptions/sn:subscription/sn:receivers/sn:receiver { leaf receiver-instance-ref { type string; } }
}`, `module ietf-udp-notif-transport {
	yang-version 1.1; namespace "` + netconf.UDPNotifNS + `"; prefix unt;
	import ietf-subscribed-notifications { prefix sn; }
	import ietf-subscribed-notif-receivers { prefix snr; }
	identity udp-notif { base sn:transport; }
	identity encode-cbor { base sn:encoding; }
	augment /sn:subscriptions/snr:receiver-instances/snr:receiver-instance {
		container udp-notif-receiver {
			leaf remote-address { type string; }
			leaf remote-port { type uint16; }
			leaf local-address { type string; }
			leaf local-port { type uint16; }
			container dtls { presence dtls; }
			leaf enable-segmentation { type boolean; }
			leaf max-segment-size { type uint16; }
		}
	}
}`, `module ietf-netconf-notifications {
	namespace "` + netconf.EventsNS + `"; prefix ncn;
	notification netconf-config-change {
		container changed-by { leaf server { type empty; } leaf username { type string; } leaf session-id { type uint32; } }
		leaf datastore { type enumeration { enum running; enum startup; } }
		list edit {
			leaf target { type instance-identifier; }
			leaf operation { type enumeration { enum merge; enum replace; enum create; enum delete; enum remove; } }
		}
	}
}`}

// oldStreamsShape is the list of streams of RFC 5277, which has no official module.
const oldStreamsShape = `module nc-notifications {
	namespace "` + netconf.StreamsNS + `"; prefix manageEvent;
	container netconf { config false;
		container streams {
			list stream { key name;
				leaf name { type string; }
				leaf description { type string; }
				leaf replaySupport { type boolean; }
				leaf replayLogCreationTime { type string; }
				leaf replayLogAgedTime { type string; }
			}
		}
	}
}`
