package access

import (
	"cmp"
	"slices"
	"strings"
	"unicode"

	"ncgw/internal/schema"
	"ncgw/internal/tree"
	"ncgw/internal/xmlscan"
)

const (
	// minSought is the length below which a value is too likely to turn up by chance.
	minSought = 6
	// maxValues bounds the values that are looked for.
	maxValues = 100_000
)

// Values are the secrets of a configuration, to be recognised where a device quotes them.
type Values struct {
	long  *strings.Replacer // nil if there are none
	short map[string]bool
	// Any is true if the configuration holds a secret of any type.
	Any bool
	// unknown stands for a configuration that could not be read.
	unknown bool
}

// UnknownValues are those of a device that may hold any secret.
func UnknownValues() Values { return Values{Any: true, unknown: true} }

// Known returns the device's secrets. It is called only if there is text to search.
type Known func() Values

// Values gathers the secrets that the role may not see.
func (r *Rights) Values(root tree.Node) Values {
	v := Values{short: make(map[string]bool)}
	var long []string
	r.root.eachSecret(root, func(of *schema.Node, text string) {
		v.Any, text = true, xmlscan.Trim(text)
		switch {
		case text == "" || of != nil && !isFreeText(of.Type) || len(long)+len(v.short) == maxValues:
		case len(text) < minSought:
			v.short[text] = true
		default:
			long = append(long, text)
		}
	})
	// Of two values that begin alike, the longer must win.
	slices.SortFunc(long, func(a, b string) int { return cmp.Compare(len(b), len(a)) })
	var pairs []string
	for _, text := range long {
		pairs = append(pairs, text, Placeholder)
	}
	if pairs != nil {
		v.long = strings.NewReplacer(pairs...)
	}
	return v
}

// isFreeText is false of a type whose values are words of the schema.
func isFreeText(t *schema.Type) bool {
	return t.Base != schema.Boolean && t.Base != schema.Enumeration && t.Base != schema.Bits && t.Base != schema.Identityref
}

func (p place) eachSecret(parent tree.Node, visit func(of *schema.Node, text string)) {
	for member := range parent.Members() {
		if member.Kind() != tree.Opaque && p.to(tree.Step{Schema: member.Schema()}).isClean() {
			continue
		}
		for item := range member.Items() {
			switch c := p.to(tree.StepTo(item)); item.Kind() {
			case tree.Leaf:
				if c.secret && (!item.Schema().IsKey() || p.keyless) {
					visit(item.Schema(), item.Value())
				}
			case tree.Anydata, tree.Unmodelled:
				elements, _ := xmlscan.ParseFragment(item.Value())
				p.eachSecretElement(elements, visit)
			default:
				c.eachSecret(item, visit)
			}
		}
	}
}

func (p place) eachSecretElement(elements []*xmlscan.Element, visit func(of *schema.Node, text string)) {
	for _, element := range elements {
		if c := p.element(element.Name); !c.isClean() {
			if c.secret && element.Value() != "" {
				visit(nil, element.Text)
			}
			c.eachSecretElement(element.Children, visit)
		}
	}
}

func (v Values) mask(text string) (masked string, found bool) {
	if v.long == nil {
		return text, false
	}
	masked = v.long.Replace(text)
	return masked, masked != text
}

// areQuotedBy also finds a short value, if it stands as a word.
func (v Values) areQuotedBy(text string) bool {
	_, found := v.mask(text)
	words := strings.FieldsFunc(text, func(c rune) bool { return unicode.IsSpace(c) || strings.ContainsRune(`'"()[],;:=`, c) })
	return found || v.unknown || slices.ContainsFunc(words, func(word string) bool { return v.short[word] || v.short[strings.TrimSuffix(word, ".")] })
}

// HoldsPlaceholder returns an element that has the placeholder in its text, or nil.
func HoldsPlaceholder(request *xmlscan.Element) (found *xmlscan.Element) {
	request.Walk(func(element *xmlscan.Element) {
		if found == nil && strings.Contains(element.Text, Placeholder) {
			found = element
		}
	})
	return found
}
