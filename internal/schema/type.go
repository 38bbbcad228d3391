package schema

import "slices"

// BaseType is one of YANG's built-in types.
type BaseType uint8

// The built-in types. A leafref has the type of its target, so Unknown is left
// only where a definition is broken or missing; it accepts any text.
const (
	Unknown BaseType = iota
	Int8
	Int16
	Int32
	Int64
	Uint8
	Uint16
	Uint32
	Uint64
	Decimal64
	String
	Boolean
	Enumeration
	Bits
	Binary
	EmptyType
	Identityref
	InstanceIdentifier
	Union
	leafref // only while compiling
)

var baseTypeNames = [...]string{
	"unknown", "int8", "int16", "int32", "int64", "uint8", "uint16", "uint32", "uint64",
	"decimal64", "string", "boolean", "enumeration", "bits", "binary", "empty",
	"identityref", "instance-identifier", "union", "leafref",
}

func (b BaseType) String() string { return baseTypeNames[b] }

// IsNumeric reports whether b is an integer type or decimal64.
func (b BaseType) IsNumeric() bool { return Int8 <= b && b <= Decimal64 }

// Resolver gives the XML namespace bindings in scope for a value. The empty
// prefix asks for the default namespace. A nil Resolver binds nothing.
type Resolver func(prefix string) (namespace string, ok bool)

func (r Resolver) lookup(prefix string) (string, bool) {
	if r == nil {
		return "", false
	}
	return r(prefix)
}

// Type is the set of values that a leaf may hold. Leaves share Types.
type Type struct {
	Base           BaseType
	FractionDigits uint8
	isXPath        bool    // derived from yang:xpath1.0
	Members        []*Type // of a union, with nested unions flattened

	bounds   *bounds // the range of a number, the length of a string or binary
	patterns []*pattern
	labels   *labels // enums or bits
	bases    []*identity
	names    *nameTable // for qualified types
	path     *statement // of a leafref
}

// labels are the enums or the bits of a type.
type labels struct {
	values map[string]int64 // an enum's value or a bit's position
}

// nameTable is what it takes to understand a value that holds prefixes.
type nameTable struct {
	moduleNames map[string]string // by namespace
	identities  map[identityName]*identity
}

// Qualified reports whether values may hold XML prefixes, and so mean nothing
// without the bindings in scope.
func (t *Type) Qualified() bool {
	return t.Base == Identityref || t.Base == InstanceIdentifier || t.isXPath ||
		slices.ContainsFunc(t.Members, (*Type).Qualified)
}

// IsIdentityref reports whether the base type is identityref.
func (t *Type) IsIdentityref() bool { return t.Base == Identityref }

// IsUnion reports whether the base type is union.
func (t *Type) IsUnion() bool { return t.Base == Union }

// IsString reports whether the base type is string.
func (t *Type) IsString() bool { return t.Base == String }
