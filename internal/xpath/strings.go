package xpath

import (
	"iter"
	"math"
	"strings"
	"unicode/utf8"
)

func testOfTexts(test func(a, b string) bool) func(call) term {
	return func(c call) term {
		a, b := c.args[0].asText(), c.args[1].asText()
		return term{boolean: func(ev *Evaluator, f focus) bool { return test(a(ev, f), b(ev, f)) }}
	}
}

func textOfTexts(apply func(a, b string) string) func(call) term {
	return func(c call) term {
		a, b := c.args[0].asText(), c.args[1].asText()
		return term{text: func(ev *Evaluator, f focus) string { return apply(a(ev, f), b(ev, f)) }}
	}
}

func substringBefore(text, separator string) string {
	return text[:max(strings.Index(text, separator), 0)]
}

func substringAfter(text, separator string) string {
	_, after, _ := strings.Cut(text, separator)
	return after
}

func concat(c call) term {
	parts := make([]textFunc, len(c.args))
	for i, arg := range c.args {
		parts[i] = arg.asText()
	}
	return term{text: func(ev *Evaluator, f focus) string {
		var all strings.Builder
		for _, part := range parts {
			text := part(ev, f)
			if !ev.spend(1) || !ev.hold(len(text)) {
				return ""
			}
			all.WriteString(text)
		}
		return all.String()
	}}
}

func substring(c call) term {
	text, start := c.args[0].asText(), c.args[1].asNumber()
	var length numberFunc
	if len(c.args) == 3 {
		length = c.args[2].asNumber()
	}
	return term{text: func(ev *Evaluator, f focus) string {
		whole, from, to := text(ev, f), round(start(ev, f)), math.Inf(1)
		if length != nil {
			to = from + round(length(ev, f))
		}
		if from < to { // which NaN is not
			return whole[offsetOf(whole, from):offsetOf(whole, to)]
		}
		return ""
	}}
}

// offsetOf finds the first character whose position, from 1, is at least the given one.
func offsetOf(text string, position float64) int {
	at := 1.0
	for offset := range text {
		if at >= position {
			return offset
		}
		at++
	}
	return len(text)
}

func isSpace(r rune) bool { return r == ' ' || r == '\t' || r == '\n' || r == '\r' }

func normalizeSpace(c call) term {
	text := c.args[0].asText()
	return term{text: func(ev *Evaluator, f focus) string {
		spaced := text(ev, f)
		if !ev.spend(len(spaced)/4) || !ev.hold(len(spaced)) {
			return ""
		}
		var out strings.Builder
		for word := range strings.FieldsFuncSeq(spaced, isSpace) {
			if out.Len() > 0 {
				out.WriteByte(' ')
			}
			out.WriteString(word)
		}
		return out.String()
	}}
}

// characters yields a byte that is not UTF-8 as it is, where ranging would replace it.
func characters(text string) iter.Seq[string] {
	return func(yield func(string) bool) {
		for text != "" {
			_, size := utf8.DecodeRuneInString(text)
			if !yield(text[:size]) {
				return
			}
			text = text[size:]
		}
	}
}

func translate(c call) term {
	text, sources, targets := c.args[0].asText(), c.args[1].asText(), c.args[2].asText()
	return term{text: func(ev *Evaluator, f focus) string {
		original, from, to := text(ev, f), sources(ev, f), targets(ev, f)
		if !ev.spend(len(original)/2+len(from)) || !ev.hold(utf8.UTFMax*len(original)+bytesPerValue*len(from)) {
			return ""
		}
		replacements := map[string]string{}
		for character := range characters(from) {
			_, size := utf8.DecodeRuneInString(to)
			if _, repeated := replacements[character]; !repeated {
				replacements[character] = to[:size]
			}
			to = to[size:]
		}
		var out strings.Builder
		for character := range characters(original) {
			if replacement, ok := replacements[character]; ok {
				character = replacement
			}
			out.WriteString(character)
		}
		return out.String()
	}}
}
