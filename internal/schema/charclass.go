package schema

import (
	"cmp"
	"fmt"
	"regexp/syntax"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"
)

// runeSet is a character class as explicit spans, because Go's syntax can
// neither subtract classes nor nest negated ones.
type runeSet []runeSpan

type runeSpan struct{ low, high rune }

func (s runeSet) complement() runeSet {
	sorted := slices.SortedFunc(slices.Values(s), func(a, b runeSpan) int { return cmp.Compare(a.low, b.low) })
	var gaps runeSet
	var next rune
	for _, span := range sorted {
		if span.low > next {
			gaps = append(gaps, runeSpan{next, span.low - 1})
		}
		next = max(next, span.high+1)
	}
	if next <= unicode.MaxRune {
		gaps = append(gaps, runeSpan{next, unicode.MaxRune})
	}
	return gaps
}

func (s runeSet) minus(other runeSet) runeSet { return append(s.complement(), other...).complement() }

func (s runeSet) isSingle() bool { return len(s) == 1 && s[0].low == s[0].high }

// String writes the set in Go's syntax.
func (s runeSet) String() string {
	if len(s) == 0 {
		return `[^\x00-\x{10ffff}]`
	}
	out := []byte{'['}
	for _, span := range s {
		out = fmt.Appendf(out, `\x{%x}-\x{%x}`, span.low, span.high)
	}
	return string(append(out, ']'))
}

// expandClass lists the members of a class that is written in Go's syntax.
func expandClass(class string) (runeSet, bool) {
	parsed, err := syntax.Parse(class, syntax.Perl)
	if err != nil {
		return nil, false
	}
	if parsed.Op == syntax.OpLiteral {
		return runeSet{{parsed.Rune[0], parsed.Rune[0]}}, true
	}
	var set runeSet
	for pair := range slices.Chunk(parsed.Rune, 2) {
		set = append(set, runeSpan{pair[0], pair[1]})
	}
	return set, true
}

// classEscapes are in Go's syntax. The upper-case letter is the complement.
var classEscapes = map[rune]string{
	'd': `\p{Nd}`,
	's': `[ \t\n\r]`,
	'w': `[^\p{P}\p{Z}\p{C}]`,
	'i': `[\p{L}\p{Nl}_:]`,
	'c': `[\p{L}\p{Nl}\p{M}\p{Nd}_:.\x{b7}-]`,
}

var controlEscapes = map[rune]rune{'n': '\n', 'r': '\r', 't': '\t'}

// unicodeBlocks has the blocks that modules use; Go has no table of them.
var unicodeBlocks = map[string]runeSpan{
	"IsBasicLatin":        {0, 0x7f},
	"IsLatin-1Supplement": {0x80, 0xff},
	"IsLatinExtended-A":   {0x100, 0x17f},
	"IsLatinExtended-B":   {0x180, 0x24f},
	"IsGreek":             {0x370, 0x3ff},
	"IsCyrillic":          {0x400, 0x4ff},
}

const maxSubtractions = 16

// classParser reads the character classes of XML Schema.
type classParser struct {
	rest         string
	subtractions int
}

func (p *classParser) skip(prefix string) (skipped bool) {
	p.rest, skipped = strings.CutPrefix(p.rest, prefix)
	return skipped
}

func (p *classParser) next() (rune, bool) {
	r, length := utf8.DecodeRuneInString(p.rest)
	p.rest = p.rest[length:]
	return r, length > 0
}

func (p *classParser) classOrEscape() (runeSet, bool) {
	if p.skip("[") {
		return p.class()
	}
	return p.member()
}

// class reads on from just after an opening bracket.
func (p *classParser) class() (runeSet, bool) {
	negated := p.skip("^")
	var set runeSet
	for len(set) == 0 || !strings.HasPrefix(p.rest, "]") && !strings.HasPrefix(p.rest, "-[") {
		members, ok := p.memberOrSpan()
		if !ok {
			return nil, false
		}
		set = append(set, members...)
	}
	if negated {
		set = set.complement()
	}
	if p.skip("-[") {
		if p.subtractions++; p.subtractions > maxSubtractions {
			return nil, false
		}
		subtracted, ok := p.class()
		if !ok {
			return nil, false
		}
		set = set.minus(subtracted)
	}
	return set, p.skip("]")
}

func (p *classParser) memberOrSpan() (runeSet, bool) {
	low, ok := p.member()
	if !ok || !low.isSingle() || strings.HasPrefix(p.rest, "-]") || strings.HasPrefix(p.rest, "-[") || !p.skip("-") {
		return low, ok
	}
	high, ok := p.member()
	if !ok || !high.isSingle() || high[0].low < low[0].low {
		return nil, false
	}
	return runeSet{{low[0].low, high[0].low}}, true
}

func (p *classParser) member() (runeSet, bool) {
	escaped := p.skip(`\`)
	r, ok := p.next()
	if !escaped || !unicode.IsLetter(r) && !unicode.IsDigit(r) {
		return runeSet{{r, r}}, ok
	}
	if control, ok := controlEscapes[r]; ok {
		return runeSet{{control, control}}, true
	}
	set, ok := p.namedClass(unicode.ToLower(r))
	if unicode.IsUpper(r) {
		set = set.complement()
	}
	return set, ok
}

func (p *classParser) namedClass(letter rune) (runeSet, bool) {
	if class, ok := classEscapes[letter]; ok {
		return expandClass(class)
	}
	if letter != 'p' || !p.skip("{") {
		return nil, false
	}
	name, rest, closed := strings.Cut(p.rest, "}")
	p.rest = rest
	if block, ok := unicodeBlocks[name]; ok {
		return runeSet{block}, closed
	}
	if !closed || unicode.Categories[name] == nil {
		return nil, false
	}
	return expandClass(`\p{` + name + `}`)
}
