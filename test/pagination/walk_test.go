package pagination

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"ncgw/internal/simrouter"
	"ncgw/test/lab"
	"ncgw/test/rig"
)

const simRoutes = "/sim:routes/sim:route"

func editRoute(operation string, number, metric int) string {
	leaves := fmt.Sprintf("<metric>%d</metric>", metric)
	if operation == "remove" {
		leaves = ""
	}
	return lab.EditConfig("running", fmt.Sprintf(`<routes xmlns=%q><route nc:operation=%q><vrf>default</vrf><prefix>%s</prefix>%s</route></routes>`,
		simrouter.Namespace, operation, simrouter.RoutePrefix(number), leaves))
}

func TestWalkWhileOthersWrite(t *testing.T) {
	t.Parallel()
	const entries = 300
	device := rig.Simulator(t, simrouter.Options{Config: simrouter.GenerateConfig(entries), WritableRunning: true})
	gateway := rig.Start(t, rig.Simulated("r1", device.Addr()))
	reader, writer := gateway.Dial(t, "viewer"), gateway.Dial(t, "operator")
	random := rand.New(rand.NewPCG(1, 2))
	added := entries
	for _, parameters := range [][]string{{"limit=30"}, {"limit=30", "sort-by=metric"}, {"limit=30", "sort-by=metric", "direction=backwards"}} {
		all := func() []string { return texts(reader.RPC(getConfig("running")(simRoutes)), ".//prefix") }
		before := all()
		seen := walk(reader, getConfig("running"), simRoutes, "route", "prefix", func() {
			added++
			writer.MustOK(editRoute("create", added, 1+random.IntN(100)))
			writer.MustOK(editRoute("remove", random.IntN(added), 0))
		}, parameters...)
		after := all()
		if slices.Equal(before, after) || len(slices.Compact(slices.Sorted(slices.Values(seen)))) != len(seen) {
			t.Errorf("%v: nothing changed, or an entry came twice", parameters)
		}
		for _, prefix := range before {
			if slices.Contains(after, prefix) && !slices.Contains(seen, prefix) {
				t.Errorf("%v: %s was there throughout, and was left out", parameters, prefix)
			}
		}
	}
}

func TestCursorsAndTxids(t *testing.T) {
	t.Parallel()
	device := rig.Simulator(t, simrouter.Options{Config: simrouter.GenerateConfig(20), WritableRunning: true})
	gateway := rig.Start(t, rig.Simulated("r1", device.Addr()), rig.Simulated("r2", device.Addr()))
	client, read := gateway.Dial(t, "admin@r1"), getConfig("running")

	first := client.RPC(withEtag(read(simRoutes, "sort-by=metric", "limit=2"), "?"))
	etag, next := first.Data().SelectAttrValue("etag", ""), "cursor="+annotation(first, "route", "next")
	lab.Equal(t, "an entry's etag", find(first, ".//route")[1].SelectAttrValue("etag", absent), etag)
	lab.Equal(t, "an unchanged page", client.RPC(withEtag(read(simRoutes, "limit=2"), etag)).Data().SelectAttrValue("etag", ""), "=")
	lab.Equal(t, "txids on get", client.RPC(withEtag(get(simRoutes, "limit=2"), "?")).Data().SelectAttrValue("etag", absent), absent)
	lab.Equal(t, "device sessions for pages of configuration", device.Sessions(), 2)

	client.MustOK(editRoute("merge", 1, 2000))
	pruned := client.RPC(withEtag(read(simRoutes, "limit=2"), etag))
	lab.Equal(t, "what changed in a page", joined(pruned, ".//metric"), "2000")
	client.MustOK(editRoute("remove", 2, 0))

	gateway.Stop()
	gateway.Start()
	client = gateway.Dial(t, "viewer@r1")
	lab.Equal(t, "after a restart, with its entry gone", joined(client.RPC(read(simRoutes, "sort-by=metric", "limit=2", next)), ".//metric"), "4 5")
	lab.Equal(t, "in another datastore", failure(client.RPC(getConfig("candidate")(simRoutes, "sort-by=metric", next))), notFound)
	lab.Equal(t, "on another device", failure(gateway.Dial(t, "viewer@r2").RPC(read(simRoutes, "sort-by=metric", next))), notFound)
}
