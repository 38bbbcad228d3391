package transactions_test

import (
	"sync/atomic"
	"testing"

	"ncgw/internal/simrouter"
	"ncgw/test/lab"
	"ncgw/test/rig"
)

func TestConditionIsJudgedUnderALockAfterAVendorRPC(t *testing.T) {
	t.Parallel()
	for name, released := range map[string]bool{"that released the client's lock": true, "that left it": false} {
		t.Run(name, func(t *testing.T) {
			router := rig.Simulator(t, simrouter.Options{WritableRunning: true, Config: simrouter.GenerateConfig(20)})
			client := rig.Start(t, rig.Simulated("r1", router.Addr())).Dial(t, "admin")
			var invoked, editedUnderLock atomic.Bool
			router.SetHook(func(call simrouter.Call) (fault simrouter.Fault) {
				switch call.Operation {
				case "vendor":
					invoked.Store(true)
					fault.Body = "<ok/>"
				case "lock":
					// A lock that is only acknowledged stands for one that the vendor RPC released.
					if released && !invoked.Load() {
						fault.Body = "<ok/>"
					}
				case "edit-config":
					holder, _ := router.Locks()
					editedUnderLock.Store(holder == call.SessionID)
				}
				return fault
			})
			const txid = ` xmlns:txid="urn:ietf:params:xml:ns:netconf:txid:1.0" txid:etag=`
			etag := client.RPC(`<get-config`+txid+`"?"><source><running/></source></get-config>`).Data().SelectAttrValue("etag", "")
			client.MustOK("<lock><target><running/></target></lock>")
			client.MustOK(`<vendor xmlns="urn:example"/>`)
			client.MustOK(lab.EditConfig("running", `<system xmlns="`+simrouter.Namespace+`"`+txid+`"`+etag+`"><hostname>new</hostname></system>`))
			if holder, _ := router.Locks(); !editedUnderLock.Load() || (holder == 0) != released {
				t.Errorf("edited under the lock: %v; its holder afterwards: %d", editedUnderLock.Load(), holder)
			}
		})
	}
}
