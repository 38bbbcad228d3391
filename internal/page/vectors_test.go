package page

import (
	"encoding/base64"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/beevik/etree"

	"ncgw/internal/query"
	"ncgw/internal/schema"
	"ncgw/internal/tree"
	"ncgw/internal/xmlscan"
	"ncgw/test/lab"
)

type vector struct {
	ID, Dataset, Datastore string
	XPath                  string `json:"target-xpath"`
	Params                 map[string]scalar
	Expect                 struct {
		Entries     []string
		Annotations map[string]scalar
		Data        map[string]json.RawMessage
		Error       map[string]string
	}
}

// A scalar is a JSON string, number or boolean as text.
type scalar string

func (s *scalar) UnmarshalJSON(text []byte) error {
	if *s = scalar(text); text[0] != '"' {
		return nil
	}
	return json.Unmarshal(text, (*string)(s))
}

func readShared(t *testing.T, pattern string) string {
	found, _ := filepath.Glob(filepath.Join(lab.Shared(t, filepath.Dir(pattern)), filepath.Base(pattern)))
	if len(found) != 1 {
		t.Fatalf("%s matches %q", pattern, found)
	}
	text, err := os.ReadFile(found[0])
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func TestDraftVectors(t *testing.T) {
	var file struct{ Tests []vector }
	if err := json.Unmarshal([]byte(readShared(t, "vectors/pagination.json")), &file); err != nil || len(file.Tests) != 31 {
		t.Fatal(len(file.Tests), err)
	}
	model := schema.Compile(readShared(t, "yang/examples/example-social.yang"), readShared(t, "yang/rfc/ietf-yang-types*"),
		readShared(t, "yang/rfc/ietf-inet-types*"), readShared(t, "yang/rfc/iana-crypt-hash*"))
	for _, v := range file.Tests {
		t.Run(v.ID, func(t *testing.T) {
			f := newFixture(t, model, "")
			name := map[string]string{"five": "data-five", "six": "data"}[v.Dataset]
			reader := xmlscan.NewBytesReader([]byte(readShared(t, "yang/examples/example-social-"+name+".xml")), xmlscan.Options{})
			if _, err := reader.NextChild(); err != nil {
				t.Fatal(err)
			}
			if f.Root = f.must(tree.DecodeInOrder(reader, model.Root)); v.Datastore == "intended" {
				f.Root = query.OnlyConfig(f.Root)
			}
			f.check(v)
		})
	}
}

// cursorFor returns our cursor for the entry that one of the draft's names.
func (f *fixture) cursorFor(v vector, theirs scalar) string {
	key, _ := base64.StdEncoding.DecodeString(string(theirs))
	if rank := slices.Index(f.get(v.XPath).names(), string(key)); rank > 0 {
		return f.get(v.XPath, fmt.Sprint("limit=", rank)).annotation("next")
	}
	return string(theirs)
}

func (f *fixture) check(v vector) {
	var params []string
	for name, value := range v.Params {
		if name == "cursor" {
			value = scalar(f.cursorFor(v, value))
		}
		params = append(params, name+"="+string(value))
	}
	if want := v.Expect.Error; want != nil {
		f.wantError(strings.TrimSpace(want["error-tag"]+" "+want["error-app-tag"]), v.XPath, params...)
		return
	}
	got := f.get(v.XPath, params...)
	if v.Expect.Entries != nil && !slices.Equal(got.names(), v.Expect.Entries) {
		f.Errorf("got %q, want %q", got.names(), v.Expect.Entries)
	}
	if _, listed := v.Expect.Annotations["remaining"]; !listed && got.annotation("remaining") != absent {
		f.Errorf("remaining should be absent in %s", got)
	}
	for name, want := range v.Expect.Annotations {
		value := got.annotation(name)
		if (name == "next" || name == "previous") && value != "" {
			value = base64.StdEncoding.EncodeToString([]byte(f.get(v.XPath, "cursor="+value).names()[0]))
		}
		if value != string(want) {
			f.Errorf("%s is %q, want %q", name, value, want)
		}
	}
	if v.Expect.Data != nil {
		holder := got.Root
		if len(got.entries) > 0 {
			holder = got.entries[0].Parent()
		}
		if want, ours := f.flatJSON("", v.Expect.Data), flatXML("", holder); !slices.Equal(want, ours) {
			f.Errorf("got\n%s\nwant\n%s", strings.Join(ours, "\n"), strings.Join(want, "\n"))
		}
	}
}

// flatXML and flatJSON give a sorted line for each value and each annotation.
func flatXML(path string, parent *etree.Element) (lines []string) {
	counts := map[string]int{}
	for _, child := range parent.ChildElements() {
		at := fmt.Sprintf("%s/%s[%d]", path, child.Tag, counts[child.Tag])
		if counts[child.Tag]++; len(child.ChildElements()) == 0 {
			lines = append(lines, at+"="+child.Text())
		}
		for _, attr := range child.Attr {
			if attr.NamespaceURI() == query.PaginationNS {
				lines = append(lines, at+"@"+attr.Key+"="+attr.Value)
			}
		}
		lines = append(lines, flatXML(at, child)...)
	}
	slices.Sort(lines)
	return lines
}

func (f *fixture) flatJSON(path string, object map[string]json.RawMessage) (lines []string) {
	local := func(name string) string { return name[strings.LastIndexAny(name, "@:")+1:] }
	for name, raw := range object {
		var items []json.RawMessage
		if json.Unmarshal(raw, &items) != nil {
			items = append(items, raw)
		}
		for i, item := range items {
			at := fmt.Sprintf("%s/%s[%d]", path, local(name), i)
			if name == "@" {
				at = path
			}
			var annotations map[string]scalar
			var members map[string]json.RawMessage
			var value scalar
			switch {
			case name[0] == '@' && json.Unmarshal(item, &annotations) == nil:
				for annotation, value := range annotations {
					lines = append(lines, at+"@"+local(annotation)+"="+string(value))
				}
			case json.Unmarshal(item, &members) == nil:
				lines = append(lines, f.flatJSON(at, members)...)
			case json.Unmarshal(item, &value) == nil:
				lines = append(lines, at+"="+string(value))
			}
		}
	}
	slices.Sort(lines)
	return lines
}
