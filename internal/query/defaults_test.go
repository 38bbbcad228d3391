package query

import (
	"slices"
	"strconv"
	"strings"
	"testing"

	"ncgw/internal/netconf"
	"ncgw/internal/tree"
	"ncgw/test/lab"
)

const (
	kindsModule = `module kinds { namespace "urn:kinds"; prefix k; identity kind; identity plain { base kind; } }`
	knobsModule = `module knobs { yang-version 1.1; namespace "urn:staff"; prefix s; import kinds { prefix k; }
	  container top {
	    leaf on { type boolean; default false; }
	    leaf kind { type identityref { base k:kind; } default k:plain; }
	    leaf-list port { type uint8; default 2; default 1; }
	    container timers { container deep { leaf hold { type uint8; default 9; } } }
	    container tuning { when "../on = 'true'"; leaf gain { type uint8; default 3; } }
	    container option { presence "on"; leaf size { type uint8; default 4; } }
	    choice way { default auto;
	      case auto { leaf interval { type uint8; default 5; } }
	      case manual { leaf at { type uint8; } leaf retries { type uint8; default 6; } } }
	    list unit { key id; leaf id { type uint8; } leaf spare { when "../id = 2"; type uint8; default 7; }
	      leaf load { config false; type uint8; default 8; } }
	    list event { config false; leaf text { type string; } } } }`
	plainKind = `<kind xmlns:x="urn:kinds">x:plain</kind>`
	always    = plainKind + `<port>1</port><port>2</port><timers><deep><hold>9</hold></deep></timers>`
)

func wantTree(t *testing.T, what, want string, got tree.Node) {
	t.Helper()
	wantData(t, what, want, lab.Parse(t, "<data>"+got.XML()+"</data>"))
}

func TestWithDefaults(t *testing.T) {
	model := compileSchema(t, kindsModule, knobsModule)
	for _, c := range []struct{ mode, data, want string }{
		{"explicit", top(`<on>false</on>`), top(`<on>false</on>`)},
		{"report-all", "", top(`<on>false</on>` + always + `<interval>5</interval>`)},
		{"report-all", top(`<on>true</on><option/><at>1</at><unit><id>1</id></unit><unit><id>2</id></unit>`), top(`<on>true</on>` + always +
			`<tuning><gain>3</gain></tuning><option><size>4</size></option><at>1</at><retries>6</retries><unit><id>1</id></unit><unit><id>2</id><spare>7</spare></unit>`)},
		{"trim", top(`<on>true</on>` + always + `<option><size>04</size></option>`), top(`<on>true</on><option/>`)},
		{"trim", top(`<port>1</port>`), top(`<port>1</port>`)},
	} {
		got, err := WithDefaults(t.Context(), model, load(t, model, c.data), c.mode)
		if err != nil {
			t.Fatal(err)
		}
		wantTree(t, c.mode+" of "+c.data, c.want, got)
	}
	if _, err := WithDefaults(t.Context(), model, load(t, model, ""), "all"); !hasTag(err, netconf.InvalidValue) {
		t.Errorf("an unknown mode gave %v", err)
	}
}

func TestDefaultsKeepStamps(t *testing.T) {
	model := compileSchema(t, kindsModule, knobsModule)
	old := tree.Reconcile(tree.Node{}, load(t, model, top(`<unit><id>2</id></unit>`)), stampAt(1))
	root := tree.Reconcile(old, load(t, model, top(`<on>false</on><unit><id>2</id></unit>`)), stampAt(2))
	root, err := WithDefaults(t.Context(), model, root, "report-all-tagged")
	if err != nil {
		t.Fatal(err)
	}
	got, _ := answer(t, compileRequest(t, `<get-config txid:etag="?"/>`, history{}), root)
	for path, want := range map[string]string{".": "nc2", "top": "nc2", "//unit": "nc1", "//timers": "nc2", "//deep": "nc2"} {
		if etag := got.Root.FindElement(path).SelectAttrValue("txid:etag", ""); etag != want {
			t.Errorf("%s has the etag %q, want %s", path, etag, want)
		}
	}
	if got.Root.FindElement("//spare[@wd:default='true']") == nil || got.Root.FindElement("//on[@wd:default]") != nil {
		t.Errorf("only what was not set should be tagged: %s", got)
	}
}

