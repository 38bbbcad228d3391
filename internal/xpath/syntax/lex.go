package syntax

import (
	"strings"
	"unicode"
	"unicode/utf8"
)

type tokenKind uint8

const (
	endToken tokenKind = iota
	symbolToken
	nameToken // also "*" and "prefix:*"; the parser decides if it is an operator
	literalToken
	numberToken
	variableToken
)

type token struct {
	kind   tokenKind
	text   string // as written
	offset int
}

// symbols has each one before any that is its prefix.
var symbols = []string{
	"//", "::", "..", "!=", "<=", ">=", "/", ".", "(", ")", "[", "]", "@", ",", "|", "+", "-", "=", "<", ">",
}

// tokenize splits text into tokens, the last of which is an endToken.
func tokenize(text string) ([]token, error) {
	var tokens []token
	for rest := text; ; {
		rest = strings.TrimLeft(rest, " \t\r\n")
		offset := len(text) - len(rest)
		if rest == "" {
			return append(tokens, token{kind: endToken, offset: offset}), nil
		}
		kind, length := scanToken(rest)
		if length == 0 {
			if kind == literalToken {
				return nil, &Error{offset, "the string has no closing quote"}
			}
			_, size := utf8.DecodeRuneInString(rest)
			return nil, &Error{offset, "unexpected " + quote(rest[:size])}
		}
		tokens = append(tokens, token{kind, rest[:length], offset})
		rest = rest[length:]
	}
}

// scanToken measures the token that starts text. A length of zero is an error.
func scanToken(text string) (tokenKind, int) {
	switch first := text[0]; first {
	case '"', '\'':
		if inner := strings.IndexByte(text[1:], first); inner >= 0 {
			return literalToken, inner + 2
		}
		return literalToken, 0
	case '*':
		return nameToken, 1
	case '$':
		if length := qualifiedNameLength(text[1:]); length > 0 && text[length] != '*' {
			return variableToken, 1 + length
		}
		return variableToken, 0
	}
	if length := numberLength(text); length > 0 {
		return numberToken, length
	}
	for _, symbol := range symbols {
		if strings.HasPrefix(text, symbol) {
			return symbolToken, len(symbol)
		}
	}
	return nameToken, qualifiedNameLength(text)
}

func numberLength(text string) int {
	const digits = "0123456789"
	rest := strings.TrimLeft(text, digits)
	if fraction, ok := strings.CutPrefix(rest, "."); ok {
		rest = strings.TrimLeft(fraction, digits)
	}
	if number := text[:len(text)-len(rest)]; number != "." {
		return len(number)
	}
	return 0
}

func qualifiedNameLength(text string) int {
	length := nameLength(text)
	if local, ok := strings.CutPrefix(text[length:], ":"); ok && length > 0 {
		if strings.HasPrefix(local, "*") {
			return length + 2
		}
		if localLength := nameLength(local); localLength > 0 {
			return length + 1 + localLength
		}
	}
	return length
}

func nameLength(text string) int {
	for i, r := range text {
		starts := r == '_' || unicode.In(r, unicode.Letter, unicode.Nl)
		continues := r == '-' || r == '.' || r == '·' || unicode.In(r, unicode.Digit, unicode.Mark)
		if !starts && (i == 0 || !continues) {
			return i
		}
	}
	return len(text)
}

func splitName(text string) (prefix, local string) {
	colon := strings.IndexByte(text, ':')
	return text[:max(colon, 0)], text[colon+1:]
}
