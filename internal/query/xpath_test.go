package query

import (
	"context"
	"errors"
	"strings"
	"testing"

	"ncgw/internal/netconf"
	"ncgw/internal/schema"
	"ncgw/internal/tree"
	"ncgw/internal/xmlscan"
	"ncgw/test/lab"
)

func tryXPath(t testing.TB, model *schema.Schema, expression, attrs string) (*Filter, error) {
	t.Helper()
	operation, err := xmlscan.Parse([]byte(`<get`+TxidBinding+`><filter `+attrs+`/></get>`), xmlscan.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return CompileXPath(operation, operation.Children[0], expression, model, history{})
}

func staffXPath(t testing.TB, model *schema.Schema, expression string) *Filter {
	t.Helper()
	filter, err := tryXPath(t, model, expression, `xmlns:s="urn:staff"`)
	if err != nil {
		t.Fatalf("%s: %v", expression, err)
	}
	return filter
}

func hasTag(err error, tag netconf.ErrorTag) bool {
	failure, ok := errors.AsType[*netconf.Error](err)
	return ok && failure.Tag == tag
}

// wantSelection checks the reply, and that Tree and IsEmpty agree with it.
func wantSelection(t *testing.T, what, want string, filter *Filter, root tree.Node) (doubtful bool) {
	t.Helper()
	got, doubtful := answer(t, filter, root)
	wantData(t, what, want, got)
	selection, _ := filter.Select(t.Context(), root)
	wantData(t, what+" as a tree", want, lab.Parse(t, "<data>"+selection.Tree().XML()+"</data>"))
	if selection.IsEmpty() != (want == "") {
		t.Errorf("%s: IsEmpty is %v", what, selection.IsEmpty())
	}
	return doubtful
}

func TestXPathFilters(t *testing.T) {
	model := compileSchema(t, staffModule)
	root := load(t, model, top(staff))
	for expression, c := range map[string]struct {
		want     string
		doubtful bool
	}{
		`/s:top`:                                          {top(staff), false},
		`/s:top/s:user[s:name='cy']`:                      {top(cy), false},
		`/s:top/s:user[s:name='nobody']`:                  {"", false},
		`/s:top/s:user[s:role='admin' and not(s:group)]`:  {top(cy), false},
		`/s:top/s:user[s:name='ada']/s:group[.='b']`:      {top(`<user><name>ada</name><group>b</group></user>`), false},
		`/s:top/s:turn[s:day=1] | /s:top/s:turn[s:day=2]`: {top(turn2 + turn1), false},
		`/s:top/s:user[s:name='cy']/s:name`:               {top(`<user><name>cy</name></user>`), false},
		`/s:top/s:user[s:name="o'hara"][position()=1]`:    {"", false},
		`/s:top/s:user[derived-from(s:role, 's:x')]`:      {"", false},
		`/`:                                                   {top(staff), true},
		`/top/user[name='cy']`:                                {top(cy), true},
		`/staff:top/staff:user[staff:name='cy']`:              {top(cy), true},
		`/s:top/s:user[3]`:                                    {top(cy), true},
		`/s:top/s:user[s:shell='sh']`:                         {"", true},
		`/s:top/s:user/s:shell`:                               {"", true},
		`/s:top/s:turn[s:day='01']`:                           {"", true},
		`/s:top/s:user[s:name='cy']/s:role/text()`:            {top(cy), true},
		`/s:top/s:user/@on-leave`:                             {top(`<user on-leave="yes"><name>bob</name></user>`), true},
		`//s:note[s:id=2]/s:text | //s:note/s:id | //s:extra`: {top(`<notes><note><id>1</id></note><note><id>2</id><text>y</text></note></notes><extra><a>1</a><b>2</b></extra>`), true},
		`//s:note[1] | //s:note[1]/s:id`:                      {top(`<notes><note><id>1</id><text>x</text></note></notes>`), true},
		`//s:user[s:name='cy']/descendant-or-self::*`:         {top(cy), true},
	} {
		if doubtful := wantSelection(t, expression, c.want, staffXPath(t, model, expression), root); doubtful != c.doubtful {
			t.Errorf("%s: doubtful is %v", expression, doubtful)
		}
	}
}

func TestBadXPathIsInvalidValue(t *testing.T) {
	model := compileSchema(t, staffModule)
	for _, expression := range []string{"", "/top[", "count(/top)", "1 = 1", "'text'", "/nowhere:top", "$x"} {
		if _, err := tryXPath(t, model, expression, ""); !hasTag(err, netconf.InvalidValue) {
			t.Errorf("%q: got %v", expression, err)
		}
	}
}

func changedCy(t *testing.T, model *schema.Schema) tree.Node {
	first := tree.Reconcile(tree.Node{}, load(t, model, top(ada+cy)), stampAt(1))
	return tree.Reconcile(first, load(t, model, top(ada+strings.Replace(cy, "admin", "guest", 1))), stampAt(2))
}

func TestXPathIsPrunedLikeASubtreeFilter(t *testing.T) {
	model := compileSchema(t, staffModule)
	filter, err := tryXPath(t, model, "/top/user/role", `txid:etag="nc1"`)
	if err != nil {
		t.Fatal(err)
	}
	got, _ := answer(t, filter, changedCy(t, model))
	want, _ := answer(t, compileRequest(t, `<get-config txid:etag="nc1"><filter>`+top(`<user><role/></user>`)+`</filter></get-config>`, history{}), changedCy(t, model))
	if got.Raw != want.Raw || strings.Contains(got.Raw, "admin") || !strings.Contains(got.Raw, "guest") {
		t.Errorf("got %s\nwant %s", got, want)
	}
}

func TestTreeIgnoresPruning(t *testing.T) {
	model := compileSchema(t, staffModule)
	root := changedCy(t, model)
	selection, err := compileFilter(t, `<top xmlns="urn:staff" txid:etag="nc2"><user><role/><desk/></user></top>`).Select(t.Context(), root)
	if err != nil {
		t.Fatal(err)
	}
	desk := func(root tree.Node) tree.Node {
		top := model.Root.Children[0]
		for user := range root.Member(top).Member(top.Children[0]).Items() {
			return user.Member(user.Schema().Child("urn:staff", "desk"))
		}
		return tree.Node{}
	}
	if got := selection.Tree(); !strings.Contains(got.XML(), "guest") || !desk(got).Exists() || desk(got) != desk(root) {
		t.Errorf("got %s, which should have both users and share the desk", got.XML())
	}
}

func TestCancelledSelect(t *testing.T) {
	model := compileSchema(t, staffModule)
	root := load(t, model, top(numbered(`<user><name>%d</name></user>`, 20_000)))
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	for _, filter := range []*Filter{compileFilter(t, top(`<user><role/></user>`)), staffXPath(t, model, "//s:role")} {
		if _, err := filter.Select(ctx, root); !hasTag(err, netconf.OperationFailed) {
			t.Errorf("got %v", err)
		}
	}
}

func TestDepth(t *testing.T) {
	model := compileSchema(t, staffModule)
	root := load(t, model, top(ada+turn1+notes))
	const shallowAda = `<user><name>ada</name><role>admin</role><group>a</group><group>b</group><desk/></user>`
	for name, c := range map[string]struct {
		filter *Filter
		depth  int
		want   string
	}{
		"no filter":      {compileRequest(t, `<get-data/>`, history{}), 1, top("")},
		"keys stay":      {compileFilter(t, top("")), 2, top(`<user><name>ada</name></user>` + turn1 + `<notes/>`)},
		"into anydata":   {staffXPath(t, model, "/top"), 3, top(shallowAda + turn1 + `<notes><note/><note/></notes>`)},
		"from selected":  {compileFilter(t, top(`<user><name>ada</name></user>`)), 2, top(shallowAda)},
		"within anydata": {compileFilter(t, top(`<notes><note/></notes>`)), 1, top(`<notes><note/><note/></notes>`)},
		"nested":         {staffXPath(t, model, "/top | //desk"), 2, top(`<user><name>ada</name><desk><floor>1</floor><seat>1</seat></desk></user>` + turn1 + `<notes/>`)},
		"deep enough":    {staffXPath(t, model, "/top"), 65535, top(ada + turn1 + notes)},
	} {
		c.filter.LimitDepth(c.depth)
		wantSelection(t, name, c.want, c.filter, root)
	}
}
