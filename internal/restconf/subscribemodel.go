package restconf

import (
	"sync"

	"ncgw/internal/netconf"
	"ncgw/internal/schema"
)

// subscriptionModel declares the operations of RFC 8650 and the hints in their errors,
// as far as JSON needs that. Package push judges the values.
var subscriptionModel = sync.OnceValue(func() *schema.Schema {
	return schema.Compile(`module ietf-subscribed-notifications {
	yang-version 1.1; namespace "`+netconf.SubscribedNS+`"; prefix sn;
	grouping numbered { leaf id { type uint32; } }
	grouping modifiable {
		leaf stream-filter-name { type string; }
		anydata stream-subtree-filter;
		leaf stream-xpath-filter { type string; }
		leaf stop-time { type string; }
	}
	rpc establish-subscription {
		input { uses modifiable;
			leaf stream { type string; }
			leaf replay-start-time { type string; }
			leaf dscp { type uint8; }
			leaf encoding { type string; }
		}
		output { uses numbered; leaf replay-start-time-revision { type string; } }
	}
	rpc modify-subscription { input { uses numbered; uses modifiable; } }
	rpc delete-subscription { input { uses numbered; } }
	rpc kill-subscription { input { uses numbered; } }
}`, `module ietf-yang-push {
	yang-version 1.1; namespace "`+netconf.PushNS+`"; prefix yp;
	import ietf-subscribed-notifications { prefix sn; }
	grouping modifiable {
		leaf datastore { type string; }
		leaf selection-filter-ref { type string; }
		anydata datastore-subtree-filter;
		leaf datastore-xpath-filter { type string; }
		container periodic { presence periodic; leaf period { type uint32; } leaf anchor-time { type string; } }
		container on-change { presence on-change;
			leaf dampening-period { type uint32; }
			leaf sync-on-start { type boolean; }
			leaf-list excluded-change { type string; }
		}
	}
	augment /sn:establish-subscription/sn:input { uses modifiable; }
	augment /sn:modify-subscription/sn:input { uses modifiable; }
	rpc resync-subscription { input { leaf id { type uint32; } } }
	container establish-subscription-datastore-error-info { leaf period-hint { type uint32; } }
	container modify-subscription-datastore-error-info { leaf period-hint { type uint32; } }
}`, `module ietf-netconf-txid-yang-push {
	yang-version 1.1; namespace "`+netconf.TxidPushNS+`"; prefix txid-yp;
	import ietf-subscribed-notifications { prefix sn; }
	grouping txids { leaf with-etag { type boolean; } leaf with-last-modified { type boolean; } }
	augment /sn:establish-subscription/sn:input { uses txids; }
	augment /sn:modify-subscription/sn:input { uses txids; }
}`, `module ietf-restconf-subscribed-notifications {
	yang-version 1.1; namespace "`+netconf.RestconfPushNS+`"; prefix rsn;
	import ietf-subscribed-notifications { prefix sn; }
	augment /sn:establish-subscription/sn:output { leaf uri { type string; } }
}`)
})
