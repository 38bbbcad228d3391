package page

import (
	"cmp"
	"crypto/sha256"
	"encoding/binary"
	"sort"
	"strings"

	"ncgw/internal/schema"
	"ncgw/internal/tree"
)

// A mark is an entry's place in a view. Where keys decide the order, the value
// and the key say it all. Where the list's own order has a part in it, the place
// of a deleted entry is told by its neighbours.
type mark struct {
	value string // to sort by
	entry string // see identify
	// before and after identify the neighbours that have the same value.
	before, after string
}

// tiesByKey reports whether keys decide among entries with the same sort value.
// They do unless the order means something, since a device's own may vary.
func (v *view) tiesByKey() bool {
	return len(v.of.Keys) > 0 && !v.of.UserOrdered && (v.order != nil || v.member.InKeyOrder())
}

func (v *view) valueOf(entry tree.Node) string { return string(v.order.appendValue(nil, entry)) }

const digestSize = 12

func digestOf(entry tree.Node) string {
	digest := sha256.Sum256([]byte(entry.Value()))
	return string(digest[:digestSize])
}

// identify returns an entry's key. One without has its content, and its rank to
// tell it from its doubles.
func (v *view) identify(position int) string {
	entry := v.at(position)
	if entry.Kind() == tree.Entry {
		return entry.Key()
	}
	return string(binary.BigEndian.AppendUint32([]byte(digestOf(entry)), uint32(v.rankAt(position))))
}

// find returns the rank of an identified entry, if it is there and has a sort value.
func (v *view) find(identity, value string) (rank int, found bool) {
	if v.member.Kind() == tree.List {
		if entry := v.member.Entry(identity); entry.Exists() && v.valueOf(entry) == value {
			return v.member.Rank(identity), true
		}
		return 0, false
	}
	if len(identity) != digestSize+4 {
		return 0, false
	}
	size := v.member.Len()
	former := min(int(binary.BigEndian.Uint32([]byte(identity[digestSize:]))), size)
	for distance := range size + 1 {
		for _, rank := range [...]int{former - distance, former + distance} {
			if rank >= 0 && rank < size && digestOf(entryAt(v.member, rank)) == identity[:digestSize] {
				return rank, true
			}
		}
	}
	return 0, false
}

func (v *view) Mark(position int) (string, error) {
	m := mark{value: v.valueOf(v.at(position)), entry: v.identify(position)}
	neighbour := func(position int) string {
		if v.order != nil && v.tiesByKey() || position < 0 || position >= v.Len() || v.valueOf(v.at(position)) != m.value {
			return ""
		}
		return v.identify(position)
	}
	return pack(m.value, m.entry, neighbour(position-1), neighbour(position+1)), nil
}

func (v *view) Seek(packed string) (position int, found bool, err error) {
	var m mark
	if !unpack(packed, &m.value, &m.entry, &m.before, &m.after) {
		return 0, false, CursorNotFound("it is for another kind of list")
	}
	if v.tiesByKey() {
		position, found = v.search(m.value, func(entry tree.Node, _ int) int { return strings.Compare(m.entry, entry.Key()) })
		return position, found, nil
	}
	from := func(wanted int) (int, bool) {
		return v.search(m.value, func(_ tree.Node, rank int) int { return cmp.Compare(wanted, rank) })
	}
	if rank, ok := v.find(m.entry, m.value); ok {
		position, found = from(rank)
		return position, found, nil
	}
	if v.order == nil && v.of.Kind == schema.List && v.of.UserOrdered {
		return 0, false, CursorNotFound("its entry was deleted")
	}
	firstTie, _ := from(0)
	pastTies, _ := from(v.member.Len())
	if rank, ok := v.find(m.before, m.value); ok {
		position, _ = from(rank + 1)
	} else if rank, ok := v.find(m.after, m.value); ok {
		position, _ = from(rank)
	} else if position = firstTie; m.before != "" && m.after == "" {
		position = pastTies
	} else if m.before != "" && firstTie != pastTies {
		return 0, false, CursorNotFound("its entry and both neighbours were deleted")
	}
	return position, false, nil
}

// search finds the first position that is not ahead of a sort value and, among
// the entries with that value, of what tie compares them with.
func (v *view) search(value string, tie func(entry tree.Node, rank int) int) (position int, found bool) {
	return sort.Find(v.Len(), func(position int) int {
		entry := v.at(position)
		if order := strings.Compare(value, v.valueOf(entry)); order != 0 {
			return order
		}
		return tie(entry, v.rankAt(position))
	})
}
