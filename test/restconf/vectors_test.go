package restconf_test

import (
	"encoding/base64"
	"encoding/json"
	"fmt"
	"net/url"
	"os"
	"path"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/beevik/etree"

	"ncgw/internal/simrouter"
	"ncgw/test/lab"
	"ncgw/test/rig"
)

const paginationModule = "ietf-list-pagination"

type vector struct {
	ID, Dataset, Datastore, Target string
	Params                         map[string]any
	Expect                         struct {
		Entries     []string
		Annotations map[string]any
		Data        map[string]any
		Error       map[string]string
	}
}

func sharedText(t *testing.T, dir, pattern string) string {
	files, _ := filepath.Glob(filepath.Join(lab.Shared(t, dir), pattern))
	text, err := os.ReadFile(slices.Max(append(files, "")))
	must(t, err)
	return string(text)
}

func TestDraftVectors(t *testing.T) {
	t.Parallel()
	var file struct{ Tests []vector }
	must(t, json.Unmarshal([]byte(sharedText(t, "vectors", "pagination.json")), &file))
	lab.Equal(t, "vectors", len(file.Tests), 31)
	modules := []string{sharedText(t, "yang/examples", "example-social.yang")}
	for _, name := range []string{"ietf-yang-types", "ietf-inet-types", "iana-crypt-hash"} {
		modules = append(modules, sharedText(t, "yang/rfc", name+"@*"))
	}
	var devices []rig.Device
	for name, source := range map[string]string{"five": "example-social-data-five.xml", "six": "example-social-data.xml"} {
		data := sharedText(t, "yang/examples", source)
		data = data[strings.Index(data, "<members"):strings.LastIndex(data, "</data>")]
		devices = append(devices, rig.Simulated(name, rig.Simulator(t, simrouter.Options{Modules: modules, Config: data, State: data, KeepOrder: true}).Addr()))
	}
	gateway := rig.StartWith(t, rig.Options{HTTP: true, Devices: devices})
	for _, v := range file.Tests {
		for name, accept := range map[string]string{"json": wantJSON, "xml": wantXMLList + ", " + xmlType + ";q=0.5"} {
			t.Run(v.ID+"/"+name, func(t *testing.T) { v.check(t, connect(t, gateway, v.Dataset).as("viewer"), accept) })
		}
	}
}

// A listing is the entries of a reply in either encoding, with the first one's annotations.
type listing struct {
	names       []string
	annotations map[string]string
}

func (r reply) document() *etree.Element {
	document := etree.NewDocument()
	must(r.t, document.ReadFromString(r.body))
	return document.Root()
}

func (r reply) listing(list string) listing {
	l := listing{annotations: map[string]string{}}
	if r.Header.Get("Content-Type") != jsonType {
		lab.Equal(r.t, "the wrapper", r.document().Tag, "xml-list")
		for i, entry := range r.document().SelectElements(list) {
			for _, attr := range entry.Attr {
				if i == 0 && attr.NamespaceURI() == "urn:ietf:params:xml:ns:yang:"+paginationModule {
					l.annotations[attr.Key] = attr.Value
				}
			}
			if list == "member" {
				entry = entry.SelectElement("member-id")
			}
			l.names = append(l.names, entry.Text())
		}
		return l
	}
	var members map[string][]any
	must(r.t, json.Unmarshal([]byte(r.body), &members))
	notes := members["@example-social:"+list]
	for _, entry := range members["example-social:"+list] {
		if object, ok := entry.(map[string]any); ok {
			entry, notes = object["member-id"], append(notes, object["@"])
		}
		l.names = append(l.names, fmt.Sprint(entry))
	}
	first, _ := append(notes, nil)[0].(map[string]any)
	for name, value := range first {
		l.annotations[strings.TrimPrefix(name, paginationModule+":")] = fmt.Sprint(value)
	}
	return l
}

