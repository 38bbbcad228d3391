package codec

import (
	"encoding/binary"
	"math"
	"slices"

	"ncgw/internal/schema"
)

// The major types of CBOR, in their place in the first byte.
const (
	majorUnsigned byte = iota << 5
	majorNegative
	majorBytes
	majorText
	majorArray
	majorMap
	majorTag
	majorSimple
)

const (
	indefinite = 31
	cborFalse  = majorSimple | 20
	cborTrue   = majorSimple | 21
	cborNull   = majorSimple | 22
	cborBreak  = majorSimple | indefinite
)

// The tags that RFC 9254 uses.
const (
	tagDecimal            = 4
	tagBits               = 43
	tagEnumeration        = 44
	tagIdentityref        = 45
	tagInstanceIdentifier = 46
	tagAbsoluteSID        = 47
)

// cborNotation gives a map or array its length at its end. One whose start has
// been written out by then keeps an indefinite length, so memory stays bounded.
type cborNotation struct {
	*output
	codec   *Codec
	levels  []cborLevel
	pending cborPlace // of the value that comes next
	sids    map[*schema.Node]int64
}

type cborLevel struct {
	cborPlace
	form         form
	start, count int
}

type cborPlace struct {
	reference int64     // the SID that keys are relative to
	wrappers  []sidStep // the path, as long as it has nothing but wrappers
	inData    bool
}

func appendHead(dst []byte, major byte, argument uint64) []byte {
	switch {
	case argument < 24:
		return append(dst, major|byte(argument))
	case argument <= math.MaxUint8:
		return append(dst, major|24, byte(argument))
	case argument <= math.MaxUint16:
		return binary.BigEndian.AppendUint16(append(dst, major|25), uint16(argument))
	case argument <= math.MaxUint32:
		return binary.BigEndian.AppendUint32(append(dst, major|26), uint32(argument))
	default:
		return binary.BigEndian.AppendUint64(append(dst, major|27), argument)
	}
}

func appendInteger(dst []byte, number int64) []byte {
	if number < 0 {
		return appendHead(dst, majorNegative, uint64(^number))
	}
	return appendHead(dst, majorUnsigned, uint64(number))
}

func appendSized[T string | []byte](dst []byte, major byte, content T) []byte {
	return append(appendHead(dst, major, uint64(len(content))), content...)
}

func majorOf(f form) byte {
	if f == formObject {
		return majorMap
	}
	return majorArray
}

// startValue counts an item of an array, which has the place of that array.
func (c *cborNotation) startValue() {
	if last := len(c.levels) - 1; last >= 0 && c.levels[last].form == formArray {
		c.levels[last].count++
		c.pending = c.levels[last].cborPlace
	}
}

func (c *cborNotation) open(f form) {
	c.startValue()
	c.levels = append(c.levels, cborLevel{cborPlace: c.pending, form: f, start: c.flushed + len(c.buffer)})
	c.buffer = append(c.buffer, majorOf(f)|indefinite)
}

func (c *cborNotation) close(f form) {
	closed := c.levels[len(c.levels)-1]
	c.levels = c.levels[:len(c.levels)-1]
	if at := closed.start - c.flushed; at >= 0 {
		var head [9]byte
		c.buffer = slices.Replace(c.buffer, at, at+1, appendHead(head[:0], majorOf(f), uint64(closed.count))...)
	} else {
		c.buffer = append(c.buffer, cborBreak)
	}
}

func (c *cborNotation) key(k key) {
	holder := &c.levels[len(c.levels)-1]
	holder.count++
	if c.pending = c.placeOf(k, holder.cborPlace); c.pending.reference != 0 {
		c.buffer = appendInteger(c.buffer, c.pending.reference-holder.reference)
		return
	}
	var name [128]byte
	c.buffer = appendSized(c.buffer, majorText, k.appendTo(name[:0]))
}

func (c *cborNotation) placeOf(k key, holder cborPlace) cborPlace {
	switch sids := c.codec.SIDs; {
	case sids == nil || k.annotates || k.of == nil && holder.inData:
		return cborPlace{inData: true}
	case k.of == nil:
		if k.qualified {
			holder.wrappers = nil // a notification is a top-level node of its own module
		}
		wrappers := append(slices.Clip(holder.wrappers), sidStep{k.module, k.name})
		return cborPlace{reference: sids.find(wrappers), wrappers: wrappers}
	default:
		sid, known := c.sids[k.of]
		if !known {
			sid = sids.ofNode(k.of)
			c.sids[k.of] = sid
		}
		return cborPlace{reference: sid, inData: true}
	}
}

func (c *cborNotation) scalar(s scalar) {
	c.startValue()
	c.buffer = c.codec.appendCBOR(c.buffer, s)
}
