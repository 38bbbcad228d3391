package codec

import (
	"encoding/json"
	"errors"
	"strings"
	"testing"

	"ncgw/internal/edit"
	"ncgw/internal/netconf"
	"ncgw/internal/tree"
	"ncgw/internal/xmlscan"
)

func TestDecodedXML(t *testing.T) {
	c := zoo(t)
	for members, want := range map[string]string{
		`"cage":[{"annex:note":1,"note":"n","kind":"cat","number":2}]`: `<cage><number>2</number><kind xmlns:zoo="urn:zoo">zoo:cat</kind>` +
			`<note>n</note><note xmlns="urn:annex">1</note></cage>`,
		`"@i8":{"ietf-netconf:operation":"delete"},"zoo:i8":1`: `<i8 xmlns:ietf-netconf="` + netconf.BaseNS + `" ietf-netconf:operation="delete">1</i8>`,
		`"text":"\ud83d\ude00\\ud800\u0026","tag":[]`:          `<text>😀\ud800&amp;</text>`,
		`"where":"/zoo:zoo/cage[number='1'][kind='dog']"`:      `<where xmlns:zoo="urn:zoo">/zoo:zoo/zoo:cage[zoo:number='1'][zoo:kind='zoo:dog']</where>`,
		`"query":"count(/zoo:zoo/cage[derived-from(kind, 'annex:owl') or ../open]/child::note) div 2"`: `<query xmlns:zoo="urn:zoo" xmlns:annex="urn:annex">` +
			`count(/zoo:zoo/zoo:cage[derived-from(zoo:kind, 'annex:owl') or ../zoo:open]/child::zoo:note) div 2</query>`,
		`"extra":{"zoo":{"cage":[{"note":[null]}],"i8":{}}}`: `<extra><zoo><cage><note/></cage><i8/></zoo></extra>`,
		`"blob":{"n":[1,true]}`:                              `<blob><n>1</n><n>true</n></blob>`,
	} {
		elements, err := c.Decode(c.Model.Root, []byte(zooJSON(members)))
		if got := xmlOf(elements); got != `<zoo xmlns="urn:zoo">`+want+`</zoo>` {
			t.Errorf("%s: %v\n got %s\nwant %s", members, err, got, want)
		}
	}
}

func TestEditTakesWhatIsDecoded(t *testing.T) {
	c := zoo(t)
	want := zooJSON(`"where":"/zoo:zoo/annex:aviary","cage":[{"number":1,"kind":"annex:owl"}]`)
	config := &xmlscan.Element{Children: must(c.DecodeWrapped("ietf-restconf:data", c.Model.Root, []byte(`{"ietf-restconf:data":`+want+`}`)))}
	result := edit.Apply(tree.New(c.Model.Root), config, edit.Options{})
	if got := must(encode(c, JSON, func(e *Encoder) { e.Write(result.Root) })); got != want {
		t.Errorf("got %s, want %s; %v", got, want, result.Errors)
	}
	if _, err := c.DecodeWrapped("ietf-restconf:data", c.Model.Root, []byte(want)); err == nil {
		t.Error("a body without the wrapper is accepted")
	}
}

