package lab

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/beevik/etree"
)

// Order says whether siblings with a given local name keep their order among
// themselves in the canonical form. Differently named siblings never do.
type Order func(local string) bool

// AnyOrder ignores all order.
func AnyOrder(string) bool { return false }

// SameOrder keeps the order within every list and leaf-list.
func SameOrder(string) bool { return true }

// OrderOf keeps the order within the named lists and leaf-lists.
func OrderOf(names ...string) Order {
	return func(local string) bool { return slices.Contains(names, local) }
}

// Canonical renders the children of parent, a line for each element, so that
// equal data gives equal text. Names and prefixes in values are resolved.
// Indentation and blank values are dropped, since netconfd puts white space
// into empty containers.
func Canonical(parent *etree.Element, order Order) string { return canonical(parent, order, "") }

func canonical(parent *etree.Element, order Order, indent string) string {
	type rendering struct{ local, space, text string }
	var children []rendering
	for _, child := range parent.ChildElements() {
		space, _ := resolve(child, child.Space)
		text := fmt.Sprintf("%s{%s}%s%s%s\n", indent, space, child.Tag, attributes(child), value(child))
		children = append(children, rendering{child.Tag, space, text + canonical(child, order, indent+"  ")})
	}
	slices.SortStableFunc(children, func(a, b rendering) int {
		if byName := cmp.Or(cmp.Compare(a.local, b.local), cmp.Compare(a.space, b.space)); byName != 0 || order(a.local) {
			return byName
		}
		return cmp.Compare(a.text, b.text)
	})
	var out strings.Builder
	for _, child := range children {
		out.WriteString(child.text)
	}
	return out.String()
}

func attributes(element *etree.Element) string {
	var all []string
	for _, attr := range element.Attr {
		if attr.Space == "xmlns" || attr.FullKey() == "xmlns" {
			continue
		}
		all = append(all, fmt.Sprintf(" @%s=%q", expand(element, attr.FullKey()), expand(element, attr.Value)))
	}
	slices.Sort(all)
	return strings.Join(all, "")
}

func value(element *etree.Element) string {
	var text strings.Builder
	for _, token := range element.Child {
		if data, ok := token.(*etree.CharData); ok {
			text.WriteString(data.Data)
		}
	}
	if strings.TrimSpace(text.String()) == "" {
		return ""
	}
	return fmt.Sprintf(" = %q", expand(element, text.String()))
}

var prefixPattern = regexp.MustCompile(`[\w.-]+:`)

func expand(element *etree.Element, text string) string {
	if !strings.Contains(text, ":") {
		return text
	}
	return prefixPattern.ReplaceAllStringFunc(text, func(prefix string) string {
		if space, bound := resolve(element, strings.TrimSuffix(prefix, ":")); bound {
			return "{" + space + "}"
		}
		return prefix
	})
}

func resolve(element *etree.Element, prefix string) (space string, bound bool) {
	declaration := strings.TrimSuffix("xmlns:"+prefix, ":")
	for ; element != nil; element = element.Parent() {
		for _, attr := range element.Attr {
			if attr.FullKey() == declaration {
				return attr.Value, true
			}
		}
	}
	return "", false
}

// Difference shows where two canonical forms first differ, or returns "" if they are equal.
func Difference(want, got string) string {
	if want == got {
		return ""
	}
	a, b := strings.Split(want, "\n"), strings.Split(got, "\n")
	at := 0
	for at < min(len(a), len(b)) && a[at] == b[at] {
		at++
	}
	around := func(lines []string) string { return strings.Join(lines[max(0, at-4):min(len(lines), at+6)], "\n") }
	return fmt.Sprintf("line %d differs; want\n%s\ngot\n%s", at+1, around(a), around(b))
}
