package codec

import (
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"

	"github.com/fxamacker/cbor/v2"

	"ncgw/internal/query"
	"ncgw/internal/schema"
	"ncgw/internal/tree"
	"ncgw/internal/xmlscan"
)

const openedXML = `<opened xmlns="urn:zoo"><visitors>2</visitors><late xmlns="urn:annex">true</late></opened>`

func checkBothWays(t *testing.T, c Codec, parent *schema.Node, xml, json string) {
	t.Helper()
	got, err := encode(c, JSON, func(e *Encoder) { e.WriteElements(parent, must(xmlscan.ParseFragment(xml))...) })
	if got != json {
		t.Errorf("%v\n got %s\nwant %s", err, got, json)
	}
	if elements, err := c.Decode(parent, []byte(json)); xmlOf(elements) != xml {
		t.Errorf("%v\n got %s\nwant %s", err, xmlOf(elements), xml)
	}
}

func TestOperations(t *testing.T) {
	c := zoo(t)
	clean := must(c.Model.Operation(zooNode(c, "zoo", "cage"), "urn:zoo", "clean"))
	checkBothWays(t, c, clean.Node, `<input xmlns="urn:zoo"><cage>3</cage></input>`, `{"zoo:input":{"cage":3}}`)
	checkBothWays(t, c, clean.Node, `<output xmlns="urn:zoo"><took>3</took></output>`, `{"zoo:output":{"took":"3"}}`)
	closing := must(c.Model.Operation(c.Model.Root, "urn:zoo", "close"))
	checkBothWays(t, c, closing.Node, `<input xmlns="urn:zoo"><until xmlns="urn:annex">-1</until></input>`, `{"zoo:input":{"annex:until":-1}}`)

	c.Operations = true
	checkBothWays(t, c, c.Model.Root, openedXML, `{"zoo:opened":{"visitors":"2","annex:late":true}}`)
	checkBothWays(t, c, c.Model.Root,
		`<zoo xmlns="urn:zoo"><cage><number>1</number><kind xmlns:zoo="urn:zoo">zoo:cat</kind><escaped><count>2</count></escaped></cage></zoo>`,
		`{"zoo:zoo":{"cage":[{"number":1,"kind":"zoo:cat","escaped":{"count":2}}]}}`)
}

func TestDeclaredTreesCarryDeviceData(t *testing.T) {
	c := Codec{Operations: true, Model: schema.Overlay(zooModel(), `module own { namespace urn:own; prefix o;
		notification update {
			anydata contents;
			list edit { key id; leaf id { type string; } leaf target { type string; } anydata value; }
		}
	}`)}
	update := func(content string) string { return `<update xmlns="urn:own">` + content + `</update>` }
	edit := func(target, value string) string {
		return update(`<edit><id>1</id><target>` + target + `</target><value>` + value + `</value></edit>`)
	}
	editJSON := func(target, value string) string {
		return `{"own:update":{"edit":[{"id":"1","target":"` + target + `","value":{` + value + `}}]}}`
	}
	root := c.Model.Root
	checkBothWays(t, c, root, update(`<contents><zoo xmlns="urn:zoo"><i8>1</i8></zoo></contents>`), `{"own:update":{"contents":{"zoo:zoo":{"i8":1}}}}`)
	const note = "/zoo:zoo/cage=1,zoo%3Acat/annex:note"
	checkBothWays(t, c, root, edit(note, `<note xmlns="urn:annex">4</note>`), editJSON(note, `"annex:note":4`))
	c.Base = tree.Path{{Schema: zooNode(c, "zoo")}}
	checkBothWays(t, c, root, edit("/keeper=a%2Fb", `<keeper xmlns="urn:zoo"><name>a/b</name></keeper>`), editJSON("/keeper=a%2Fb", `"zoo:keeper":[{"name":"a/b"}]`))
	checkBothWays(t, c, root, edit("/", `<zoo xmlns="urn:zoo"><i8>1</i8></zoo>`), editJSON("/", `"zoo:zoo":{"i8":1}`))
	for _, body := range []string{editJSON("/i8", `"zoo:i8":"1"`), editJSON("/nothing", `"zoo:i8":1`)} {
		if _, err := c.Decode(root, []byte(body)); err == nil {
			t.Errorf("%s is accepted", body)
		}
	}
}

func TestOverlayLeavesTheDeviceItsTypes(t *testing.T) {
	c := Codec{Model: schema.Overlay(zooModel(), `module zoo { namespace urn:zoo; prefix z; container zoo { container seen; } }`)}
	got, err := treeJSON(c, inZoo(`<seen><reading>1</reading></seen><i8>2</i8>`))
	if want := zooJSON(`"seen":{"reading":[1]},"i8":2`); got != want {
		t.Errorf("got %s, %v; want %s", got, err, want)
	}
}

