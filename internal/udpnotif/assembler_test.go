package udpnotif

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"
)

var roomy = Limits{Timeout: time.Second, Memory: 1 << 26, Segments: MaxSegments}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func datagramsOf(message segment, size int) (datagrams [][]byte) {
	for part := range message.split(size) {
		datagrams = append(datagrams, part.appendTo(nil))
	}
	return datagrams
}

func loopback(port uint16) netip.AddrPort {
	return netip.AddrPortFrom(netip.MustParseAddr("127.0.0.1"), port)
}

func TestWireFormat(t *testing.T) {
	message := segment{media: XML, publisher: 0x01020304, id: 0x0a0b0c0d, payload: []byte("abcdef")}
	for size, want := range map[int]string{
		18: "[220c0012010203040a0b0c0d616263646566]",
		17: "[22100011010203040a0b0c0d0104000061 22100011010203040a0b0c0d0104000262 22100011010203040a0b0c0d0104000463 " +
			"22100011010203040a0b0c0d0104000664 22100011010203040a0b0c0d0104000865 22100011010203040a0b0c0d0104000b66]",
	} {
		if got := fmt.Sprintf("%x", datagramsOf(message, size)); got != want {
			t.Errorf("size %d: got %s", size, got)
		}
	}
	const ids = "0000000100000001"
	for datagram, want := range map[string]string{
		"3513" + "0014" + ids + "020378" + "01040003" + "61": "private-5 1 true a",
		"210c": "less than a header", "010c000c" + ids: "version is 0", "200c000c" + ids: "reserved",
		"210c000d" + ids: "message length is 13", "210b000c" + ids: "header length is 11", "210d000c" + ids: "header length is 13",
		"210e000e" + ids + "0900": "does not fit", "210e000e" + ids + "0903": "does not fit", "210e000e" + ids + "0102": "has 2 bytes",
		"16fefd" + "0000000000000000" + "0001" + "01": "it is DTLS",
	} {
		s, err := parseSegment(must(hex.DecodeString(datagram)))
		if got := fmt.Sprintf("%v %d %t %s", s.media, s.number, s.last, s.payload); err == nil && got != want || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %s, %v; want %s", datagram, got, err, want)
		}
	}
}

func TestFrames(t *testing.T) {
	datagram := segment{media: JSON, last: true, payload: []byte("12 {}")}.appendTo(nil)
	frame := appendFrame(nil, datagram)
	if !bytes.HasPrefix(frame, []byte("17 \x21")) {
		t.Fatalf("%q", frame)
	}
	var d deframer
	for size := 1; size <= 3*len(frame); size++ {
		var got [][]byte
		for record := range slices.Chunk(bytes.Repeat(frame, 3), size) {
			got = append(got, must(d.add(record))...)
		}
		if !slices.EqualFunc(got, [][]byte{datagram, datagram, datagram}, bytes.Equal) {
			t.Fatalf("records of %d: %q", size, got)
		}
	}
	for _, bad := range []string{string(frame[:9]), "017 ", " ", "123456", "99999 ", "x"} {
		_, first := d.add([]byte(bad))
		if got, second := d.add(frame); len(got) != 1 || (first == nil) == (second == nil) {
			t.Errorf("after %q: %q, %v, %v", bad, got, first, second)
		}
	}
}

// A script has words ID, or ID.SEGMENT with a $ for the last; "wait"; "port" for another
// source port; and "boot" for a publisher whose messages have other contents.
func TestSequences(t *testing.T) {
	for script, want := range map[string]string{
		"1 3 2 2 wait":                   "message 1, message 3, message 2",
		"1 6 3 wait 4":                   "message 1, message 6, message 3, gap 2+1, gap 4+2, message 4",
		"4294967294 4294967295 0 1 wait": "message 4294967294, message 4294967295, message 0, message 1",
		"4294967294 2 wait":              "message 4294967294, message 2, gap 4294967295+3",
		"9 6 wait":                       "message 9, message 6, gap 7+2",
		"1 5000 2 wait":                  "message 1, message 5000, message 2, gap 3+4997",
		"1 2 boot 1 2 wait":              "message 1, message 2, restart 1, message 1, message 2",
		"9000 boot 3 wait":               "message 9000, restart 3, message 3, gap 1+2",
		"4000000000 boot 1 wait":         "message 4000000000, restart 1, message 1",
		"50 wait boot 1":                 "message 50, restart 1, message 1",
		"1 port 2 1":                     "message 1, message 2",
		"1.0 1.1$ boot port 1.1$ 1.0":    "message 1, restart 1, message 1",
		"1 3.0 boot 1":                   "message 1, expired 3 the publisher restarted, gap 2+1, restart 1, message 1",
		"1.0 boot 1.0 1.1$":              "expired 1 the publisher restarted, restart 1, message 1",
		"1.2$ 1.0 1.0 2 wait 1.1 wait":   "message 2, expired 1 timeout",
		"1.2 1.1$":                       "expired 1 its segments contradict each other, malformed",
		"1.0 1.8":                        "expired 1 too many segments",
		"1.0 2.0 1.1 3.0 3.1 1.2$":       "expired 2 out of memory, message 1, expired 3 the listener stopped",
	} {
		var got []string
		a := newAssembler(Limits{Timeout: time.Second, Memory: 5 * segmentOverhead, Segments: 8}, func(e Event) {
			got = append(got, strings.TrimSpace(strings.TrimSuffix(fmt.Sprintf("%s %d+%d", e.Kind, e.ID, e.Missing), "+0")+" "+e.Cause))
		})
		now, port, content := time.Unix(0, 0), uint16(1), "a"
		for word := range strings.FieldsSeq(script) {
			switch word {
			case "wait":
				now = now.Add(time.Second)
				a.sweep(now)
			case "port":
				port++
			case "boot":
				content += "a"
			default:
				s := segment{media: JSON, payload: []byte(content)}
				parts, _ := fmt.Sscanf(word, "%d.%d", &s.id, &s.number)
				s.last = parts == 1 || strings.HasSuffix(word, "$")
				if a.add(loopback(port), loopback(9), s.appendTo(nil), now) != nil {
					got = append(got, "malformed")
				}
			}
		}
		if a.finish(now); strings.Join(got, ", ") != want {
			t.Errorf("%s:\n got %s\nwant %s", script, strings.Join(got, ", "), want)
		}
	}
}

