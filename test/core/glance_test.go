package core_test

import (
	"testing"

	"ncgw/internal/simrouter"
	"ncgw/test/lab"
	"ncgw/test/rig"
)

func TestAnAuditOfAnEvictedTreeLoadsItOnlyForAChange(t *testing.T) {
	t.Parallel()
	audited, other := startRouter(t, simrouter.Options{WritableRunning: true}), startRouter(t, simrouter.Options{WritableRunning: true})
	gateway := rig.StartWith(t, rig.Options{YAML: "limits: {tree-memory: 1KiB}", Devices: []rig.Device{rig.Simulated("r0", audited.Addr()), rig.Simulated("r1", other.Addr())}})
	readShadow(gateway.Dial(t, "admin@r1"))
	audit := func(reads int, finding string) {
		t.Helper()
		before, confirmed := audited.fullReads(), gateway.Status().LastFullRead
		lab.Contains(t, gateway.Run("sync", "--device", "r0", "--json").Stdout, finding)
		lab.Equal(t, "full reads", audited.fullReads()-before, reads)
		lab.Equal(t, "the shadow is confirmed", gateway.Status().LastFullRead.After(confirmed), true)
	}
	audit(1, `"changed":false`)
	audited.DropEvents(true)
	must(t, audited.Edit("someone", route(1, "<metric>77</metric>")))
	audit(2, `"changes":1`)
	audit(1, `"changed":false`)

	// Other bytes for the same data cost a second read only once.
	audited.fail("get-config", simrouter.Fault{Body: "<data>\n" + audited.Running().XML() + "</data>"})
	audit(2, `"changed":false`)
	audited.setFault(nil)
	audit(1, `"changed":false`)
}
