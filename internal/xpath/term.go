package xpath

import (
	"math"
	"strconv"
	"strings"

	"ncgw/internal/xmlscan"
)

type (
	boolFunc   = func(*Evaluator, focus) bool
	numberFunc = func(*Evaluator, focus) float64
	textFunc   = func(*Evaluator, focus) string
)

// term is a compiled subexpression. Without variables every type is known
// ahead, so exactly one of the first four fields is set and no value is boxed.
type term struct {
	boolean boolFunc
	number  numberFunc
	text    textFunc
	nodes   *nodeSet
	uses    focusUse
}

// focusUse is the set of those parts of the focus that a term depends on.
type focusUse uint8

const (
	usesItem focusUse = 1 << iota
	usesPosition
	usesSize
)

func (t term) asBool() boolFunc {
	switch {
	case t.nodes != nil:
		return t.nodes.exists
	case t.number != nil:
		number := t.number
		return func(ev *Evaluator, f focus) bool {
			n := number(ev, f)
			return n != 0 && !math.IsNaN(n)
		}
	case t.text != nil:
		text := t.text
		return func(ev *Evaluator, f focus) bool { return text(ev, f) != "" }
	}
	return t.boolean
}

func (t term) asNumber() numberFunc {
	switch {
	case t.number != nil:
		return t.number
	case t.boolean != nil:
		boolean := t.boolean
		return func(ev *Evaluator, f focus) float64 {
			if boolean(ev, f) {
				return 1
			}
			return 0
		}
	}
	text := t.asText()
	return func(ev *Evaluator, f focus) float64 { return parseNumber(text(ev, f)) }
}

func (t term) asText() textFunc {
	switch {
	case t.nodes != nil:
		return t.nodes.firstText
	case t.number != nil:
		number := t.number
		return func(ev *Evaluator, f focus) string { return ev.read(formatNumber(number(ev, f))) }
	case t.boolean != nil:
		boolean := t.boolean
		return func(ev *Evaluator, f focus) string { return strconv.FormatBool(boolean(ev, f)) }
	}
	return t.text
}

// parseNumber takes less than strconv does: no plus sign, exponent or name.
func parseNumber(text string) float64 {
	if n, ok := parseSmallInteger(text); ok {
		return n
	}
	text = xmlscan.Trim(text)
	whole, fraction, _ := strings.Cut(strings.TrimPrefix(text, "-"), ".")
	if len(whole)+len(fraction) == 0 || !isDigits(whole) || !isDigits(fraction) {
		return math.NaN()
	}
	n, _ := strconv.ParseFloat(text, 64) // an overflow gives infinity, which is right
	return n
}

func parseSmallInteger(text string) (float64, bool) {
	const exactDigits = 15
	if text == "" || len(text) > exactDigits || !isDigits(text) {
		return 0, false
	}
	var n int64
	for i := range len(text) {
		n = 10*n + int64(text[i]-'0')
	}
	return float64(n), true
}

func isDigits(text string) bool {
	for i := range len(text) {
		if text[i] < '0' || text[i] > '9' {
			return false
		}
	}
	return true
}

func formatNumber(n float64) string {
	switch {
	case n == 0: // of either sign
		return "0"
	case math.IsInf(n, 1):
		return "Infinity"
	case math.IsInf(n, -1):
		return "-Infinity"
	}
	return strconv.FormatFloat(n, 'f', -1, 64)
}
