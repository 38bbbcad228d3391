package datastore

import (
	"slices"
	"sort"
	"strings"
)

// A txidOrder sorts a range of the log by txid, as text, without listing it. A
// txid is an epoch of fixed length, a dash and a decimal sequence number.
type txidOrder []epochSpan

type epochSpan struct {
	epoch       string
	first, last uint64
}

func newTxidOrder(txid func(seq uint64) string, first uint64, count int) (order txidOrder) {
	epochOf := func(seq uint64) string {
		epoch, _, _ := strings.Cut(txid(seq), "-")
		return epoch
	}
	for count > 0 {
		epoch := epochOf(first)
		length := sort.Search(count, func(i int) bool { return epochOf(first+uint64(i)) != epoch })
		order = append(order, epochSpan{epoch, first, first + uint64(length) - 1})
		first, count = first+uint64(length), count-length
	}
	slices.SortFunc(order, func(a, b epochSpan) int { return strings.Compare(a.epoch, b.epoch) })
	return order
}

// at returns the sequence number that has a rank.
func (o txidOrder) at(rank int) uint64 {
	ahead := uint64(rank)
	for ahead > o[0].last-o[0].first {
		ahead, o = ahead-(o[0].last-o[0].first+1), o[1:]
	}
	// Find it digit by digit, skipping all numbers with a smaller prefix.
	for span, prefix := o[0], uint64(1); ; {
		switch count := span.withPrefix(prefix); {
		case ahead >= count:
			ahead, prefix = ahead-count, prefix+1
		case prefix < span.first:
			prefix *= 10
		case ahead == 0:
			return prefix
		default:
			ahead, prefix = ahead-1, prefix*10
		}
	}
}

// withPrefix counts the numbers whose digits begin with those of the prefix.
func (s epochSpan) withPrefix(prefix uint64) (count uint64) {
	for low, high := prefix, prefix; low <= s.last; low, high = low*10, high*10+9 {
		if high >= s.first {
			count += min(high, s.last) - max(low, s.first) + 1
		}
	}
	return count
}
