package codec

import (
	"encoding/base64"
	"maps"
	"math/big"
	"slices"
	"strings"

	"ncgw/internal/schema"
	"ncgw/internal/tree"
)

// typed reads a value of a type. It is false for an array or a tag that it cannot explain.
func (r *cborReader) typed(item cborItem, t *schema.Type) (s scalar, ok bool) {
	if item.major == majorTag {
		for base, tag := range unionTags {
			if tag == item.argument {
				return r.typed(item.items[0], &schema.Type{Base: base})
			}
		}
	}
	switch {
	case item.major == majorText:
		return scalar{text: item.content}, true
	case item.major == majorSimple && majorSimple|byte(item.argument) == cborNull:
		return scalar{form: formEmpty}, true
	case item.major == majorSimple && majorSimple|byte(item.argument) == cborTrue:
		return scalar{form: formBoolean, text: "true"}, true
	case item.major == majorSimple:
		return scalar{form: formBoolean, text: "false"}, true
	case item.isTag(tagDecimal):
		s.text, ok = decimalText(item.items[0])
	case t.Base == schema.Bits:
		s.text, ok = bitNames(item, t)
	case t.Base == schema.InstanceIdentifier:
		s.text, ok = r.instance(item)
	case item.isInteger():
		return r.integer(item, t), true
	}
	switch {
	case ok:
		return s, true
	case item.isInteger():
		return r.integer(item, untyped), true
	default:
		return scalar{text: base64.StdEncoding.EncodeToString([]byte(item.content))}, item.major == majorBytes
	}
}

func integerText(item cborItem) string {
	number := new(big.Int).SetUint64(item.argument)
	if item.major == majorNegative {
		number.Not(number)
	}
	return number.String()
}

func (r *cborReader) integer(item cborItem, t *schema.Type) scalar {
	text := integerText(item)
	number, fits := item.integer()
	for _, member := range t.Members {
		if _, err := member.Canonical(text, nil); err == nil && member.Base.IsNumeric() && member.Base != schema.Decimal64 {
			t = member
			break
		}
	}
	switch t.Base {
	case schema.Int64, schema.Uint64:
		return scalar{text: text}
	case schema.Enumeration:
		for name, value := range t.Labels() {
			if fits && value == number {
				return scalar{text: name}
			}
		}
	case schema.Identityref:
		if known := r.SIDs.item(number); fits && known != nil && known.isIdentity {
			return scalar{text: known.last().String()}
		}
	}
	return scalar{form: formNumber, text: text}
}

func decimalText(pair cborItem) (string, bool) {
	const maxFractionDigits = 18
	if pair.major != majorArray || len(pair.items) != 2 || !pair.items[1].isInteger() {
		return "", false
	}
	exponent, ok := pair.items[0].integer()
	if !ok || exponent < -maxFractionDigits || exponent > maxFractionDigits {
		return "", false
	}
	mantissa := integerText(pair.items[1])
	digits, fraction := strings.TrimPrefix(mantissa, "-"), int(max(-exponent, 1))
	sign := mantissa[:len(mantissa)-len(digits)]
	digits = strings.Repeat("0", max(fraction+1-len(digits), 0)) + digits + strings.Repeat("0", int(exponent)+fraction)
	text := strings.TrimRight(digits[:len(digits)-fraction]+"."+digits[len(digits)-fraction:], "0")
	if text = strings.TrimLeft(text, "0"); strings.HasPrefix(text, ".") {
		text = "0" + text
	}
	if strings.HasSuffix(text, ".") {
		text += "0"
	}
	return sign + text, true
}

func bitNames(item cborItem, t *schema.Type) (string, bool) {
	parts := item.items
	if item.major != majorArray {
		parts = []cborItem{item}
	}
	labels := map[uint64]string{}
	for name, position := range t.Labels() {
		labels[uint64(position)] = name
	}
	set := map[uint64]string{}
	var offset uint64
	for _, part := range parts {
		if part.major == majorUnsigned && part.argument < 1<<32 && item.major == majorArray {
			offset += part.argument
		} else if part.major != majorBytes {
			return "", false
		}
		for bit := range uint64(8 * len(part.content)) {
			if position := 8*offset + bit; part.content[bit/8]>>(bit%8)&1 == 1 {
				if set[position] = labels[position]; set[position] == "" {
					return "", false
				}
			}
		}
		offset += uint64(len(part.content))
	}
	var names []string
	for _, position := range slices.Sorted(maps.Keys(set)) {
		names = append(names, set[position])
	}
	return strings.Join(names, " "), true
}

// instance reads a SID, or an array of a SID and keys.
func (r *cborReader) instance(item cborItem) (string, bool) {
	var keys []cborItem
	if item.major == majorArray && len(item.items) > 0 {
		item, keys = item.items[0], item.items[1:]
	}
	sid, ok := item.integer()
	known := r.SIDs.item(sid)
	if !ok || known == nil {
		return "", false
	}
	var nodes []*schema.Node
	for n := nodeAt(r.Model.Root, known.steps); n != nil && n.Parent != nil; n = n.Parent {
		nodes = append(nodes, n)
	}
	var path []byte
	for _, n := range slices.Backward(nodes) {
		path = key{module: n.Module.Name, name: n.Name, qualified: n.Module.Name != moduleOf(n.Parent)}.appendTo(append(path, '/'))
		for _, of := range n.Keys {
			if len(keys) == 0 {
				return "", false
			}
			value, ok := r.typed(keys[0], of.Type)
			if !ok {
				return "", false
			}
			path, keys = append(path, "["+of.Name+"="+tree.Quote(value.text)+"]"...), keys[1:]
		}
	}
	return string(path), len(nodes) > 0 && len(keys) == 0
}
