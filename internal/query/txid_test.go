package query

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/beevik/etree"

	"ncgw/internal/schema"
	"ncgw/internal/tree"
	"ncgw/test/lab"
)

// The figures are those of draft-ietf-netconf-transaction-id-07, on a smaller model.
const guardModule = `module guard { namespace "urn:guard"; prefix g;
  container acls { list acl { key name; leaf name { type string; } leaf tracing { type boolean; }
    container aces { list ace { key name; ordered-by user; leaf name { type string; } leaf match { type uint16; } } } } }
  container energy { leaf metering { type boolean; } } }`

// outline writes a reply as "name@txid(children)" and "name=value".
func outline(e *etree.Element) string {
	text := e.Tag
	for _, attr := range e.Attr {
		if attr.Space == "txid" {
			text += "@" + strings.TrimPrefix(attr.Value, "nc")
		}
	}
	var children []string
	for _, child := range e.ChildElements() {
		children = append(children, outline(child))
	}
	if children != nil {
		return text + "(" + strings.Join(children, " ") + ")"
	}
	if e.Text() != "" {
		text += "=" + e.Text()
	}
	return text
}

var outlineToken = regexp.MustCompile(`([\w-]+)(?:@([^\s()=]+))?(?:=([^\s()]+))?(\()?|\)`)

// fromOutline is the reverse, for requests and data. Top-level nodes get the module's namespace.
func fromOutline(text string) (xml string) {
	var open []string
	for _, token := range outlineToken.FindAllStringSubmatch(text, -1) {
		name, txid, value, opens := token[1], token[2], token[3], token[4] != ""
		if name == "" {
			xml, open = xml+"</"+open[len(open)-1]+">", open[:len(open)-1]
			continue
		}
		if xml += "<" + name; name != "get-config" && name != "filter" {
			xml += ` xmlns="urn:guard"`
		}
		if strings.HasPrefix(txid, "1970-") {
			xml += ` txid:last-modified="` + txid + `"`
		} else if txid != "" {
			xml += ` txid:etag="` + txid + `"`
		}
		if xml += ">" + value; opens {
			open = append(open, name)
		} else {
			xml += "</" + name + ">"
		}
	}
	return xml
}

// guardVersions returns the datastore after each transaction, by its number. Number 0 is a candidate.
func guardVersions(t *testing.T) map[uint64]tree.Node {
	model := compileSchema(t, guardModule)
	data := `acls(acl(name=A1 aces(ace(name=R1 match=17))) acl(name=A2 aces(ace(name=R7 match=10) ace(name=R8 match=1) ace(name=R9 match=2))))`
	versions := map[uint64]tree.Node{}
	var root tree.Node
	for _, transaction := range []struct {
		seq   uint64
		edits []string
	}{
		{4711, []string{"name=A1", "name=A1 tracing=false", "name=A2", "name=A2 tracing=true", "acls(", "energy(metering=true) vendor(x=1) acls("}},
		{5152, []string{"R8 match=1", "R8 match=22", "R9 match=2", "R9 match=22"}},
		{6614, []string{"R9 match=22", "R9 match=830"}},
		{7000, []string{"x=1", "x=2"}},
		{7688, []string{"R1 match=17", "R1 match=6"}},
		{9118, []string{"metering=true", "metering=false", " tracing=false", "", " tracing=true", ""}},
		{0, []string{"R8 match=22", "R8 match=23"}},
	} {
		data = strings.NewReplacer(transaction.edits...).Replace(data)
		root = tree.Reconcile(root, load(t, model, fromOutline(data)), stampAt(transaction.seq))
		versions[transaction.seq] = root
	}
	return versions
}

