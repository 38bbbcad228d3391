package page

import (
	"bytes"
	"cmp"
	"context"
	"encoding/binary"
	"slices"
	"strings"

	"ncgw/internal/netconf"
	"ncgw/internal/tree"
)

const (
	// maxSortBytes bounds the sort values that one request holds while it sorts.
	maxSortBytes   = 256 << 20
	entriesPerPoll = 1 << 12
)

// A sortable is small and has no pointers, and most comparisons need only its head.
type sortable struct {
	head     uint64 // the first bytes in which values differ
	from, to uint32 // of the value among all
	rank     int32
	index    int32
}

// sorted returns the ranks of a view's entries in the order.
func (o *order) sorted(ctx context.Context, v *view) ([]int32, error) {
	entries := make([]sortable, 0, v.Len())
	var values []byte
	var keys []string
	for entry := range v.walk(0, false) {
		index, from := len(entries), len(values)
		if index%entriesPerPoll == 0 && ctx.Err() != nil {
			return nil, givenUp(ctx.Err())
		}
		// The first values tell how much room all will need, which saves copying them as they grow.
		if index == entriesPerPoll {
			values = slices.Grow(values, min((len(values)/index+2)*(v.Len()-index), maxSortBytes-len(values)))
		}
		if values = o.appendValue(values, entry); len(values) > maxSortBytes {
			return nil, netconf.Errorf(netconf.Application, netconf.ResourceDenied,
				"the values to sort by take more than %d MiB; narrow the list with where", maxSortBytes>>20)
		}
		entries = append(entries, sortable{from: uint32(from), to: uint32(len(values)), rank: int32(v.rankAt(index)), index: int32(index)})
		if v.tiesByKey() && !v.member.InKeyOrder() {
			keys = append(keys, entry.Key())
		}
	}
	setHeads(entries, values)
	slices.SortFunc(entries, func(a, b sortable) int {
		if a.head != b.head {
			return cmp.Compare(a.head, b.head)
		}
		if order := bytes.Compare(values[a.from:a.to], values[b.from:b.to]); order != 0 {
			return order
		}
		if keys != nil {
			return strings.Compare(keys[a.index], keys[b.index])
		}
		return int(a.index - b.index)
	})
	ranks := make([]int32, len(entries))
	for i := range entries {
		ranks[i] = entries[i].rank
	}
	return ranks, nil
}

// setHeads skips what all values begin with, since names tend to.
func setHeads(entries []sortable, values []byte) {
	var shared []byte
	for _, entry := range entries {
		value := values[entry.from:entry.to]
		if value[0] == sortsAsMissing {
			continue
		}
		if shared == nil {
			shared = value
		}
		for !bytes.HasPrefix(value, shared) {
			shared = shared[:len(shared)-1]
		}
	}
	for i, entry := range entries {
		if entries[i].head = ^uint64(0); values[entry.from] != sortsAsMissing {
			var head [8]byte
			copy(head[:], values[entry.from:entry.to][len(shared):])
			entries[i].head = binary.BigEndian.Uint64(head[:])
		}
	}
}

func entryAt(member tree.Node, rank int) tree.Node {
	for entry := range member.ItemsFrom(rank) {
		return entry
	}
	return tree.Node{}
}
