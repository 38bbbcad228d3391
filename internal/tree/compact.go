package tree

import (
	"slices"
	"strings"
)

const (
	// A run of entries shares two allocations. It is short, since it stays in memory for the last of them.
	runLength   = 32
	maxRunBytes = 16 << 10
)

// compact moves the entries that hold only plain leaves together. The collector then has a few objects
// to mark instead of three for each, and a full read finds them in order. It is for a list that is
// to be kept whole: one entry taken from it would hold on to its neighbours.
func compact(items []item) {
	isFlat := func(it item) bool {
		b := it.Value.body
		return b.inner == nil && b.extra == nil && len(it.Key)+len(b.packed) <= maxRunBytes/runLength
	}
	for run := range slices.Chunk(items, runLength) {
		var count, size int
		for _, it := range run {
			if isFlat(it) {
				count, size = count+1, size+len(it.Key)+len(it.Value.body.packed)
			}
		}
		if count < 2 {
			continue
		}
		var text strings.Builder
		text.Grow(size)
		keep := func(part string) string {
			text.WriteString(part)
			return text.String()[text.Len()-len(part):]
		}
		bodies := make([]body, 0, count)
		for i, it := range run {
			if isFlat(it) {
				bodies = append(bodies, body{stamp: it.Value.body.stamp, packed: keep(it.Value.body.packed)})
				run[i].Key, run[i].Value.body = keep(it.Key), &bodies[len(bodies)-1]
			}
		}
	}
}