func TestPages(t *testing.T) {
	c := zoo(t)
	data := must(tree.Parse(c.Model.Root, inZoo(`<tag>a</tag><tag>b</tag><keeper><name>k</name></keeper><seen><visit><age>1</age></visit></seen>`)))
	top := data.Member(zooNode(c, "zoo"))
	page := func(of *schema.Node, member tree.Node, failure error, first ...xmlscan.Attr) (string, error) {
		return encode(c, JSON, func(e *Encoder) {
			e.WriteItems(of, func(yield func(tree.Node, error) bool) {
				for item := range member.Items() {
					if !yield(item, failure) {
						return
					}
				}
			}, first)
		})
	}
	tag, keeper, visit := zooNode(c, "zoo", "tag"), zooNode(c, "zoo", "keeper"), zooNode(c, "zoo", "seen", "visit")
	for got, want := range map[string]string{
		must(page(tag, top.Member(tag), nil, query.Remaining(5))):                                        `{"zoo:tag":["a","b"],"@zoo:tag":[{"ietf-list-pagination:remaining":5}]}`,
		must(page(keeper, top.Member(keeper), nil, query.PageAnnotation("remaining", "unknown"))):        `{"zoo:keeper":[{"@":{"ietf-list-pagination:remaining":"unknown"},"name":"k"}]}`,
		must(page(visit, top.Member(visit.Parent).Member(nil), nil, query.PageAnnotation("next", "12"))): `{"zoo:visit":[{"@":{"ietf-list-pagination:next":"12"},"age":1}]}`,
		must(page(keeper, tree.Node{}, nil)):                                                             `{"zoo:keeper":[]}`,
	} {
		if got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
	if got, err := page(tag, top.Member(tag), io.ErrUnexpectedEOF); got != "" || !errors.Is(err, io.ErrUnexpectedEOF) {
		t.Errorf("a page that cannot be read gives %q, %v", got, err)
	}
}

func manyCages(c Codec, count int) tree.Node {
	var xml strings.Builder
	for i := range count {
		fmt.Fprintf(&xml, `<cage><number>%d</number><kind>b:owl</kind><note>the cage with number %[1]d</note><b:note>7</b:note></cage>`, i)
	}
	return must(tree.Parse(c.Model.Root, inZoo(xml.String())))
}

// pieces records what is written, and fails after some pieces.
type pieces struct {
	all                    []byte
	largest, count, failAt int
}

func (p *pieces) Write(piece []byte) (int, error) {
	if p.count++; p.count == p.failAt {
		return 0, io.ErrClosedPipe
	}
	p.all, p.largest = append(p.all, piece...), max(p.largest, len(piece))
	return len(piece), nil
}

func TestLargeDataStreams(t *testing.T) {
	c := zoo(t)
	root := manyCages(c, 3000)
	write := func(format Format, out *pieces) error {
		e := c.NewEncoder(out, format)
		e.Write(root)
		return e.Finish()
	}
	var json, binary pieces
	if err := errors.Join(write(JSON, &json), write(CBOR, &binary), cbor.Wellformed(binary.all)); err != nil {
		t.Fatal(err)
	}
	if largest := max(json.largest, binary.largest); largest > flushSize+200 || binary.count < 3 {
		t.Errorf("%d pieces, of up to %d bytes", binary.count, largest)
	}
	if string(must(c.CBORToJSON(binary.all))) != string(json.all) {
		t.Error("CBOR and JSON differ")
	}
	broken := pieces{failAt: 2}
	if err := write(JSON, &broken); !errors.Is(err, io.ErrClosedPipe) || broken.count != 2 {
		t.Errorf("after a failed write: %v, and %d writes", err, broken.count)
	}
}

// BenchmarkEncode compares each encoding, the check before it and decoding with writing XML.
func BenchmarkEncode(b *testing.B) {
	c := zoo(b)
	root := manyCages(c, 10_000)
	json := []byte(must(treeJSON(c, root.XML())))
	write := func(e *Encoder) error {
		e.Write(root)
		return e.Finish()
	}
	for _, run := range []struct {
		name string
		work func() error
	}{
		{"xml", func() error {
			e := tree.NewEncoder(io.Discard)
			e.Write(root)
			return e.Flush()
		}},
		{"json", func() error { return write(c.NewEncoder(io.Discard, JSON)) }},
		{"cbor", func() error { return write(c.NewEncoder(io.Discard, CBOR)) }},
		{"check", func() error { return c.Check(root) }},
		{"decode-json", func() error {
			_, err := c.Decode(c.Model.Root, json)
			return err
		}},
	} {
		b.Run(run.name, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				if err := run.work(); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
