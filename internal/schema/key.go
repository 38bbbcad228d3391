package schema

import (
	"math/bits"
	"slices"
	"strings"
)

// The first byte of an encoded value, where its type has more than one form.
const (
	tagText     = 0x01 // a union's member other than a qualified one
	tagIdentity = 0x02
	tagPath     = 0x03
	tagBits     = 0x04
	tagZero     = 0x80 // plus the length of a positive number, minus that of a negative one
	tagUnparsed = 0xff
)

// AppendKey appends an encoding of a value that is self-delimiting and sorts
// bytewise in the type's own order, so that concatenated keys identify and sort
// list entries. Restrictions are not checked. Text that does not parse sorts
// last, by its bytes.
func (t *Type) AppendKey(dst []byte, text string, resolve Resolver) []byte {
	switch {
	case t.Base.IsNumeric():
		if n, ok := parseNumber(trimSpace(text), t.FractionDigits); ok {
			return appendNumber(dst, n)
		}
	case t.Base == Boolean:
		switch trimSpace(text) {
		case "false", "0":
			return append(dst, 0)
		case "true", "1":
			return append(dst, 1)
		}
	case t.Base == Enumeration:
		if value, ok := t.labels.values[trimSpace(text)]; ok {
			return appendNumber(dst, numberOf(value))
		}
	case t.Base == Bits:
		if names, unknown := t.labels.sortedSet(text); unknown == "" {
			dst = append(dst, tagBits)
			for _, name := range names {
				dst = appendNumber(dst, numberOf(t.labels.values[name]))
			}
			return append(dst, 0)
		}
	case t.Base == Identityref:
		if name, ok := resolveIdentityName(text, resolve); ok {
			return appendText(appendText(append(dst, tagIdentity), name.local), name.namespace)
		}
	case t.Base == InstanceIdentifier || t.isXPath:
		return appendPath(append(dst, tagPath), text, resolve)
	case t.Base == Union && t.Qualified():
		if member := t.qualifiedMember(text, resolve); member != nil {
			return member.AppendKey(dst, text, resolve)
		}
		return appendText(append(dst, tagText), text)
	default:
		return appendText(dst, text)
	}
	return appendText(append(dst, tagUnparsed), text)
}

// qualifiedMember returns the member of a union that text belongs to, if the
// meaning of text depends on its prefixes.
func (t *Type) qualifiedMember(text string, resolve Resolver) *Type {
	for _, member := range t.Members {
		if _, fault := member.canonical(text, resolve); fault == nil {
			if member.Qualified() {
				return member
			}
			return nil
		}
	}
	// The device may know identities from modules that could not be had.
	if _, bound := resolveIdentityName(text, resolve); bound && strings.Contains(text, ":") {
		if i := slices.IndexFunc(t.Members, (*Type).IsIdentityref); i >= 0 {
			return t.Members[i]
		}
	}
	return nil
}

// appendText ends text with a zero byte, and escapes the bytes 0 and 1.
func appendText(dst []byte, text string) []byte {
	start := 0
	for i := range len(text) {
		if text[i] <= 1 {
			dst = append(append(dst, text[start:i]...), 1, text[i]+1)
			start = i + 1
		}
	}
	return append(append(dst, text[start:]...), 0)
}

func appendNumber(dst []byte, n number) []byte {
	length := (bits.Len64(n.magnitude) + 7) / 8
	tag, digits := tagZero+length, n.magnitude
	if n.negative {
		tag, digits = tagZero-length, ^digits
	}
	dst = append(dst, byte(tag))
	for shift := 8 * (length - 1); shift >= 0; shift -= 8 {
		dst = append(dst, byte(digits>>shift))
	}
	return dst
}

// appendPath encodes an XPath expression with namespaces for its bound prefixes.
func appendPath(dst []byte, text string, resolve Resolver) []byte {
	done := 0
	for start, end := range prefixSpans(text) {
		if namespace, ok := resolve.lookup(text[start:end]); ok {
			dst = appendText(append(appendText(dst, text[done:start]), 1), namespace)
			done = end
		}
	}
	return append(appendText(dst, text[done:]), 0)
}
