package xpath

import (
	"io"
	"regexp"
	resyntax "regexp/syntax"
	"strings"

	"ncgw/internal/schema"
)

const (
	// maxPatternLength bounds the translation, in which one escape can become kilobytes.
	maxPatternLength    = 2048
	bytesPerInstruction = 256
	instructionsPerStep = 16
)

type pattern struct {
	*regexp.Regexp
	stepsPerCharacter int
}

func reMatch(c call) term {
	subject, source := c.args[0].asText(), c.args[1].asText()
	return term{boolean: func(ev *Evaluator, f focus) bool {
		text, p := subject(ev, f), ev.pattern(source(ev, f))
		if p == nil {
			return false
		}
		if steps := (len(text) + 1) * p.stepsPerCharacter; steps < stepsPerPoll {
			return ev.spend(steps) && p.MatchString(text)
		}
		return p.MatchReader(&meteredText{ev, strings.NewReader(text), p.stepsPerCharacter})
	}}
}

// meteredText lets a long match be stopped midway.
type meteredText struct {
	ev    *Evaluator
	text  io.RuneReader
	steps int
}

func (m *meteredText) ReadRune() (rune, int, error) {
	if !m.ev.spend(m.steps) {
		return 0, 0, io.EOF
	}
	return m.text.ReadRune()
}

// pattern compiles an XML Schema regular expression. It is nil if evaluation has failed.
func (ev *Evaluator) pattern(source string) *pattern {
	if p, ok := ev.memo.patterns[source]; ok || ev.err != nil {
		return p
	}
	if len(source) > maxPatternLength {
		ev.fail(OverBudget.because("a pattern is longer than %d bytes", maxPatternLength))
		return nil
	}
	// The pattern is not quoted in errors, as it may have come from the data.
	invalid := BadSyntax.because("the pattern of re-match() is not a regular expression that can be used")
	translated, ok := schema.TranslatePattern(source)
	parsed, err := resyntax.Parse(translated, resyntax.Perl)
	if !ok || err != nil {
		ev.fail(invalid)
		return nil
	}
	size := instructions(parsed)
	if !ev.reserve(bytesPerInstruction*(size+16) + bytesPerStep*len(translated)) {
		return nil
	}
	compiled, err := regexp.Compile(`\A(?:` + translated + `)\z`)
	if err != nil {
		ev.fail(invalid)
		return nil
	}
	return remember(&ev.memo.patterns, source, &pattern{compiled, 1 + size/instructionsPerStep})
}

// instructions estimates the size of a program, in which repeats are written out.
func instructions(re *resyntax.Regexp) int {
	size := 1
	if re.Op == resyntax.OpLiteral {
		size = len(re.Rune)
	}
	for _, sub := range re.Sub {
		size += instructions(sub)
	}
	if re.Op == resyntax.OpRepeat {
		size *= max(re.Min, re.Max, 1)
	}
	return size
}
