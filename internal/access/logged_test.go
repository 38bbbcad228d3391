package access

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"ncgw/internal/namepath"
	"ncgw/internal/schema"
	"ncgw/internal/tree"
	"ncgw/policy"
)

// logged is what a role sees of the log's record of a change, a line for each difference.
func logged(r *Rights, before, after tree.Node) (text string) {
	for _, change := range tree.Diff(before, after) {
		if seen, visible := r.Logged(change.Describe()); visible {
			text += fmt.Sprintf("%s %s: %s -> %s\n", seen.Op, seen.Path, seen.Old, seen.New)
		}
	}
	return text
}

// labelled gives each leaf a value of its own, which says whether the role may see it.
func (f facts) labelled(role policy.RoleDefinition, version string) facts {
	for i, leaf := range slices.Sorted(maps.Keys(f)) {
		if f[leaf] = fmt.Sprintf("open-%s%d.", version, i); !isVisible(role, leaf) || isMasked(role, leaf) {
			f[leaf] = "covert-" + version
		}
	}
	return f
}

func TestLoggedShowsAllThatTheRoleMayReadAndNoMore(t *testing.T) {
	forSeeds(t, 100, func(t *testing.T, g generator) {
		role := g.role()
		r, before, after := compiled(role), g.facts().labelled(role, "old"), g.facts().labelled(role, "new")
		text := logged(r, before.tree(), after.tree())
		if strings.Contains(text, "covert") || !role.ShowSecrets && strings.Contains(strings.ReplaceAll(text, "word='"+Placeholder, ""), "word='") {
			t.Errorf("%+v sees too much:\n%s", role, text)
		}
		for _, value := range slices.Concat(slices.Collect(maps.Values(before)), slices.Collect(maps.Values(after))) {
			if strings.HasPrefix(value, "open") && !strings.Contains(text, value) {
				t.Errorf("%+v does not see %s:\n%s", role, value, text)
			}
		}
		if ReadsAll(role) && r.Hides() {
			t.Errorf("%+v is said to read all", role)
		}

		hidden := maps.Clone(before)
		for leaf := range before {
			if !permitted(role, policy.ReadData, leaf) {
				hidden[leaf] = "other"
			}
		}
		if text := logged(r, before.tree(), hidden.tree()); text != "" {
			t.Errorf("%+v learns of a change of hidden data:\n%s", role, text)
		}

		for _, change := range tree.Diff(tree.New(model.Root), after.tree()) {
			whole := change.Describe()
			cut := tree.Description{Op: whole.Op, Path: whole.Path, New: CloseOff(whole.New[:g.IntN(len(whole.New))])}
			if seen, _ := r.Logged(cut); strings.Contains(seen.New, "cov") {
				t.Errorf("%+v sees too much of a change that is cut off: %s", role, seen.New)
			}
		}
	})
}

