package edit_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"ncgw/internal/edit"
	"ncgw/internal/netconf"
	"ncgw/internal/tree"
)

const vendor = `<v:extra xmlns:v="urn:v"><v:a>1</v:a></v:extra>`

func TestApply(t *testing.T) {
	if len(model.Problems) > 0 {
		t.Fatal(model.Problems)
	}
	const name, port = "<name>a</name>", "<port>1</port>"
	for title, c := range map[string]struct {
		before, edit, after string
		operation           edit.Operation
	}{
		"merge":                   {before: sys(name), edit: sys("<mtu>+0900</mtu>"), after: sys(name + "<mtu>+0900</mtu>")},
		"replace":                 {before: sys(name+dns("a")) + link(""), edit: "<sys" + replace + "><on/></sys>", after: sys("<on/>") + link("")},
		"replace is inherited":    {before: sys("<ssh>" + port + "</ssh>"), edit: "<sys" + replace + "><ssh/></sys>", after: sys("<ssh/>")},
		"merge within replace":    {before: sys(name + "<ssh>" + port + "</ssh>"), edit: "<sys" + replace + "><ssh" + merge + "/></sys>", after: sys("<ssh>" + port + "</ssh>")},
		"replace sets order":      {before: acl(rules("a b c")), edit: "<acl" + replace + ">" + rules("c d a") + "</acl>", after: acl(rules("c d a"))},
		"replace sets values":     {before: sys(dns("a b c")), edit: "<sys" + replace + ">" + dns("c a") + "</sys>", after: sys(dns("c a"))},
		"replaced entry stays":    {before: acl("<rule><id>a</id>" + port + "</rule>" + rules("b")), edit: acl(rule("a", replace)), after: acl(rules("a b"))},
		"default replace":         {before: sys(name) + link(""), edit: acl(rules("a")), after: acl(rules("a")), operation: edit.Replace},
		"default none":            {before: sys(name), edit: sys("<name>b</name><outer><inner><port" + create + ">1</port></inner></outer>"), after: sys(name + "<outer><inner>" + port + "</inner></outer>"), operation: edit.None},
		"create in an empty one":  {before: "<sys><outer/></sys>", edit: "<sys" + create + ">" + name + "</sys>", after: sys(name + "<outer/>")},
		"delete without a value":  {before: sys(name + "<mtu>900</mtu>"), edit: sys("<mtu" + del + "/>"), after: sys(name)},
		"emptied containers go":   {before: sys("<outer><inner>" + port + "</inner></outer>"), edit: sys("<outer><inner><port" + del + "/></inner></outer>")},
		"presence stays":          {before: sys("<ssh>" + port + "</ssh>"), edit: sys("<ssh><port" + del + "/></ssh>"), after: sys("<ssh/>")},
		"operation on a key":      {before: acl(rules("a b")), edit: acl(`<rule><id operation="delete">a</id></rule>`), after: acl(rules("b"))},
		"delete, then create":     {before: acl(rules("a b")), edit: acl(rule("a", del) + rule("a", create)), after: acl(rules("b a"))},
		"system-ordered values":   {before: sys("<vlan>2</vlan><vlan>9</vlan>"), edit: sys("<vlan>10</vlan><vlan" + del + ">09</vlan><vlan>1</vlan>"), after: sys("<vlan>1</vlan><vlan>2</vlan><vlan>10</vlan>")},
		"a container twice":       {edit: sys(name) + sys("<on/>"), after: sys(name + "<on/>")},
		"another case":            {before: link("<address>x</address><length>8</length>"), edit: link("<dhcp/>"), after: link("<dhcp/>")},
		"a nested case":           {before: link("<address>x</address><length>8</length>"), edit: link("<netmask>m</netmask>"), after: link("<address>x</address><netmask>m</netmask>")},
		"old case deleted too":    {before: link("<tunnel>" + port + "</tunnel>"), edit: link("<peer><id>p</id></peer><tunnel><port" + del + "/></tunnel>"), after: link("<peer><id>p</id></peer>")},
		"anydata is set whole":    {before: sys("<blob><a/></blob>"), edit: sys("<blob" + merge + "><b" + del + ` operation="own"/></blob>`), after: sys(`<blob><b operation="own"/></blob>`)},
		"merge keeps unmodelled":  {before: sys(vendor), edit: sys(name), after: sys(name + vendor)},
		"replace drops it":        {before: sys(vendor), edit: "<sys" + replace + ">" + name + "</sys>", after: sys(name)},
		"replace keeps a repeat":  {before: sys(vendor + "<other/>"), edit: "<sys" + replace + `><extra xmlns="urn:v" txid:etag="1"> <a>1</a> </extra></sys>`, after: sys(vendor)},
		"key with two predicates": {before: acl("<rule><id>a</id><step><id>1</id><colour>red</colour></step></rule>"), edit: acl(`<rule><id>a</id><step y:insert="before" y:key="[t:colour='t:red'][id = &quot;1&quot;]"><id>2</id><colour>red</colour></step></rule>`), after: acl("<rule><id>a</id><step><id>2</id><colour>red</colour></step><step><id>1</id><colour>red</colour></step></rule>")},
	} {
		t.Run(title, func(t *testing.T) {
			result := apply(t, parse(t, c.before), c.edit, edit.Options{Default: c.operation})
			if want := parse(t, c.after); len(result.Errors) > 0 || !tree.Equal(want, result.Root) {
				t.Fatalf("want %s\n got %s\n%v", want.XML(), result.Root.XML(), result.Errors)
			}
		})
	}
}

