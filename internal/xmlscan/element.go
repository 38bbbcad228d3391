package xmlscan

import "strings"

// Element is a parsed element with everything below it.
type Element struct {
	Tag
	Children []*Element
	Text     string // before the first child
	Tail     string // after the end tag, up to the next sibling
	End      int64  // offset just after the end tag
}

// Parse reads a whole document.
func Parse(document []byte, options Options) (root *Element, err error) {
	Read(document, options, func(r *Reader) { root, err = r.root() })
	return root, err
}

func (r *Reader) root() (*Element, error) {
	if _, err := r.NextChild(); err != nil {
		return nil, err
	}
	root, err := r.Element()
	if err != nil {
		return nil, err
	}
	return root, r.Finish()
}

// ParseFragment reads a sequence of sibling elements that the gateway wrote itself.
func ParseFragment(fragment string) ([]*Element, error) {
	root, err := Parse([]byte("<f>"+fragment+"</f>"), Options{Lenient: true})
	if err != nil {
		return nil, err
	}
	return root.Children, nil
}

// Element reads the rest of the element that was just started.
func (r *Reader) Element() (*Element, error) {
	e := &Element{Tag: r.Tag}
	var text strings.Builder
	for place := &e.Text; ; {
		token, err := r.Next()
		if err != nil {
			return nil, err
		}
		if token == Text {
			text.Write(r.Text)
			continue
		}
		*place = text.String()
		text.Reset()
		if token != Start {
			e.End = r.offset
			return e, nil
		}
		child, err := r.Element()
		if err != nil {
			return nil, err
		}
		e.Children = append(e.Children, child)
		place = &child.Tail
	}
}

// Extent is the span from the start tag to the end tag.
func (e *Element) Extent() Span { return Span{e.Span.From, e.End} }

// Child returns the first child with a local name, in any namespace, or nil.
// It may be called on nil.
func (e *Element) Child(local string) *Element {
	if e != nil {
		for _, child := range e.Children {
			if child.Local == local {
				return child
			}
		}
	}
	return nil
}

// All returns the children with a local name. It may be called on nil.
func (e *Element) All(local string) (found []*Element) {
	if e != nil {
		for _, child := range e.Children {
			if child.Local == local {
				found = append(found, child)
			}
		}
	}
	return found
}

// Value is the element's text without surrounding white space, or "" for nil.
func (e *Element) Value() string {
	if e == nil {
		return ""
	}
	return Trim(e.Text)
}

// Walk visits the element and all below it, parents first.
func (e *Element) Walk(visit func(*Element)) {
	visit(e)
	for _, child := range e.Children {
		child.Walk(visit)
	}
}
