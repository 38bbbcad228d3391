package schema

import (
	"iter"
	"maps"
	"slices"
)

// ResolveModulePrefix returns the namespace of the one module that gives itself
// a prefix. An implemented module hides those that are not.
func (s *Schema) ResolveModulePrefix(prefix string) (namespace string, ok bool) {
	var found *Module
	for _, m := range s.modules {
		switch {
		case m.Prefix != prefix:
		case found == nil || m.Implemented && !found.Implemented:
			found, ok = m, true
		case m.Implemented == found.Implemented:
			ok = false
		}
	}
	if !ok {
		return "", false
	}
	return found.Namespace, true
}

// ChildrenNamed yields the children with a name, of whichever module.
func (n *Node) ChildrenNamed(name string) iter.Seq[*Node] {
	if n.growth == nil {
		return n.childrenNamed(name)
	}
	return slices.Values(append(slices.Collect(n.childrenNamed(name)), n.openChildren(name)...))
}

// MemberFor returns the first member of a union that accepts text, or else t itself.
func (t *Type) MemberFor(text string, resolve Resolver) *Type {
	for _, member := range t.Members {
		if _, fault := member.canonical(text, resolve); fault == nil {
			return member
		}
	}
	return t
}

// EnumValue returns the number that an enumeration assigns to a name.
func (t *Type) EnumValue(name string) (value int64, ok bool) {
	if t.Base == Enumeration {
		value, ok = t.labels.values[trimSpace(name)]
	}
	return value, ok
}

// IdentityBases yields the namespace and name of every identity that a value of
// an identityref is derived from, directly or not.
func (t *Type) IdentityBases(namespace, name string) iter.Seq2[string, string] {
	return func(yield func(namespace, name string) bool) {
		if t.Base != Identityref {
			return
		}
		if found := t.names.identities[identityName{namespace, name}]; found != nil {
			for base := range found.ancestors {
				if !yield(base.name.namespace, base.name.local) {
					return
				}
			}
		}
	}
}

// UnparsedKeyPrefix starts what AppendKey appends for text that is not a number,
// or not an identity with a bound prefix, where the type wants one.
var UnparsedKeyPrefix = string([]byte{tagUnparsed})

// IdentityKeyPrefix starts what AppendKey appends for any identity with that local name.
func IdentityKeyPrefix(local string) string { return string(appendText([]byte{tagIdentity}, local)) }

// TranslatePattern rewrites an XML Schema regular expression in Go's syntax,
// without anchors. Not every fault is found before the result is compiled.
func TranslatePattern(source string) (translated string, ok bool) { return translatePattern(source) }

// IsXPath reports whether the type is derived from yang:xpath1.0.
func (t *Type) IsXPath() bool { return t.isXPath }

// Labels yields the names of an enumeration with their values, or of bits with their positions.
func (t *Type) Labels() iter.Seq2[string, int64] {
	if t.labels == nil {
		return maps.All(map[string]int64(nil))
	}
	return maps.All(t.labels.values)
}
