package tree

import (
	"bufio"
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"slices"

	"ncgw/internal/schema"
)

// RecordCursor reads what a RecordWriter was given. The key is nil at the end.
// The slices must stay valid until ReadRecords returns.
type RecordCursor interface {
	Seek(key []byte) (found, value []byte)
	Next() (key, value []byte)
}

// ErrDamaged is wrapped by errors for records that do not make a tree.
var ErrDamaged = errors.New("the stored tree is damaged")

// ReadRecords loads a tree. If inPlace is false, the schema now divides the data
// into other records, and all must be written anew before any is updated.
func ReadRecords(newCursor func() RecordCursor, root *schema.Node) (tree Node, inPlace bool, err error) {
	r := recordReader{newCursor: newCursor}
	tree, err = loadFrom(func(out io.Writer) error {
		r.out = bufio.NewWriterSize(out, flushSize)
		if err := r.member([]byte(rootRecord), 1); err != nil {
			return err
		}
		return r.out.Flush()
	}, root)
	if err != nil {
		return Node{}, false, fmt.Errorf("%w: %w", ErrDamaged, err)
	}
	// Keys alone would not show a leaf that went from an Opaque member to its parent.
	w := recordWalk{put: func(_, value []byte) error {
		r.checksums -= uint64(binary.BigEndian.Uint32(value))
		return nil
	}}
	err = w.node([]byte(rootRecord), nil, Node{}, tree, 0)
	return tree, r.checksums == 0, err
}

type recordReader struct {
	newCursor func() RecordCursor
	out       *bufio.Writer
	checksums uint64 // their sum
}

type record struct {
	key, parts []byte
	label      uint64
}

// member writes the XML of the records directly under a prefix.
func (r *recordReader) member(prefix []byte, wanted uint64) error {
	var labelled []record
	var count uint64
	cursor := r.newCursor()
	for key, value := cursor.Seek(prefix); bytes.HasPrefix(key, prefix); count++ {
		found, err := r.verify(key, len(prefix), value)
		if err == nil && found.label == 0 {
			err = r.write(found)
		} else {
			labelled = append(labelled, found)
		}
		if err != nil {
			return err
		}
		if key, value = cursor.Next(); bytes.HasPrefix(key, found.key) {
			pastMembers := slices.Concat(found.key, bytes.Repeat([]byte{0xff}, segmentSize+1))
			key, value = cursor.Seek(pastMembers)
		}
	}
	if count != wanted {
		return fmt.Errorf("there are %d records under %x instead of %d", count, prefix, wanted)
	}
	// The user's order has to be in the XML itself, for a schema that lacks the list.
	slices.SortFunc(labelled, func(a, b record) int { return cmp.Compare(a.label, b.label) })
	for _, entry := range labelled {
		if err := r.write(entry); err != nil {
			return err
		}
	}
	return nil
}

func (r *recordReader) verify(key []byte, prefixLength int, value []byte) (record, error) {
	if len(value) <= crc32.Size || binary.BigEndian.Uint32(value) != checksum(key, prefixLength, value) {
		return record{}, fmt.Errorf("record %x fails its checksum", key)
	}
	r.checksums += uint64(binary.BigEndian.Uint32(value))
	label, parts := takeUvarint(value[crc32.Size:])
	return record{key: key, parts: parts, label: label}, nil
}

func (r *recordReader) write(stored record) error {
	for rest := stored.parts; ; {
		length, xml := takeUvarint(rest)
		if xml == nil || length > uint64(len(xml)) {
			return fmt.Errorf("record %x is cut off", stored.key)
		}
		if _, err := r.out.Write(xml[:length]); err != nil {
			return err
		}
		if rest = xml[length:]; len(rest) < segmentSize {
			return nil
		}
		member := slices.Concat(stored.key, rest[:segmentSize])
		var count uint64
		count, rest = takeUvarint(rest[segmentSize:])
		if err := r.member(member, count); err != nil {
			return err
		}
	}
}

// takeUvarint returns a nil rest if there is no number.
func takeUvarint(data []byte) (number uint64, rest []byte) {
	number, width := binary.Uvarint(data)
	if width <= 0 {
		return 0, nil
	}
	return number, data[width:]
}
