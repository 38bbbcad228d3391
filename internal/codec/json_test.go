package codec

import (
	"encoding/json"
	"errors"
	"strings"
	"testing"

	"ncgw/internal/tree"
)

// pairs are the content of /zoo in both encodings.
var pairs = []struct{ name, xml, json string }{
	{"small numbers", `<i8>-128</i8><i16>0</i16><i32>-2147483648</i32><u8>200</u8><u16>65535</u16><u32>4294967295</u32>`,
		`"i8":-128,"i16":0,"i32":-2147483648,"u8":200,"u16":65535,"u32":4294967295`},
	{"large numbers", `<i64>-9223372036854775808</i64><u64>18446744073709551615</u64><price>-0.05</price>`,
		`"i64":"-9223372036854775808","u64":"18446744073709551615","price":"-0.05"`},
	{"text", "<text> a\"\\&lt;&amp;\n\tå😀 a:b </text>", `"text":" a\"\\<&\n\tå😀 a:b "`},
	{"simple types", `<open>false</open><mood>7</mood><habits>naps purrs</habits><photo>AAEC/w==</photo><fed/><gate/>`,
		`"open":false,"mood":"7","habits":"naps purrs","photo":"AAEC/w==","fed":[null],"gate":{}`},
	{"identities", `<kind>cat</kind><best-kind>b:owl</best-kind><b:aviary><b:kind>a:dog</b:kind></b:aviary>`,
		`"kind":"zoo:cat","best-kind":"annex:owl","annex:aviary":{"kind":"zoo:dog"}`},
	{"identity as key of a path", `<where>/a:zoo/a:cage[a:number='1'][a:kind='b:owl']/b:note</where>`,
		`"where":"/zoo:zoo/cage[number='1'][kind='annex:owl']/annex:note"`},
	{"string as key of a path", `<where>/a:zoo/a:keeper[a:name="b:o'wl/a:x"]</where>`, `"where":"/zoo:zoo/keeper[name=\"b:o'wl/a:x\"]"`},
	{"value in a path", `<where>/a:zoo/a:mixed[.='b:owl']</where>`, `"where":"/zoo:zoo/mixed[.='annex:owl']"`},
	{"xpath", `<query>/a:zoo/a:cage[b:note * 2 > 1 and not(a:note)]/a:kind | /a:zoo/b:aviary</query>`,
		`"query":"/zoo:zoo/cage[annex:note * 2 > 1 and not(note)]/kind | /zoo:zoo/annex:aviary"`},
	{"leafref", `<best>3</best>`, `"best":3`},
	{"union", `<mixed>5</mixed><mixed>500</mixed><mixed>true</mixed><mixed>many</mixed><mixed>b:owl</mixed><mixed>/a:zoo/a:i8</mixed>` +
		`<mixed>hunts</mixed><mixed>x:y</mixed><limit/>`,
		`"mixed":[5,"500",true,"many","annex:owl","/zoo:zoo/i8","hunts","x:y"],"limit":[null]`},
	{"list", `<cage><number>1</number><kind>b:owl</kind><note>n</note><b:note>2</b:note></cage><cage><number>2</number><kind>a:cat</kind></cage>`,
		`"cage":[{"number":1,"kind":"annex:owl","note":"n","annex:note":2},{"number":2,"kind":"zoo:cat"}]`},
	{"annotations", `<i8 a:like="b:owl">1</i8><tag>p</tag><tag a:weight="2">q</tag><keeper a:weight="3"><name>k</name></keeper>`,
		`"i8":1,"@i8":{"zoo:like":"annex:owl"},"tag":["p","q"],"@tag":[null,{"zoo:weight":2}],"keeper":[{"@":{"zoo:weight":3},"name":"k"}]`},
	{"state", `<seen><visit><age>1</age></visit><visit><age>1</age></visit><visit/></seen>`, `"seen":{"visit":[{"age":1},{"age":1},{}]}`},
	{"repeated state values", `<seen><reading>2</reading><reading>1</reading><reading>2</reading></seen>`, `"seen":{"reading":[2,1,2]}`},
	{"modelled anydata", `<extra><zoo><i8>1</i8><tag>t</tag></zoo></extra>`, `"extra":{"zoo":{"i8":1,"tag":["t"]}}`},
	{"other anydata", `<extra><b:log><b:line>one</b:line><b:line>two</b:line></b:log></extra>`, `"extra":{"annex:log":{"line":["one","two"]}}`},
	{"anyxml", `<blob>words</blob>`, `"blob":"words"`},
}

func zooJSON(members string) string { return `{"zoo:zoo":{` + members + `}}` }

func checkJSON(t *testing.T, c Codec, xml, want string) {
	t.Helper()
	if got, err := treeJSON(c, xml); got != want || err != nil || !json.Valid([]byte(got)) {
		t.Errorf("from a tree: %v\n got %s\nwant %s", err, got, want)
	}
	if got, err := encodeXML(c, JSON, xml); got != want || err != nil {
		t.Errorf("from XML: %v\n got %s\nwant %s", err, got, want)
	}
	if err := c.Check(must(tree.Parse(c.Model.Root, xml))); err != nil {
		t.Errorf("Check: %v", err)
	}
}

