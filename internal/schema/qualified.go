package schema

import (
	"iter"
	"strings"
)

type identityName struct{ namespace, local string }

type identity struct {
	name          identityName
	qualifiedName string // module-name:identity
	bases         []*identity
	supported     bool // its if-feature holds
}

// derivesFrom reports whether base is a proper ancestor of i.
func (i *identity) derivesFrom(base *identity) bool {
	for ancestor := range i.ancestors {
		if ancestor == base {
			return true
		}
	}
	return false
}

// ancestors yields each identity that i is derived from, nearest first.
func (i *identity) ancestors(yield func(*identity) bool) {
	seen := map[*identity]bool{}
	for pending := []*identity{i}; len(pending) > 0; pending = pending[1:] {
		for _, parent := range pending[0].bases {
			if seen[parent] {
				continue
			}
			if !yield(parent) {
				return
			}
			seen[parent] = true
			pending = append(pending, parent)
		}
	}
}

// splitName separates "prefix:name". The prefix is empty if there is none.
func splitName(text string) (prefix, name string) {
	if prefix, name, ok := strings.Cut(text, ":"); ok && prefix != "" {
		return prefix, name
	}
	return "", text
}

func resolveIdentityName(text string, resolve Resolver) (identityName, bool) {
	prefix, local := splitName(trimSpace(text))
	namespace, ok := resolve.lookup(prefix)
	return identityName{namespace, local}, ok && local != ""
}

// prefixSpans yields the start and end of each prefix in an XPath expression,
// which need not be well-formed. Quoted literals are skipped.
func prefixSpans(text string) iter.Seq2[int, int] {
	return func(yield func(start, end int) bool) {
		for i := 0; i < len(text); {
			start := i
			i++
			switch first := text[start]; {
			case first == '"' || first == '\'':
				length := strings.IndexByte(text[i:], first)
				if length < 0 {
					return
				}
				i += length + 1
			case isNameStart(first):
				for i < len(text) && isNameByte(text[i]) {
					i++
				}
				if strings.HasPrefix(text[i:], ":") && !strings.HasPrefix(text[i:], "::") && !yield(start, i) {
					return
				}
			}
		}
	}
}

// replacePrefixes rewrites each prefix of an XPath expression. If replace
// refuses one, that prefix is the second result.
func replacePrefixes(text string, replace func(prefix string) (string, bool)) (replaced, refused string) {
	var out strings.Builder
	done := 0
	for start, end := range prefixSpans(text) {
		replacement, ok := replace(text[start:end])
		if !ok {
			return "", text[start:end]
		}
		out.WriteString(text[done:start])
		out.WriteString(replacement)
		done = end
	}
	out.WriteString(text[done:])
	return out.String(), ""
}

func isNameStart(b byte) bool { return 'a' <= b|0x20 && b|0x20 <= 'z' || b == '_' || b >= 0x80 }

func isNameByte(b byte) bool { return isNameStart(b) || '0' <= b && b <= '9' || b == '-' || b == '.' }
