package access

import (
	"fmt"
	"strings"
	"testing"

	"ncgw/internal/edit"
	"ncgw/internal/tree"
)

func TestView(t *testing.T) {
	const (
		ann   = "<user><id>ann</id><shell>sh</shell></user>"
		bob   = "<user><id>bob</id><shell>zsh</shell></user>"
		other = `<other xmlns="urn:box"><size>1</size></other>`
		alien = `<x xmlns="urn:x"><password>p</password></x>`
	)
	for name, c := range map[string]struct {
		rules      []string
		data, want string
	}{
		"the default denies":          {[]string{"+r /box:other"}, box(ann) + other, other},
		"the first match wins":        {[]string{"+r /box:box/user[id='ann']", "-r /box:box/user", "read"}, box(ann + bob), box(ann)},
		"a later rule is too late":    {[]string{"-r /box:box", "+r /box:box/user"}, box(ann), ""},
		"a write rule hides nothing":  {[]string{"-cud /box:box", "read"}, box(ann), box(ann)},
		"the way to a permitted leaf": {[]string{"+r /box:box/user/shell"}, box("<name>n</name>" + ann + "<user><id>cy</id></user>"), box(ann)},
		"keys alone":                  {[]string{"+r /box:box/user/id"}, box(ann), box("<user><id>ann</id></user>")},
		"a denied key":                {[]string{"-r /box:box/user/id", "read"}, box(ann) + other, other},
		"one of two keys": {[]string{"+r /box:box/route[vrf='a']"}, box("<route><vrf>a</vrf><net>1</net></route><route><vrf>b</vrf><net>1</net></route>"),
			box("<route><vrf>a</vrf><net>1</net></route>")},
		"default-deny-all": {[]string{"read"}, box("<name>n</name><pin>1</pin>"), box("<name>n</name>")},
		"masking": {[]string{everything}, box("<pin>1</pin><code>1</code><code>2</code><user><id>a</id><password>p</password></user>"),
			box("<pin>#</pin><code>#</code><user><id>a</id><password>#</password></user>")},
		"the right to secrets":  {[]string{"read", "secrets"}, box("<pin>1</pin>"), box("<pin>1</pin>")},
		"a secret key":          {[]string{everything}, box("<name>n</name><community><word>w</word></community>"), box("<name>n</name>")},
		"a repeated entry":      {[]string{everything}, box("<user><id>a</id></user><user><id>a</id><password>p</password></user>"), box("<user><id>a</id></user><user><id>a</id><password>#</password></user>")},
		"no schema near a rule": {[]string{"-r /box:box/name", everything}, box(ann+alien) + alien, box(ann)},
		"no schema elsewhere":   {[]string{"-r /box:other", everything}, box(alien), box(alien)},
		"a list without keys":   {[]string{"+r /box:box/event"}, box("<event><text>t</text></event>" + alien), box("<event><text>t</text></event>")},
		"a misspelt denial":     {[]string{"-r /box:box/usr", everything}, box(ann) + other, other},
		"a misspelt key":        {[]string{"-r /box:box/user[name='bob']", everything}, box("<name>n</name>" + ann), box("<name>n</name>")},
		"a misspelt module":     {[]string{"-r /bux:box", everything}, box(ann) + other, ""},
		"a misspelt permission": {[]string{"+r /box:box/usr"}, box(ann), ""},
	} {
		want := parse(t, strings.ReplaceAll(c.want, "#", Placeholder))
		if got := rightsOf(c.rules...).seen(parse(t, c.data)); !tree.Equal(got, want) {
			t.Errorf("%s:\n got %s\nwant %s", name, got.XML(), want.XML())
		}
	}
}