func TestRefusals(t *testing.T) {
	c := zoo(t)
	c.MaxSize = 4096
	const top, cage = "/zoo:zoo", "/zoo:zoo/zoo:cage[zoo:number='1'][zoo:kind='annex:owl']"
	for _, tc := range []struct {
		body        string
		tag         netconf.ErrorTag
		path, cause string
	}{
		{``, netconf.MalformedMessage, "", "not JSON"},
		{`{"zoo:zoo":{"text":SECRET}}`, netconf.MalformedMessage, "", "byte 20"},
		{`{} {}`, netconf.MalformedMessage, "", "not JSON"},
		{`["SECRET"]`, netconf.MalformedMessage, "", "must be an object"},
		{zooJSON("\"text\":\"SECRET\xff\""), netconf.MalformedMessage, "", "not UTF-8"},
		{zooJSON(`"text":"SECRET\ud800x"`), netconf.MalformedMessage, "", "surrogate"},
		{zooJSON(`"text":"\udc00\udc00"`), netconf.MalformedMessage, "", "surrogate"},
		{zooJSON(`"text":"` + strings.Repeat("x", 4096) + `"`), netconf.TooBig, "", "4096 bytes"},
		{zooJSON(`"extra":` + strings.Repeat(`{"a":`, MaxDepth) + "1" + strings.Repeat("}", MaxDepth)), netconf.TooBig, "", "nested"},
		{zooJSON(`"seen":{"reading":[` + strings.Repeat("1,", 1024) + `1]}`), netconf.TooBig, "", "1024 values"},
		{`{"zoo":{}}`, netconf.UnknownElement, "", "name of its module"},
		{`{"park:zoo":{}}`, netconf.UnknownNamespace, "", "no known module"},
		{`{"zoo:feed":{}}`, netconf.UnknownElement, "", "not in the schema"},
		{`{"@":{}}`, netconf.UnknownAttribute, "", "outermost"},
		{zooJSON(`"aviary":{}`), netconf.UnknownElement, top, `"aviary" is not in the schema`},
		{zooJSON(`"extra":{"a><b\u0000":1}`), netconf.UnknownElement, top + "/zoo:extra", `a><b\x00`},
		{zooJSON(`"i8":1,"zoo:i8":2`), netconf.BadElement, top, "twice"},
		{zooJSON(`"@":{},"@":{}`), netconf.BadElement, top, "twice"},
		{zooJSON(`"tag":["SECRET","SECRET"]`), netconf.BadElement, top + "/zoo:tag", "item 2 repeats"},
		{zooJSON(`"cage":[{"number":1,"kind":"annex:owl"},{"kind":"annex:owl","number":1}]`), netconf.BadElement, cage, "item 2 repeats"},
		{zooJSON(`"cage":[{"number":1}]`), netconf.MissingElement, top + "/zoo:cage", `"kind" is a key`},
		{zooJSON(`"cage":[{"number":"1","kind":"cat"}]`), netconf.InvalidValue, top + "/zoo:cage/zoo:number", "must be a number"},
		{zooJSON(`"cage":[{"note":5,"number":1,"kind":"annex:owl"}]`), netconf.InvalidValue, cage + "/zoo:note", "must be a string"},
		{zooJSON(`"cage":{"number":1,"kind":"cat"}`), netconf.InvalidValue, top + "/zoo:cage", "must be an array"},
		{zooJSON(`"gate":[{}]`), netconf.InvalidValue, top + "/zoo:gate", "must be an object"},
		{zooJSON(`"i8":1.0`), netconf.InvalidValue, top + "/zoo:i8", "not a valid int8"},
		{zooJSON(`"u8":201`), netconf.InvalidValue, top + "/zoo:u8", "range"},
		{zooJSON(`"u64":1`), netconf.InvalidValue, top + "/zoo:u64", "must be a string"},
		{zooJSON(`"u64":" 1"`), netconf.InvalidValue, top + "/zoo:u64", "space"},
		{zooJSON(`"open":"true"`), netconf.InvalidValue, top + "/zoo:open", "true or false"},
		{zooJSON(`"fed":null`), netconf.InvalidValue, top + "/zoo:fed", "must be [null]"},
		{zooJSON(`"text":{}`), netconf.InvalidValue, top + "/zoo:text", "not an object"},
		{zooJSON(`"text":"SECRET\u0000"`), netconf.InvalidValue, top + "/zoo:text", "XML cannot"},
		{zooJSON(`"blob":"SECRET\uffff"`), netconf.InvalidValue, top + "/zoo:blob", "XML cannot"},
		{zooJSON(`"blob":[true,null]`), netconf.InvalidValue, top + "/zoo:blob", "no form in XML"},
		{zooJSON(`"limit":"5"`), netconf.InvalidValue, top + "/zoo:limit", "no member of the union"},
		{zooJSON(`"mixed":[500]`), netconf.InvalidValue, top + "/zoo:mixed", "no member of the union"},
		{zooJSON(`"kind":"owl"`), netconf.InvalidValue, top + "/zoo:kind", "no such identity"},
		{zooJSON(`"kind":"SECRET:owl"`), netconf.InvalidValue, top + "/zoo:kind", "no known module"},
		{zooJSON(`"where":"/zoo"`), netconf.InvalidValue, top + "/zoo:where", "prefix"},
		{zooJSON(`"query":"/SECRET:zoo"`), netconf.InvalidValue, top + "/zoo:query", "unknown module"},
		{zooJSON(`"@i8":{}`), netconf.MissingElement, top, "has annotations"},
		{zooJSON(`"@":{"zoo:height":1}`), netconf.UnknownAttribute, top, "zoo:height"},
		{zooJSON(`"@":{"zoo:weight":"SECRET"}`), netconf.BadAttribute, top, "must be a number"},
		{zooJSON(`"@":{"zoo:weight":1,"zoo:weight":1}`), netconf.BadAttribute, top, "twice"},
		{zooJSON(`"gate":{},"@gate":{}`), netconf.BadAttribute, top + "/zoo:gate", `member "@"`},
		{zooJSON(`"tag":["a"],"@tag":[null,{}]`), netconf.BadAttribute, top + "/zoo:tag", "at most one"},
	} {
		_, err := c.Decode(c.Model.Root, []byte(tc.body))
		got, ok := errors.AsType[*netconf.Error](err)
		if !ok || got.Tag != tc.tag || got.Path != tc.path || !strings.Contains(got.Message, tc.cause) {
			t.Errorf("%.80s: got %#v, want %s at %s: %s", tc.body, err, tc.tag, tc.path, tc.cause)
			continue
		}
		if _, err := xmlscan.Parse(got.Append(nil), xmlscan.Options{}); err != nil || strings.Contains(string(got.Append(nil)), "SECRET") {
			t.Errorf("%.80s: %v in %s", tc.body, err, got.Append(nil))
		}
	}
}

