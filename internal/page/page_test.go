package page

import (
	"errors"
	"strings"
	"testing"

	"ncgw/internal/netconf"
	"ncgw/internal/tree"
	"ncgw/internal/xmlscan"
)

const (
	animals = "/zoo/animal"
	zooData = `<least>3</least>
	  <animal><name>ant</name><legs>6</legs><keeper>Åke</keeper><size>200</size><home><pen>10.0</pen></home>
	    <food>a</food><food>b</food><food>c</food><visit><day>1</day><vet>x</vet></visit><visit><day>2</day></visit></animal>
	  <animal><name>bat</name><legs>2</legs><keeper>Zoe</keeper><size>huge</size><home><pen>9.5</pen></home><visit><day>3</day></visit></animal>
	  <animal><name>cod</name><keeper>anna</keeper><size>1000</size></animal>
	  <animal><name>emu</name><legs>2</legs></animal>
	  <animal><name>krill</name><legs>10</legs></animal>
	  <tour><name>c</name><legs>1</legs></tour><tour><name>a</name><legs>1</legs></tour><tour><name>b</name><legs>0</legs></tour>
	  <event><name>z</name><legs>10</legs><witness>p</witness><witness>q</witness></event><vendor/>
	  <event><name>y</name><legs>9</legs></event><event><name>y</name><legs>9</legs></event><event><name>x</name></event>
	  <guest><name>n</name></guest><guest><name>m</name></guest>
	  <reading>7</reading><reading>10</reading><reading>7</reading><reading>3</reading>`
)

func newZoo(t testing.TB) *fixture {
	f := newFixture(t, zooModel, "")
	f.Root = f.must(tree.ParseInOrder(zooModel.Root, zoo(zooData)+`<city xmlns="urn:zoo">Zoe</city>`))
	return f
}

var pages = []struct{ filter, params, want, remaining string }{
	{animals, "limit=2", "ant bat", "3"},
	{animals, "limit=5", "ant bat cod emu krill", absent},
	{animals, "limit=unbounded&where=unfiltered&sort-by=none&offset=4", "krill", absent},
	{animals, "offset=5", "", absent},
	{animals, "direction=backwards&offset=1&limit=2", "emu cod", "2"},
	{animals, "sort-by=legs", "bat emu ant krill cod", absent},
	{animals, "sort-by=bound:legs&direction=backwards", "cod krill ant emu bat", absent},
	{animals, "sort-by=zoo:home/z:pen&limit=2", "bat ant", "3"},
	{animals, "sort-by=size&limit=3", "ant cod bat", "2"},
	{animals, "sort-by=keeper&limit=3", "bat cod ant", "2"},
	{animals, "sort-by=keeper&limit=3&locale=en-US", "ant cod bat", "2"},
	{animals, "sort-by=keeper&limit=3&locale=sv_SE.UTF-8", "cod bat ant", "2"},
	{animals, "where=bound:legs = 2", "bat emu", absent},
	{animals, "where=.[not(legs)]", "cod", absent},
	{animals, "where=legs > ../least", "ant krill", absent},
	{animals, "where=keeper = /city", "bat", absent},
	{animals, "where=keeper = 'Zoe'", "bat", absent},
	{animals + "[legs]", "where=legs < 10&sort-by=legs&offset=1&limit=1", "emu", "1"},
	{animals + "[position() > 3]", "where=name = 'emu'", "emu", absent},
	{animals + "[name='ant']/food", "direction=backwards&limit=2", "c b", "1"},
	{animals + "[keeper='Zoe']/visit", "limit=1", "3", absent},
	{animals + "[name='yak']/visit", "limit=1", "", absent},
	{zoo(`<animal/>`), "limit=1", "ant", "4"},
	{zoo(`<animal><legs>2</legs></animal>`), "limit=1", "bat", "1"},
	{zoo(`<animal><home/></animal>`), "sort-by=legs", "bat ant", absent},
	{zoo(`<animal><name/></animal>`), "where=legs = 2&sort-by=keeper", "bat emu", absent},
	{zoo(`<animal><name>emu</name></animal><animal><name>ant</name></animal>`), "limit=1", "ant", "1"},
	{zoo(`<animal><name>ant</name><visit/></animal>`), "offset=1", "2", absent},
	{zoo(`<least>3</least><tour/>`), "limit=1", "c", "2"},
	{zoo(`<least>4</least><tour/>`), "limit=1", "", absent},
	{"/zoo/tour", "sort-by=legs", "b c a", absent},
	{"/zoo/guest", "limit=1", "n", "1"},
	{"/zoo/event", "offset=1&limit=2", "y y", "1"},
	{"/zoo/event", "sort-by=legs", "y y z x", absent},
	{"/zoo/event[legs]", "where=name != 'z'", "y y", absent},
	{zoo(`<event><name>y</name></event>`), "limit=1", "y", "1"},
	{"/zoo/reading", "limit=3", "7 10 7", "1"},
	{"/zoo/reading", "sort-by=.&where=. > 3", "7 7 10", absent},
}