func TestLogged(t *testing.T) {
	steps := func(ids ...string) (xml string) {
		for _, id := range ids {
			xml += "<step><id>" + id + "</id></step>"
		}
		return xml
	}
	const quotes = `<user><id>a'"</id><shell>%s</shell></user>`
	for name, c := range map[string]struct {
		role                []string
		before, after, want string
	}{
		"a move behind a hidden entry": {[]string{"-r /box:box/step[id='c']", "read"}, steps("a", "b", "c"), steps("b", "c", "a"),
			"move /box:box/step[id='a']:  -> " + Placeholder},
		"a move behind a visible entry": {[]string{"-r /box:box/step[id='b']", "read"}, steps("a", "b", "c"), steps("b", "c", "a"),
			"move /box:box/step[id='a']:  -> /box:box/step[id='c']"},
		"a move of a hidden entry": {[]string{"-r /box:box/step[id='a']", "read"}, steps("a", "b", "c"), steps("b", "c", "a"), ""},
		"a changed secret":         {[]string{everything}, "<pin>1</pin>", "<pin>2</pin>", "replace /box:box/pin: " + Placeholder + " -> " + Placeholder},
		"a secret key": {[]string{everything}, "", "<community><word>w</word></community>",
			"create /box:box/community[word='" + Placeholder + "']: " + Placeholder + " -> " + Placeholder},
		"a key with both quotes": {[]string{"+r /box:box/user/shell"}, fmt.Sprintf(quotes, "sh"), fmt.Sprintf(quotes, "ksh"),
			`replace /box:box/user[id=concat('a',"'",'"')]/shell: sh -> ksh`},
		"data without a schema, where a rule denies": {[]string{"-r /box:box/motto", "read"}, "<odd>1</odd>", "<odd>2</odd>", ""},
		"data without a schema": {[]string{everything}, "<odd>1</odd>", "<odd>2</odd>",
			`replace /box:box/*/odd: <odd xmlns="urn:box">1</odd> -> <odd xmlns="urn:box">2</odd>`},
	} {
		got := logged(rightsOf(c.role...), parse(t, box("<name>n</name>"+c.before)), parse(t, box("<name>n</name>"+c.after)))
		if strings.TrimSpace(got) != c.want {
			t.Errorf("%s:\n got %s\nwant %s", name, got, c.want)
		}
	}
}

func TestLoggedWithholdsWhatTheSchemaNoLongerExplains(t *testing.T) {
	change := tree.Description{Op: tree.Replace, Path: "/gone:key[word='w']/mode", Old: "a", New: "b", Target: `<key xmlns="urn:gone"><word>w</word><mode/></key>`}
	want := tree.Description{Op: tree.Replace, Path: "/gone:key[word='" + Placeholder + "']/mode", Old: Placeholder, New: Placeholder}
	if seen, visible := rightsOf(everything).Logged(change); !visible || seen != want {
		t.Errorf("a viewer sees %+v", seen)
	}
	if seen, visible := rightsOf("-r /box:other", everything).Logged(change); visible {
		t.Errorf("a role with hidden data sees %+v", seen)
	}
}

func TestLoggedMasksDataThatOnlyListRulesExplain(t *testing.T) {
	library, err := schema.NewLibrary(t.TempDir(), nil)
	if err != nil {
		t.Fatal(err)
	}
	everywhere, _ := namepath.Parse("/top//*")
	open, _, err := library.LoadWithRules(t.Context(), nil, nil, schema.Manifest{}, schema.Rules{Lists: []schema.ListRule{{Path: everywhere, Keys: []string{"name"}}}})
	if err != nil {
		t.Fatal(err)
	}
	var versions [2]tree.Node
	for i, users := range []string{
		"<user><name>a</name><key>covert1</key><shell>sh</shell></user>",
		"<user><name>a</name><key>covert2</key><shell>ksh</shell></user><user><name>b</name><key>covert3</key><shell>csh</shell></user>",
	} {
		if versions[i], err = tree.Parse(open.Root, `<top xmlns="urn:t">`+users+"</top>"); err != nil {
			t.Fatal(err)
		}
	}
	text := logged(Masking([]string{"//key"}, open), versions[0], versions[1])
	if strings.Contains(text, "covert") || !strings.Contains(text, "/top/user[name='a']/shell: sh -> ksh") || !strings.Contains(text, "<shell>csh</shell>") {
		t.Errorf("a viewer sees:\n%s", text)
	}
}

func TestCloseOff(t *testing.T) {
	for text, want := range map[string]string{
		"<a><b>1</b><p:c xmlns:p='u'><d/><e>par": "<a><b>1</b><p:c xmlns:p='u'><d/></p:c></a>",
		"<a>1</a><a>2</a>":                       "<a>1</a><a>2</a>", "<a><b": "", "plain": "plain", "</f><f>": "",
	} {
		if got := CloseOff(text); got != want {
			t.Errorf("%s becomes %s", text, got)
		}
	}
}
