package schema

import (
	"regexp"
	"strings"
	"sync"
	"unicode/utf8"
)

// pattern is an XML Schema regular expression. Most are never needed, so each
// is compiled on first use.
type pattern struct {
	source   string
	inverted bool
	complaint

	once     sync.Once
	compiled *regexp.Regexp // nil if Go cannot express it; the device still checks it
}

func (p *pattern) check(text string) *ValueError {
	p.once.Do(func() { p.compiled = compilePattern(p.source) })
	switch {
	case p.compiled == nil || p.compiled.MatchString(text) != p.inverted:
		return nil
	case p.inverted:
		return p.because("matches the forbidden pattern %s", p.source)
	}
	return p.because("does not match the pattern %s", p.source)
}

func compilePattern(source string) *regexp.Regexp {
	translated, ok := translatePattern(source)
	if !ok {
		return nil
	}
	if len(source) > 1 && source[0] == '^' && source[len(source)-1] == '$' {
		// Both signs are literals to XML Schema, but OpenConfig and several
		// vendors mean them as anchors. Either reading is accepted.
		if anchored, ok := translatePattern(source[1 : len(source)-1]); ok {
			translated += "|" + anchored
		}
	}
	compiled, err := regexp.Compile(`\A(?:` + translated + `)\z`)
	if err != nil {
		return nil
	}
	return compiled
}

// translatePattern rewrites an XML Schema expression in Go's syntax.
func translatePattern(rest string) (string, bool) {
	var out strings.Builder
	for rest != "" {
		length := 1
		switch rest[0] {
		case '^', '$':
			out.WriteString(`\` + rest[:1])
		case '.':
			out.WriteString(`[^\n\r]`)
		case '[', '\\':
			parser := classParser{rest: rest}
			set, ok := parser.classOrEscape()
			if !ok {
				return "", false
			}
			out.WriteString(set.String())
			length = len(rest) - len(parser.rest)
		default:
			_, length = utf8.DecodeRuneInString(rest)
			out.WriteString(rest[:length])
		}
		rest = rest[length:]
	}
	return out.String(), true
}
