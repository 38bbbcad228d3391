package xmlscan

import (
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"
	"testing/iotest"
)

var lenient = Options{Lenient: true}

// transcript lists a document's tokens, with runs of text joined.
func transcript(r *Reader) (string, error) {
	var out strings.Builder
	for {
		token, err := r.Next()
		if err != nil || token == EOF {
			return out.String(), err
		}
		switch token {
		case Start:
			fmt.Fprintf(&out, "<{%s}%s", r.Tag.Space, r.Tag.Local)
			for _, attr := range r.Tag.Attrs {
				fmt.Fprintf(&out, " {%s}%s=%q", attr.Space, attr.Local, attr.Value)
			}
			out.WriteString(">")
		case End:
			out.WriteString("</>")
		default:
			out.Write(r.Text)
		}
	}
}

func read(document string, options Options) (string, error) {
	return transcript(NewBytesReader([]byte(document), options))
}

var wellFormed = map[string]string{
	`<a/>`: `<{}a></>`,
	"\uFEFF<?xml version='1.0' encoding=\"utf-8\" standalone='no'?>\n<!-- c --><a  ></a\n><?pi x?> ": `<{}a></>`,
	`<a xmlns="u" xmlns:p="v" b="1" p:b='"'><p:c xmlns:p="w"/><p:c/><d xmlns=""/></a>`:               `<{u}a {}b="1" {v}b="\""><{w}c></><{v}c></><{}d></></>`,
	`<a p:b = ">" xmlns:p="v" xml:lang="en"/>`:                                                       `<{}a {v}b=">" {` + xmlNamespace + `}lang="en"></>`,
	`<a>&lt;&gt;&amp;&quot;&apos;&#65;&#x1F600;&#13;]]&gt;</a>`:                                      "<{}a><>&\"'A😀\r]]></>",
	"<a b='1\r\n2\t3&#10;'>1\r\n2\r3</a>":                                                            "<{}a {}b=\"1 2 3\\n\">1\n2\n3</>",
	`<a>x<![CDATA[<b>&amp;]]]]><!-- <c> - -->y<![CDATA[]]></a>`:                                      `<{}a>x<b>&amp;]]y</>`,
	`<_é-1.·><€/></_é-1.·>`:                                                                          `<{}_é-1.·><{}€></></>`,
}

func TestWellFormed(t *testing.T) {
	for document, want := range wellFormed {
		for _, options := range []Options{{}, lenient} {
			if got, err := read(document, options); got != want || err != nil {
				t.Errorf("%q: got %q, %v; want %q", document, got, err, want)
			}
		}
	}
}

var neverAccepted = []string{
	``, ` `, `text`, `<`, `<a`, `<a>`, `<a b="`, `<a><b></a></b>`, `</a>`, `<a/></a>`, `<a/><a/>`, `<a/>x`, `<a></ a>`, `<a></a b>`,
	`<>`, `< a/>`, `<a/ >`, `<1a/>`, `<µ/>`, `<:a/>`, `<a:/>`, `<a:b:c/>`, "<\xff/>", `<p:a xmlns:p="u" xmlns:q="u"></q:a>`,
	`<a b/>`, `<a b=/>`, `<a b=1/>`, `<a ="1"/>`, `<a xmlns:="u"/>`,
	`<!DOCTYPE a><a/>`, `<!DOCTYPE a [<!ENTITY e "x">]><a>&e;</a>`, `<a><!doctype a></a>`, `<a><!ENTITY e "x"></a>`,
	`<![CDATA[x]]><a/>`, `<a><![cdata[x]]></a>`, `<a><![]]></a>`, `<a><![CDATA[x</a>`,
	`<a><!-x--></a>`, `<a><!--></a>`, `<a><!--><b/>--></a>`, `<a><!---></a>`, `<a/><!-- x`, `<a><?></a>`, `<a><?>?></a>`, `<a/><?pi`,
}

// onlyLenient maps what devices send, although XML forbids it, to how it is read.
var onlyLenient = map[string]string{
	"<a>caf\xe9 \x1b[0m</a>":               "<{}a>caf\xe9 \x1b[0m</>",
	"<a b='\xe9<'/>":                       `<{}a {}b="\xe9<"></>`,
	"<a>\uFFFF</a>":                        "<{}a>\uFFFF</>",
	`<a>R&D &nbsp; &#; &#xZ; &#X41; &</a>`: `<{}a>R&D &nbsp; &#; &#xZ; &#X41; &</>`,
	`<a>&#27;</a>`:                         "<{}a>\x1b</>",
	`<a>&#xD800;&#x110000;</a>`:            `<{}a>&#xD800;&#x110000;</>`,
	`<a>]]></a>`:                           `<{}a>]]></>`,
	`<p:a/>`:                               `<{}a></>`,
	`<a p:b="1"/>`:                         `<{}a {}b="1"></>`,
	`<a b="1" b="2"/>`:                     `<{}a {}b="1"></>`,
	`<a b="1"c="2"/>`:                      `<{}a {}b="1" {}c="2"></>`,
	`<a xmlns:p="u" p:b="1" xmlns:p="INVALID"/>`: `<{}a {u}b="1"></>`,
	`<a xmlns:p="u" xmlns:q="u" p:b="" q:b=""/>`: `<{}a {u}b="" {u}b=""></>`,
	`<a xmlns:p=""/>`:                            `<{}a></>`,
	`<a xmlns:xml="u"/>`:                         `<{}a></>`,
	`<a xmlns:xmlns="u"/>`:                       `<{}a></>`,
	`<a xmlns:p="` + xmlNamespace + `"/>`:        `<{}a></>`,
	`<a xmlns:p="` + xmlnsNamespace + `"/>`:      `<{}a></>`,
	"Authorised use only\n<a/>":                  `<{}a></>`,
	`<a><!-- a -- b --></a>`:                     `<{}a></>`,
	`<a><!-- a ---></a>`:                         `<{}a></>`,
	`<!-- c --><?xml version="1.0"?><a/>`:        `<{}a></>`,
	`<?xml version="2.0"?><a/>`:                  `<{}a></>`,
	"<?xml version\f='1.0'?><a/>":                `<{}a></>`,
	`<?xml version="1.0" encoding="UTF-7"?><a/>`: `<{}a></>`,
	`<a><?XML x?></a>`:                           `<{}a></>`,
}

