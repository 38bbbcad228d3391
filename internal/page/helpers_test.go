package page

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/beevik/etree"

	"ncgw/internal/netconf"
	"ncgw/internal/query"
	"ncgw/internal/schema"
	"ncgw/internal/tree"
	"ncgw/internal/xmlscan"
	"ncgw/test/lab"
)

const zooModule = `module zoo { yang-version 1.1; namespace "urn:zoo"; prefix z;
  container zoo {
    leaf least { type uint8; }
    list animal { key name; leaf name { type string; } leaf legs { type int16; } leaf keeper { type string; }
      leaf size { type union { type uint32; type enumeration { enum huge; } } }
      container home { leaf pen { type decimal64 { fraction-digits 1; } } }
      leaf-list food { type string; }
      list visit { key day; leaf day { type uint8; } leaf vet { type string; } } }
    list tour { key name; ordered-by user; leaf name { type string; } leaf legs { type int16; } }
    list guest { config false; key name; leaf name { type string; } leaf legs { type int16; } }
    list event { config false; leaf name { type string; } leaf legs { type int16; } leaf-list witness { type string; } }
    leaf-list reading { config false; type uint8; } }
  leaf city { type string; } }`

var zooModel = schema.Compile(zooModule)

func zoo(content string) string { return `<zoo xmlns="urn:zoo">` + content + `</zoo>` }

// entry writes an entry of any of the lists.
func entry(list, name string, legs int) string {
	return fmt.Sprintf(`<%s><name>%s</name><legs>%d</legs></%[1]s>`, list, name, legs)
}

// etags calls a version "v" and its sequence number.
type etags struct{ query.History }

func (etags) Etag(stamp tree.Stamp) string { return fmt.Sprint("v", stamp.Seq) }

func (etags) ResolveEtag(etag string) (stamp tree.Stamp) {
	_, _ = fmt.Sscanf(etag, "v%d", &stamp.Seq)
	return stamp
}

type fixture struct {
	testing.TB
	model *schema.Schema
	pager *Pager
	scope string
	Data
}

func newFixture(t testing.TB, model *schema.Schema, xml string) *fixture {
	t.Helper()
	pager, err := NewPager(make([]byte, 32), NewViews(1<<20))
	if err != nil || len(model.Problems) > 0 {
		t.Fatal(err, model.Problems)
	}
	f := &fixture{TB: t, model: model, pager: pager}
	f.Root = f.must(tree.Parse(model.Root, xml))
	return f
}

func (f *fixture) must(root tree.Node, err error) tree.Node {
	f.Helper()
	if err != nil {
		f.Fatal(err)
	}
	return root
}

func parseOperation(t testing.TB, content string) *xmlscan.Element {
	t.Helper()
	operation, err := xmlscan.Parse([]byte(`<get xmlns="`+netconf.BaseNS+`"`+query.TxidBinding+`>`+content+`</get>`), xmlscan.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return operation
}

// prepare takes a subtree filter or an XPath, and parameters as "name=value".
func (f *fixture) prepare(filterText string, params ...string) (*Request, error) {
	f.Helper()
	var leaves, subtree string
	for _, param := range params {
		name, value, _ := strings.Cut(param, "=")
		leaves += "<" + name + ">" + lab.Escape(value) + "</" + name + ">"
	}
	if strings.HasPrefix(filterText, "<") {
		subtree = filterText
	}
	operation := parseOperation(f, `<filter>`+subtree+`</filter><list-pagination xmlns="`+netconfNS+`" xmlns:bound="urn:zoo">`+leaves+`</list-pagination>`)
	parsed, _, err := ParseNETCONF(operation)
	if err != nil {
		return nil, err
	}
	filter := query.Compile(operation, operation.Children[0], etags{})
	if subtree == "" {
		if filter, err = query.CompileXPath(operation, operation.Children[0], filterText, f.model, etags{}); err != nil {
			f.Fatal(err)
		}
	}
	return f.pager.Prepare(parsed, filter, f.model, f.scope)
}

// A reply is a page as a client sees it.
type reply struct {
	*lab.Message
	entries []*etree.Element
}

func (f *fixture) try(filter string, params ...string) (reply, error) {
	f.Helper()
	request, err := f.prepare(filter, params...)
	if err != nil {
		return reply{}, err
	}
	page, err := request.FromTree(f.Context(), f.Data)
	if err != nil {
		return reply{}, err
	}
	return f.written(request, page), nil
}

func (f *fixture) written(request *Request, page *Page) reply {
	f.Helper()
	var out strings.Builder
	if err := page.WriteData(&out, netconf.NMDANS); err != nil {
		f.Fatal(err)
	}
	if _, err := xmlscan.Parse([]byte(out.String()), xmlscan.Options{}); err != nil {
		f.Fatalf("%v in %s", err, &out)
	}
	r := reply{Message: lab.Parse(f, out.String())}
	if list := request.List(); list != nil {
		r.entries = r.Root.FindElements("//" + list.Parent.Name + "/" + list.Name)
	}
	return r
}

func (f *fixture) get(filter string, params ...string) reply {
	f.Helper()
	r, err := f.try(filter, params...)
	if err != nil {
		f.Fatalf("%s %q: %v", filter, params, err)
	}
	return r
}

// names has the value or the first leaf of each entry.
func (r reply) names() (names []string) {
	for _, element := range r.entries {
		if children := element.ChildElements(); len(children) > 0 {
			element = children[0]
		}
		names = append(names, element.Text())
	}
	return names
}

const absent = "(absent)"

func annotationOf(element *etree.Element, name string) string {
	for _, attr := range element.Attr {
		if attr.Key == name && attr.NamespaceURI() == query.PaginationNS {
			return attr.Value
		}
	}
	return absent
}

func (r reply) annotation(name string) string {
	if len(r.entries) == 0 {
		return absent
	}
	return annotationOf(r.entries[0], name)
}

func (f *fixture) wantNames(want, filter string, params ...string) reply {
	f.Helper()
	got := f.get(filter, params...)
	if strings.Join(got.names(), " ") != want {
		f.Errorf("%s %q: got %q, want %q", filter, params, got.names(), want)
	}
	return got
}

// tags gives an error's tag and app-tag.
func tags(err error) string {
	if failure, ok := errors.AsType[*netconf.Error](err); ok {
		return strings.TrimSpace(string(failure.Tag) + " " + failure.AppTag)
	}
	return fmt.Sprint(err)
}

const notFound = "invalid-value ietf-list-pagination:cursor-not-found"

func (f *fixture) wantError(want, filter string, params ...string) {
	f.Helper()
	if _, err := f.try(filter, params...); tags(err) != want {
		f.Errorf("%s %q: got %v (%s), want %s", filter, params, err, tags(err), want)
	}
}