func (v vector) check(t *testing.T, c client, accept string) {
	list := strings.TrimPrefix(path.Base(v.Target), "example-social:")
	read := func(query url.Values) reply {
		return c.get("/ds/ietf-datastores:"+v.Datastore+v.Target+"?"+query.Encode(), accept)
	}
	query := url.Values{}
	for name, value := range v.Params {
		query.Set(name, fmt.Sprint(value))
	}
	// The draft's cursor is a key. Ours for that entry ends the page ahead of it.
	if key, _ := base64.StdEncoding.DecodeString(query.Get("cursor")); len(key) > 0 {
		if rank := slices.Index(read(nil).listing(list).names, string(key)); rank > 0 {
			query.Set("cursor", read(url.Values{"limit": {fmt.Sprint(rank)}}).listing(list).annotations["next"])
		}
	}
	r := read(query)
	if want := v.Expect.Error; want != nil {
		r.is(map[string]int{"": 400, "offset-out-of-range": 416, "cursor-not-found": 404, "locale-unavailable": 501}[strings.TrimPrefix(want["error-app-tag"], paginationModule+":")])
		for _, name := range []string{"error-type", "error-tag", "error-app-tag"} {
			lab.Equal(t, name, r.find(name+`(?:":"|>)([^"<]*)`), want[name])
		}
		return
	}
	if r.is(200); v.Expect.Entries != nil {
		got := r.listing(list)
		lab.Equal(t, "the entries", fmt.Sprint(got.names), fmt.Sprint(v.Expect.Entries))
		if v.Expect.Annotations["remaining"] == nil {
			lab.Equal(t, "remaining", got.annotations["remaining"], "")
		}
		for name, want := range v.Expect.Annotations {
			value, given := got.annotations[name]
			if (name == "next" || name == "previous") && value != "" {
				value = base64.StdEncoding.EncodeToString([]byte(read(url.Values{"cursor": {value}}).listing(list).names[0]))
			}
			lab.Equal(t, name, fmt.Sprint(value, given), fmt.Sprint(fmt.Sprint(want), true))
		}
	}
	switch {
	case v.Expect.Data == nil:
	case accept != wantJSON:
		if difference := lab.Difference(outlineOfJSON(v.Expect.Data), outlineOfXML(r.document())); difference != "" {
			t.Error(difference)
		}
	default:
		var got map[string]any
		must(t, json.Unmarshal([]byte(r.body), &got))
		if v.Target == "/" {
			got, _ = got["ietf-restconf:data"].(map[string]any)
		}
		if !reflect.DeepEqual(got, v.Expect.Data) {
			t.Errorf("got  %v\nwant %v", got, v.Expect.Data)
		}
	}
}

// An outline has names without modules, values, and the annotation remaining. It keeps the order of namesakes only.
func outlineOfXML(parent *etree.Element) (text string) {
	children := parent.ChildElements()
	slices.SortStableFunc(children, func(a, b *etree.Element) int { return strings.Compare(a.Tag, b.Tag) })
	for _, child := range children {
		text += fmt.Sprintf("%s %s %s\n%s/\n", child.Tag, child.SelectAttrValue("remaining", "<nil>"), child.Text(), outlineOfXML(child))
	}
	return text
}

func outlineOfJSON(object map[string]any) string {
	var parts []string
	for name, member := range object {
		items, isArray := member.([]any)
		if !isArray {
			items = []any{member}
		}
		notes, _ := object["@"+name].([]any)
		var text string
		for i, item := range items {
			inner, isObject := item.(map[string]any)
			own, _ := inner["@"].(map[string]any)
			if isObject {
				item = ""
			} else if i < len(notes) {
				own, _ = notes[i].(map[string]any)
			}
			text += fmt.Sprintf("%s %v %v\n%s/\n", name[strings.IndexByte(name, ':')+1:], own[paginationModule+":remaining"], item, outlineOfJSON(inner))
		}
		if name[0] != '@' {
			parts = append(parts, text)
		}
	}
	slices.Sort(parts)
	return strings.Join(parts, "")
}