func TestBothWays(t *testing.T) {
	c := zoo(t)
	for _, pair := range pairs {
		t.Run(pair.name, func(t *testing.T) {
			want := zooJSON(pair.json)
			checkJSON(t, c, inZoo(pair.xml), want)
			elements, err := c.Decode(c.Model.Root, []byte(want))
			if err != nil {
				t.Fatal(err)
			}
			checkJSON(t, c, xmlOf(elements), want)
		})
	}
}

func TestOddDeviceData(t *testing.T) {
	c := zoo(t)
	for xml, want := range map[string]string{
		`<i8> +007 </i8><i16>-0</i16><u64> 01 </u64><price>1.50</price>`:  `"i8":7,"i16":0,"u64":"01","price":"1.50"`,
		"<open>\n true\n</open><photo>AAEC\n /w==\n</photo><fed> </fed>":  `"open":true,"photo":"AAEC/w==","fed":[null]`,
		`<i8>300</i8><i16>0x10</i16><i32/><u32>99999999999999999</u32>`:   `"i8":300,"i16":"0x10","i32":"","u32":"99999999999999999"`,
		`<open>1</open><mood> odd </mood><fed>yes</fed><limit>no</limit>`: `"open":"1","mood":" odd ","fed":"yes","limit":"no"`,
		`<kind>unbound:cat</kind><best-kind>b:bat</best-kind>`:            `"kind":"unbound:cat","best-kind":"annex:bat"`,
		"<text>\x01</text><where>not ' a path</where>":                    `"text":"\u0001","where":"not ' a path"`,
		`<mixed> true </mixed>`: `"mixed":[true]`,
		`<keeper><name>k</name></keeper><i8>1</i8><keeper><name>k</name></keeper>`:       `"keeper":[{"name":"k"},{"name":"k"}],"i8":1`,
		`<seen><visit/><storm/><visit><age>2</age></visit></seen>`:                       `"seen":{"visit":[{},{"age":2}],"storm":[{}]}`,
		`<i8 xmlns:d="urn:ietf:params:xml:ns:netconf:default:1.0" d:default="1">1</i8>`:  `"i8":1,"@i8":{"ietf-netconf-with-defaults:default":true}`,
		`<gate xmlns:o="urn:ietf:params:xml:ns:yang:ietf-origin" o:origin="o:learned"/>`: `"gate":{"@":{"ietf-origin:origin":"ietf-origin:learned"}}`,
		`<gate xmlns:t="urn:ietf:params:xml:ns:netconf:txid:1.0" t:etag="12"/>`:          `"gate":{"@":{"ietf-netconf-txid:etag":"12"}}`,
	} {
		checkJSON(t, c, inZoo(xml), zooJSON(want))
	}
}

func TestUnencodable(t *testing.T) {
	c := zoo(t)
	for _, tc := range []struct{ xml, path, cause string }{
		{`<gate><lock xmlns="urn:vendor">SECRET</lock></gate>`, "/zoo:zoo/gate/lock", `no YANG module of the device describes it (namespace "urn:vendor")`},
		{`<seen><visit><odd/></visit></seen>`, "/zoo:zoo/seen/visit/odd", "no YANG module"},
		{`<i8>1</i8><i8>2</i8>`, "/zoo:zoo/i8", "repeated"},
		{`<i8><x/></i8>`, "/zoo:zoo/i8", "holds elements"},
		{`<gate>SECRET</gate>`, "/zoo:zoo/gate", "holds text"},
		{"<text>SECRET\xff</text>", "/zoo:zoo/text", "not UTF-8"},
		{`<kind xmlns:v="urn:vendor">v:SECRET</kind>`, "/zoo:zoo/kind", "urn:vendor"},
		{`<gate inactive="SECRET"/>`, "/zoo:zoo/gate", `attribute "inactive"`},
		{`<blob><p xmlns="urn:html"/></blob>`, "/zoo:zoo/blob/p", "urn:html"},
		{`<blob>SECRET<p/></blob>`, "/zoo:zoo/blob", "holds text"},
	} {
		fromTree, treeErr := treeJSON(c, inZoo(tc.xml))
		fromXML, xmlErr := encodeXML(c, JSON, inZoo(tc.xml))
		for _, err := range []error{c.Check(must(tree.Parse(c.Model.Root, inZoo(tc.xml)))), treeErr, xmlErr} {
			u, ok := errors.AsType[*Unencodable](err)
			if !ok || !strings.HasPrefix(u.Path, tc.path) || !strings.Contains(u.Cause, tc.cause) || strings.Contains(u.Error(), "SECRET") {
				t.Errorf("%q: got %v, want %s: %s", tc.xml, err, tc.path, tc.cause)
			}
		}
		if fromTree+fromXML != "" {
			t.Errorf("%q: wrote %s%s", tc.xml, fromTree, fromXML)
		}
	}
}
