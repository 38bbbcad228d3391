package page

import (
	"crypto/aes"
	"crypto/cipher"
	"encoding/base64"
	"encoding/binary"
	"fmt"

	"ncgw/internal/netconf"
)

// maxCursorLength bounds the text of a cursor, which holds up to three keys and a sort value.
const maxCursorLength = 64 << 10

// A cursor is a place in a list.
type cursor struct {
	mark     string // as a Sequence gave it
	snapshot string
	// fetched is a digest of the filter that the snapshot was read with.
	fetched string
}

// A sealer keeps clients from reading the keys and values in a cursor, and from making one up.
type sealer struct{ cipher.AEAD }

func newSealer(key []byte) (sealer, error) {
	block, err := aes.NewCipher(key)
	if err != nil {
		return sealer{}, fmt.Errorf("the key for cursors: %w", err)
	}
	aead, err := cipher.NewGCMWithRandomNonce(block)
	return sealer{aead}, err
}

func (s sealer) seal(c cursor, binding string) (string, error) {
	text := base64.StdEncoding.EncodeToString(s.Seal(nil, nil, []byte(pack(c.mark, c.snapshot, c.fetched)), []byte(binding)))
	if len(text) > maxCursorLength {
		return "", netconf.Errorf(netconf.Application, netconf.TooBig,
			"the list's keys do not fit in a cursor of %d bytes; page by offset", maxCursorLength)
	}
	return text, nil
}

func (s sealer) open(text, binding string) (c cursor, err error) {
	if len(text) <= maxCursorLength {
		if sealed, err := base64.StdEncoding.Strict().DecodeString(text); err == nil {
			if plain, err := s.Open(nil, nil, sealed, []byte(binding)); err == nil && unpack(string(plain), &c.mark, &c.snapshot, &c.fetched) {
				return c, nil
			}
		}
	}
	return cursor{}, CursorNotFound("it was not given out for this list with this where, sort-by and locale")
}

// pack joins fields so that no two sequences of them give the same text.
func pack(fields ...string) string {
	var packed []byte
	for _, field := range fields {
		packed = append(binary.BigEndian.AppendUint32(packed, uint32(len(field))), field...)
	}
	return string(packed)
}

func unpack(packed string, fields ...*string) bool {
	for _, field := range fields {
		if len(packed) < 4 {
			return false
		}
		length := binary.BigEndian.Uint32([]byte(packed[:4]))
		if packed = packed[4:]; uint64(length) > uint64(len(packed)) {
			return false
		}
		*field, packed = packed[:length], packed[length:]
	}
	return packed == ""
}
