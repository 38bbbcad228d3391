package udpnotif

import (
	"bytes"
	"encoding/binary"
	"errors"
	"strconv"
)

const maxLengthDigits = 5

var errFraming = errors.New("a DTLS record does not continue with a length, a space and a message")

// appendFrame appends a segment as DTLS carries it: its length in decimal, a space, and itself.
func appendFrame(dst, datagram []byte) []byte {
	return append(append(strconv.AppendInt(dst, int64(len(datagram)), 10), ' '), datagram...)
}

// frameAt returns where the segment at the start of data begins and ends, or zeros if data is too short to tell.
func frameAt(data []byte) (start, end int, err error) {
	length := 0
	for i, b := range data {
		switch {
		case b == ' ' && i > 0 && length <= maxDatagramSize:
			return i + 1, i + 1 + length, nil
		case b < '0' || b > '9' || b == '0' && i == 0 || i == maxLengthDigits:
			return 0, 0, errFraming
		}
		length = 10*length + int(b-'0')
	}
	return 0, 0, nil
}

// beginsFrame reports whether a record starts with a length that the header after it repeats.
func beginsFrame(record []byte) bool {
	start, end, _ := frameAt(record)
	return end > 0 && len(record) >= start+headerSize && record[start]>>5 == version &&
		int(binary.BigEndian.Uint16(record[start+2:])) == end-start
}

// A deframer finds the segments in a session's records. A record may have several, or part of one.
type deframer struct{ rest []byte }

// add returns segments that share no memory with record. After an error it goes on with the next record.
func (d *deframer) add(record []byte) (datagrams [][]byte, err error) {
	if len(d.rest) > 0 && beginsFrame(record) {
		d.rest, err = nil, errors.New("the DTLS record with the rest of a message is missing")
	}
	d.rest = append(d.rest, record...)
	for {
		start, end, bad := frameAt(d.rest)
		if bad != nil {
			d.rest = nil
			return datagrams, bad
		}
		if end == 0 || end > len(d.rest) {
			return datagrams, err
		}
		datagrams, d.rest = append(datagrams, bytes.Clone(d.rest[start:end])), d.rest[end:]
	}
}