func TestSecretPatterns(t *testing.T) {
	data := box(`<notes><a><token>1</token></a></notes><user><id>a</id><shell>2</shell></user><user><id>b</id><shell>3</shell></user>`) +
		`<conf xmlns="urn:x"><login><token>4</token><name>5</name></login></conf>`
	for pattern, masked := range map[string]string{
		"//token": "14", "/conf/login/*": "45", "/x:conf/login/name": "5", "/box:box/notes": "1", "/box/user[id='b']": "3", "/box/user[id='a']/shell": "2",
		"/ietf-netconf-acm:box/user/shell": "",
	} {
		want := data
		for _, value := range masked {
			want = strings.Replace(want, ">"+string(value)+"<", ">"+Placeholder+"<", 1)
		}
		r := Masking([]string{pattern}, model)
		if got := r.seen(parse(t, data)); !tree.Equal(got, parse(t, want)) {
			t.Errorf("%s on a tree: %s", pattern, got.XML())
		}
		if got := relayed(t, r, "<rpc-reply><data>"+data+"</data></rpc-reply>", noValues); got != "<rpc-reply><data>"+want+"</data></rpc-reply>" {
			t.Errorf("%s on a stream: %s", pattern, got)
		}
	}
}

func TestWarnings(t *testing.T) {
	_, warnings := Compile(roleOf("-r /box:box/usr", "+r /box:box/user", "+r /nope:x"), nil, model)
	if len(warnings) != 2 || !strings.HasSuffix(warnings[0], "denies all of /box:box") || !strings.HasSuffix(warnings[1], "permits nothing") {
		t.Errorf("%q", warnings)
	}
	if unknown := UnknownSecrets([]string{"/box:box/pin", "/box:box/pun", "//pun"}, model); len(unknown) != 1 || unknown[0] != "/box:box/pun" {
		t.Errorf("%q", unknown)
	}
}

func manyUsers(t testing.TB, count int) tree.Node {
	var users strings.Builder
	for i := range count {
		fmt.Fprintf(&users, "<user><id>%d</id><shell>sh</shell><password>p</password></user><route><vrf>a</vrf><net>%[1]d</net></route>", i)
	}
	return parse(t, box(users.String()))
}

func TestViewCostFollowsTheChange(t *testing.T) {
	work := func(r *Rights, count int, afresh bool) float64 {
		root := manyUsers(t, count)
		earlier := r.View(root, View{})
		if afresh {
			earlier = View{}
		}
		changed := edit.Apply(root, element(t, box("<user><id>7</id><shell>ksh</shell></user>")), edit.Options{}).Root
		return testing.AllocsPerRun(3, func() { r.View(changed, earlier) })
	}
	for name, c := range map[string]struct {
		*Rights
		afresh bool
	}{
		"a secret in each entry": {rightsOf(everything), false},
		"one entry hidden":       {rightsOf("-r /box:box/user[id='3']", everything, "secrets"), true},
		"one entry shown":        {rightsOf("+r /box:box/user[id='3']"), true},
	} {
		if small, large := work(c.Rights, 100, c.afresh), work(c.Rights, 5000, c.afresh); large > 2*small {
			t.Errorf("%s: %v allocations at 100 entries, and %v at 5,000", name, small, large)
		}
	}
}

func TestViewOfDataWithoutSecretsIsTheData(t *testing.T) {
	root := parse(t, box("<name>n</name><boot/><user><id>a</id></user>"))
	if rightsOf(everything).seen(root) != root {
		t.Error("it is a copy")
	}
}

func TestMaskedChanges(t *testing.T) {
	after := parse(t, box("<name>n</name><pin>hush</pin><user><id>a</id><password>hush</password></user><community><word>hush</word></community>"))
	masked := 0
	for _, change := range tree.Diff(parse(t, box("<pin>hush0</pin>")), after) {
		shown, had := rightsOf(everything).Mask(change)
		d := shown.Describe()
		if text := d.Path + d.Old + d.New; strings.Contains(text, "hush") || had != strings.Contains(text, Placeholder) {
			t.Errorf("%+v, masked %t", d, had)
		}
		if had {
			masked++
		}
	}
	if masked != 3 {
		t.Errorf("%d changes were masked", masked)
	}
}

func BenchmarkView(b *testing.B) {
	r, root := rightsOf(everything), manyUsers(b, 100_000)
	changed := edit.Apply(root, element(b, box("<user><id>7</id><shell>ksh</shell></user>")), edit.Options{}).Root
	for name, earlier := range map[string]View{"first": {}, "after a change": r.View(root, View{}), "again": r.View(changed, View{})} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				r.View(changed, earlier)
			}
		})
	}
}
