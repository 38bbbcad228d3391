package edit_test

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
	"testing"

	"ncgw/internal/edit"
	"ncgw/internal/tree"
)

var declarations = regexp.MustCompile(`\n| xmlns(:\w+)?="[^"]*"`)

func terse(script string) string { return declarations.ReplaceAllString(script, "") }

// run applies a script with no bindings around it.
func run(t *testing.T, root tree.Node, script string) tree.Node {
	t.Helper()
	result := edit.Apply(root, parseConfig(t, "", script), edit.Options{})
	if result.Errors != nil {
		t.Fatalf("%v at %s in\n%s", result.Errors, result.Errors[0].Path, script)
	}
	return result.Root
}

func TestScriptIsSmallest(t *testing.T) {
	const chain = "<chain><third>3</third><second>2</second><first>1</first></chain>"
	const quotes = `'"`
	for _, c := range []struct {
		before, after, want string
		options             edit.ScriptOptions
	}{
		{before: sys("<mtu>+0900</mtu><outer/>") + "<links/>", after: `<sys mark="x"><mtu>900</mtu></sys><acl/>`},
		{before: sys("<name>a</name><on/>" + vendor), after: sys("<name>b</name><on/>" + vendor), want: sys("<name>b</name>")},
		{before: sys("<name>a</name>"), want: sys("<name" + del + ">a</name>")},
		{after: sys("<mtu>1500</mtu>"), want: sys("<mtu" + replace + ">1500</mtu>")},
		{before: link("<name>a</name>" + vendor), want: "<links><link" + del + "><number>1</number></link></links>"},
		{before: sys(vendor), want: "<sys" + del + "/>"},
		{before: sys("<vlan>1</vlan><vlan>2</vlan>"), after: sys("<vlan>2</vlan><vlan>3</vlan>"), want: sys("<vlan" + del + ">1</vlan><vlan>3</vlan>")},
		{before: link("<address>x</address><length>8</length>"), after: link("<dhcp/>"), want: link("<dhcp/>")},
		{before: acl(rules("a")), after: acl(rules("a c b")), want: acl(rules("c b")), options: edit.ScriptOptions{ReplaceForOrder: true}},
		{before: acl(rules("a b c")), after: acl(rules("b c a")), want: acl(rule("a", ` yang:insert="last"`))},
		{before: acl(rules("a b")), after: acl(rules("a n b")), want: acl(rule("n", ` yang:insert="after" yang:key="[t:id='a']"`))},
		{before: sys(dns("a b c")), after: sys(dns("c a b")), want: sys(`<dns yang:insert="first">c</dns>`)},
		{before: acl(rules("a b")), after: acl(rules("b a")), want: "<acl" + replace + ">" + rules("b a") + "</acl>", options: edit.ScriptOptions{ReplaceForOrder: true}},
		{before: acl(rules(quotes + " b")), after: acl(rules(quotes + " n b")), want: "<acl" + replace + ">" + rules(quotes+" n b") + "</acl>"},
		{before: sys("<flags>alpha</flags>"), after: sys("<flags>beta</flags>"), want: "<sys" + replace + "><flags>beta</flags></sys>", options: edit.ScriptOptions{ReplaceForBits: true}},
		{after: chain, want: "<chain><first>1</first><second>2</second><third>3</third></chain>", options: edit.ScriptOptions{Schema: model}},
		{after: "<chain><second>2</second><first>1</first></chain>", want: "<chain><first>1</first><second>2</second></chain>"},
		{before: "<chain><first>1</first><second>2</second><third>3</third></chain>", options: edit.ScriptOptions{Schema: model, Base11: true},
			want: "<chain><third" + remove + ">3</third><second" + remove + ">2</second><first" + del + ">1</first></chain>"},
	} {
		if got, err := edit.Script(parse(t, c.before), parse(t, c.after), c.options); err != nil || terse(got) != c.want {
			t.Errorf("%s to %s:\nwant %s\n got %s, %v", c.before, c.after, c.want, terse(got), err)
		}
	}
}