func TestADefaultThatComesOrGoesChangesTxids(t *testing.T) {
	model := compileSchema(t, `module meters { namespace "urn:staff"; prefix s; container top {
	  container energy { leaf on { type boolean; } }
	  container other { leaf text { type string; } }
	  list unit { key id; leaf id { type uint8; } leaf tracing { when "/s:top/s:energy/s:on = 'true'"; type boolean; default false; } } } }`)
	var root tree.Node
	for i, step := range []struct{ on, text, etag, tracing string }{
		{"true", "a", "nc1", "false"}, {"false", "a", "nc2", ""}, {"false", "b", "=", ""}, {"true", "b", "nc4", "false"},
	} {
		data := top("<energy><on>" + step.on + "</on></energy><other><text>" + step.text + "</text></other><unit><id>1</id></unit>")
		root = tree.Reconcile(root, load(t, model, data), stampAt(uint64(i+1)))
		filled, err := WithDefaults(t.Context(), model, root, "report-all")
		if err != nil {
			t.Fatal(err)
		}
		got, _ := answer(t, compileRequest(t, `<get-config txid:etag="nc`+strconv.Itoa(i)+`"/>`, history{}), filled)
		if got.Root.FindElement("//unit").SelectAttrValue("txid:etag", "") != step.etag || got.Text("//tracing") != step.tracing {
			t.Errorf("after change %d, want %+v, got %s", i+1, step, got)
		}
	}
}

func TestDefaultsEqualNetconfds(t *testing.T) {
	t.Parallel()
	client, model, _ := richDevice(t)
	client.MustOK(lab.EditConfig("candidate", `<router xmlns="`+lab.Namespace+`"><settings><ssh><port>22</port></ssh></settings></router>`))
	client.MustOK("<commit/>")
	read := func(mode string) *lab.Message {
		return client.RPC(`<get-config><source><running/></source><with-defaults xmlns="` + netconf.WithDefaultsNS + `">` + mode + `</with-defaults></get-config>`)
	}
	treeOf := func(reply *lab.Message) tree.Node {
		_, content, _ := strings.Cut(reply.Raw[strings.Index(reply.Raw, "<data"):], ">")
		return load(t, model, strings.ReplaceAll(content[:strings.LastIndex(content, "</data>")], " wda:default=", ` xmlns:wd="`+defaultTag.Space+`" wd:default=`))
	}
	root := treeOf(read("explicit"))
	// Against RFC 7950, netconfd misses defaults in some non-presence containers. Against
	// RFC 6243, it tags the port that was set.
	missed := []string{"autoconf", "options", "radius", "port"}
	departures := map[string][]string{"trim": nil, "report-all": missed, "report-all-tagged": missed}
	for mode := range departures {
		ours, err := WithDefaults(t.Context(), model, root, mode)
		if err != nil {
			t.Fatal(err)
		}
		for _, change := range tree.Diff(withoutHollows(treeOf(read(mode))), withoutHollows(ours)) {
			if !slices.Contains(departures[mode], change.Path.Last().Schema.Name) {
				t.Errorf("%s: %s: netconfd has %q, we have %q", mode, change.Path, change.Old.XML(), change.New.XML())
			}
		}
	}
}

// withoutHollows drops empty non-presence containers, which a server may or may not report.
func withoutHollows(node tree.Node) tree.Node {
	return node.Rewrite(func(item tree.Node) tree.Node {
		if item.Versioned() {
			item = withoutHollows(item)
		}
		if item.Kind() == tree.Container && !item.Schema().Presence && item.IsBare() {
			return tree.Node{}
		}
		return item
	})
}

func TestConfigFilter(t *testing.T) {
	model := compileSchema(t, kindsModule, knobsModule)
	const events = `<event><text>b</text><unknown/></event><event><text>a</text></event>`
	data := `<on>true</on><timers/><unit><id>1</id></unit><unit><id>2</id><spare>1</spare><load>3</load></unit>` + events
	state, err := OnlyState(load(t, model, top(data)))
	if err != nil {
		t.Fatal(err)
	}
	wantTree(t, "state", top(`<unit><id>2</id><load>3</load></unit>`+events), state)

	unexplained := load(t, model, top(data+`<vendor/>`))
	wantTree(t, "config", top(`<on>true</on><timers/><unit><id>1</id></unit><unit><id>2</id><spare>1</spare></unit><vendor/>`), OnlyConfig(unexplained))
	if _, err := OnlyState(unexplained); !hasTag(err, netconf.OperationNotSupported) || !strings.Contains(err.Error(), "vendor") {
		t.Errorf("got %v", err)
	}
}
