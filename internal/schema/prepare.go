package schema

import (
	"fmt"
	"strings"
)

// prepareText makes text fit for goyang's parser. That one rejects the unknown
// escapes that YANG 1.0 tolerates, recurses without limit, and takes quadratic
// time to join strings. Comments are blanked so that it sees the same braces.
func prepareText(text string) (string, error) {
	text = strings.ReplaceAll(strings.TrimPrefix(text, "\ufeff"), "\r\n", "\n")
	var out strings.Builder
	out.Grow(len(text))
	depth, words := 0, 0 // words counts the tokens of the unfinished statement
	for rest := text; rest != ""; {
		token := rest[:tokenLength(rest)]
		fault := ""
		switch {
		case token == "":
			fault = "a string or comment is not closed"
		case token == "}" && words > 0:
			fault = `";" is missing before "}"`
		case token == "}":
			depth--
		case token == "{":
			depth, words = max(depth, 0)+1, 0
		case token == ";":
			words = 0
		case strings.HasPrefix(token, "//") || strings.HasPrefix(token, "/*"):
			out.WriteString(" " + strings.Repeat("\n", strings.Count(token, "\n")))
			rest = rest[len(token):]
			continue
		case trimSpace(token[:1]) != "":
			words++
		}
		if depth > maxDepth {
			fault = fmt.Sprintf("statements are nested more than %d deep", maxDepth)
		} else if words > 2*maxStringParts {
			fault = fmt.Sprintf("an argument has more than %d parts", maxStringParts)
		}
		if fault != "" {
			return "", fmt.Errorf("line %d: %s", 1+strings.Count(text[:len(text)-len(rest)], "\n"), fault)
		}
		writeToken(&out, token)
		rest = rest[len(token):]
	}
	return out.String(), nil
}

// tokenLength measures the token, comment or run of space that starts text.
// It is zero if a closing delimiter is missing.
func tokenLength(text string) int {
	through := func(start int, closer string) int {
		if i := strings.Index(text[start:], closer); i >= 0 {
			return start + i + len(closer)
		}
		return 0
	}
	before := func(delimiters string) int {
		if i := strings.IndexAny(text, delimiters); i >= 0 {
			return i
		}
		return len(text)
	}
	switch text[0] {
	case ';', '{', '}':
		return 1
	case ' ', '\t', '\r', '\n':
		return len(text) - len(strings.TrimLeft(text, " \t\r\n"))
	case '\'':
		return through(1, "'")
	case '"':
		for i := 1; i < len(text); i++ {
			switch text[i] {
			case '\\':
				i++
			case '"':
				return i + 1
			}
		}
		return 0
	}
	switch {
	case strings.HasPrefix(text, "//"):
		return before("\n")
	case strings.HasPrefix(text, "/*"):
		return through(2, "*/")
	}
	return before(" \t\r\n;{}'\"")
}

// writeToken doubles the backslash of each unknown escape in a quoted string.
func writeToken(out *strings.Builder, token string) {
	if token[0] == '"' {
		for i := strings.IndexByte(token, '\\'); i >= 0; i = strings.IndexByte(token, '\\') {
			out.WriteString(token[:i+1])
			if !strings.Contains(`nt"\`, token[i+1:i+2]) {
				out.WriteByte('\\')
			}
			out.WriteByte(token[i+1])
			token = token[i+2:]
		}
	}
	out.WriteString(token)
}