func TestMalformed(t *testing.T) {
	refused := func(document string, options Options) {
		var syntax *SyntaxError
		if _, err := read(document, options); !errors.As(err, &syntax) {
			t.Errorf("%q with %+v: got %v, want a syntax error", document, options, err)
		}
	}
	for _, document := range neverAccepted {
		refused(document, Options{})
		refused(document, lenient)
	}
	for document, want := range onlyLenient {
		refused(document, Options{})
		if got, err := read(document, lenient); got != want || err != nil {
			t.Errorf("%q: got %q, %v; want %q", document, got, err, want)
		}
	}
}

func TestSyntaxErrorSaysWhere(t *testing.T) {
	_, err := read(`<a><b></c></a>`, Options{})
	if want := `malformed XML at byte 6: end tag "c" does not close <b>`; err == nil || err.Error() != want {
		t.Errorf("got %v, want %s", err, want)
	}
}

func TestLimits(t *testing.T) {
	nested := func(n int) string { return strings.Repeat("<a>", n) + strings.Repeat("</a>", n) }
	numbered := func(format string, n int) (out string) {
		for i := range n {
			out += fmt.Sprintf(format, i)
		}
		return out
	}
	for name, c := range map[string]struct {
		options  Options
		limit    int
		document func(n int) string
	}{
		"depth":           {Options{}, MaxDepth, nested},
		"own depth":       {Options{MaxDepth: 3}, 3, nested},
		"excessive depth": {Options{MaxDepth: 1 << 20}, MaxDepth, nested},
		"size":            {Options{MaxSize: 100_000}, 100_000, func(n int) string { return "<a>" + strings.Repeat("x", n-7) + "</a>" }},
		"elements":        {Options{MaxElements: 9}, 9, func(n int) string { return "<a>" + strings.Repeat("<b/>", n-1) + "</a>" }},
		"name":            {Options{}, maxNameLength, func(n int) string { return "<" + strings.Repeat("a", n) + "/>" }},
		"attributes":      {Options{}, maxAttributes, func(n int) string { return "<a" + numbered(` b%d=""`, n) + "/>" }},
		"bindings": {Options{}, maxBindings / 8, func(n int) string {
			return strings.Repeat("<a"+numbered(` xmlns:p%d="u"`, 8)+">", n) + strings.Repeat("</a>", n)
		}},
	} {
		for _, c.options.Lenient = range []bool{false, true} {
			if _, err := read(c.document(c.limit), c.options); err != nil {
				t.Errorf("%s at the limit: %v", name, err)
			}
			if _, err := read(c.document(c.limit+1), c.options); !errors.Is(err, ErrLimit) {
				t.Errorf("%s past the limit: %v", name, err)
			}
		}
	}
}

func TestEveryTruncationIsNoticed(t *testing.T) {
	const document = `<?xml version="1.0"?><a b="c"><!-- d --><![CDATA[e]]>&amp;<f/></a>`
	broken := errors.New("connection reset")
	for length := range len(document) {
		if _, err := read(document[:length], lenient); err == nil {
			t.Errorf("accepted %q", document[:length])
		}
		source := io.MultiReader(strings.NewReader(document[:length]), iotest.ErrReader(broken))
		if err := NewReader(source, lenient).Finish(); !errors.Is(err, broken) {
			t.Errorf("after %q: got %v, want the stream's error", document[:length], err)
		}
	}
}

func TestSplitsOfTheStreamDoNotMatter(t *testing.T) {
	long := `<a b="` + strings.Repeat("é>", 9000) + `">` + strings.Repeat("&lt;\r\n", 9000) + "</a>"
	for _, document := range append(corpus(300), long) {
		for _, options := range []Options{{}, lenient} {
			want, wantErr := read(document, options)
			sources := []io.Reader{iotest.OneByteReader(strings.NewReader(document)), iotest.DataErrReader(strings.NewReader(document))}
			for at := range min(len(document), 60) {
				sources = append(sources, io.MultiReader(strings.NewReader(document[:at]), strings.NewReader(document[at:])))
			}
			for i, source := range sources {
				if got, err := transcript(new(Reader).start(source, make([]byte, 0, 2048), options)); got != want || (err == nil) != (wantErr == nil) {
					t.Fatalf("%.200q, split %d: got %.200q, %v; want %.200q, %v", document, i, got, err, want, wantErr)
				}
			}
		}
	}
}

func TestSkipAndNextChild(t *testing.T) {
	r := NewBytesReader([]byte(`<a>x<b><c/></b>y<d/></a>`), Options{})
	var seen []string
	for {
		found, err := r.NextChild()
		if found && r.Depth() > 1 {
			seen, err = append(seen, r.Tag.Local), r.Skip()
		}
		if err != nil {
			t.Fatal(err)
		}
		if !found {
			break
		}
	}
	if fmt.Sprint(seen) != "[b d]" || r.Skip() != nil {
		t.Errorf("saw %v", seen)
	}
}
