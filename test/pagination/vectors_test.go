package pagination

import (
	"encoding/base64"
	"encoding/json"
	"fmt"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/beevik/etree"

	"ncgw/internal/simrouter"
	"ncgw/test/lab"
	"ncgw/test/rig"
)

type vector struct {
	ID, Dataset, Datastore string
	XPath                  string `json:"target-xpath"`
	Params                 map[string]json.RawMessage
	Expect                 struct {
		Entries     []string
		Annotations map[string]json.RawMessage
		Data        map[string]json.RawMessage
		Error       map[string]string
	}
}

// plain returns a JSON string, number or boolean as text.
func plain(value json.RawMessage) (text string) {
	if json.Unmarshal(value, &text) != nil {
		return string(value)
	}
	return text
}

func sharedText(t *testing.T, dir, pattern string) string {
	files, _ := filepath.Glob(filepath.Join(lab.Shared(t, dir), pattern))
	text, err := os.ReadFile(slices.Max(append(files, "")))
	if err != nil {
		t.Fatal(pattern, err)
	}
	return string(text)
}

func TestDraftVectors(t *testing.T) {
	t.Parallel()
	var file struct{ Tests []vector }
	if err := json.Unmarshal([]byte(sharedText(t, "vectors", "pagination.json")), &file); err != nil || len(file.Tests) != 31 {
		t.Fatal(len(file.Tests), err)
	}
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
	gateway := rig.Start(t, devices...)
	for _, v := range file.Tests {
		t.Run(v.ID, func(t *testing.T) { v.check(t, gateway.Dial(t, "viewer@"+v.Dataset)) })
	}
}

func (v vector) check(t *testing.T, client *lab.Client) {
	list := path.Base(strings.NewReplacer("es:", "").Replace(v.XPath))
	list, _, _ = strings.Cut(list, "[")
	read := func(parameters ...string) *lab.Message {
		return client.RPC(getData(v.Datastore)(v.XPath, parameters...))
	}
	names := func(reply *lab.Message) []string {
		if list == "member" {
			return texts(reply, "members/member/member-id")
		}
		return texts(reply, ".//"+list)
	}
	var parameters []string
	for name, raw := range v.Params {
		value := plain(raw)
		// The draft's cursor is a key. Ours for that entry ends the page ahead of it.
		if key, _ := base64.StdEncoding.DecodeString(value); name == "cursor" {
			if rank := slices.Index(names(read()), string(key)); rank > 0 {
				value = annotation(read(fmt.Sprint("limit=", rank)), list, "next")
			}
		}
		parameters = append(parameters, name+"="+value)
	}
	reply := read(parameters...)
	if want := v.Expect.Error; want != nil {
		lab.Equal(t, "the error", failure(reply), strings.TrimSpace(want["error-tag"]+" "+want["error-app-tag"]))
		lab.Equal(t, "its type", reply.Text("//error-type"), want["error-type"])
		return
	}
	if v.Expect.Entries != nil {
		lab.Equal(t, "the entries", fmt.Sprint(names(reply)), fmt.Sprint(v.Expect.Entries))
		if v.Expect.Annotations["remaining"] == nil {
			lab.Equal(t, "remaining", annotation(reply, list, "remaining"), absent)
		}
	}
	for name, want := range v.Expect.Annotations {
		got := annotation(reply, list, name)
		if (name == "next" || name == "previous") && got != "" {
			got = base64.StdEncoding.EncodeToString([]byte(names(read("cursor=" + got))[0]))
		}
		lab.Equal(t, name, got, plain(want))
	}
	if v.Expect.Data != nil {
		got, want := reply.Data(), etree.NewElement("data")
		if list == "member" {
			got = got.SelectElement("members")
		}
		buildFromJSON(want, v.Expect.Data)
		if difference := lab.Difference(outline(want), outline(got)); difference != "" {
			t.Error(difference)
		}
	}
}

// buildFromJSON follows RFC 7951 and RFC 7952, but without namespaces.
func buildFromJSON(parent *etree.Element, object map[string]json.RawMessage) {
	local := func(name string) string { return name[strings.LastIndexAny(name, "@:")+1:] }
	items := func(raw json.RawMessage) (items []json.RawMessage) {
		if json.Unmarshal(raw, &items) != nil {
			return []json.RawMessage{raw}
		}
		return items
	}
	members := func(raw json.RawMessage) (members map[string]json.RawMessage) {
		_ = json.Unmarshal(raw, &members) // a scalar has none
		return members
	}
	annotate := func(element *etree.Element, raw json.RawMessage) {
		for name, value := range members(raw) {
			element.CreateAttr(local(name), plain(value))
		}
	}
	annotate(parent, object["@"])
	for name, raw := range object {
		if name[0] == '@' {
			continue
		}
		annotations := items(object["@"+name])
		for i, item := range items(raw) {
			child := parent.CreateElement(local(name))
			if inner := members(item); inner != nil {
				buildFromJSON(child, inner)
			} else {
				child.SetText(plain(item))
			}
			if i < len(annotations) {
				annotate(child, annotations[i])
			}
		}
	}
}

// outline keeps the order of namesakes only, and no annotation but remaining.
func outline(parent *etree.Element) (text string) {
	children := parent.ChildElements()
	slices.SortStableFunc(children, func(a, b *etree.Element) int { return strings.Compare(a.Tag, b.Tag) })
	for _, child := range children {
		text += fmt.Sprintf("%s %s %s\n%s/\n", child.Tag, child.SelectAttrValue("remaining", ""), child.Text(), outline(child))
	}
	return text
}