func TestPruning(t *testing.T) {
	const (
		a1     = `acl@4711(name=A1 tracing=false aces@4711(ace@4711(name=R1 match=17)))`
		r7     = `ace@4711(name=R7 match=10) `
		r8     = `ace@5152(name=R8 match=22) `
		r9     = `ace@6614(name=R9 match=830)`
		pruned = `ace@=(name=R7) ace@=(name=R8) `
		t4711  = "1970-01-01T01:18:31Z"
		t5152  = "1970-01-01T01:25:52Z"
	)
	versions := guardVersions(t)
	for name, c := range map[string]struct {
		version, oldest uint64
		request, want   string
	}{
		"case 1, no txid": {5152, 0, `get-config(filter(energy))`, `data(energy(metering=true))`},
		"case 1 beside a request": {5152, 0, `get-config(filter(energy acls@?(acl(name=A1))))`,
			`data(energy(metering=true) acls@5152(` + a1 + `))`},
		"case 2, the closest ancestor's": {6614, 0, `get-config@4711(filter(acls(acl@5152(name=A2 aces))))`,
			`data@6614(acls@6614(acl@6614(name=A2 aces@6614(` + pruned + r9 + `))))`},
		"case 3, an outdated leaf":      {6614, 0, `get-config(filter(acls(acl(name=A2 tracing@5152))))`, `data(acls(acl(name=A2 tracing=true)))`},
		"case 4 at the root":            {6614, 0, `get-config@6614`, `data@=`},
		"case 4, a later txid":          {7000, 0, `get-config(filter(acls@7000))`, `data(acls@=)`},
		"case 4 selects nothing":        {7000, 0, `get-config(filter(acls@7000(acl(name=A9))))`, `data`},
		"case 5, never issued":          {6614, 0, `get-config(filter(energy@other))`, `data(energy@4711(metering=true))`},
		"case 5, forgotten":             {6614, 6000, `get-config(filter(energy@5152))`, `data(energy@4711(metering=true))`},
		"no filter":                     {7000, 0, `get-config@6614`, `data@7000(energy@= acls@= vendor@7000(x=2))`},
		"empty filter":                  {7000, 0, `get-config@?(filter)`, `data@7000`},
		"opaque data":                   {7688, 0, `get-config(filter(vendor@7000(x)))`, `data(vendor@=)`},
		"outdated opaque data":          {7688, 0, `get-config(filter(vendor@6614(x)))`, `data(vendor@7000(x=2))`},
		"asking below a known ancestor": {6614, 0, `get-config@5152(filter(energy@?))`, `data@6614(energy@4711(metering=true))`},
		"a part without a txid": {6614, 0, `get-config(filter(acls(acl@4711(name=A1 aces) acl(name=A1 tracing))))`,
			`data(acls(acl@4711(name=A1 tracing=false aces@=)))`},
		"a txid inside a whole subtree": {6614, 0, `get-config(filter(acls(acl(name=A1) acl(name=A1 aces@4711))))`,
			`data(acls(acl(name=A1 tracing=false aces@=)))`},

		"figure 1": {5152, 0, `get-config@?(filter(acls))`,
			`data@5152(acls@5152(` + a1 + ` acl@5152(name=A2 tracing=true aces@5152(` + r7 + r8 + `ace@5152(name=R9 match=22)))))`},
		"figure 2": {5152, 0, `get-config(filter(acls@5152(acl@4711(name=A1 aces@4711) acl@5152(name=A2 aces@5152))))`, `data(acls@=)`},
		"figure 3": {7000, 0, `get-config(filter(acls@5152(acl@4711(name=A1) acl@5152(name=A2))))`,
			`data(acls@6614(acl@=(name=A1) acl@6614(name=A2 tracing=true aces@6614(` + pruned + r9 + `))))`},
		"figure 4": {7000, 0, `get-config(filter(acls(acl(name=A2 aces(ace(name=R7 match@4711))))))`,
			`data(acls(acl(name=A2 aces(ace(name=R7 match@=)))))`},
		"figure 6": {7688, 0, `get-config(filter(acls@?))`,
			`data(acls@7688(acl@7688(name=A1 tracing=false aces@7688(ace@7688(name=R1 match=6))) acl@6614(name=A2 tracing=true aces@6614(` + r7 + r8 + r9 + `))))`},
		// The figure also shows a txid on <data>, which case 1 of the table forbids.
		"figure 12": {9118, 0, `get-config(filter(energy@? acls@?))`,
			`data(energy@9118(metering=false) acls@9118(acl@9118(name=A1 aces@7688(ace@7688(name=R1 match=6))) acl@9118(name=A2 aces@6614(` + r7 + r8 + r9 + `))))`},
		"candidate": {0, 0, `get-config(filter(acls(acl@?(name=A2))))`,
			`data(acls(acl@!(name=A2 aces@!(` + r7 + `ace@!(name=R8 match=23) ` + r9 + `))))`},
		"a candidate's changes are never pruned": {0, 0, `get-config@9118(filter(acls))`,
			`data@!(acls@!(acl@=(name=A1) acl@!(name=A2 aces@!(ace@=(name=R7) ace@!(name=R8 match=23) ace@=(name=R9)))))`},

		"last-modified": {5152, 0, `get-config@` + t4711 + `(filter(acls(acl(tracing))))`,
			`data@` + t5152 + `(acls@` + t5152 + `(acl@=(name=A1) acl@` + t5152 + `(name=A2 tracing=true)))`},
		"a forgotten time that matches": {6614, 6000, `get-config(filter(energy@` + t4711 + `))`, `data(energy@=)`},
		"a forgotten later time":        {6614, 6000, `get-config(filter(energy@` + t5152 + `))`, `data(energy@` + t4711 + `(metering=true))`},
	} {
		filter := compileRequest(t, fromOutline(c.request), history{c.oldest})
		got, _ := answer(t, filter, versions[c.version])
		if outline(got.Root) != c.want || filter.WantsTxids() != strings.Contains(c.request, "@") {
			t.Errorf("%s:\ngot  %s\nwant %s", name, outline(got.Root), c.want)
		}
		if strings.Contains(got.Raw, "last-modified") != strings.Contains(c.request, "1970") {
			t.Errorf("%s: wrong mechanism in %s", name, got)
		}
	}
}