func TestKeysInURLsAndErrors(t *testing.T) {
	c := zoo(t)
	cage := zooNode(c, "zoo", "cage")
	var keys []tree.Node
	for i, given := range []string{"7", "annex:owl"} {
		text, scope, err := c.ParseValue(cage.Keys[i], given)
		if err != nil {
			t.Fatal(err)
		}
		keys = append(keys, tree.NewLeaf(cage.Keys[i], text, scope))
	}
	stored := must(tree.Parse(c.Model.Root, inZoo(`<cage><number>07</number><kind>b:owl</kind></cage>`)))
	c.Base = tree.Path{{Schema: cage.Parent}, tree.StepTo(tree.NewEntry(cage, keys...))}
	for i, want := range []string{"7", "annex:owl"} {
		leaf := stored.At(c.Base).Member(cage.Keys[i])
		if got, err := c.FormatValue(cage.Keys[i], leaf.Value(), leaf.Resolve); got != want {
			t.Errorf("got %q, %v; want %q", got, err, want)
		}
	}
	if _, _, err := c.ParseValue(cage.Keys[0], "seven"); err == nil {
		t.Error("a word is taken for a number")
	}

	_, err := c.Decode(cage, []byte(`{"annex:note":256}`))
	refusal, _ := errors.AsType[*netconf.Error](err)
	if got, want := c.FormatPath(refusal.Path, refusal.PathBindings), "/zoo:zoo/cage[number='7'][kind='annex:owl']/annex:note"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
	_, err = c.Decode(cage.Parent, []byte(`{"zoo:u8":201}`))
	if refusal, _ = errors.AsType[*netconf.Error](err); refusal.AppTag != "too-many" {
		t.Errorf("the app-tag is %q", refusal.AppTag)
	}
}

// FuzzDecode demands that what is accepted is strict XML, and is accepted again after another trip.
func FuzzDecode(f *testing.F) {
	c := zoo(f)
	for _, pair := range pairs {
		f.Add([]byte(zooJSON(pair.json)))
	}
	f.Fuzz(func(t *testing.T, body []byte) {
		elements, err := c.Decode(c.Model.Root, body)
		if err != nil {
			if _, ok := errors.AsType[*netconf.Error](err); !ok {
				t.Fatalf("%#v is no rpc-error", err)
			}
			return
		}
		if _, err := xmlscan.Parse([]byte("<data>"+xmlOf(elements)+"</data>"), xmlscan.Options{}); err != nil {
			t.Fatalf("%s: %v", xmlOf(elements), err)
		}
		again, err := encodeXML(c, JSON, xmlOf(elements))
		if strings.Contains(xmlOf(elements), "<extra") || strings.Contains(xmlOf(elements), "<blob") {
			if err == nil && !json.Valid([]byte(again)) {
				t.Fatalf("%s is not JSON", again)
			}
			return // these take what contradicts the schema
		}
		if _, decodeErr := c.Decode(c.Model.Root, []byte(again)); err != nil || decodeErr != nil {
			t.Fatalf("%s: %v, %v", again, err, decodeErr)
		}
	})
}

func FuzzCBORToJSON(f *testing.F) {
	c := zoo(f)
	for _, pair := range pairs {
		f.Add([]byte(must(encodeXML(c, CBOR, inZoo(pair.xml)))))
	}
	f.Fuzz(func(t *testing.T, message []byte) {
		if text, err := c.CBORToJSON(message); err == nil && !json.Valid(text) {
			t.Fatalf("%s is not JSON", text)
		}
	})
}