func TestEditsThatChangeNothingReturnTheSameRoot(t *testing.T) {
	root := parse(t, `<sys mark="device"><mtu>900</mtu><colour>t:red</colour><flags>unknown-to-us</flags><outer/>`+dns("a b")+
		"<blob><a>1</a></blob>stray"+vendor+"</sys>"+acl(rules("a b a"))+link("<dhcp/>")+vendor)
	for _, content := range []string{
		sys(`<mtu txid:etag="x">+0900</mtu><colour xmlns:other="urn:t">other:red</colour>`),
		sys("<blob>\n<t:a>1</t:a></blob>"),
		sys("<outer><inner/></outer><name" + remove + "/>"),
		sys("<outer" + del + "/>"),
		"<chain" + create + "/>",
		link("<tunnel/>"),
		sys(`<dns y:insert="last">b</dns><dns>a</dns>`),
		acl(rule("b", ` y:insert="after" y:key="[id='a']"`) + rule("a", ` y:insert="first"`)),
	} {
		if edited(t, root, content) != root {
			t.Errorf("%s made a change", content)
		}
	}
	if result := apply(t, root, root.XML(), edit.Options{Default: edit.Replace}); result.Root != root || result.Errors != nil {
		t.Errorf("replacing by what was read gave %s, %v", result.Root.XML(), result.Errors)
	}
}

func TestRefusedEdits(t *testing.T) {
	const ruleB = "/t:acl/t:rule[t:id='b']"
	root := parse(t, sys("<name>a</name>"+dns("a")+vendor)+acl(rules("a")))
	for _, c := range []struct {
		edit         string
		tag          netconf.ErrorTag
		path, appTag string
	}{
		{sys("<name" + create + ">b</name>"), netconf.DataExists, "/t:sys/t:name", ""},
		{"<sys" + create + "/>", netconf.DataExists, "/t:sys", ""},
		{sys("<dns" + create + ">a</dns>"), netconf.DataExists, "/t:sys/t:dns", ""},
		{acl(rule("b", del)), netconf.DataMissing, ruleB, ""},
		{"<links" + del + "/>", netconf.DataMissing, "/t:links", ""},
		{sys("<nothing/>"), netconf.UnknownElement, "/t:sys", ""},
		{sys(vendor), netconf.UnknownElement, "/t:sys", ""},
		{"<sys" + replace + ">" + strings.Replace(vendor, "1", "2", 1) + "</sys>", netconf.UnknownElement, "/t:sys", ""},
		{`<sys xmlns="urn:elsewhere"/>`, netconf.UnknownNamespace, "/", ""},
		{sys("<uptime>1</uptime>"), netconf.UnknownElement, "/t:sys/t:uptime", ""},
		{sys("<name><b/></name>"), netconf.UnknownElement, "/t:sys/t:name", ""},
		{sys("text"), netconf.BadElement, "/t:sys", ""},
		{sys("<on/><on/>"), netconf.BadElement, "/t:sys/t:on", ""},
		{acl("<rule/>"), netconf.MissingElement, "/t:acl/t:rule", ""},
		{acl("<rule><id>a</id><id>b</id></rule>"), netconf.BadElement, "/t:acl/t:rule", ""},
		{acl(rules("b b")), netconf.BadElement, ruleB, ""},
		{link("<length>8</length><dhcp/>"), netconf.BadElement, "/t:links/t:link[t:number='1']/t:dhcp", ""},
		{sys("<mtu>1</mtu>"), netconf.InvalidValue, "/t:sys/t:mtu", "mtu-range"},
		{sys("<vlan>x</vlan>"), netconf.InvalidValue, "/t:sys/t:vlan", ""},
		{"<links><link><number>x</number></link></links>", netconf.InvalidValue, "/t:links/t:link[t:number='x']", ""},
		{`<sys nc:operation="none"/>`, netconf.BadAttribute, "/t:sys", ""},
		{`<sys colour="red"/>`, netconf.UnknownAttribute, "/t:sys", ""},
		{sys(`<vlan y:insert="first">1</vlan>`), netconf.UnknownAttribute, "/t:sys/t:vlan", ""},
		{acl("<rule" + create + "><id" + del + ">b</id></rule>"), netconf.BadAttribute, ruleB + "/t:id", ""},
		{acl(rule("b", ` y:insert="middle"`)), netconf.BadAttribute, ruleB, ""},
		{acl(rule("b", ` y:insert="first"`+remove)), netconf.BadAttribute, ruleB, ""},
		{acl(rule("b", ` y:insert="after"`)), netconf.MissingAttribute, ruleB, ""},
		{acl(rule("b", ` y:key="[id='a']"`)), netconf.BadAttribute, ruleB, ""},
		{acl(rule("b", ` y:insert="after" y:key="a"`)), netconf.BadAttribute, ruleB, ""},
		{acl(rule("b", ` y:insert="after" y:key="[id='z']"`)), netconf.BadAttribute, ruleB, "missing-instance"},
		{"<acl" + replace + ">" + rule("b", ` y:insert="after" y:key="[id='a']"`) + "</acl>", netconf.BadAttribute, ruleB, "missing-instance"},
		{sys(`<dns y:insert="before" y:value="z">b</dns>`), netconf.BadAttribute, "/t:sys/t:dns", "missing-instance"},
		{sys(`<dns y:insert="before" y:value="a">a</dns>`), netconf.BadAttribute, "/t:sys/t:dns", ""},
	} {
		result := apply(t, root, "<chain><first>1</first></chain>"+c.edit, edit.Options{})
		if len(result.Errors) != 1 || result.Root != root || result.Touched != nil {
			t.Errorf("%s: %v with %s", c.edit, result.Errors, result.Root.XML())
		} else if err := result.Errors[0]; err.Tag != c.tag || err.Path != c.path || err.AppTag != c.appTag {
			t.Errorf("%s: %v at %s, app-tag %q", c.edit, err, err.Path, err.AppTag)
		}
	}
	if errs := apply(t, root, acl(rules("b")), edit.Options{Default: edit.None}).Errors; len(errs) != 1 || errs[0].Tag != netconf.DataMissing {
		t.Errorf("none on a missing entry: %v", errs)
	}
}

