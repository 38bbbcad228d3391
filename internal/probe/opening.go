package probe

import (
	"bytes"
	"encoding/binary"
	"strings"
)

// opening is what one side of an SSH connection says in the clear (RFC 4253).
type opening struct {
	version string
	// The algorithms are those for what the client sends.
	keyExchanges, hostKeys, ciphers, macs []string
}

const (
	messageKexInit = 20
	// A packet's length and padding length come before its type, and a cookie after.
	typeOffset, listsOffset = 5, 22
)

// parseOpening reads as much as there is.
func parseOpening(wire []byte) (o opening) {
	for o.version == "" {
		line, rest, found := bytes.Cut(wire, []byte("\n"))
		if wire = rest; !found {
			return o
		}
		if bytes.HasPrefix(line, []byte("SSH-")) {
			o.version = strings.TrimSpace(string(line))
		}
	}
	take := func(skip int) (content []byte, ok bool) {
		if len(wire) < skip+4 {
			return nil, false
		}
		length, rest := binary.BigEndian.Uint32(wire[skip:]), wire[skip+4:]
		if uint64(length) > uint64(len(rest)) {
			return nil, false
		}
		content, wire = rest[:length], rest[length:]
		return content, true
	}
	for len(wire) > typeOffset && wire[typeOffset] != messageKexInit {
		if _, ok := take(0); !ok {
			return o
		}
	}
	skip := listsOffset
	for _, list := range []*[]string{&o.keyExchanges, &o.hostKeys, &o.ciphers, new([]string), &o.macs} {
		names, ok := take(skip)
		if skip = 0; !ok {
			break
		}
		*list = strings.FieldsFunc(string(names), func(c rune) bool { return c == ',' })
	}
	return o
}
