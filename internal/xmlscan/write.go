package xmlscan

import (
	"cmp"
	"slices"
)

var (
	textEscapes = [256]string{'<': "&lt;", '>': "&gt;", '&': "&amp;", '\r': "&#13;"}
	attrEscapes = [256]string{'<': "&lt;", '>': "&gt;", '&': "&amp;", '\r': "&#13;", '\n': "&#10;", '\t': "&#9;", '"': "&quot;"}
)

func appendEscaped(dst []byte, text string, escapes *[256]string) []byte {
	done := 0
	for i := range len(text) {
		if escape := escapes[text[i]]; escape != "" {
			dst = append(append(dst, text[done:i]...), escape...)
			done = i + 1
		}
	}
	return append(dst, text[done:]...)
}

// AppendText appends escaped character data. Bytes that are not UTF-8 pass unchanged.
func AppendText(dst []byte, text string) []byte { return appendEscaped(dst, text, &textEscapes) }

// NeedsEscapes reports whether AppendText would change a text.
func NeedsEscapes[T string | []byte](text T) bool {
	for i := range len(text) {
		if textEscapes[text[i]] != "" {
			return true
		}
	}
	return false
}

// AppendAttr appends a space and an attribute.
func AppendAttr(dst []byte, prefix, local, value string) []byte {
	dst = append(dst, ' ')
	if prefix != "" {
		dst = append(append(dst, prefix...), ':')
	}
	dst = append(append(dst, local...), '=', '"')
	return append(appendEscaped(dst, value, &attrEscapes), '"')
}

// AppendBinding appends a space and a namespace declaration.
func AppendBinding(dst []byte, binding Binding) []byte {
	if binding.Prefix == "" {
		return AppendAttr(dst, "", "xmlns", binding.URI)
	}
	return AppendAttr(dst, "xmlns", binding.Prefix, binding.URI)
}

// AppendElement appends an element without indentation or comments. It declares
// every binding that the element inherited and uses, so the result means the
// same wherever it is put.
func AppendElement(dst []byte, e *Element) []byte { return appendElement(dst, e, nil) }

func appendElement(dst []byte, e *Element, written *Scope) []byte {
	name := e.QualifiedName()
	dst = append(append(dst, '<'), name...)
	for _, binding := range neededBindings(e) {
		if uri, ok := written.Resolve(binding.Prefix); !ok || uri != binding.URI {
			dst, written = AppendBinding(dst, binding), written.With(binding)
		}
	}
	for _, attr := range e.Attrs {
		dst = AppendAttr(dst, attr.Prefix, attr.Local, attr.Value)
	}
	if len(e.Children) == 0 && e.Text == "" {
		return append(dst, '/', '>')
	}
	dst = append(dst, '>')
	hasText := len(e.Children) == 0 || !IsBlank(e.Text) ||
		slices.ContainsFunc(e.Children, func(child *Element) bool { return !IsBlank(child.Tail) })
	if hasText {
		dst = AppendText(dst, e.Text)
	}
	for _, child := range e.Children {
		if dst = appendElement(dst, child, written); hasText {
			dst = AppendText(dst, child.Tail)
		}
	}
	return append(append(append(dst, '<', '/'), name...), '>')
}

func neededBindings(e *Element) []Binding {
	defaultSpace, _ := e.Scope.Resolve("")
	if e.Prefix == "" {
		defaultSpace = e.Space
	}
	needed := append([]Binding{{URI: defaultSpace}}, e.Declared...)
	if e.Space != "" {
		needed = append(needed, Binding{e.Prefix, e.Space})
	}
	for _, attr := range e.Attrs {
		if attr.Space != "" {
			needed = append(needed, Binding{attr.Prefix, attr.Space})
		}
		needed = append(needed, e.Scope.UsedBy(attr.Value)...)
	}
	for _, child := range e.Children {
		needed = append(needed, e.Scope.UsedBy(child.Tail)...)
	}
	return append(needed, e.Scope.UsedBy(e.Text)...)
}

// Splice replaces a span of a document with text.
type Splice struct {
	Span Span
	Text string
}

// Insert is the splice that adds text at an offset.
func Insert(at int64, text string) Splice { return Splice{Span{at, at}, text} }

// Prepend is the splice that puts content first in the element that tag starts.
func Prepend(tag *Tag, content string) Splice {
	if tag.SelfClosing {
		return Splice{Span{tag.AttrsEnd(), tag.Span.To}, ">" + content + "</" + tag.QualifiedName() + ">"}
	}
	return Insert(tag.Span.To, content)
}

// ApplySplices returns the document with the splices made and every other byte
// unchanged. A splice inside the span of another is dropped.
func ApplySplices(document []byte, splices []Splice) []byte {
	if len(splices) == 0 {
		return document
	}
	splices = slices.Clone(splices)
	slices.SortStableFunc(splices, func(a, b Splice) int {
		// At one offset insertions come first, and then the span that holds the others.
		removes := func(s Splice) int64 { return min(s.Span.To-s.Span.From, 1) }
		return cmp.Or(cmp.Compare(a.Span.From, b.Span.From), cmp.Compare(removes(a), removes(b)), cmp.Compare(b.Span.To, a.Span.To))
	})
	out := make([]byte, 0, len(document)+256)
	var done int64
	for _, splice := range splices {
		if splice.Span.From >= done {
			out = append(append(out, document[done:splice.Span.From]...), splice.Text...)
			done = splice.Span.To
		}
	}
	return append(out, document[done:]...)
}
