package codec

import (
	"encoding/hex"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/fxamacker/cbor/v2"

	"ncgw/internal/schema"
	"ncgw/internal/tree"
)

// The types, values and SIDs of the examples in RFC 9254, in a module of our own.
const vectorModule = `module v { yang-version 1.1; namespace urn:v; prefix v;
	identity medium; identity wired { base medium; }
	typedef flags { type bits { bit b0; bit b1; bit b2; bit b8 { position 8; } bit b128 { position 128; } } }
	leaf u { type uint16; }
	leaf i { type int16; }
	leaf d { type decimal64 { fraction-digits 2; } }
	leaf s { type string; }
	leaf t { type boolean; }
	leaf e { type enumeration { enum first { value 1; } enum second; enum third; } }
	leaf f { type flags; }
	leaf b { type binary; }
	leaf k { type identityref { base medium; } }
	leaf n { type empty; }
	leaf p { type instance-identifier; }
	leaf m { type union { type int32; type enumeration { enum unbounded; } type flags; type identityref { base medium; } type instance-identifier; } }
	container host {
		leaf owner { type string; }
		list user { key name; leaf name { type string; }
			list key { key "name land"; leaf land { type string; } leaf name { type string; } leaf data { type binary; } }
		}
		choice zone { case named { leaf zone { type string; } } }
		leaf unnumbered { type uint8; }
	}
	anydata latest;
	notification fault { leaf port { type string; } leaf cause { type string; } }
}`

