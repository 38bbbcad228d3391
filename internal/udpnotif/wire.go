// Package udpnotif sends and receives UDP-notif (draft-ietf-netconf-udp-notif), in
// plain datagrams or in DTLS 1.3. It does not look into the messages.
//
// A Sender keeps a Session with one receiver, for any number of publishers. A Listener
// turns the datagrams of any number of senders into Events.
package udpnotif

import (
	"encoding/binary"
	"errors"
	"fmt"
	"iter"
)

// Sizes of a segment count its header.
const (
	MinSegmentSize = 64
	// DefaultSegmentSize fits an MTU of 1500 with IPv6 and DTLS.
	DefaultSegmentSize = 1400
	// MaxSegmentSize is what an IPv4 datagram holds.
	MaxSegmentSize = 65507
	// MaxDTLSSegmentSize keeps a record below 8 KiB, above which some receivers drop it silently.
	MaxDTLSSegmentSize = 8000
	// MaxSegments is what a segment's number can count.
	MaxSegments = 1 << 15

	version            = 1
	headerSize         = 12
	segmentationOption = 1
	optionSize         = 4
	maxDatagramSize    = 1<<16 - 1
)

// MediaType is a header's S flag and its MT field.
type MediaType uint8

// The standard media types.
const (
	JSON MediaType = 1
	XML  MediaType = 2
	CBOR MediaType = 3

	privateFlag MediaType = 1 << 4
)

func (m MediaType) String() string {
	switch {
	case m == JSON, m == XML, m == CBOR:
		return [...]string{JSON: "json", XML: "xml", CBOR: "cbor"}[m]
	case m&privateFlag != 0:
		return fmt.Sprintf("private-%d", m&^privateFlag)
	}
	return fmt.Sprintf("standard-%d", m)
}

// A segment is one datagram. A whole message is its own first and last.
type segment struct {
	media         MediaType
	publisher, id uint32
	number        int
	last          bool
	payload       []byte
}

func (s segment) isWhole() bool { return s.number == 0 && s.last }

func (s segment) appendTo(dst []byte) []byte {
	length := headerSize
	if !s.isWhole() {
		length += optionSize
	}
	dst = append(dst, version<<5|byte(s.media), byte(length))
	dst = binary.BigEndian.AppendUint16(dst, uint16(length+len(s.payload)))
	dst = binary.BigEndian.AppendUint32(dst, s.publisher)
	dst = binary.BigEndian.AppendUint32(dst, s.id)
	if !s.isWhole() {
		place := uint16(s.number) << 1
		if s.last {
			place |= 1
		}
		dst = binary.BigEndian.AppendUint16(append(dst, segmentationOption, optionSize), place)
	}
	return append(dst, s.payload...)
}

// split cuts a whole message into segments of at most size bytes.
func (s segment) split(size int) iter.Seq[segment] {
	return func(yield func(segment) bool) {
		if s.last = true; headerSize+len(s.payload) <= size {
			yield(s)
			return
		}
		for rest := s.payload; len(rest) > 0; s.number++ {
			taken := min(len(rest), size-headerSize-optionSize)
			s.payload, rest, s.last = rest[:taken], rest[taken:], taken == len(rest)
			if !yield(s) {
				return
			}
		}
	}
}

// parseSegment skips the options that it does not know. The payload is part of datagram.
func parseSegment(datagram []byte) (s segment, err error) {
	if len(datagram) < headerSize {
		return s, fmt.Errorf("%d bytes are less than a header", len(datagram))
	}
	s = segment{
		media: MediaType(datagram[0] & 0x1f), last: true,
		publisher: binary.BigEndian.Uint32(datagram[4:]), id: binary.BigEndian.Uint32(datagram[8:]),
	}
	header, total := int(datagram[1]), int(binary.BigEndian.Uint16(datagram[2:]))
	switch {
	case isClientHello(datagram):
		return s, errors.New("it is DTLS, and this address takes plain UDP-notif")
	case datagram[0]>>5 != version:
		return s, fmt.Errorf("its version is %d, not %d", datagram[0]>>5, version)
	case s.media == 0:
		return s, errors.New("its media type is the reserved 0")
	case total != len(datagram):
		return s, fmt.Errorf("its message length is %d, but it has %d bytes", total, len(datagram))
	case header < headerSize || header > total:
		return s, fmt.Errorf("its header length is %d", header)
	}
	s.payload = datagram[header:]
	for options := datagram[headerSize:header]; len(options) > 0; options = options[options[1]:] {
		switch {
		case len(options) < 2 || options[1] < 2 || int(options[1]) > len(options):
			return s, errors.New("an option does not fit its header")
		case options[0] != segmentationOption:
		case options[1] != optionSize:
			return s, fmt.Errorf("its segmentation option has %d bytes, not %d", options[1], optionSize)
		default:
			place := binary.BigEndian.Uint16(options[2:])
			s.number, s.last = int(place>>1), place&1 == 1
		}
	}
	return s, nil
}