func TestScriptRefusals(t *testing.T) {
	methods := func(a, b string) string { return "<auth><method>" + a + "</method><method>" + b + "</method></auth>" }
	top := func(a, b string) string { return "<top><id>" + a + "</id></top><top><id>" + b + "</id></top>" }
	unknownRule := "<rule><id>u</id>" + vendor + "</rule>"
	for _, c := range []struct {
		before, after string
		want          error
		says          string
	}{
		{sys("<on/>" + vendor), sys("<on/>"), edit.ErrUnmodelled, "sys/*"},
		{"", link(vendor), edit.ErrUnmodelled, "link[number='1']/*"},
		{acl(rules("a") + unknownRule), acl(unknownRule + rules("a")), edit.ErrUnsafeReplace, "no YANG"},
		{methods("a", "b"), methods("b", "a"), edit.ErrUnsafeReplace, "secret"},
		{top("a", "b"), top("b", "a"), edit.ErrUnsafeReplace, "top level"},
	} {
		_, err := edit.Script(parse(t, c.before), parse(t, c.after), edit.ScriptOptions{ReplaceForOrder: true})
		if !errors.Is(err, c.want) || !strings.Contains(err.Error(), c.says) {
			t.Errorf("%s to %s: %v", c.before, c.after, err)
		}
	}
}

func TestScriptMakesTheDiff(t *testing.T) {
	top := model.Root.Child("urn:t", "top")
	for seed := range uint64(600) {
		g := newGenerator(seed)
		before := g.root(model.Root)
		after := g.changed(before, []float64{0.1, 0.6}[seed%2])
		options := edit.ScriptOptions{ReplaceForOrder: g.IntN(2) == 0, ReplaceForBits: g.IntN(2) == 0, Base11: g.IntN(2) == 0, Schema: model}
		if options.ReplaceForOrder {
			after = after.WithMember(top, before.Member(top))
		}
		script, err := edit.Script(before, after, options)
		if err != nil {
			t.Fatal(seed, err)
		}
		got := run(t, before, script)
		wantSame(t, after, got, fmt.Sprint("seed ", seed), script)
		if again, err := edit.Script(got, after, options); again != "" || err != nil {
			t.Fatalf("seed %d: a second script does %s, %v", seed, again, err)
		}
	}
}

func TestScriptReplacesOnlyWhatIsConfirmed(t *testing.T) {
	before, after := parse(t, acl(rules("a b"))), parse(t, acl(rules("b a")))
	for _, confirmed := range []bool{true, false} {
		_, err := edit.Script(before, after, edit.ScriptOptions{ReplaceForOrder: true, MayReplace: func(tree.Path) bool { return confirmed }})
		if errors.Is(err, edit.ErrUnsafeReplace) == confirmed {
			t.Errorf("confirmed: %v, error: %v", confirmed, err)
		}
	}
}

func TestReorder(t *testing.T) {
	for _, c := range []struct{ before, want, got, corrected string }{
		{acl(rules("a b")), acl(rules("n a b")), acl(rules("n a x")), ""},
		{acl(rules("a b")) + sys(dns("a b")), acl(rules("a b")) + sys("<on/>"+dns("a b")), acl(rules("b a")) + sys(dns("b a")), ""},
		{acl(rules("a b")), acl(rules("n a b")), acl(rules("a x b n")), acl(rules("n a x b"))},
		{acl(rules("a b")), acl(rules("a b n")), acl(rules("b a n")), acl(rules("a b n"))},
		{sys(dns("a")), sys(dns("n a")), sys("<name>device</name>" + dns("a x n")), sys("<name>device</name>" + dns("n x a"))},
	} {
		got := parse(t, c.got)
		script, err := edit.Reorder(parse(t, c.before), parse(t, c.want), got)
		if err != nil || (script == "") != (c.corrected == "") {
			t.Fatalf("%+v: %q, %v", c, script, err)
		}
		if script != "" {
			wantSame(t, parse(t, c.corrected), run(t, got, script))
		}
	}
}
