package xmlscan

import (
	"fmt"
	"slices"
	"strings"
	"testing"
)

func mustParse(t *testing.T, document string) *Element {
	t.Helper()
	root, err := Parse([]byte(document), Options{})
	if err != nil {
		t.Fatalf("%q: %v", document, err)
	}
	return root
}

// meaning is what AppendElement must keep.
func meaning(e *Element) string {
	text := func(raw string) string {
		if len(e.Children) > 0 && IsBlank(raw) {
			return ""
		}
		return e.Scope.Expand(raw)
	}
	out := fmt.Sprintf("<%q", e.Name)
	for _, attr := range e.Attrs {
		out += fmt.Sprintf(" %q=%q", attr.Name, e.Scope.Expand(attr.Value))
	}
	out += ">" + text(e.Text)
	for _, child := range e.Children {
		out += meaning(child) + text(child.Tail)
	}
	return out + "</>"
}

func checkRewrite(t *testing.T, document string) {
	t.Helper()
	mustParse(t, document).Walk(func(e *Element) {
		written := string(AppendElement(nil, e))
		moved := mustParse(t, `<elsewhere xmlns="urn:elsewhere">`+written+`</elsewhere>`).Children[0]
		if meaning(moved) != meaning(e) {
			t.Errorf("%s of %q was written as %s", e.Local, document, written)
		}
		if again := string(AppendElement(nil, moved)); again != written {
			t.Errorf("%s was written again as %s", written, again)
		}
	})
}

func TestAppendElementDeclaresWhatItInherited(t *testing.T) {
	const outer = `<r xmlns="d" xmlns:p="u" xmlns:q="v" xmlns:unused="w">`
	for inner, want := range map[string]string{
		"<a>\n <b> x </b><!-- c -->\n</a>": `<a xmlns="d"><b> x </b></a>`,
		`<p:a><b>q:id</b></p:a>`:           `<p:a xmlns="d" xmlns:p="u"><b xmlns:q="v">q:id</b></p:a>`,
		`<a p:b="q:id&#10;&quot;"/>`:       `<a xmlns="d" xmlns:p="u" xmlns:q="v" p:b="q:id&#10;&quot;"/>`,
		`<a xmlns=""> <b/> q:id</a>`:       `<a xmlns="" xmlns:q="v"> <b/> q:id</a>`,
		`<a><![CDATA[]]]]>>&#13;</a>`:      `<a xmlns="d">]]&gt;&#13;</a>`,
	} {
		if got := string(AppendElement(nil, mustParse(t, outer+inner+"</r>").Children[0])); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
		checkRewrite(t, outer+inner+"</r>")
	}
	if got := string(AppendElement(nil, &Element{Tag: Tag{Name: Name{"u", "made"}}})); got != `<made xmlns="u"/>` {
		t.Errorf("an element without a scope: %s", got)
	}
}

func TestScope(t *testing.T) {
	var empty *Scope
	scope := empty.With(Binding{"p", "hidden"}, Binding{"p", "u"}, Binding{"p1", "v"})
	const value = "/p:a[xp:b='p1:c']/p:d"
	if got := scope.Expand(value); got != "/{u}a[xp:b='{v}c']/{u}d" {
		t.Errorf("expanded to %s", got)
	}
	if got := scope.UsedBy(value); !slices.Equal(got, []Binding{{"p", "u"}, {"p1", "v"}}) {
		t.Errorf("uses %v", got)
	}
	for uri, want := range map[string]string{"u": "p true", "v": "p1 true", "hidden": "p2 false"} {
		if prefix, bound := scope.PrefixFor("p", uri); fmt.Sprint(prefix, " ", bound) != want {
			t.Errorf("%s: got %s %v, want %s", uri, prefix, bound, want)
		}
	}
}

func TestSplices(t *testing.T) {
	const document = `<?xml version="1.0"?><r  a='é' b="2" ><!-- c --><p:e xmlns:p="u" /><f>x<g/></f></r>`
	r := mustParse(t, document)
	e, f := r.Children[0], r.Children[1]
	for _, c := range []struct {
		splices  []Splice
		old, new string
	}{
		{nil, "", ""},
		{[]Splice{{Span: r.Attrs[0].Span}}, `  a='é'`, ""},
		{[]Splice{Insert(r.AttrsEnd(), `c="3"`), {Span: r.Attrs[1].Span}}, ` b="2" `, ` c="3"`},
		{[]Splice{Prepend(&e.Tag, "<n/>"), Insert(e.AttrsEnd(), `c="3"`)}, ` />`, ` c="3"><n/></p:e>`},
		{[]Splice{Prepend(&f.Tag, "1"), Prepend(&f.Tag, "2")}, `<f>`, `<f>12`},
		{[]Splice{{f.Children[0].Extent(), "lost"}, {f.Extent(), "new"}}, `<f>x<g/></f>`, "new"},
		{[]Splice{{f.Span, "lost"}, {f.Extent(), "new"}, Insert(f.Span.From, "("), Insert(f.End, ")")}, `<f>x<g/></f>`, "(new)"},
	} {
		if got, want := string(ApplySplices([]byte(document), c.splices)), strings.Replace(document, c.old, c.new, 1); got != want {
			t.Errorf("got  %s\nwant %s", got, want)
		}
	}
}
