package cluster

import (
	"cmp"
	"hash/fnv"
	"maps"
	"slices"
)

// A plan is one node's next steps. Each node makes its own, from the same keys.
type plan struct {
	claim, release []string
	// leftOver has no owner, and there may be no other node that has it in its configuration.
	leftOver []string
}

// planFor gives the nodes equal shares. Only a node with more than its share releases any, so no
// device moves between two that stay.
func planFor(self string, devices []string, v view) (p plan) {
	held := make(map[string]int)
	alike := true
	for name, node := range v.nodes {
		if !node.Draining {
			held[name], alike = 0, alike && node.Devices == v.nodes[self].Devices
		}
	}
	if _, active := held[self]; !active {
		return p
	}
	var own, free []string
	for _, device := range devices {
		owner, isOwned := v.owners[device]
		if _, active := held[owner.node]; active {
			held[owner.node]++
		}
		if !isOwned {
			free = append(free, device)
		} else if owner.node == self {
			own = append(own, device)
		}
	}
	switch surplus := len(own) - shareOf(self, len(devices), held); {
	case surplus > 0 && alike:
		p.release = byLiking(self, own)[len(own)-surplus:]
	case surplus < 0:
		p.claim = byLiking(self, free)[:min(-surplus, len(free))]
	}
	if !alike && len(p.claim) == 0 {
		p.leftOver = free
	}
	return p
}

// shareOf leaves what does not divide with those who have it, so that the shares stay the same while devices move.
func shareOf(self string, devices int, held map[string]int) int {
	share := devices / len(held)
	lacksOneMore := func(node string) int { return min(1, max(0, share+1-held[node])) }
	ranking := slices.SortedFunc(maps.Keys(held), func(a, b string) int { return cmp.Or(lacksOneMore(a)-lacksOneMore(b), cmp.Compare(a, b)) })
	if slices.Index(ranking, self) < devices%len(held) {
		share++
	}
	return share
}

// byLiking gives each node its own order, so that their claims seldom meet.
func byLiking(node string, devices []string) []string {
	likings := make(map[string]uint64, len(devices))
	for _, device := range devices {
		hash := fnv.New64a()
		_, _ = hash.Write([]byte(device + " " + node + " " + device)) // never fails
		likings[device] = hash.Sum64()
	}
	slices.SortFunc(devices, func(a, b string) int { return cmp.Compare(likings[a], likings[b]) })
	return devices
}
