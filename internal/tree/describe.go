package tree

import (
	"cmp"
	"errors"
	"fmt"
	"strings"

	"ncgw/internal/schema"
	"ncgw/internal/xmlscan"
)

// Description is a Change as text, which outlives the schema.
type Description struct {
	Op   Op
	Path string
	// Old and New are a leaf's value or else XML. For a move they are the path
	// of the entry ahead, or empty for the first place.
	Old, New string
	// Target is the XML of the ancestors and keys on the path.
	Target string
	// OldLeaf and NewLeaf are the XML of a leaf that is more than its value.
	OldLeaf, NewLeaf string
	// After is the XML of the keys of Change.After.
	After string
	// Whole is the new Opaque member if Old and New are only excerpts. Path then
	// goes on, after its "*", with the names that lead to all that differs.
	Whole string
}

// Describe returns the change as text.
func (c Change) Describe() Description {
	d := Description{Op: c.Op, Path: c.Path.String(), Target: c.Path.skeleton()}
	d.Old, d.OldLeaf = describe(c.Old)
	d.New, d.NewLeaf = describe(c.New)
	if c.Old.kind == Opaque && c.New.kind == Opaque {
		if place, before, after, ok := excerpts(c.Old, c.New); ok {
			d.Path, d.Old, d.New, d.Whole = d.Path+place, before, after, d.New
		}
	}
	if c.After.Exists() {
		d.After = StepTo(c.After).Bare().XML()
	}
	if c.Op == Move && c.After.Exists() {
		d.New = c.Path.Parent().To(StepTo(c.After)).String()
	}
	if c.OldAfter.Exists() {
		d.Old = c.Path.Parent().To(StepTo(c.OldAfter)).String()
	}
	return d
}

// Masked returns the description of the same change without its secrets.
func (d Description) Masked(masked Change) Description {
	shown := masked.Describe()
	if shown.Whole != "" {
		// Masking may hide where opaque data differs, and the names that lead there are no secret.
		shown.Path = shown.Path[:strings.LastIndex(shown.Path, "/*")] + d.Path[strings.LastIndex(d.Path, "/*"):]
	}
	return shown
}

func describe(n Node) (text, leafXML string) {
	switch {
	case n.kind != Leaf:
		return n.XML(), ""
	case n.body != nil:
		return n.value, n.XML()
	default:
		return n.value, ""
	}
}

// opaqueTarget stands for the Opaque member in a Target.
const (
	storeNamespace = "urn:ncgw:store"
	opaqueTarget   = `<opaque xmlns="` + storeNamespace + `"/>`
)

func (p Path) skeleton() string {
	var e Encoder
	var write func(Path)
	write = func(p Path) {
		switch {
		case len(p) == 0:
		case p[0].Schema == nil:
			e.buffer = append(e.buffer, opaqueTarget...)
		default:
			bare := p[0].Bare()
			e.Open(bare, nil)
			e.WriteKeys(bare)
			if p[0].Schema.IsOpen() && p[0].Schema.Type != nil {
				e.buffer = append(e.buffer, '-') // only text makes an open node a leaf
			}
			write(p[1:])
			e.Close(bare)
		}
	}
	write(p)
	return string(e.buffer)
}

// Change returns as much of the described change as Apply needs.
func (d Description) Change(root *schema.Node) (change Change, err error) {
	change.Op = d.Op
	if change.Path, err = parseSkeleton(root, d.Target); err != nil {
		return change, fmt.Errorf("change at %s: %w", d.Path, err)
	}
	parent, step := root, change.Path.Last()
	if len(change.Path) > 1 {
		parent = change.Path.Parent().Last().Schema
	}
	if d.After != "" {
		after, err := parseSkeleton(parent, d.After)
		if err != nil {
			return change, fmt.Errorf("change at %s: %w", d.Path, err)
		}
		change.After = after[0].Entry
	}
	switch {
	case d.Op == Delete || d.Op == Move:
	case step.Schema == nil:
		change.New, err = parseOpaque(cmp.Or(d.Whole, d.New))
	case step.Schema.Kind == schema.Leaf && d.NewLeaf == "":
		change.New = NewLeaf(step.Schema, d.New, nil)
	default:
		xml := d.New
		if d.NewLeaf != "" {
			xml = d.NewLeaf
		}
		var holder Node
		holder, err = Parse(parent, xml)
		if change.New = holder.Child(step); err == nil && !change.New.Exists() {
			err = fmt.Errorf("change at %s: the value does not fit the schema", d.Path)
		}
	}
	return change, err
}

func parseOpaque(xml string) (Node, error) {
	holder, err := Parse(schema.Empty().Root, xml)
	return holder.Member(nil), err
}

func parseSkeleton(parent *schema.Node, xml string) (path Path, err error) {
	elements, err := xmlscan.ParseFragment(xml)
	for len(elements) > 0 {
		element := elements[len(elements)-1]
		if element.Space == storeNamespace {
			return path.To(Step{}), nil
		}
		step := StepOf(parent, element)
		if path = path.To(step); step.Schema == nil {
			return nil, fmt.Errorf("the schema has no %s", element.Local)
		}
		parent, elements = step.Schema, element.Children[min(len(step.Schema.Keys), len(element.Children)):]
	}
	if len(path) == 0 {
		return nil, errors.Join(errors.New("there is no target"), err)
	}
	return path, nil
}
