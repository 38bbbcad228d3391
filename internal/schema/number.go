package schema

import (
	"cmp"
	"math"
	"strconv"
	"strings"
)

// number holds any YANG integer, or a decimal64 scaled to an integer.
type number struct {
	negative  bool // never with a zero magnitude
	magnitude uint64
}

func numberOf(value int64) number {
	if value < 0 {
		return number{true, -uint64(value)}
	}
	return number{false, uint64(value)}
}

func (n number) compare(other number) int {
	switch {
	case n.negative && other.negative:
		return cmp.Compare(other.magnitude, n.magnitude)
	case n.negative:
		return -1
	case other.negative:
		return 1
	}
	return cmp.Compare(n.magnitude, other.magnitude)
}

// parseNumber reads decimal text and scales it by ten to the fractionDigits.
// It is not strconv because that allocates its errors and has no such scaling.
func parseNumber(text string, fractionDigits uint8) (number, bool) {
	var n number
	if text != "" && (text[0] == '-' || text[0] == '+') {
		n.negative, text = text[0] == '-', text[1:]
	}
	whole, fraction, hasPoint := strings.Cut(text, ".")
	if whole == "" || hasPoint && (fraction == "" || fractionDigits == 0) {
		return number{}, false
	}
	fraction = strings.TrimRight(fraction, "0")
	if len(fraction) > int(fractionDigits) || !n.shiftIn(whole) || !n.shiftIn(fraction) ||
		!n.shiftIn(zeros[:int(fractionDigits)-len(fraction)]) {
		return number{}, false
	}
	n.negative = n.negative && n.magnitude != 0
	return n, true
}

const (
	maxFractionDigits = 18
	zeros             = "000000000000000000"
)

func (n *number) shiftIn(digits string) bool {
	for i := range len(digits) {
		digit := uint64(digits[i] - '0')
		if digit > 9 || n.magnitude > (math.MaxUint64-digit)/10 {
			return false
		}
		n.magnitude = n.magnitude*10 + digit
	}
	return true
}

func (n number) format(fractionDigits uint8) string {
	text := strconv.FormatUint(n.magnitude, 10)
	if scale := int(fractionDigits); scale > 0 {
		text = zeros[:max(0, scale+1-len(text))] + text
		point := len(text) - scale
		text = text[:point] + "." + cmp.Or(strings.TrimRight(text[point:], "0"), "0")
	}
	if n.negative {
		return "-" + text
	}
	return text
}

type interval struct{ low, high number }

func (i interval) contains(n number) bool {
	return i.low.compare(n) <= 0 && n.compare(i.high) <= 0
}

// bounds is a range or length restriction.
type bounds struct {
	intervals []interval
	complaint
}

func (b *bounds) contains(n number) bool {
	for _, i := range b.intervals {
		if i.contains(n) {
			return true
		}
	}
	return false
}

func (b *bounds) format(fractionDigits uint8) string {
	parts := make([]string, len(b.intervals))
	for index, i := range b.intervals {
		parts[index] = i.low.format(fractionDigits)
		if i.high != i.low {
			parts[index] += ".." + i.high.format(fractionDigits)
		}
	}
	return strings.Join(parts, " | ")
}

// builtinBounds returns what an unrestricted type allows, or nil if the type
// has neither range nor length.
func builtinBounds(base BaseType) *bounds {
	var whole interval
	switch base {
	case Int8, Int16, Int32, Int64:
		half := uint64(1) << (8<<(base-Int8) - 1)
		whole = interval{number{true, half}, number{false, half - 1}}
	case Uint8, Uint16, Uint32, Uint64:
		whole.high.magnitude = math.MaxUint64 >> (64 - 8<<(base-Uint8))
	case Decimal64:
		return builtinBounds(Int64)
	case String, Binary:
		return builtinBounds(Uint64)
	default:
		return nil
	}
	return &bounds{intervals: []interval{whole}}
}

// parseIntervals reads the argument of a range or length that restricts parent.
func parseIntervals(text string, parent *bounds, fractionDigits uint8) ([]interval, bool) {
	boundary := func(text string) (number, bool) {
		switch text = trimSpace(text); text {
		case "min":
			return parent.intervals[0].low, true
		case "max":
			return parent.intervals[len(parent.intervals)-1].high, true
		}
		return parseNumber(text, fractionDigits)
	}
	var intervals []interval
	for part := range strings.SplitSeq(text, "|") {
		lowText, highText, isSpan := strings.Cut(part, "..")
		if !isSpan {
			highText = lowText
		}
		low, lowOK := boundary(lowText)
		high, highOK := boundary(highText)
		if !lowOK || !highOK || low.compare(high) > 0 || !parent.contains(low) || !parent.contains(high) {
			return nil, false
		}
		intervals = append(intervals, interval{low, high})
	}
	return intervals, true
}

func trimSpace(text string) string { return strings.Trim(text, " \t\r\n") }