func TestContinueOnErrorKeepsWhatARefusedElementNames(t *testing.T) {
	root := parse(t, sys("<name>a</name><mtu>900</mtu>"))
	content := "<sys" + replace + "><mtu>1</mtu><on/></sys>" + acl(strings.Repeat("<rule/>", 2*edit.MaxErrors)+rules("a"))
	result := apply(t, root, content, edit.Options{ContinueOnError: true})
	if wantSame(t, parse(t, sys("<mtu>900</mtu><on/>")+acl(rules("a"))), result.Root); len(result.Errors) != edit.MaxErrors {
		t.Fatal(len(result.Errors))
	}
}

func TestTouched(t *testing.T) {
	root := parse(t, sys("<name>a</name>")+acl(rules("a b")))
	for _, c := range []struct {
		operation  edit.Operation
		edit, want string
	}{
		{edit.Merge, sys("<name>a</name><on" + remove + "/>" + dns("x y")), "/sys/name /sys/on /sys/dns"},
		{edit.Merge, acl(rules("a") + "<rule" + replace + "><id>b</id><port>1</port></rule>"), "/acl/rule[id='a'] /acl/rule[id='b']"},
		{edit.Merge, acl(`<rule y:insert="first"><id>b</id><port>1</port></rule>`), "/acl/rule[id='b']/port /acl/rule[id='b']"},
		{edit.None, sys("<name>a</name><on"+merge+"/>") + acl(rules("a")), "/sys/on"},
		{edit.Replace, sys("<on/>"), "/"},
	} {
		if got := fmt.Sprint(apply(t, root, c.edit, edit.Options{Default: c.operation}).Touched); strings.ReplaceAll(got, "edit-test:", "") != "["+c.want+"]" {
			t.Errorf("%s: got %s, want %s", c.edit, got, c.want)
		}
	}
}

// The oracle is a slice that is changed one element at a time.
func TestInsertsAgreeWithASlice(t *testing.T) {
	for seed := range uint64(500) {
		random := rand.New(rand.NewPCG(seed, 2))
		order := strings.Fields("a b c d e")[:random.IntN(6)]
		root := parse(t, sys(dns(strings.Join(order, " ")))+acl(rules(strings.Join(order, " "))))
		var values, entries string
		for _, n := range random.Perm(8)[:1+random.IntN(8)] {
			id := string(rune('a' + n))
			others := slices.DeleteFunc(slices.Clone(order), func(held string) bool { return held == id })
			var attrs, anchor string
			switch how := random.IntN(6); {
			case how == 0:
				attrs, order = remove, others
			case how == 1:
				attrs, order = ` y:insert="first"`, slices.Insert(others, 0, id)
			case how == 2:
				attrs, order = ` y:insert="last"`, append(others, id)
			case how < 5 && len(others) > 0:
				at := random.IntN(len(others))
				anchor, attrs = others[at], ` y:insert="`+[]string{"before", "after"}[how-3]+`" y:ANCHOR`
				order = slices.Insert(others, at+how-3, id)
			case len(others) == len(order):
				order = append(order, id)
			}
			values += "<dns" + strings.Replace(attrs, "ANCHOR", `value="`+anchor+`"`, 1) + ">" + id + "</dns>"
			entries += rule(id, strings.Replace(attrs, "ANCHOR", `key="[id='`+anchor+`']"`, 1))
		}
		want := strings.Join(order, " ")
		wantSame(t, parse(t, sys(dns(want))+acl(rules(want))), edited(t, root, sys(values)+acl(entries)), root.XML(), entries)
	}
}
