package schema

import (
	"cmp"
	"encoding/base64"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"
)

// ValueError says why text is not a value of a type. It never quotes the text,
// which may be a secret.
type ValueError struct {
	Cause string
	// AppTag and Message are the error-app-tag and error-message of the
	// restriction that was broken, where it has them.
	AppTag, Message string
}

func (e *ValueError) Error() string {
	if e.Message != "" {
		return e.Message + " (" + e.Cause + ")"
	}
	return e.Cause
}

// complaint is what a module wants said when one of its restrictions is broken.
type complaint struct{ appTag, message string }

func (c complaint) because(format string, args ...any) *ValueError {
	return &ValueError{Cause: fmt.Sprintf(format, args...), AppTag: c.appTag, Message: c.message}
}

func invalid(format string, args ...any) *ValueError { return complaint{}.because(format, args...) }

// Canonical validates text and returns its canonical form. An identityref, an
// instance-identifier or an XPath expression comes back with module names for
// prefixes. Space around a value is ignored unless it can be part of a string.
// The error is a *ValueError.
func (t *Type) Canonical(text string, resolve Resolver) (string, error) {
	if t.Base != String && t.Base != Union && t.Base != Unknown {
		text = trimSpace(text)
	}
	value, fault := t.canonical(text, resolve)
	if fault != nil {
		return "", fault
	}
	return value, nil
}

func (t *Type) canonical(text string, resolve Resolver) (string, *ValueError) {
	if t.Base.IsNumeric() {
		return t.canonicalNumber(text)
	}
	switch t.Base {
	case String:
		if fault := t.checkString(text); fault != nil || !t.isXPath {
			return text, fault
		}
		return t.names.canonicalXPath(text, resolve)
	case Boolean:
		if text != "true" && text != "false" {
			return "", invalid("a boolean must be true or false")
		}
	case Enumeration:
		if _, ok := t.labels.values[text]; !ok {
			return "", invalid("not one of %s", t.labels)
		}
	case Bits:
		return t.canonicalBits(text)
	case Binary:
		return t.canonicalBinary(text)
	case EmptyType:
		if text != "" {
			return "", invalid("a leaf of type empty takes no value")
		}
	case Identityref:
		return t.canonicalIdentity(text, resolve)
	case InstanceIdentifier:
		return t.names.canonicalInstanceIdentifier(text, resolve)
	case Union:
		return t.canonicalMember(text, resolve)
	}
	return text, nil
}

func (t *Type) canonicalNumber(text string) (string, *ValueError) {
	n, ok := parseNumber(trimSpace(text), t.FractionDigits)
	switch {
	case !ok && t.Base == Decimal64:
		return "", invalid("not a decimal64 with at most %d fraction digits", t.FractionDigits)
	case !ok:
		return "", invalid("not a valid %s", t.Base)
	case !t.bounds.contains(n):
		return "", t.bounds.because("outside the range %s", t.bounds.format(t.FractionDigits))
	}
	return n.format(t.FractionDigits), nil
}

func (t *Type) checkLength(length int) *ValueError {
	if !t.bounds.contains(numberOf(int64(length))) {
		return t.bounds.because("length %d is outside %s", length, t.bounds.format(0))
	}
	return nil
}

func (t *Type) checkString(text string) *ValueError {
	if !utf8.ValidString(text) || strings.ContainsFunc(text, isForbiddenCharacter) {
		return invalid("holds a character that a YANG string may not")
	}
	if fault := t.checkLength(utf8.RuneCountInString(text)); fault != nil {
		return fault
	}
	for _, p := range t.patterns {
		if fault := p.check(text); fault != nil {
			return fault
		}
	}
	return nil
}

func isForbiddenCharacter(r rune) bool {
	return r < ' ' && r != '\t' && r != '\n' && r != '\r' || r == 0xfffe || r == 0xffff
}

func (t *Type) canonicalBits(text string) (string, *ValueError) {
	names, unknown := t.labels.sortedSet(text)
	if unknown != "" {
		return "", invalid("names a bit that is not one of %s", t.labels)
	}
	if len(names) != len(strings.Fields(text)) {
		return "", invalid("names a bit twice")
	}
	return strings.Join(names, " "), nil
}

func (t *Type) canonicalBinary(text string) (string, *ValueError) {
	octets, err := base64.StdEncoding.DecodeString(text)
	if err != nil {
		return "", invalid("not valid base64")
	}
	return base64.StdEncoding.EncodeToString(octets), t.checkLength(len(octets))
}

func (t *Type) canonicalIdentity(text string, resolve Resolver) (string, *ValueError) {
	name, ok := resolveIdentityName(text, resolve)
	if !ok {
		return "", invalid("not an identity name with a bound prefix")
	}
	found := t.names.identities[name]
	if found == nil || !found.supported {
		return "", invalid("no such identity in namespace %s", name.namespace)
	}
	for _, base := range t.bases {
		if !found.derivesFrom(base) {
			return "", invalid("the identity is not derived from %s", base.qualifiedName)
		}
	}
	return found.qualifiedName, nil
}

func (t *Type) canonicalMember(text string, resolve Resolver) (string, *ValueError) {
	var causes []string
	for _, member := range t.Members {
		value, fault := member.canonical(text, resolve)
		if fault == nil {
			return value, nil
		}
		causes = append(causes, fault.Error())
	}
	return "", invalid("fits no member of the union: %s", strings.Join(causes, "; "))
}

// sortedSet returns the distinct bits in text by position, or an unknown one.
func (l *labels) sortedSet(text string) (names []string, unknown string) {
	names = strings.Fields(text)
	for _, name := range names {
		if _, ok := l.values[name]; !ok {
			return nil, name
		}
	}
	slices.SortFunc(names, l.compare)
	return slices.Compact(names), ""
}

func (l *labels) compare(a, b string) int { return cmp.Compare(l.values[a], l.values[b]) }

func (l *labels) String() string {
	const maxListed = 16
	names := make([]string, 0, len(l.values))
	for name := range l.values {
		names = append(names, name)
	}
	slices.SortFunc(names, l.compare)
	if len(names) > maxListed {
		names = append(names[:maxListed], "...")
	}
	return strings.Join(names, ", ")
}
