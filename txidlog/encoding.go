package txidlog

import (
	"bytes"
	"compress/flate"
	"encoding/binary"
	"errors"
	"io"
	"math"

	"github.com/fxamacker/cbor/v2"

	"ncgw/internal/layout"
	"ncgw/internal/tree"
)

var (
	epochBucket, headerBucket, changeBucket, checkpointBucket = layout.Epochs, layout.Headers, layout.Changes, layout.Checkpoints
	timeBucket, traceBucket, refusedBucket                    = layout.ByTime, layout.ByTrace, layout.Refused
)

type header struct {
	Micros      int64       `cbor:"1,keyasint"`
	Source      Source      `cbor:"2,keyasint"`
	Attribution Attribution `cbor:"3,keyasint"`
	Author      Author      `cbor:"4,keyasint"`
}

type storedChange struct {
	description
	// Masked is nil unless the change holds a secret.
	Masked *maskedChange `cbor:"9,keyasint,omitempty"`
	// Complete marks a replaced Opaque member that has no Whole because New is all of it.
	Complete bool `cbor:"11,keyasint,omitempty"`
}

type maskedChange struct {
	Path string `cbor:"1,keyasint"`
	Old  string `cbor:"2,keyasint,omitempty"`
	New  string `cbor:"3,keyasint,omitempty"`
}

// description has the fields of tree.Description.
type description struct {
	Op      tree.Op `cbor:"1,keyasint"`
	Path    string  `cbor:"2,keyasint"`
	Old     string  `cbor:"3,keyasint,omitempty"`
	New     string  `cbor:"4,keyasint,omitempty"`
	Target  string  `cbor:"5,keyasint"`
	OldLeaf string  `cbor:"6,keyasint,omitempty"`
	NewLeaf string  `cbor:"7,keyasint,omitempty"`
	After   string  `cbor:"8,keyasint,omitempty"`
	Whole   string  `cbor:"10,keyasint,omitempty"`
}

const (
	plain byte = iota
	deflated

	deflateAbove = 1024
)

var decoding, _ = cbor.DecOptions{UTF8: cbor.UTF8DecodeInvalid, MaxArrayElements: math.MaxInt32}.DecMode()

func number[T uint64 | int64](n T) []byte { return binary.BigEndian.AppendUint64(nil, uint64(n)) }

// lastNumber reads the number that ends a key or a value.
func lastNumber(b []byte) uint64 {
	if len(b) < 8 {
		return 0
	}
	return binary.BigEndian.Uint64(b[len(b)-8:])
}

func deflate(into []byte, produce func(io.Writer) error) ([]byte, error) {
	buffer := bytes.NewBuffer(into)
	out, _ := flate.NewWriter(buffer, flate.BestSpeed)
	err := errors.Join(produce(out), out.Close())
	return buffer.Bytes(), err
}

// Describe returns changes as a record would show them, with their secrets masked.
func (l *Log) Describe(changes []tree.Change) []Change {
	described := make([]Change, len(changes))
	for i, stored := range l.describe(changes) {
		described[i] = stored.public(Query{})
	}
	return described
}

func (l *Log) describe(changes []tree.Change) []storedChange {
	stored := make([]storedChange, len(changes))
	for i, change := range changes {
		stored[i].description = description(change.Describe())
		if stored[i].Complete = replacesOpaque(change) && stored[i].Whole == ""; l.Mask == nil {
			continue
		}
		if masked, hasSecrets := l.Mask(change); hasSecrets {
			shown := tree.Description(stored[i].description).Masked(masked)
			stored[i].Masked = &maskedChange{shown.Path, shown.Old, shown.New}
		}
	}
	return stored
}

func replacesOpaque(change tree.Change) bool {
	return change.Op == tree.Replace && len(change.Path) > 0 && change.Path.Last().Schema == nil
}

func (l *Log) encodeChanges(changes []tree.Change) ([]byte, error) {
	encoded, err := cbor.Marshal(l.describe(changes))
	if err != nil || len(encoded) <= deflateAbove {
		return append([]byte{plain}, encoded...), err
	}
	return deflate([]byte{deflated}, func(out io.Writer) error {
		_, err := out.Write(encoded)
		return err
	})
}

func decodeChanges(value []byte) (stored []storedChange, err error) {
	if len(value) == 0 {
		return nil, errors.New("its changes are missing")
	}
	var in io.Reader = bytes.NewReader(value[1:])
	if value[0] == deflated {
		in = flate.NewReader(in)
	}
	err = decoding.NewDecoder(in).Decode(&stored)
	return stored, err
}

func (c *storedChange) public(query Query) Change {
	if c.Masked != nil && !query.ShowSecrets {
		c.Path, c.Old, c.New = c.Masked.Path, c.Masked.Old, c.Masked.New
	}
	change := Change{Op: string(c.Op), Path: c.Path}
	if c.Op != tree.Create {
		change.Old = &c.Old
	}
	if c.Op != tree.Delete {
		change.New = &c.New
	}
	return change
}
