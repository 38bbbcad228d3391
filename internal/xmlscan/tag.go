package xmlscan

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"sync/atomic"
	"unicode/utf8"
)

// maxCachedNames bounds the memory that a document of ever-new names can pin.
const maxCachedNames = 4096

type qualifiedName struct{ raw, prefix, local string }

// recentNames spares a small document the work on names that every document has.
// A slot keeps the last name that fell into it.
var recentNames [4093]atomic.Pointer[qualifiedName]

func (r *Reader) qualify(raw []byte) (*qualifiedName, error) {
	hash := uint(len(raw))
	for _, c := range raw {
		hash = hash*31 + uint(c)
	}
	slot := &recentNames[hash%uint(len(recentNames))]
	if name := slot.Load(); name != nil && name.raw == string(raw) {
		return name, nil
	}
	if name, ok := r.names[string(raw)]; ok {
		return name, nil
	}
	if len(raw) > maxNameLength {
		return nil, fmt.Errorf("name length is %w of %d bytes", ErrLimit, maxNameLength)
	}
	name := &qualifiedName{raw: string(raw)}
	prefix, local, prefixed := strings.Cut(name.raw, ":")
	if !prefixed {
		prefix, local = "", name.raw
	}
	if !isName(local) || prefixed && !isName(prefix) {
		return nil, r.syntax("%.64q is not a name", raw)
	}
	name.prefix, name.local = prefix, local
	if slot.Store(name); r.names == nil {
		r.names = make(map[string]*qualifiedName)
	}
	if len(r.names) < maxCachedNames {
		r.names[name.raw] = name
	}
	return name, nil
}

// nameStarts are the ranges beyond ASCII that can begin a name (XML 1.0, production 4).
var nameStarts = [][2]rune{
	{0xC0, 0xD6}, {0xD8, 0xF6}, {0xF8, 0x2FF}, {0x370, 0x37D}, {0x37F, 0x1FFF}, {0x200C, 0x200D},
	{0x2070, 0x218F}, {0x2C00, 0x2FEF}, {0x3001, 0xD7FF}, {0xF900, 0xFDCF}, {0xFDF0, 0xFFFD}, {0x10000, 0xEFFFF},
}

func startsName(c rune) bool {
	return c == '_' || c|0x20 >= 'a' && c|0x20 <= 'z' ||
		c >= utf8.RuneSelf && slices.ContainsFunc(nameStarts, func(r [2]rune) bool { return r[0] <= c && c <= r[1] })
}

func isName(s string) bool {
	for i, c := range s {
		switch {
		case startsName(c):
		case i == 0:
			return false
		case c == '-', c == '.', c >= '0' && c <= '9', c == 0xB7, c >= 0x300 && c <= 0x36F, c == 0x203F, c == 0x2040:
		default:
			return false
		}
	}
	return s != "" && utf8.ValidString(s)
}

func (r *Reader) startTag(raw []byte) error {
	if len(r.open) == 0 && r.elements > 0 {
		return r.syntax("there is a second root element")
	}
	if len(r.open) >= r.options.MaxDepth {
		return fmt.Errorf("nesting is %w of %d levels", ErrLimit, r.options.MaxDepth)
	}
	if r.elements++; r.options.MaxElements > 0 && r.elements > r.options.MaxElements {
		return fmt.Errorf("the number of elements is %w of %d", ErrLimit, r.options.MaxElements)
	}
	inside, selfClosing := bytes.CutSuffix(raw[:len(raw)-1], []byte("/"))
	nameEnd := 1
	for nameEnd < len(inside) && !isSpace(inside[nameEnd]) {
		nameEnd++
	}
	name, err := r.qualify(inside[1:nameEnd])
	if err != nil {
		return err
	}
	r.open = append(r.open, openElement{name: name, outer: r.scope})
	r.owesEnd = selfClosing

	tag := &r.Tag
	tag.Attrs, tag.Declared = nil, nil
	if nameEnd < len(inside) {
		if err := r.attributes(inside, nameEnd); err != nil {
			return err
		}
	}
	tag.Local, tag.Prefix, tag.Scope = name.local, name.prefix, r.scope
	tag.Span, tag.SelfClosing = Span{r.tokenStart, r.offset}, selfClosing
	tag.Space, err = r.resolve(name.prefix)
	return err
}

func (r *Reader) resolve(prefix string) (string, error) {
	space, ok := r.scope.Resolve(prefix)
	if !ok && prefix != "" && !r.options.Lenient {
		return "", r.syntax("prefix %q is not declared", prefix)
	}
	return space, nil
}