// Whatever is lost, repeated or shuffled, each message is told of once, and truly.
func TestEveryMessageIsAccountedFor(t *testing.T) {
	for seed := range uint64(30) {
		random := rand.New(rand.NewPCG(seed, 0))
		type name struct{ publisher, id uint32 }
		want, got := make(map[name]string), make(map[name]string)
		var wire [][]byte
		for publisher, first := range []uint32{1, 1<<32 - 15, random.Uint32()} {
			const count = 30
			for i := range uint32(count) {
				message := segment{media: CBOR, publisher: uint32(publisher), id: first + i}
				for range 1 + random.IntN(60) {
					message.payload = fmt.Appendf(message.payload, "%d,", random.Uint32())
				}
				datagrams := datagramsOf(message, MinSegmentSize+random.IntN(200))
				// Nobody can know of a loss at either end.
				loss, arrived := []float64{0, 0, 0.3, 1}[random.IntN(4)], 0
				for _, datagram := range datagrams {
					if i == 0 || i == count-1 || random.Float64() >= loss {
						arrived++
						wire = append(wire, slices.Repeat([][]byte{datagram}, 1+random.IntN(2))...)
					}
				}
				outcome := string(Expired)
				if arrived == 0 {
					outcome = string(Gap)
				} else if arrived == len(datagrams) {
					outcome = string(Message) + string(message.payload)
				}
				want[name{message.publisher, message.id}] = outcome
			}
		}
		random.Shuffle(len(wire), func(i, j int) { wire[i], wire[j] = wire[j], wire[i] })
		a := newAssembler(roomy, func(e Event) {
			for i := range max(e.Missing, 1) {
				got[name{e.Publisher, e.ID + i}] += string(e.Kind) + string(e.Payload)
			}
		})
		now := time.Now()
		for _, datagram := range wire {
			if err := a.add(loopback(1), loopback(2), datagram, now); err != nil {
				t.Fatal(seed, err)
			}
		}
		a.sweep(now.Add(roomy.Timeout))
		for message, outcome := range want {
			if got[message] != outcome {
				t.Fatalf("seed %d, %+v: got %q, want %q", seed, message, got[message], outcome)
			}
		}
		if len(got) != len(want) || a.memory != 0 {
			t.Fatalf("seed %d: %d outcomes of %d messages, and %d bytes kept", seed, len(got), len(want), a.memory)
		}
	}
}

func FuzzRecords(f *testing.F) {
	var stream []byte
	for _, id := range []uint32{1, 3, 1} {
		for _, datagram := range datagramsOf(segment{media: JSON, id: id, payload: []byte("0123456")}, 18) {
			stream = appendFrame(stream, datagram)
		}
	}
	f.Add(stream, uint8(7))
	f.Fuzz(func(t *testing.T, stream []byte, size uint8) {
		limits := Limits{Timeout: time.Second, Memory: 6 * segmentOverhead, Segments: 16}
		a, now := newAssembler(limits, func(Event) {}), time.Unix(0, 0)
		var d deframer
		for record := range slices.Chunk(stream, int(size)+1) {
			datagrams, _ := d.add(record)
			for _, datagram := range datagrams {
				now = now.Add(limits.Timeout / 4)
				_ = a.add(loopback(1), loopback(2), datagram, now)
				if a.sweep(now); a.memory > limits.Memory {
					t.Fatalf("%d bytes kept", a.memory)
				}
			}
		}
		if a.finish(now); a.memory != 0 || a.partials.Len() != 0 || len(a.holed) != 0 {
			t.Fatalf("%d bytes, %d messages and %d gaps are left", a.memory, a.partials.Len(), len(a.holed))
		}
	})
}
