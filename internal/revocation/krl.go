package revocation

import (
	"bytes"
	"errors"
	"math/big"
	"slices"

	"golang.org/x/crypto/cryptobyte"
	"golang.org/x/crypto/ssh"
)

// krlStart is the magic number and format version 1.
const krlStart = "SSHKRL\n\x00\x00\x00\x00\x01"

// Sections of a KRL, and those within a section of certificates.
const (
	certificateSection = 1
	keySection         = 2
	sha1Section        = 3
	sha256Section      = 5

	serialListSection   = 0x20
	serialRangeSection  = 0x21
	serialBitmapSection = 0x22
	keyIDSection        = 0x23
)

var errDamaged = errors.New("the KRL is damaged, or of a newer format; it is a binary file, so copy it as one")

// certificates are those revoked of one authority, or of any if that is empty.
type certificates struct {
	authority []byte
	ids       map[string]bool
	serials   []serials
}

// serials are those from first to last, and with a bitmap only those whose bit is set.
type serials struct {
	first, last uint64
	bitmap      *big.Int
}

func (c certificates) revokes(certificate *ssh.Certificate) bool {
	if len(c.authority) > 0 && !bytes.Equal(c.authority, certificate.SignatureKey.Marshal()) {
		return false
	}
	serial := certificate.Serial
	return c.ids[certificate.KeyId] || slices.ContainsFunc(c.serials, func(s serials) bool {
		return s.first <= serial && serial <= s.last && (s.bitmap == nil || s.bitmap.Bit(int(serial-s.first)) == 1)
	})
}

// addKRL refuses a section that it does not know, since that may revoke something.
func (l *list) addKRL(raw []byte) error {
	const versionDateAndFlags = 3 * 8
	rest, known := bytes.CutPrefix(raw, []byte(krlStart))
	in := cryptobyte.String(rest)
	var reserved, comment cryptobyte.String
	if !known || !in.Skip(versionDateAndFlags) || !readString(&in, &reserved) || !readString(&in, &comment) || !eachSection(in, l.addSection) {
		return errDamaged
	}
	return nil
}

func (l *list) addSection(kind uint8, data cryptobyte.String) bool {
	switch kind {
	case certificateSection:
		var authority, reserved cryptobyte.String
		ok := readString(&data, &authority) && readString(&data, &reserved)
		c := certificates{authority: authority, ids: map[string]bool{}}
		ok = ok && eachSection(data, c.addSection)
		l.certificates = append(l.certificates, c)
		return ok
	case keySection:
		return addStrings(l.keys, data)
	case sha1Section:
		return addStrings(l.sha1s, data)
	case sha256Section:
		return addStrings(l.sha256s, data)
	}
	return false
}

func (c *certificates) addSection(kind uint8, data cryptobyte.String) bool {
	var s serials
	switch kind {
	case keyIDSection:
		return addStrings(c.ids, data)
	case serialListSection:
		for data.ReadUint64(&s.first) {
			c.serials = append(c.serials, serials{first: s.first, last: s.first})
		}
		return data.Empty()
	case serialRangeSection:
		if !data.ReadUint64(&s.first) || !data.ReadUint64(&s.last) {
			return false
		}
	case serialBitmapSection:
		var bits cryptobyte.String
		if !data.ReadUint64(&s.first) || !readString(&data, &bits) {
			return false
		}
		s.bitmap = new(big.Int).SetBytes(bits)
		s.last = s.first + uint64(max(s.bitmap.BitLen(), 1)-1)
	default:
		return false
	}
	c.serials = append(c.serials, s)
	return data.Empty() && s.first <= s.last
}

func eachSection(in cryptobyte.String, add func(kind uint8, data cryptobyte.String) bool) bool {
	for !in.Empty() {
		var kind uint8
		var data cryptobyte.String
		if !in.ReadUint8(&kind) || !readString(&in, &data) || !add(kind, data) {
			return false
		}
	}
	return true
}

func addStrings(set map[string]bool, in cryptobyte.String) bool {
	for !in.Empty() {
		var item cryptobyte.String
		if !readString(&in, &item) {
			return false
		}
		set[string(item)] = true
	}
	return true
}

func readString(in, out *cryptobyte.String) bool {
	var length uint32
	return in.ReadUint32(&length) && in.ReadBytes((*[]byte)(out), int(length))
}
