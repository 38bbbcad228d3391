package tree

import (
	"bufio"
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"hash/maphash"
	"io"
	"slices"

	"ncgw/internal/pmap"
	"ncgw/internal/schema"
)

// A tree is stored as one record for each versioned node, so that a change
// writes only its ancestors.
//
// A record's key is its parent's, then a segment that stands for the member's
// name, then for an entry its Key. The value is a CRC-32, then the node's
// stamped XML in length-prefixed parts. Between two parts stands the segment of
// a member that has records of its own.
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

// RecordCursor reads what a RecordWriter was given. The key is nil at the end.
type RecordCursor interface {
	Seek(key []byte) (found, value []byte)
	Next() (key, value []byte)
}

// ErrDamaged is wrapped by errors for records that do not make a tree.
var ErrDamaged = errors.New("the stored tree is damaged")

// WriteRecords turns the records of one tree, which may be absent, into those
// of another. It puts them in key order, which B-trees take fastest.
func WriteRecords(store RecordWriter, before, after Node) error {
	w := recordWalk{drop: store.DeletePrefix}
	w.put = func(key []byte, n Node, label uint64) error { return store.Put(key, w.value(n, label)) }
	return w.node([]byte(rootRecord), before, after, 0)
}

type recordWalk struct {
	put      func(key []byte, n Node, label uint64) error
	drop     func(prefix []byte) error
	segments map[*schema.Node]segment
	encoder  Encoder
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

func (w *recordWalk) node(key []byte, before, after Node, label uint64) error {
	if !after.Exists() {
		return w.drop(key)
	}
	if err := w.put(key, after, label); err != nil {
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
		write := w.node
		if c.after.kind == List {
			write = w.list
		}
		if err := write(slices.Concat(key, c.segment[:]), c.before, c.after, 0); err != nil {
			return err
		}
	}
	return nil
}

func (w *recordWalk) list(prefix []byte, before, after Node, _ uint64) error {
	for d := range pmap.Diff(before.extras().entries.byKey, after.extras().entries.byKey) {
		own := []byte(d.Key)
		if len(own) > maxRecordKey {
			sum := sha256.Sum256(own)
			copy(own[maxRecordKey-16:], sum[:16])
			own = own[:maxRecordKey]
		}
		err := w.node(slices.Concat(prefix, own), before.entryOf(d.Key, d.Old), after.entryOf(d.Key, d.New), d.New.label)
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
	value := make([]byte, crc32.Size)
	endPart := func() {
		value = append(binary.AppendUvarint(value, uint64(len(e.buffer))), e.buffer...)
		e.buffer = e.buffer[:0]
	}
	e.stamped(n, label, func(member Node) {
		endPart()
		s := w.segment(member.schema)
		value = append(value, s[:]...)
	})
	endPart()
	binary.BigEndian.PutUint32(value, crc32.ChecksumIEEE(value[crc32.Size:]))
	return value
}

// ReadRecords loads a tree. If inPlace is false, the schema now divides the data
// into other records, and all must be written anew before any is updated.
func ReadRecords(newCursor func() RecordCursor, root *schema.Node) (tree Node, inPlace bool, err error) {
	r := recordReader{newCursor: newCursor, seed: maphash.MakeSeed()}
	tree, err = loadFrom(func(out io.Writer) error {
		r.out = bufio.NewWriterSize(out, flushSize)
		return errors.Join(r.member([]byte(rootRecord)), r.out.Flush())
	}, root)
	if err != nil {
		return Node{}, false, fmt.Errorf("%w: %w", ErrDamaged, err)
	}
	w := recordWalk{put: func(key []byte, _ Node, _ uint64) error {
		r.keySum -= maphash.Bytes(r.seed, key)
		return nil
	}}
	err = w.node([]byte(rootRecord), Node{}, tree, 0)
	return tree, r.keySum == 0, err
}

type recordReader struct {
	newCursor func() RecordCursor
	out       *bufio.Writer
	seed      maphash.Seed
	keySum    uint64
}

// member writes the XML of the records directly under a prefix.
func (r *recordReader) member(prefix []byte) error {
	cursor := r.newCursor()
	key, value := cursor.Seek(prefix)
	if !bytes.HasPrefix(key, prefix) {
		return fmt.Errorf("record %x is missing", prefix)
	}
	for bytes.HasPrefix(key, prefix) {
		if err := r.record(key, value); err != nil {
			return err
		}
		own := key
		if key, value = cursor.Next(); bytes.HasPrefix(key, own) {
			pastMembers := slices.Concat(own, bytes.Repeat([]byte{0xff}, segmentSize+1))
			key, value = cursor.Seek(pastMembers)
		}
	}
	return nil
}

func (r *recordReader) record(key, value []byte) error {
	r.keySum += maphash.Bytes(r.seed, key)
	if len(value) < crc32.Size || binary.BigEndian.Uint32(value) != crc32.ChecksumIEEE(value[crc32.Size:]) {
		return fmt.Errorf("record %x fails its checksum", key)
	}
	for value = value[crc32.Size:]; ; value = value[segmentSize:] {
		length, width := binary.Uvarint(value)
		if width <= 0 || length > uint64(len(value)-width) {
			return fmt.Errorf("record %x is cut off", key)
		}
		if _, err := r.out.Write(value[width:][:length]); err != nil {
			return err
		}
		if value = value[width:][length:]; len(value) < segmentSize {
			return nil
		}
		if err := r.member(slices.Concat(key, value[:segmentSize])); err != nil {
			return err
		}
	}
}
