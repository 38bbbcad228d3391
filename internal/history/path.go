package history

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"sync"

	"ncgw/internal/tree"
	"ncgw/internal/xmlscan"
	"ncgw/txidlog"
)

const (
	maxPathLength = 4096
	// anyName in a filter is any name; in a record it is all data without a schema.
	anyName = "*"

	namePattern    = `(?:([\pL_][\pL\pN_.-]*):)?([\pL_][\pL\pN_.-]*|\*|\.)`
	literalPattern = `'[^']*'|"[^"]*"`
)

var (
	stepSyntax      = regexp.MustCompile(`^/` + namePattern)
	literalSyntax   = regexp.MustCompile(literalPattern)
	predicateSyntax = regexp.MustCompile(`^\[\s*` + namePattern + `\s*=\s*(` + literalPattern +
		`|concat\((?:(?:` + literalPattern + `),?)+\)|[^\]'"]*?)\s*\]`)
	qualifiedSyntax = regexp.MustCompile(`^(?:\{[^}]*\}|[\pL_][\pL\pN_.-]*:)([\pL_][\pL\pN_.-]*)$`)
)

// Path is a place in a configuration as people type it. It needs no schema, so it
// also fits records from before a change of the device's modules. Nil is the root.
type Path []step

type step struct {
	module, name string
	keys         []key
}

type key struct{ name, value string }

// ParsePath reads an instance-identifier in which module names, keys, quotes
// and the first slash may be left out, and * is any name.
func ParsePath(text string) (Path, error) {
	if len(text) > maxPathLength {
		return nil, fmt.Errorf("a path may have at most %d bytes", maxPathLength)
	}
	path, rest := parseSteps("/" + strings.TrimPrefix(strings.TrimSpace(text), "/"))
	if rest != "" && rest != "/" {
		return nil, fmt.Errorf("cannot read the path %q from %q on; write it like /interfaces/interface[name='eth0']/mtu", text, rest)
	}
	return path, nil
}

func (p Path) String() string {
	var text strings.Builder
	for _, s := range p {
		text.WriteString("/" + strings.TrimPrefix(s.module+":"+s.name, ":"))
		for _, k := range s.keys {
			text.WriteString("[" + k.name + "=" + tree.Quote(k.value) + "]")
		}
	}
	return text.String()
}

func parseSteps(rest string) (Path, string) {
	var path Path
	for {
		match := stepSyntax.FindStringSubmatch(rest)
		if match == nil {
			return path, rest
		}
		s := step{module: match[1], name: match[2]}
		for rest = rest[len(match[0]):]; ; rest = rest[len(match[0]):] {
			if match = predicateSyntax.FindStringSubmatch(rest); match == nil {
				break
			}
			s.keys = append(s.keys, key{match[2], unquote(match[3])})
		}
		path = append(path, s)
	}
}

func unquote(value string) string {
	literals := literalSyntax.FindAllString(value, -1)
	if literals == nil {
		return value
	}
	var text strings.Builder
	for _, literal := range literals {
		text.WriteString(literal[1 : len(literal)-1])
	}
	return text.String()
}

// Touches reports whether a change is at or below the path, or is above it and
// created, deleted or altered something there.
func (p Path) Touches(change txidlog.Change) bool {
	return len(p) == 0 || p.touches(parseChange(change))
}

// A parsedChange can be tried against many paths.
type parsedChange struct {
	op string
	at Path
	// sides are the old and the new elements.
	sides func() ([]*xmlscan.Element, []*xmlscan.Element)
}

func parseChange(change txidlog.Change) parsedChange {
	at, _ := parseSteps(change.Path)
	return parsedChange{change.Op, at, sync.OnceValues(func() (before, after []*xmlscan.Element) {
		if change.Old != nil {
			before, _ = parseElements(*change.Old)
		}
		if change.New != nil {
			after, _ = parseElements(*change.New)
		}
		return before, after
	})}
}

func (p Path) touches(change parsedChange) bool {
	at, module := change.at, ""
	for i, s := range at {
		if s.module != "" {
			module = s.module
		}
		switch {
		case i == len(p):
			return true
		case s.name == anyName:
			return p[i:].differs(change)
		case !p[i].names(module, s.name):
			return false
		case i == len(at)-1 && change.op != "move" && (len(p) > len(at) || s.keys == nil && p[i].keys != nil):
			return p[i].hasKeysOf(s, true) && p[i:].differs(change)
		case !p[i].hasKeysOf(s, false):
			return false
		}
	}
	return len(p) <= len(at)
}

// names compares names. The module is empty where it is not known.
func (s step) names(module, name string) bool {
	return (s.name == anyName || s.name == name) && (s.module == "" || module == "" || s.module == module)
}

// hasKeysOf compares keys with those of a record's step. If lenient, a key that the record lacks passes.
func (s step) hasKeysOf(recorded step, lenient bool) bool {
	for _, wanted := range s.keys {
		at := slices.IndexFunc(recorded.keys, func(k key) bool { return k.name == wanted.name })
		if at < 0 && !lenient || at >= 0 && !wanted.is(recorded.keys[at].value) {
			return false
		}
	}
	return true
}

// is compares a value. That of an identity may be typed without its module.
func (k key) is(value string) bool {
	if k.value == value {
		return true
	}
	match := qualifiedSyntax.FindStringSubmatch(value)
	return match != nil && match[1] == k.value
}

// differs reports whether the path, which starts at the change's top elements, selects other data before than after.
func (p Path) differs(change parsedChange) bool {
	selected := func(elements []*xmlscan.Element) (xml []byte) {
		p.selectElements(elements, func(element *xmlscan.Element) { xml = xmlscan.AppendElement(xml, element) })
		return xml
	}
	before, after := change.sides()
	return !slices.Equal(selected(before), selected(after))
}

func (p Path) selectElements(elements []*xmlscan.Element, visit func(*xmlscan.Element)) {
	for _, element := range elements {
		switch {
		case !p[0].fits(element):
		case len(p) == 1:
			visit(element)
		default:
			p[1:].selectElements(element.Children, visit)
		}
	}
}

func (s step) fits(element *xmlscan.Element) bool {
	return s.names("", element.Local) && !slices.ContainsFunc(s.keys, func(k key) bool {
		holder := element.Child(k.name)
		if k.name == "." {
			holder = element
		}
		return holder == nil || !k.isTextOf(holder)
	})
}

// isTextOf also takes a module name for the prefix that the XML has bound.
func (k key) isTextOf(element *xmlscan.Element) bool {
	value := element.Value()
	if typed := qualifiedSyntax.FindStringSubmatch(k.value); typed != nil && len(element.Scope.UsedBy(value)) > 0 {
		k.value = typed[1]
	}
	return k.is(value)
}

// parseElements reads a sequence of elements, and nothing else.
func parseElements(xml string) ([]*xmlscan.Element, bool) {
	if !strings.HasPrefix(xml, "<") {
		return nil, false
	}
	holder, err := xmlscan.Parse([]byte("<f>"+xml+"</f>"), xmlscan.Options{Lenient: true})
	if err != nil || len(holder.Children) == 0 || hasText(holder) {
		return nil, false
	}
	return holder.Children, true
}

func hasText(element *xmlscan.Element) bool {
	return !xmlscan.IsBlank(element.Text) ||
		slices.ContainsFunc(element.Children, func(child *xmlscan.Element) bool { return !xmlscan.IsBlank(child.Tail) })
}
