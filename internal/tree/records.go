package tree

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"hash/crc32"
	"slices"

	"ncgw/internal/pmap"
	"ncgw/internal/schema"
)

// A tree is stored as one record for each versioned node, so that a change
// writes only its ancestors.
//
// A record's key is its parent's, then a segment that stands for the member's
// name, then for an entry its Key. The value is a checksum, the entry's label,
// and the node's stamped XML in length-prefixed parts. Between two parts stand the
// segment of a member that has records of its own, and their number.
const (
	rootRecord   = "/"
	segmentSize  = 6
	maxRecordKey = 80 // a longer entry key ends in a hash
)

type segment [segmentSize]byte

// RecordWriter is an ordered key-value store. It may keep the slices.
type RecordWriter interface {
	Put(key, value []byte) error
	DeletePrefix(prefix []byte) error
}

// WriteRecords turns the records of one tree, which may be absent, into those
// of another. It puts them in key order, which B-trees take fastest.
func WriteRecords(store RecordWriter, before, after Node) error {
	w := recordWalk{put: store.Put, drop: store.DeletePrefix}
	return w.node([]byte(rootRecord), nil, before, after, 0)
}

type recordWalk struct {
	put      func(key, value []byte) error
	drop     func(prefix []byte) error
	segments map[*schema.Node]segment
	encoder  Encoder
	scratch  []byte
}

func (w *recordWalk) segment(of *schema.Node) segment {
	s, known := w.segments[of]
	if !known && of != nil {
		if w.segments == nil {
			w.segments = make(map[*schema.Node]segment)
		}
		sum := sha256.Sum256([]byte(of.Namespace() + " " + of.Name))
		s = segment(sum[:segmentSize])
		w.segments[of] = s
	}
	return s
}

func (w *recordWalk) node(prefix, entryKey []byte, before, after Node, label uint64) error {
	key := slices.Concat(prefix, entryKey)
	if !after.Exists() {
		return w.drop(key)
	}
	value := w.value(after, label)
	binary.BigEndian.PutUint32(value, checksum(key, len(prefix), value))
	if err := w.put(key, value); err != nil {
		return err
	}
	type change struct {
		segment       segment
		before, after Node
	}
	var changes []change
	for old, current := range ChangedMembers(before, after) {
		if member := either(current, old); member.Versioned() || member.kind == List {
			changes = append(changes, change{w.segment(member.schema), old, current})
		}
	}
	slices.SortFunc(changes, func(a, b change) int { return bytes.Compare(a.segment[:], b.segment[:]) })
	for _, c := range changes {
		var err error
		if member := slices.Concat(key, c.segment[:]); c.after.kind == List {
			err = w.list(member, c.before, c.after)
		} else {
			err = w.node(member, nil, c.before, c.after, 0)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (w *recordWalk) list(prefix []byte, before, after Node) error {
	for d := range pmap.Diff(before.extras().entries.byKey, after.extras().entries.byKey) {
		own := []byte(d.Key)
		if len(own) > maxRecordKey {
			sum := sha256.Sum256(own)
			copy(own[maxRecordKey-16:], sum[:16])
			own = own[:maxRecordKey]
		}
		err := w.node(prefix, own, before.entryOf(d.Key, d.Old), after.entryOf(d.Key, d.New), d.New.label)
		if err != nil {
			return err
		}
	}
	return nil
}

func (w *recordWalk) value(n Node, label uint64) []byte {
	e := &w.encoder
	e.spaces = e.spaces[:0]
	if n.schema != nil && !n.isRoot() && n.schema.Parent.Parent != nil {
		e.spaces = append(e.spaces, n.schema.Parent.Namespace())
	}
	w.scratch = binary.AppendUvarint(append(w.scratch[:0], make([]byte, crc32.Size)...), label)
	endPart := func() {
		w.scratch = append(binary.AppendUvarint(w.scratch, uint64(len(e.buffer))), e.buffer...)
		e.buffer = e.buffer[:0]
	}
	e.stamped(n, label, func(member Node) {
		endPart()
		s, records := w.segment(member.schema), 1
		if member.kind == List {
			records = member.Len()
		}
		w.scratch = binary.AppendUvarint(append(w.scratch, s[:]...), uint64(records))
	})
	endPart()
	return bytes.Clone(w.scratch)
}

// checksum also covers where a record belongs: its key, and how much of that is its member's.
func checksum(key []byte, prefixLength int, value []byte) uint32 {
	return crc32.Update(crc32.Update(uint32(prefixLength), crc32.IEEETable, key), crc32.IEEETable, value[crc32.Size:])
}