func sidDir(t *testing.T, files ...string) string {
	t.Helper()
	dir := t.TempDir()
	for i, text := range files {
		if err := os.WriteFile(filepath.Join(dir, fmt.Sprintf("%d.sid", i)), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return dir
}

// sidFiles returns the same assignments as RFC 9595 and as the older pyang write them.
func sidFiles() map[string]string {
	items := func(sidFormat string, more map[string]int) string {
		all := []string{fmt.Sprintf(`{"namespace":"identity","identifier":"wired","sid":`+sidFormat+`}`, 1880)}
		for _, paths := range []map[string]int{more, {
			"host": 1720, "host/owner": 1741, "host/user": 1730, "host/user/name": 1736, "host/user/key/data": 1734,
			"latest": 60123, "fault": 60200, "fault/port": 60201, "fault/cause": 60202,
		}} {
			for path, sid := range paths {
				all = append(all, fmt.Sprintf(`{"namespace":"data","identifier":"/v:%s","sid":`+sidFormat+`}`, path, sid))
			}
		}
		return strings.Join(all, ",")
	}
	return map[string]string{
		"RFC 9595": `{"ietf-sid-file:sid-file":{"module-name":"v","item":[` +
			items(`"%d"`, map[string]int{"host/zone": 1701, "host/zone/named": 1702, "host/zone/named/zone": 1719}) + `]}}`,
		"pyang": `{"module-name":"v","assignment-ranges":[],"items":[` + items(`%d`, map[string]int{"host/zone": 1719}) + `]}`,
	}
}

func TestCBORValues(t *testing.T) {
	names := Codec{Model: schema.Compile(vectorModule)}
	numbers := Codec{Model: names.Model, SIDs: must(LoadSIDs([]string{sidDir(t, sidFiles()["pyang"])}))}
	text := func(s string) string { return hex.EncodeToString(must(cbor.Marshal(s))) }
	for _, tc := range []struct {
		c                Codec
		leaf, value, hex string
	}{
		{names, "u", "1280", "190500"},
		{names, "i", "-300", "39012b"},
		{names, "d", "2.57", "c48221190101"},
		{names, "d", "-0.5", "c482213831"},
		{names, "d", "0.0", "c4822100"},
		{names, "s", "eth0", "6465746830"},
		{names, "t", "true", "f5"},
		{names, "e", "third", "03"},
		{names, "f", "b2 b8 b128", "834204010e4101"},
		{names, "f", "b1 b2", "4106"},
		{names, "f", "b128", "82104101"},
		{names, "f", "", "40"},
		{names, "b", "Hxzmo/QmYNiI2SpNgDBHbg==", "501f1ce6a3f42660d888d92a4d8030476e"},
		{names, "n", "", "f6"},
		{names, "k", "v:wired", text("v:wired")},
		{names, "p", "/v:host/v:owner", text("/v:host/owner")},
		{names, "m", "7", "07"},
		{names, "m", "unbounded", "d82c69756e626f756e646564"},
		{names, "m", "b1 b2", "d82b" + text("b1 b2")},
		{names, "m", "v:wired", "d82d" + text("v:wired")},
		{names, "e", "invalid", text("invalid")},
		{names, "d", "1.234", text("1.234")},
		{numbers, "k", "v:wired", "190758"},
		{numbers, "m", "v:wired", "d82d190758"},
		{numbers, "p", "/v:host/v:owner", "1906cd"},
		{numbers, "m", "/v:host/v:zone", "d82e1906b7"},
		{numbers, "p", "/v:host/v:user[v:name='jack']", "821906c2646a61636b"},
		{numbers, "p", "/v:host/v:user[v:name='bob']/v:key[v:name='admin'][v:land='france']/v:data", "841906c663626f626561646d696e666672616e6365"},
		{numbers, "p", "/v:host/v:user[1]", text("/v:host/user[1]")},
		{numbers, "p", "/v:host/v:unnumbered", text("/v:host/unnumbered")},
	} {
		xml := fmt.Sprintf(`<%[1]s xmlns="urn:v" xmlns:v="urn:v">%s</%[1]s>`, tc.leaf, tc.value)
		message := []byte(must(encodeXML(tc.c, CBOR, xml)))
		if got, want := hex.EncodeToString(message), "a1"+text("v:"+tc.leaf)+tc.hex; got != want {
			t.Errorf("%s %q: got %s, want %s", tc.leaf, tc.value, got, want)
		}
		if got, want := string(must(tc.c.CBORToJSON(message))), must(encodeXML(tc.c, JSON, xml)); got != want {
			t.Errorf("%s %q reads as %s, want %s", tc.leaf, tc.value, got, want)
		}
	}
}

func TestCBORKeys(t *testing.T) {
	for layout, file := range sidFiles() {
		c := Codec{Model: schema.Compile(vectorModule), Operations: true, SIDs: must(LoadSIDs([]string{sidDir(t, file)}))}
		for xml, want := range map[string]string{
			`<latest xmlns="urn:v"><fault><port>0/4/21</port><cause>Open pin 2</cause></fault></latest>`:                                  `{60123: {77: {1: "0/4/21", 2: "Open pin 2"}}}`,
			`<host xmlns="urn:v"><user><name>a</name></user><user><name>b</name><key><data>AA==</data></key></user><zone>z</zone></host>`: `{1720: {10: [{6: "a"}, {6: "b", "key": [{1734: h'00'}]}], -1: "z"}}`,
		} {
			message := []byte(must(encodeXML(c, CBOR, xml)))
			if got := must(cbor.Diagnose(message)); got != want {
				t.Errorf("%s:\n got %s\nwant %s", layout, got, want)
			}
			if got, want := string(must(Codec{SIDs: c.SIDs}.CBORToJSON(message))), must(encodeXML(c, JSON, xml)); got != want {
				t.Errorf("%s reads as %s, want %s", layout, got, want)
			}
		}
		wrapped := must(encode(c, CBOR, func(e *Encoder) {
			e.Open("ietf-notification:notification")
			e.Text("eventTime", "now")
			e.Number("count", 300)
			e.Write(must(tree.Parse(c.Model.Root, `<host xmlns="urn:v"/>`)))
		}))
		if got, want := must(cbor.Diagnose([]byte(wrapped))), `{2551: {1: "now", "count": 300, -831: {}}}`; got != want {
			t.Errorf("%s: got %s, want %s", layout, got, want)
		}
	}
}

func TestCBORToJSON(t *testing.T) {
	for message, want := range map[string]string{
		"a119eadba1d82f19eb28a1016161":                             `{"60123":{"60200":{"60201":"a"}}}`,
		"bf61619f01f63bffffffffffffffffff61627f61786179ff6163f6ff": `{"a":[1,null,-18446744073709551616],"b":"xy","c":[null]}`,
		"a2610ac482020361221a00010000":                             `{"\n":"300.0","\"":65536}`,
		"a16161":                                                   "not CBOR",
		"a0a0":                                                     "not CBOR",
		"80":                                                       "not a CBOR map",
		"a16161f93c00":                                             "float",
		"a1f601":                                                   "neither a name nor a SID",
		"a12001":                                                   "neither a name nor a SID",
		"a1616161ff":                                               "UTF-8",
		"a16161" + strings.Repeat("81", MaxDepth) + "00": "nested",
	} {
		got, err := Codec{}.CBORToJSON(must(hex.DecodeString(message)))
		if string(got) != want && (err == nil || !strings.Contains(err.Error(), want)) {
			t.Errorf("%.60s: got %s, %v; want %s", message, got, err, want)
		}
	}
}

func TestSIDFileFaults(t *testing.T) {
	file := func(items string) string { return `{"module-name":"v","items":[` + items + `]}` }
	item := func(path, sid string) string {
		return `{"namespace":"data","identifier":"` + path + `","sid":` + sid + `}`
	}
	for want, files := range map[string][]string{
		"0.sid: not a SID file":              {`module v {}`},
		"no module-name":                     {`{}`},
		"no positive number":                 {file(item("/v:a", "-1"))},
		"no path of identifiers":             {file(item("/v:a//b", "1"))},
		`1.sid: item "/v:a": it already has`: {file(item("/v:a", "1")), file(item("/v:a", "2"))},
		"SID 1 is already that of v:a":       {file(item("/v:a", "1")), file(item("/v:b", "1"))},
	} {
		if _, err := LoadSIDs([]string{sidDir(t, files...)}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
	if sids, err := LoadSIDs([]string{sidDir(t)}); sids != nil || err != nil {
		t.Errorf("without files: %v, %v", sids, err)
	}
	if _, err := LoadSIDs([]string{sidDir(t, file(item("/v:a", "1")), file(item("/v:a", "1")))}); err != nil {
		t.Errorf("two revisions: %v", err)
	}
}
