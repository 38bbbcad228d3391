package xmlscan

import (
	"slices"
	"strconv"
	"strings"
)

const (
	xmlNamespace   = "http://www.w3.org/XML/1998/namespace"
	xmlnsNamespace = "http://www.w3.org/2000/xmlns/"
)

// Binding ties a prefix to a namespace. The empty prefix is the default namespace.
type Binding struct{ Prefix, URI string }

// Scope is the immutable set of bindings in force at an element. Nil is the empty scope.
type Scope struct {
	binding Binding
	outer   *Scope
	count   int
}

// With returns the scope with more bindings, which hide earlier ones.
func (s *Scope) With(bindings ...Binding) *Scope {
	for _, binding := range bindings {
		s = &Scope{binding: binding, outer: s, count: s.size() + 1}
	}
	return s
}

func (s *Scope) size() int {
	if s == nil {
		return 0
	}
	return s.count
}

// Resolve returns the namespace that a prefix stands for.
func (s *Scope) Resolve(prefix string) (string, bool) {
	for ; s != nil; s = s.outer {
		if s.binding.Prefix == prefix {
			return s.binding.URI, true
		}
	}
	if prefix == "xml" {
		return xmlNamespace, true
	}
	return "", false
}

// PrefixFor returns the wanted prefix, or a variant of it, that is either free
// or already bound to uri, and whether it is bound.
func (s *Scope) PrefixFor(wanted, uri string) (prefix string, bound bool) {
	prefix = wanted
	for n := 1; ; n++ {
		if current, taken := s.Resolve(prefix); !taken || current == uri {
			return prefix, taken
		}
		prefix = wanted + strconv.Itoa(n)
	}
}

// UsedBy returns the bindings of every "prefix:" in a value.
func (s *Scope) UsedBy(value string) []Binding {
	var used []Binding
	eachPrefix(value, func(from, to int) {
		prefix := value[from:to]
		uri, ok := s.Resolve(prefix)
		if ok && prefix != "xml" && !slices.Contains(used, Binding{prefix, uri}) {
			used = append(used, Binding{strings.Clone(prefix), uri})
		}
	})
	return used
}

// Expand writes "{namespace}" for every bound "prefix:" in a value, so that
// values compare alike whichever prefixes their senders chose.
func (s *Scope) Expand(value string) string {
	var out strings.Builder
	done := 0
	eachPrefix(value, func(from, to int) {
		if uri, ok := s.Resolve(value[from:to]); ok {
			out.WriteString(value[done:from] + "{" + uri + "}")
			done = to + 1
		}
	})
	return out.String() + value[done:]
}

func eachPrefix(value string, visit func(from, to int)) {
	from := 0
	for i := range len(value) {
		switch c := value[i]; {
		case c == ':':
			if from < i {
				visit(from, i)
			}
			from = i + 1
		case c >= 0x80, c == '_', c == '-', c == '.', c >= '0' && c <= '9', c|0x20 >= 'a' && c|0x20 <= 'z':
		default:
			from = i + 1
		}
	}
}
