package cluster

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"
)

// settle lets nodes take parts of their plans in a random order, until none has any. It returns how many devices were released.
func settle(t *testing.T, random *rand.Rand, devices []string, v view) (released int) {
	nodes := slices.Sorted(maps.Keys(v.nodes))
	for steps, idle := 0, 0; idle < len(nodes); steps++ {
		if steps > 10_000 {
			t.Fatal("the nodes do not settle")
		}
		node := nodes[steps%len(nodes)]
		p := planFor(node, devices, v)
		if idle++; len(p.claim)+len(p.release) > 0 {
			idle = 0
		}
		for _, device := range p.claim[:random.IntN(len(p.claim)+1)] {
			v.owners[device] = ownerEntry{node: node}
		}
		for _, device := range p.release[:random.IntN(len(p.release)+1)] {
			delete(v.owners, device)
			released++
		}
	}
	return released
}

func TestOnlyAShareMoves(t *testing.T) {
	for seed := range uint64(200) {
		random := rand.New(rand.NewPCG(seed, 0))
		devices := make([]string, 1+random.IntN(40))
		for i := range devices {
			devices[i] = fmt.Sprint("r", i)
		}
		v := view{nodes: map[string]nodeEntry{"first": {}}, owners: map[string]ownerEntry{}}
		settle(t, random, devices, v)
		for range 12 {
			node := fmt.Sprint("n", random.IntN(6))
			_, leaves := v.nodes[node]
			if v.nodes[node] = (nodeEntry{}); leaves {
				delete(v.nodes, node)
				maps.DeleteFunc(v.owners, func(_ string, owner ownerEntry) bool { return owner.node == node })
			}
			released, counts := settle(t, random, devices, v), map[string]int{}
			for _, owner := range v.owners {
				counts[owner.node]++
			}
			// Whatever is released has to end up on the node that joins.
			if released != counts[node] || len(v.owners) != len(devices) {
				t.Fatalf("seed %d: %d of %d devices were released as %s came or went, to give %v", seed, released, len(devices), node, counts)
			}
			for name := range v.nodes {
				if over := counts[name] - len(devices)/len(v.nodes); over < 0 || over > 1 {
					t.Fatalf("seed %d: %d nodes have %v", seed, len(v.nodes), counts)
				}
			}
		}
	}
}

func TestNodesWithOtherDevicesReleaseNothing(t *testing.T) {
	v := view{
		nodes:  map[string]nodeEntry{"a": {announcement: announcement{Devices: "new"}}, "b": {announcement: announcement{Devices: "old"}}},
		owners: map[string]ownerEntry{"r1": {node: "a"}, "r2": {node: "a"}, "r3": {node: "a"}},
	}
	if got := fmt.Sprintf("%+v", planFor("a", []string{"r1", "r2", "r3", "r4"}, v)); got != "{claim:[] release:[] leftOver:[r4]}" {
		t.Error(got)
	}
}