func TestPages(t *testing.T) {
	f := newZoo(t)
	for _, c := range pages {
		got := f.wantNames(c.want, c.filter, strings.Split(c.params, "&")...)
		if remaining := got.annotation("remaining"); remaining != c.remaining {
			t.Errorf("%s %s: remaining is %s, want %s", c.filter, c.params, remaining, c.remaining)
		}
		if len(got.entries) > 1 && len(got.entries[1].Attr) > 1 {
			t.Errorf("only the first entry should be annotated: %s", got)
		}
	}
}

func TestDeviceFilterKeepsWhatThePageNeeds(t *testing.T) {
	for _, c := range pages {
		f, params := newZoo(t), strings.Split(c.params, "&")
		request, err := f.prepare(c.filter, params...)
		if err != nil {
			t.Fatal(err)
		}
		if narrow := request.DeviceFilter(); narrow != "" {
			_, content, _ := strings.Cut(strings.TrimSuffix(f.get(narrow).Raw, "</data>"), ">")
			f.Root = f.must(tree.ParseInOrder(zooModel.Root, content))
		}
		f.wantNames(c.want, c.filter, params...)
	}
}

func TestDeviceFilterIsNarrow(t *testing.T) {
	f := newZoo(t)
	for _, c := range []struct{ filter, param, want string }{
		{"/zoo/event", "limit=1", zoo(`<event/>`)},
		{animals + "[name='ant']/visit", "where=vet = 'x'", zoo(`<animal><name>ant</name><visit><vet>x</vet></visit></animal>`)},
		{animals + `[name="o'x"]/visit`, "limit=1", zoo(`<animal><name/><visit/></animal>`)},
		{zoo(`<animal><keeper/></animal>`), "sort-by=home/pen", zoo(`<animal><name/><keeper/><home/></animal>`)},
		{zoo(`<animal><keeper/></animal>`), "where=legs > 1", zoo(`<animal><name/><keeper/><legs/></animal>`)},
		{animals, "where=keeper = /city", `<zoo xmlns="urn:zoo"/><city xmlns="urn:zoo"/>`},
		{animals, "where=//legs", ""},
	} {
		if request, err := f.prepare(c.filter, c.param); err != nil || request.DeviceFilter() != c.want {
			t.Errorf("%s %s: got %s, %v", c.filter, c.param, request.DeviceFilter(), err)
		}
	}
}

func TestErrors(t *testing.T) {
	f := newZoo(t)
	for _, params := range []string{
		"limit=0", "limit=-1", "limit=4294967296", "sublist-limit=0", "offset=x", "direction=up", "snapshot=1", "offset=0&cursor=",
		"where=", "where=legs >", "where=wings", "where=nowhere:legs", "locale=sv_SE",
		"sort-by=wings", "sort-by=.", "sort-by=home", "sort-by=food", "sort-by=visit/day", "sort-by=nowhere:legs", "sort-by=legs/",
	} {
		f.wantError("invalid-value", animals, strings.Split(params, "&")...)
	}
	for _, filter := range []string{
		"/", "/zoo", "//animal", "/zoo/animal/name", "/zoo/animal/visit", "/zoo/animal[legs]/visit", "/zoo/animal | /zoo/tour", "/zoo/event/witness",
		zoo(""), zoo(`<least/>`), zoo(`<animal/><tour/>`), zoo(`<vendor/>`),
	} {
		f.wantError("invalid-value", filter, "limit=1")
	}
	for _, locale := range []string{"invalid", "xx_XX", "und", "sv_SE.latin1", ".UTF-8", ""} {
		f.wantError("invalid-value ietf-list-pagination:locale-unavailable", animals, "sort-by=name", "locale="+locale)
	}
	f.wantError("invalid-value", "/zoo/tour", "sort-by=name", "locale=sv")
	f.wantError("invalid-value ietf-list-pagination:offset-out-of-range", animals, "where=legs = 2", "offset=3")
	f.wantError("invalid-value ietf-list-pagination-snapshot:snapshot-not-supported", animals, "snapshot=true")
	f.wantError("operation-not-supported", "/zoo/reading", "cursor=")
	f.wantError("unknown-element", animals, "count=1")
	f.wantError("bad-element", animals, "limit=1", "limit=2")
	nested, _ := xmlscan.ParseFragment(`<get><list-pagination xmlns="` + netconfNS + `"><limit><one/></limit></list-pagination></get>`)
	_, _, err := ParseNETCONF(nested[0])
	if failure, ok := errors.AsType[*netconf.Error](err); !ok || failure.Type != netconf.Application || failure.Tag != netconf.InvalidValue {
		t.Errorf("elements for a value gave %v", err)
	}
}

