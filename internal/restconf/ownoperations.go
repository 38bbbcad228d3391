package restconf

import (
	"context"
	"slices"
	"sync"

	"ncgw/internal/netconf"
	"ncgw/internal/schema"
)

// operationsModel declares the operations that the gateway serves itself and the hints in
// their errors, as far as JSON needs that. The values are judged later.
var operationsModel = sync.OnceValue(func() *schema.Schema {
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
}`, `module ietf-nmda-compare {
	yang-version 1.1; namespace "`+netconf.CompareNS+`"; prefix cmp;
	rpc compare {
		input {
			leaf source { type string; }
			leaf target { type string; }
			leaf all { type empty; }
			leaf report-origin { type empty; }
			anydata subtree-filter;
			leaf xpath-filter { type string; }
		}
		output {
			leaf no-matches { type empty; }
			container differences {
				container yang-patch {
					leaf patch-id { type string; }
					leaf comment { type string; }
					list edit { key edit-id; ordered-by user;
						`+patchEditLeaves+`
						anydata source-value;
					}
				}
			}
		}
	}
}`, `module ietf-netconf-txid-nmda-compare {
	yang-version 1.1; namespace "urn:ietf:params:xml:ns:yang:ietf-netconf-txid-nmda-compare"; prefix txid-cmp;
	import ietf-nmda-compare { prefix cmp; }
	augment /cmp:compare/cmp:input { leaf with-etag { type boolean; } leaf with-last-modified { type boolean; } }
	augment /cmp:compare/cmp:output/cmp:differences/cmp:yang-patch/cmp:edit {
		container most-recent { leaf etag-value { type string; } leaf last-modified-value { type string; } }
	}
}`)
})

// ownOperations returns those that are switched on for the device.
func (x *exchange) ownOperations() ([]*schema.Operation, error) {
	all, err := operationsModel().Operations(operationsModel().Root)
	return slices.DeleteFunc(all, func(operation *schema.Operation) bool {
		if operation.Node.Name == "compare" {
			return !x.client.Adds().Compare
		}
		return !x.client.Adds().Subscriptions
	}), err
}

func (x *exchange) ownRPC(ctx context.Context, operation *schema.Operation) error {
	if allowed, err := x.admitCall(); !allowed {
		return err
	}
	input, given, err := x.inputOf(operation)
	switch {
	case err != nil:
		return err
	case input.Local == "compare":
		return x.compare(ctx, operation, input)
	}
	return x.subscriptionRPC(ctx, operation, input, given)
}