func TestARequestMatchesNoStampWithoutATime(t *testing.T) {
	for _, mechanism := range []Mechanism{Etag, LastModified} {
		if (&Claim{Mechanism: mechanism}).Covers(tree.Stamp{Seq: 1}) {
			t.Errorf("%s matched", mechanism)
		}
	}
}

func TestWriteContentListsEveryPrunedTopLevelNode(t *testing.T) {
	filter := compileRequest(t, fromOutline(`get-config@5152(filter(energy acls))`), history{})
	selection, err := filter.Select(t.Context(), guardVersions(t)[5152])
	var out strings.Builder
	if err == nil {
		err = selection.WriteContent(&out)
	}
	if got := outline(lab.Parse(t, "<data>"+out.String()+"</data>").Root); got != `data(energy@= acls@=)` || err != nil {
		t.Errorf("got %s, %v", got, err)
	}
}

// TestTheDraftsOwnExamples ignores the txids inside an ACE: there we version every container.
func TestTheDraftsOwnExamples(t *testing.T) {
	read := func(pattern string) string {
		files, _ := filepath.Glob(pattern)
		if len(files) == 0 {
			t.Fatalf("there is no %s", pattern)
		}
		text, err := os.ReadFile(files[0])
		if err != nil {
			t.Fatal(err)
		}
		return string(text)
	}
	examples, modules := lab.Shared(t, "vectors/txid-examples"), lab.Shared(t, "yang/rfc")
	var texts []string
	for _, name := range strings.Fields("access-control-list packet-fields ethertypes interfaces inet-types yang-types netconf-acm") {
		texts = append(texts, read(filepath.Join(modules, "ietf-"+name+"@*")))
	}
	model := compileSchema(t, texts...)
	root := stampedAsShown(t, model, read(filepath.Join(examples, "ex-01-response-human-readable.xml")))

	for request, response := range map[string]string{"01": "01-response-human-readable", "03": "03-response", "06": "06-response-no-change", "07": "07-response"} {
		operation := regexp.MustCompile(`(?s)<get-config.*</get-config>`).FindString(read(filepath.Join(examples, "ex-"+request+"-request.xml")))
		got, _ := answer(t, compileRequest(t, operation, history{}), root)
		for _, inner := range append(got.Root.FindElements("//matches"), got.Root.FindElements("//actions")...) {
			for _, e := range append(inner.FindElements(".//*"), inner) {
				if e.SelectAttrValue("txid:etag", "") != "=" {
					e.RemoveAttr("txid:etag")
				}
			}
		}
		want := lab.Parse(t, read(filepath.Join(examples, "ex-"+response+".xml"))).Data()
		if difference := lab.Difference(lab.Canonical(want, lab.OrderOf("ace")), lab.Canonical(got.Root, lab.OrderOf("ace"))); difference != "" {
			t.Errorf("example %s: %s", request, difference)
		}
		if got, want := got.Root.SelectAttrValue("txid:etag", ""), want.SelectAttrValue("txid:etag", ""); got != want {
			t.Errorf("example %s: <data> has etag %q, want %q", request, got, want)
		}
	}
}

// stampedAsShown replays the transactions that a reply's etags tell of.
func stampedAsShown(t *testing.T, model *schema.Schema, reply string) (root tree.Node) {
	for _, seq := range []uint64{3072, 4711, 5152} {
		data := lab.Parse(t, reply).Data()
		for _, e := range data.FindElements(".//*[@txid:etag]") {
			if e.Tag == "ace" && e.SelectAttrValue("txid:etag", "") > fmt.Sprint("nc", seq) || e.Tag == "acls" && seq < 4711 {
				e.Parent().RemoveChild(e)
			}
			e.RemoveAttr("txid:etag")
		}
		var xml strings.Builder
		for _, top := range data.ChildElements() {
			top.WriteTo(&xml, &etree.WriteSettings{})
		}
		root = tree.Reconcile(root, load(t, model, xml.String()), stampAt(seq))
	}
	return root
}