func TestSublistLimit(t *testing.T) {
	f := newZoo(t)
	for filter, want := range map[string]string{
		"/":                             "animal4 food2 visit1 tour2 guest1 reading3 event3 witness1",
		animals:                         "food2 visit1",
		"/zoo/event":                    "witness1",
		"/zoo/animal[legs]/visit":       "",
		zoo(`<animal/><reading/>`):      "food2 visit1",
		zoo(`<animal><food/></animal>`): "food2",
	} {
		got := f.get(filter, "sublist-limit=1")
		var limited []string
		for _, line := range flatXML("", got.Root) {
			if path, count, ok := strings.Cut(line, "[0]@remaining="); ok {
				if limited = append(limited, path[strings.LastIndex(path, "/")+1:]+count); strings.Contains(strings.Join(flatXML("", got.Root), "\n"), path+"[1]") {
					t.Errorf("%s: %s has a second entry", filter, path)
				}
			}
		}
		if !sameSet(limited, strings.Fields(want)) {
			t.Errorf("%s: got %q, want %q", filter, limited, want)
		}
	}
}

func TestPageHasTheFiltersSelectionAndTxids(t *testing.T) {
	f := newZoo(t)
	old := tree.Reconcile(tree.Node{}, f.Root, tree.Stamp{Seq: 1})
	f.Root = tree.Reconcile(old, f.must(tree.Parse(zooModel.Root, zoo(strings.Replace(zooData, "Zoe", "Yan", 1)))), tree.Stamp{Seq: 2})
	got := f.get(`<zoo xmlns="urn:zoo" txid:etag="v1"><animal><keeper/></animal></zoo>`, "offset=0", "limit=2").Raw
	want := `<zoo xmlns="urn:zoo" txid:etag="v2"><animal txid:etag="=" xmlns:lp="urn:ietf:params:xml:ns:yang:ietf-list-pagination" lp:remaining="1">` +
		`<name>ant</name></animal><animal txid:etag="v2"><name>bat</name><keeper>Yan</keeper></animal></zoo></data>`
	if !strings.HasSuffix(got, want) {
		t.Errorf("got %s", got)
	}
}

func TestNETCONFSpellings(t *testing.T) {
	const snapshot = `<snapshot xmlns="` + snapshotNS + `">true</snapshot>`
	for _, own := range []string{
		`<list-pagination xmlns="` + netconfNS + `"><limit> 2 </limit></list-pagination>` + snapshot,
		snapshot + `<p:list-pagination xmlns:p="` + exampleNS + `"><p:limit>2</p:limit></p:list-pagination>`,
		`<list-pagination xmlns="` + exampleNS + `">true</list-pagination><limit>2</limit>` + snapshot,
	} {
		operation := parseOperation(t, `<filter/>`+own+`<limit xmlns="urn:vendor">9</limit>`)
		params, found, err := ParseNETCONF(operation)
		if err != nil || !found || params != (Params{Limit: 2, Snapshot: true}) {
			t.Errorf("%s: got %+v, %v, %v", own, params, found, err)
		}
		var cut int64
		for _, element := range Elements(operation) {
			cut += element.Extent().To - element.Extent().From
		}
		if int(cut) != len(own) {
			t.Errorf("%s: the elements have %d bytes", own, cut)
		}
	}
	if _, found, err := ParseNETCONF(parseOperation(t, `<filter/><limit>2</limit>`)); found || err != nil {
		t.Errorf("a device's own parameter was taken: %v", err)
	}
}