func (r *Reader) attributes(tag []byte, at int) error {
	for count := 0; ; count++ {
		from := at
		if at = skipSpace(tag, at); at == len(tag) {
			return r.resolveAttributes()
		}
		if count == maxAttributes {
			return fmt.Errorf("the number of attributes is %w of %d", ErrLimit, maxAttributes)
		}
		if at == from && !r.options.Lenient {
			return r.syntax("attributes need white space between them")
		}
		name, value, end, err := r.attribute(tag, at)
		if err != nil {
			return err
		}
		at = end
		switch {
		case name.raw == "xmlns":
			err = r.declare(Binding{URI: value})
		case name.prefix == "xmlns":
			err = r.declare(Binding{Prefix: name.local, URI: value})
		default:
			span := Span{r.tokenStart + int64(from), r.tokenStart + int64(end)}
			r.Tag.Attrs = append(r.Tag.Attrs, Attr{Name: Name{Local: name.local}, Prefix: name.prefix, Value: value, Span: span})
		}
		if err != nil {
			return err
		}
	}
}

func (r *Reader) attribute(tag []byte, at int) (name *qualifiedName, value string, end int, err error) {
	equals := bytes.IndexByte(tag[at:], '=')
	if equals < 0 {
		return nil, "", 0, r.syntax("an attribute has no value")
	}
	if name, err = r.qualify(bytes.TrimRight(tag[at:at+equals], whiteSpace)); err != nil {
		return nil, "", 0, err
	}
	at = skipSpace(tag, at+equals+1)
	length := -1
	if at < len(tag) && (tag[at] == '"' || tag[at] == '\'') {
		length = bytes.IndexByte(tag[at+1:], tag[at])
	}
	if length < 0 {
		return nil, "", 0, r.syntax("the value of %s is not quoted", name.raw)
	}
	text, err := r.decode(tag[at+1:at+1+length], inAttribute)
	return name, string(text), at + length + 2, err
}

func (r *Reader) declare(binding Binding) error {
	for _, earlier := range r.Tag.Declared {
		if earlier.Prefix != binding.Prefix {
			continue
		}
		if r.options.Lenient {
			return nil
		}
		return r.syntax("prefix %q is declared twice", binding.Prefix)
	}
	reserved := binding.Prefix == "xmlns" || binding.URI == xmlnsNamespace || (binding.Prefix == "xml") != (binding.URI == xmlNamespace)
	if !r.options.Lenient && (reserved || binding.Prefix != "" && binding.URI == "") {
		return r.syntax("prefix %q cannot be bound to %.64q", binding.Prefix, binding.URI)
	}
	if r.scope.size() >= maxBindings {
		return fmt.Errorf("the number of namespace declarations is %w of %d", ErrLimit, maxBindings)
	}
	r.Tag.Declared = append(r.Tag.Declared, binding)
	r.scope = r.scope.With(binding)
	return nil
}

func (r *Reader) resolveAttributes() (err error) {
	kept := r.Tag.Attrs[:0]
next:
	for _, attr := range r.Tag.Attrs {
		if attr.Prefix != "" {
			if attr.Space, err = r.resolve(attr.Prefix); err != nil {
				return err
			}
		}
		for _, earlier := range kept {
			switch {
			case earlier.Name != attr.Name:
			case !r.options.Lenient:
				return r.syntax("attribute %s is given twice", attr.Local)
			case earlier.Prefix == attr.Prefix:
				continue next
			}
		}
		kept = append(kept, attr)
	}
	r.Tag.Attrs = kept
	return nil
}

func (r *Reader) endTag(raw []byte) error {
	name := raw[2 : len(raw)-1]
	for len(name) > 0 && isSpace(name[len(name)-1]) {
		name = name[:len(name)-1]
	}
	if len(r.open) == 0 {
		return r.syntax("end tag %.64q closes nothing", name)
	}
	if open := r.open[len(r.open)-1].name.raw; open != string(name) {
		return r.syntax("end tag %.64q does not close <%s>", name, open)
	}
	r.pop()
	return nil
}

func skipSpace(b []byte, at int) int {
	for at < len(b) && isSpace(b[at]) {
		at++
	}
	return at
}

// QualifiedName is the tag's name as it was written.
func (t *Tag) QualifiedName() string { return qualified(t.Prefix, t.Local) }

// Attr returns the value of an attribute.
func (t *Tag) Attr(name Name) (string, bool) {
	for i := range t.Attrs {
		if t.Attrs[i].Name == name {
			return t.Attrs[i].Value, true
		}
	}
	return "", false
}

// AttrsEnd is the offset at which an attribute can be added to the tag.
func (t *Tag) AttrsEnd() int64 {
	if t.SelfClosing {
		return t.Span.To - 2
	}
	return t.Span.To - 1
}

func qualified(prefix, local string) string {
	if prefix == "" {
		return local
	}
	return prefix + ":" + local
}
