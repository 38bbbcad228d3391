package codec

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"ncgw/internal/schema"
	"ncgw/internal/xmlscan"
)

// binder collects the modules whose names XML values use as prefixes.
type binder struct {
	*Codec
	bindings []xmlscan.Binding
}

func (b *binder) bind(module string) bool {
	namespace, ok := b.namespace(module)
	if binding := (xmlscan.Binding{Prefix: module, URI: namespace}); ok && !slices.Contains(b.bindings, binding) {
		b.bindings = append(b.bindings, binding)
	}
	return ok
}

// toXML validates and converts a JSON value of a node of some module.
func (b *binder) toXML(t *schema.Type, module string, given form, text string) (string, error) {
	if t.IsUnion() {
		return b.unionToXML(t, module, given, text)
	}
	if wanted := formOf(t); given != wanted && given != formAny && (t.Base != schema.Unknown || given > formEmpty) {
		return "", fmt.Errorf("a value of type %s must be %s, not %s", t.Base, wanted, given)
	}
	if !t.IsString() && t.Base != schema.Unknown && xmlscan.Trim(text) != text {
		return "", fmt.Errorf("a value of type %s must have no space around it", t.Base)
	}
	var err error
	switch {
	case t.Base == schema.Unknown:
		text = b.untypedToXML(text)
	case t.IsIdentityref():
		module, name := splitName(text, module)
		if text = module + ":" + name; !b.bind(module) {
			err = errors.New("the identity is of no known module")
		}
	case t.Qualified():
		text, err = b.pathToXML(text)
	}
	if err == nil {
		_, err = t.Canonical(text, b.namespace)
	}
	return text, err
}

func (b *binder) unionToXML(t *schema.Type, module string, given form, text string) (string, error) {
	var causes []string
	before := len(b.bindings)
	for _, member := range t.Members {
		converted, err := b.toXML(member, module, given, text)
		if err == nil {
			return converted, nil
		}
		b.bindings, causes = b.bindings[:before], append(causes, err.Error())
	}
	return "", errors.New("fits no member of the union: " + strings.Join(slices.Compact(causes), "; "))
}

func (b *binder) untypedToXML(text string) string {
	if module, _ := splitName(text, ""); isQualifiedName(text) {
		b.bind(module)
	} else if rooted, ok := strings.CutPrefix(module, "/"); ok && b.bind(rooted) {
		if path, err := b.pathToXML(text); err == nil {
			return path
		}
	}
	return text
}

// checkCharacters refuses what XML 1.0 cannot hold.
func checkCharacters(text string) error {
	if !utf8.ValidString(text) {
		return errNotUTF8
	}
	if strings.ContainsFunc(text, func(r rune) bool { return r < ' ' && r != '\t' && r != '\n' && r != '\r' || r == 0xfffe || r == 0xffff }) {
		return errors.New("its value holds a character that XML cannot")
	}
	return nil
}
