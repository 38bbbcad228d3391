package txidlog

import (
	"bytes"
	"compress/flate"
	"errors"
	"fmt"
	"io"

	"go.etcd.io/bbolt"

	"ncgw/internal/tree"
)

// Beginning returns the changes in the first limit bytes of a record that Find gave,
// and how many bytes those were. If there was more, the size is over the limit, and the last
// change is cut off: it lacks its Target, its masked form, and some or all of its values.
func (l *Log) Beginning(record Record, limit int, showSecrets bool) (changes []tree.Description, size int, err error) {
	var encoded []byte
	err = l.db.View(func(tx *bbolt.Tx) (err error) {
		seq := l.ResolveEtag(record.Txid).Seq
		if seq < floor(tx) {
			return ErrPruned
		}
		value := tx.Bucket(changeBucket).Get(number(seq))
		if len(value) == 0 {
			return errors.New("its changes are missing")
		}
		var in io.Reader = bytes.NewReader(value[1:])
		if value[0] == deflated {
			in = flate.NewReader(in)
		}
		encoded, err = io.ReadAll(io.LimitReader(in, int64(limit)+1))
		return err
	})
	cut := len(encoded) > limit
	for rest := afterHead(encoded); err == nil && len(rest) > 0; {
		var stored storedChange
		after, failure := decoding.UnmarshalFirst(rest, &stored)
		switch {
		case failure == nil && (!cut || len(after) > 0):
			if masked := stored.Masked; masked != nil && !showSecrets {
				stored.Path, stored.Old, stored.New = masked.Path, masked.Old, masked.New
			}
			changes = append(changes, tree.Description{Op: stored.Op, Path: stored.Path, Old: stored.Old, New: stored.New, Target: stored.Target})
		case cut:
			return append(changes, cutOff(rest)), len(encoded), nil
		}
		rest, err = after, failure
	}
	if err != nil {
		return nil, len(encoded), fmt.Errorf("%s: record %s: %w", l.device, record.Txid, err)
	}
	return changes, len(encoded), nil
}

// cutOff reads what it can of a description whose end is missing. A part of a path counts as none.
func cutOff(encoded []byte) (d tree.Description) {
	var op string
	fields := map[int]*string{1: &op, 2: &d.Path, 3: &d.Old, 4: &d.New}
	for rest := afterHead(encoded); ; {
		var key int
		value, err := decoding.UnmarshalFirst(rest, &key)
		if err != nil || fields[key] == nil {
			break
		}
		if rest, err = decoding.UnmarshalFirst(value, fields[key]); err != nil {
			if key > 2 {
				*fields[key] = string(afterHead(value))
			}
			break
		}
	}
	d.Op = tree.Op(op)
	return d
}

// afterHead skips the type and length with which a CBOR item begins (RFC 8949, section 3).
func afterHead(item []byte) []byte {
	if len(item) == 0 {
		return nil
	}
	size := 1
	if info := item[0] & 0x1f; info >= 24 {
		size += 1 << (info - 24)
	}
	return item[min(size, len(item)):]
}
