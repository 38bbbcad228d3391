package main

import (
	"bytes"
	"errors"
	"fmt"
	"hash/maphash"
	"strconv"
)

// checkWire checks the framing of a reply, and then its content.
func checkWire(wire []byte, check func(reply []byte) error) error {
	reply := make([]byte, 0, len(wire))
	for string(wire) != endOfChunks {
		rest, marked := bytes.CutPrefix(wire, []byte("\n#"))
		digits, rest, _ := bytes.Cut(rest, []byte("\n"))
		size, err := strconv.Atoi(string(digits))
		if !marked || err != nil || size < 1 || size > len(rest) {
			return fmt.Errorf("bad chunk header %.20q", wire)
		}
		reply, wire = append(reply, rest[:size]...), rest[size:]
	}
	if !bytes.HasSuffix(bytes.TrimSpace(reply), []byte("</rpc-reply>")) || bytes.Contains(reply, []byte("rpc-error")) {
		return errors.New("the reply is an error or is cut off")
	}
	return check(reply)
}

// A digest stands for the leaves of some XML, whatever its layout and the order of its entries.
type digest struct {
	leaves int
	sum    uint64
}

var seed = maphash.MakeSeed()

// digestOf hashes the leaves of each route together, so that a value cannot move to another.
func digestOf(xml []byte) (d digest) {
	var entry uint64
	for {
		end := bytes.Index(xml, []byte("</"))
		if end < 0 {
			d.sum += entry
			return d
		}
		before := xml[:end]
		name, rest, _ := bytes.Cut(xml[end+2:], []byte(">"))
		xml = rest
		if string(name) == "route" {
			d.sum, entry = d.sum+maphash.Comparable(seed, entry), 0
		}
		start := bytes.LastIndexByte(before, '>')
		value := bytes.TrimSpace(before[start+1:])
		if start < 0 || len(value) == 0 {
			continue
		}
		// Devices choose their own prefixes for identities.
		d.leaves++
		hash := maphash.Comparable(seed, [2]uint64{maphash.Bytes(seed, name), maphash.Bytes(seed, value[bytes.IndexByte(value, ':')+1:])})
		if bytes.Contains(before, []byte("<route>")) || bytes.Contains(before, []byte("<route ")) || entry != 0 {
			entry += hash
		} else {
			d.sum += hash
		}
	}
}

// holds checks that a reply has the leaves of some XML, and no others.
func holds[T string | []byte](xml T) func([]byte) error {
	want := digestOf([]byte(xml))
	return func(reply []byte) error {
		if got := digestOf(reply); got != want {
			return fmt.Errorf("the %d leaves are not the %d expected", got.leaves, want.leaves)
		}
		return nil
	}
}

// says checks that a reply holds a text so many times.
func says(text string, times int) func([]byte) error {
	return func(reply []byte) error {
		if got := bytes.Count(reply, []byte(text)); got != times {
			return fmt.Errorf("%s comes %d times instead of %d", text, got, times)
		}
		return nil
	}
}

func both(first, second func([]byte) error) func([]byte) error {
	return func(reply []byte) error { return errors.Join(first(reply), second(reply)) }
}

var isOK = says("<ok/>", 1)

// routesIn returns the route entries of compact XML.
func routesIn(xml []byte) (routes [][]byte) {
	for {
		from := bytes.Index(xml, []byte("<route>"))
		if from < 0 {
			return routes
		}
		to := from + bytes.Index(xml[from:], []byte("</route>")) + len("</route>")
		routes, xml = append(routes, xml[from:to]), xml[to:]
	}
}
