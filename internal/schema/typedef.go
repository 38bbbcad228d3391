package schema

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// derivedType is a compiled type statement and the default that it inherits.
type derivedType struct {
	*Type
	defaultValue *statement
}

var unknownType = &Type{}

// builtinTypes are unrestricted. Some are incomplete until restricted.
var builtinTypes = func() map[string]*Type {
	types := map[string]*Type{}
	for base := Int8; base <= leafref; base++ {
		types[base.String()] = &Type{Base: base, bounds: builtinBounds(base)}
	}
	return types
}()

func (c *compiler) compileType(s *statement) derivedType {
	derived, known := c.types[s]
	if known {
		return derived
	}
	if builtin := builtinTypes[s.arg]; builtin != nil {
		derived.Type = c.completeBuiltin(builtin, s)
	} else {
		derived = c.compileTypedef(c.definition(s, "typedef", s.arg))
		if len(s.children) > 0 {
			derived.Type = c.restrict(derived.Type, s)
		}
	}
	c.types[s] = derived
	return derived
}

func (c *compiler) compileTypedef(typedef *statement) derivedType {
	if derived, known := c.types[typedef]; known {
		return derived
	}
	derived := derivedType{Type: unknownType}
	if typedef == nil || !c.enter(typedef) {
		return derived
	}
	defer c.leave(typedef)
	if s := typedef.first("type"); s != nil {
		derived = c.compileType(s)
	} else {
		c.fault(typedef, "has no type")
	}
	if own := typedef.first("default"); own != nil {
		derived.defaultValue = own
	}
	if typedef.arg == "xpath1.0" && typedef.file.name == "ietf-yang-types" && derived.Base == String {
		xpath := *derived.Type
		xpath.isXPath, xpath.names = true, c.names
		derived.Type = &xpath
	}
	c.types[typedef] = derived
	return derived
}

// mandatoryDetails are the substatements without which a built-in type is incomplete.
var mandatoryDetails = map[BaseType]string{
	Decimal64: "fraction-digits", Enumeration: "enum", Bits: "bit", Identityref: "base", leafref: "path", Union: "type",
}

func (c *compiler) completeBuiltin(builtin *Type, s *statement) *Type {
	if detail, needed := mandatoryDetails[builtin.Base]; needed && s.first(detail) == nil {
		c.fault(s, "has no %s statement", detail)
		return unknownType
	}
	switch builtin.Base {
	case Identityref:
		return &Type{Base: Identityref, bases: c.baseIdentities(s), names: c.names}
	case InstanceIdentifier:
		return &Type{Base: InstanceIdentifier, names: c.names}
	case leafref:
		return &Type{Base: leafref, path: s.first("path")}
	case Union:
		var members []*Type
		for member := range s.all("type") {
			members = appendMember(members, c.compileType(member).Type)
		}
		return c.sharedUnion(members)
	}
	if len(s.children) == 0 {
		return builtin
	}
	return c.restrict(builtin, s)
}

func appendMember(members []*Type, member *Type) []*Type {
	for _, nested := range member.Members {
		members = appendMember(members, nested)
	}
	if member.Base == Union || len(members) > maxUnionMembers || slices.Contains(members, member) {
		return members
	}
	return append(members, member)
}

// sharedUnion spares a Type for each leaf: Junos makes most of them a union of
// the real type and a pattern for variables.
func (c *compiler) sharedUnion(members []*Type) *Type {
	var addresses []byte
	for _, member := range members {
		addresses = fmt.Appendf(addresses, "%p", member)
	}
	return firstOf(c.sharedTypes, typeSignature{restrictions: string(addresses)}, newUnion(members))
}

func newUnion(members []*Type) *Type {
	if len(members) > maxUnionMembers {
		// Rather accept too much than refuse the values of the members left out.
		members = append(members[:maxUnionMembers-1], unknownType)
	}
	return &Type{Base: Union, Members: members}
}

// typeSignature identifies a restriction, of which vendors repeat a few
// thousands of times.
type typeSignature struct {
	parent       *Type
	restrictions string
}

func (c *compiler) restrict(parent *Type, s *statement) *Type {
	var text strings.Builder
	writeSignature(&text, s)
	signature := typeSignature{parent, text.String()}
	if shared := c.sharedTypes[signature]; shared != nil {
		return shared
	}
	t := *parent
	switch {
	case t.Base == Decimal64 && t.FractionDigits == 0:
		digits, err := strconv.Atoi(s.argOf("fraction-digits"))
		if err != nil || digits < 1 || digits > maxFractionDigits {
			c.fault(s, "fraction-digits must be from 1 to %d", maxFractionDigits)
			return unknownType
		}
		t.FractionDigits = uint8(digits)
		fallthrough
	case t.Base.IsNumeric():
		c.restrictBounds(&t, s.first("range"))
	case t.Base == String || t.Base == Binary:
		c.restrictBounds(&t, s.first("length"))
		for p := range s.all("pattern") {
			added := &pattern{source: p.arg, inverted: p.argOf("modifier") == "invert-match", complaint: complaintOf(p)}
			t.patterns = append(t.patterns, added)
		}
	case t.Base == Enumeration && s.first("enum") != nil:
		t.labels = c.compileLabels(s, "enum", "value", parent.labels)
	case t.Base == Bits && s.first("bit") != nil:
		t.labels = c.compileLabels(s, "bit", "position", parent.labels)
	default:
		return parent
	}
	t.patterns = slices.Clip(t.patterns)
	c.sharedTypes[signature] = &t
	return &t
}

func writeSignature(out *strings.Builder, s *statement) {
	for _, child := range s.children {
		out.WriteString(child.keyword + strconv.Quote(child.arg))
		if child.keyword == "if-feature" {
			out.WriteString(child.file.String()) // which gives prefixes their meaning
		}
		writeSignature(out, child)
		out.WriteByte(';')
	}
}

func complaintOf(restriction *statement) complaint {
	return complaint{restriction.argOf("error-app-tag"), restriction.argOf("error-message")}
}

func (c *compiler) restrictBounds(t *Type, s *statement) {
	if s == nil {
		return
	}
	if intervals, ok := parseIntervals(s.arg, t.bounds, t.FractionDigits); ok {
		t.bounds = &bounds{intervals, complaintOf(s)}
	} else {
		c.fault(s, "ignored, because it is malformed or wider than its base type")
	}
}

// compileLabels numbers enums or bits, or picks some of the inherited ones.
func (c *compiler) compileLabels(s *statement, keyword, numberKeyword string, inherited *labels) *labels {
	result := &labels{values: map[string]int64{}}
	used := map[int64]bool{}
	var next int64
	for label := range s.all(keyword) {
		value, ok := next, true
		if inherited != nil {
			if value, ok = inherited.values[label.arg]; !ok {
				continue // the base type lacks it, or its feature is off
			}
		} else if given := label.first(numberKeyword); given != nil {
			parsed, err := strconv.ParseInt(given.arg, 10, 33)
			value, ok = parsed, err == nil
		}
		if !ok || used[value] {
			// Keys are encoded by number, so no two labels may share one.
			c.fault(label, "its %s is invalid or already taken", numberKeyword)
			value = next
		}
		if len(used) == 0 || value >= next {
			next = value + 1
		}
		used[value] = true
		if c.supported(label) {
			result.values[label.arg] = value
		}
	}
	return result
}
