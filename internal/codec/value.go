package codec

import (
	"cmp"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"unicode/utf8"

	"ncgw/internal/netconf"
	"ncgw/internal/schema"
	"ncgw/internal/xmlscan"
)

// form is a JSON type.
type form uint8

const (
	formString form = iota
	formNumber
	formBoolean
	formEmpty
	formNull
	formObject
	formArray
	formAny // of a value in a URL, which has no JSON type
)

func (f form) String() string {
	return [...]string{"a string", "a number", "true or false", "[null]", "null", "an object", "an array", "text"}[f]
}

func formOf(t *schema.Type) form {
	switch t.Base {
	case schema.Int8, schema.Int16, schema.Int32, schema.Uint8, schema.Uint16, schema.Uint32:
		return formNumber
	case schema.Boolean:
		return formBoolean
	case schema.EmptyType:
		return formEmpty
	default:
		return formString
	}
}

// scalar is a value as JSON has it, with what CBOR needs besides.
type scalar struct {
	form    form
	text    string
	typ     *schema.Type // never a union
	inUnion bool
}

var (
	untyped    = &schema.Type{}
	stringType = &schema.Type{Base: schema.String}

	errNotUTF8 = errors.New("its value is not UTF-8")
)

// scalarOf converts an XML value. One that its type does not allow stays the string that it is.
func (c *Codec) scalarOf(t *schema.Type, text string, resolve schema.Resolver) (scalar, error) {
	if !utf8.ValidString(text) {
		return scalar{}, errNotUTF8
	}
	s := scalar{text: text, typ: t, inUnion: t.IsUnion()}
	if s.inUnion {
		if s.typ = t.MemberFor(text, resolve); s.typ == t {
			s.typ = t.MemberFor(xmlscan.Trim(text), resolve)
		}
		if s.typ == t {
			if s.typ = stringType; t.Qualified() {
				s.typ = untyped
			}
		}
	}
	var err error
	switch {
	case s.typ.Base == schema.Unknown:
		s.text, err = c.untypedToJSON(text, resolve)
	case s.typ.IsIdentityref():
		s.text, err = c.identityToJSON(text, resolve)
	case s.typ.Base == schema.InstanceIdentifier:
		s.text, err = c.pathToJSON(xmlscan.Trim(text), resolve)
	case s.typ.IsXPath():
		s.text, err = c.pathToJSON(text, resolve)
	case !s.typ.IsString():
		s.form, s.text = plainValue(s.typ, text)
	}
	return s, err
}

// plainValue converts a value that is no string and has no prefixes.
func plainValue(t *schema.Type, text string) (form, string) {
	trimmed := xmlscan.Trim(text)
	switch f := formOf(t); f {
	case formNumber:
		// Many readers would round a number of more than 53 bits.
		if number, err := strconv.ParseInt(trimmed, 10, 54); err == nil {
			if trimmed[0] <= '0' {
				trimmed = strconv.FormatInt(number, 10)
			}
			return f, trimmed
		}
	case formBoolean:
		if trimmed == "true" || trimmed == "false" {
			return f, trimmed
		}
	case formEmpty:
		if trimmed == "" {
			return f, ""
		}
	default:
		if t.Base == schema.Binary {
			trimmed = strings.Join(strings.Fields(trimmed), "")
		}
		if trimmed != text {
			if _, err := t.Canonical(trimmed, nil); err == nil {
				return f, trimmed
			}
		}
	}
	return formString, text
}

// moduleFor returns "" for a prefix that is not bound.
func (c *Codec) moduleFor(prefix string, resolve schema.Resolver) (string, error) {
	namespace, bound := resolve(prefix)
	if !bound || namespace == "" {
		return "", nil
	}
	if module, ok := c.moduleName(namespace); ok {
		return module, nil
	}
	return "", fmt.Errorf("its value refers to namespace %q, which no known module has", namespace)
}

func (c *Codec) identityToJSON(text string, resolve schema.Resolver) (string, error) {
	prefix, name := splitName(xmlscan.Trim(text), "")
	if !isIdentifier(name) {
		return text, nil
	}
	module, err := c.moduleFor(prefix, resolve)
	if module == "" {
		return text, err
	}
	return module + ":" + name, nil
}

// untypedToJSON takes text for an identity or a path if it starts like one, with a bound prefix.
func (c *Codec) untypedToJSON(text string, resolve schema.Resolver) (string, error) {
	switch {
	case isQualifiedName(text):
		return c.identityToJSON(text, resolve)
	case strings.HasPrefix(text, "/"):
		if prefix, _ := splitName(text[1:], ""); isIdentifier(prefix) {
			if _, bound := resolve(prefix); bound {
				return c.pathToJSON(text, resolve)
			}
		}
	}
	return text, nil
}

func isQualifiedName(text string) bool {
	prefix, name := splitName(text, "")
	return isIdentifier(prefix) && isIdentifier(name)
}

// FormatValue returns the value of a leaf as a RESTCONF URL has it before
// escaping: with module names for prefixes. Errors are *Unencodable.
func (c Codec) FormatValue(of *schema.Node, text string, resolve schema.Resolver) (string, error) {
	if of.IsOpen() {
		return text, nil
	}
	s, err := c.scalarOf(of.Type, text, func(prefix string) (string, bool) {
		if resolve != nil {
			if namespace, ok := resolve(prefix); ok {
				return namespace, true
			}
		}
		return of.Namespace(), prefix == ""
	})
	if err != nil {
		return "", &Unencodable{of.String(), err.Error()}
	}
	return s.text, nil
}

// ParseValue is the reverse of FormatValue. It validates the value, and returns
// what tree.NewLeaf takes. Errors are *netconf.Error.
func (c Codec) ParseValue(of *schema.Node, text string) (string, *xmlscan.Scope, error) {
	b := binder{Codec: &c}
	err := checkCharacters(text)
	if err == nil && !of.IsOpen() {
		text, err = b.toXML(of.Type, moduleOf(of), formAny, text)
	}
	if err != nil {
		return "", nil, invalidValue(of.String(), err)
	}
	var none *xmlscan.Scope
	return text, none.With(b.bindings...), nil
}

// FormatPath gives an instance-identifier or XPath expression module names for
// prefixes, as the error-path of an error in JSON needs. It changes nothing if
// a prefix stands for no known module.
func (c Codec) FormatPath(path string, bindings []xmlscan.Binding) string {
	var none *xmlscan.Scope
	converted, _ := c.pathToJSON(path, none.With(bindings...).Resolve)
	return cmp.Or(converted, path)
}

func invalidValue(place string, cause error) *netconf.Error {
	refusal := netconf.Errorf(netconf.Application, netconf.InvalidValue, "%s: %v", place, cause)
	if broken, ok := errors.AsType[*schema.ValueError](cause); ok {
		refusal.AppTag = broken.AppTag
	}
	return refusal
}
