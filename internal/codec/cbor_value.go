package codec

import (
	"cmp"
	"encoding/base64"
	"maps"
	"slices"
	"strconv"
	"strings"

	"ncgw/internal/schema"
	"ncgw/internal/xpath/syntax"
)

var unionTags = map[schema.BaseType]uint64{
	schema.Bits: tagBits, schema.Enumeration: tagEnumeration,
	schema.Identityref: tagIdentityref, schema.InstanceIdentifier: tagInstanceIdentifier,
}

// appendCBOR writes a value by section 6 of RFC 9254, or as text if its type does not allow it.
func (c *Codec) appendCBOR(dst []byte, s scalar) []byte {
	switch {
	case s.form == formEmpty || s.form == formNull:
		return append(dst, cborNull)
	case s.form == formBoolean && s.text == "true":
		return append(dst, cborTrue)
	case s.form == formBoolean:
		return append(dst, cborFalse)
	}
	if s.inUnion {
		if tag, tagged := unionTags[s.typ.Base]; tagged {
			dst = appendHead(dst, majorTag, tag)
		}
	}
	if typed := c.appendTyped(dst, s); typed != nil {
		return typed
	}
	return appendSized(dst, majorText, s.text)
}

// appendTyped returns nil where the value is text.
func (c *Codec) appendTyped(dst []byte, s scalar) []byte {
	switch base := s.typ.Base; {
	case s.form == formNumber || base == schema.Int64 || base == schema.Uint64:
		if number, err := strconv.ParseInt(s.text, 10, 64); err == nil {
			return appendInteger(dst, number)
		}
		if number, err := strconv.ParseUint(strings.TrimPrefix(s.text, "+"), 10, 64); err == nil {
			return appendHead(dst, majorUnsigned, number)
		}
	case base == schema.Decimal64:
		return appendDecimal(dst, s.typ, s.text)
	case base == schema.Enumeration && !s.inUnion:
		if value, ok := s.typ.EnumValue(s.text); ok {
			return appendInteger(dst, value)
		}
	case base == schema.Bits && !s.inUnion:
		return appendBits(dst, s.typ, s.text)
	case base == schema.Binary:
		if octets, err := base64.StdEncoding.DecodeString(s.text); err == nil {
			return appendSized(dst, majorBytes, octets)
		}
	case base == schema.Identityref && c.SIDs != nil && c.SIDs.identities[s.text] != 0:
		return appendInteger(dst, c.SIDs.identities[s.text])
	case base == schema.InstanceIdentifier && c.SIDs != nil:
		return c.appendInstance(dst, s.text)
	}
	return nil
}

func appendDecimal(dst []byte, t *schema.Type, text string) []byte {
	canonical, err := t.Canonical(text, nil)
	if err != nil {
		return nil
	}
	whole, fraction, _ := strings.Cut(canonical, ".")
	mantissa, _ := strconv.ParseInt(whole+fraction+strings.Repeat("0", int(t.FractionDigits)-len(fraction)), 10, 64)
	dst = appendHead(appendHead(dst, majorTag, tagDecimal), majorArray, 2)
	return appendInteger(appendInteger(dst, -int64(t.FractionDigits)), mantissa)
}

// maxZeroBytes are no longer than the number that would skip them, with the string after it.
const maxZeroBytes = 2

func appendBits(dst []byte, t *schema.Type, text string) []byte {
	positions, set := maps.Collect(t.Labels()), map[int64]byte{}
	for name := range strings.FieldsSeq(text) {
		position, ok := positions[name]
		if !ok || position < 0 {
			return nil
		}
		set[position/8] |= 1 << (position % 8)
	}
	var parts, run []byte
	var count, next int64
	for _, offset := range slices.Sorted(maps.Keys(set)) {
		if gap := offset - next; gap <= maxZeroBytes {
			run = append(run, make([]byte, gap)...)
		} else {
			if len(run) > 0 {
				parts, run, count = appendSized(parts, majorBytes, run), nil, count+1
			}
			parts, count = appendInteger(parts, gap), count+1
		}
		run, next = append(run, set[offset]), offset+1
	}
	if count > 0 {
		dst = append(appendHead(dst, majorArray, uint64(count+1)), parts...)
	}
	return appendSized(dst, majorBytes, run)
}

// appendInstance returns nil unless a SID and keys say all that the path does.
func (c *Codec) appendInstance(dst []byte, text string) []byte {
	expr, _ := syntax.Parse(text)
	path, ok := expr.(*syntax.Path)
	if !ok || !path.Absolute {
		return nil
	}
	at := c.Model.Root
	var keys []scalar
	for _, s := range path.Steps {
		at = dataChild(at, cmp.Or(s.Test.Prefix, moduleOf(at)), s.Test.Name)
		if at == nil || s.Axis != syntax.Child || len(s.Predicates) != len(at.Keys) {
			return nil
		}
		for _, of := range at.Keys {
			given, found := keyLiteral(s.Predicates, of.Name)
			value, err := c.scalarOf(of.Type, given, c.namespace)
			if !found || err != nil {
				return nil
			}
			keys = append(keys, value)
		}
	}
	sid := c.SIDs.ofNode(at)
	if sid == 0 {
		return nil
	}
	if len(keys) > 0 {
		dst = appendHead(dst, majorArray, uint64(1+len(keys)))
	}
	dst = appendInteger(dst, sid)
	for _, value := range keys {
		dst = c.appendCBOR(dst, value)
	}
	return dst
}

func keyLiteral(predicates []syntax.Expr, name string) (string, bool) {
	for _, predicate := range predicates {
		if equal, ok := predicate.(*syntax.Binary); ok && equal.Op == syntax.Equal {
			left, isPath := equal.Left.(*syntax.Path)
			literal, isLiteral := equal.Right.(syntax.Literal)
			if isPath && isLiteral && len(left.Steps) == 1 && left.Steps[0].Test.Name == name {
				return string(literal), true
			}
		}
	}
	return "", false
}
