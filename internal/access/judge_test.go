package access

import (
	"errors"
	"strings"
	"testing"

	"ncgw/internal/edit"
	"ncgw/internal/netconf"
	"ncgw/internal/tree"
)

func tryEdit(t testing.TB, r *Rights, root tree.Node, content string) error {
	config := element(t, content)
	if err := r.CheckNames(config); err != nil {
		return err
	}
	return r.JudgeEdit(t.Context(), r.View(root, View{}), config, edit.Options{})
}

func tagOf(err error) netconf.ErrorTag {
	if failure, ok := errors.AsType[*netconf.Error](err); ok {
		return failure.Tag
	}
	return ""
}

func TestEdits(t *testing.T) {
	root := parse(t, box(`<name>n</name><pin>hush</pin><tag>a</tag><tag>b</tag><glue>g</glue>
		<user><id>ann</id><shell>sh</shell><password>hush</password></user><user><id>root</id><shell>sh</shell></user>
		<step><id>1</id></step><step><id>2</id></step><step><id>3</id></step>`))
	const denied, allowed = netconf.AccessDenied, netconf.ErrorTag("")
	user := func(operation, id, rest string) string {
		return `<user nc:operation="` + operation + `"><id>` + id + "</id>" + rest + "</user>"
	}
	rootHidden, rootFixed := []string{"-r /box:box/user[id='root']", everything}, []string{"-cud /box:box/user[id='root']", everything}
	for name, c := range map[string]struct {
		rules   []string
		content string
		want    netconf.ErrorTag
	}{
		"the default denies":           {[]string{"read"}, "<name>m</name>", denied},
		"no change needs no right":     {[]string{"read"}, "<name>n</name>", allowed},
		"update":                       {[]string{"+u /box:box/user", "read"}, user("merge", "ann", "<shell>ksh</shell>"), allowed},
		"update is not create":         {[]string{"+u /box:box/user", "read"}, user("merge", "cy", ""), denied},
		"create is not delete":         {[]string{"+cu /box:box/user", "read"}, user("delete", "root", ""), denied},
		"create of a protected child":  {[]string{"-c /box:box/user/shell", everything}, user("create", "cy", "<shell>sh</shell>"), denied},
		"delete of a protected child":  {[]string{"-d /box:box/user/shell", everything}, user("delete", "root", ""), denied},
		"replace drops a child":        {[]string{"-d /box:box/user/shell", everything}, user("replace", "root", ""), denied},
		"replace keeps a child":        {[]string{"-cud /box:box/user/shell", everything}, user("replace", "root", "<shell>sh</shell>"), allowed},
		"replace drops a hidden child": {[]string{"-r /box:box/user/password", everything}, user("replace", "ann", "<shell>sh</shell>"), denied},
		"default-deny-write":           {[]string{"read", "write"}, "<boot><image>i</image></boot>", denied},
		"a rule beats the module":      {[]string{"+c /box:box/boot", "read", "write"}, "<boot><image>i</image></boot>", allowed},
		"default-deny-all":             {[]string{"read", "write", "secrets"}, "<pin>1</pin>", denied},
		"a new secret":                 {[]string{everything}, "<pin>1</pin>", allowed},
		"a right guess of a secret":    {[]string{"+r /"}, "<pin>hush</pin>", denied},
		"a test for a secret value":    {[]string{everything}, `<code nc:operation="delete">1</code>`, denied},
		"a secret key":                 {[]string{everything}, "<community><word>hush</word></community>", denied},
		"a hidden entry":               {rootHidden, user("create", "root", ""), denied},
		"a hidden anchor":              {[]string{"-r /box:box/step[id='2']", everything}, `<step y:insert="after" y:key="[b:id='2']"><id>4</id></step>`, netconf.BadAttribute},
		"a visible entry":              {rootHidden, user("create", "ann", ""), netconf.DataExists},
		"a key with spaces":            {rootFixed, user("merge", " root", "<shell>ksh</shell>"), denied},
		"a key in capitals":            {[]string{"+c /box:box/user", "read"}, user("merge", "ANN", "<shell>ksh</shell>"), denied},
		"a new key in capitals":        {rootFixed, user("merge", "CY", ""), allowed},
		"delete and restore":           {rootFixed, user("delete", "root", "") + user("create", "root", "<shell>sh</shell>"), denied},
		"an unqualified operation":     {[]string{"+d /box:box/name", "read"}, `<name operation="delete">m</name>`, denied},
		"no schema":                    {rootFixed, "<unheard/>", denied},
		"another case":                 {[]string{"-rcud /box:box/glue", everything}, "<nail>x</nail>", allowed},
		"a value":                      {[]string{"+c /box:box/tag", "read"}, "<tag>c</tag>", allowed},
		"the order of values":          {[]string{"+cd /box:box/tag", "read"}, `<tag y:insert="first">b</tag>`, denied},
		"moving its own entry":         {[]string{"+u /box:box/step[id='1']", "read"}, `<step y:insert="after" y:key="[b:id='2']"><id>1</id></step>`, allowed},
		"moving it the other way":      {[]string{"+u /box:box/step[id='2']", "read"}, `<step y:insert="first"><id>2</id></step>`, allowed},
		"moving another's entry":       {[]string{"+u /box:box/step[id='1']", "read"}, `<step y:insert="first"><id>3</id></step>`, denied},
	} {
		err := tryEdit(t, rightsOf(c.rules...), root, box(c.content))
		if tagOf(err) != c.want || err != nil && strings.Contains(err.Error(), "hush") {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestDeletionByWhenNeedsNoRight(t *testing.T) {
	r, before := rightsOf("+ru /box:box/fancy"), parse(t, box("<fancy>true</fancy><lid><colour>red</colour></lid>"))
	if err := r.Judge(t.Context(), before, parse(t, box("<fancy>false</fancy>"))); err != nil {
		t.Error(err)
	}
	if err := r.Judge(t.Context(), before, parse(t, box("<fancy>true</fancy>"))); tagOf(err) != netconf.AccessDenied || strings.Contains(err.Error(), "lid") {
		t.Errorf("deleting it outright: %v", err)
	}
}

func TestDataWithoutASchemaIsUnwritableNearARule(t *testing.T) {
	before, after := parse(t, box("<name>n</name><alien/>")), parse(t, box("<name>n</name>"))
	if err := rightsOf("-d /box:box/user", everything).Judge(t.Context(), before, after); tagOf(err) != netconf.AccessDenied {
		t.Error(err)
	}
	if err := rightsOf("-d /box:other", everything).Judge(t.Context(), before, after); err != nil {
		t.Error(err)
	}
}

func TestHoldsHidden(t *testing.T) {
	r, root := rightsOf(everything), parse(t, box("<pin>1</pin><community><word>w</word></community>"))
	for path, want := range map[string]bool{"/": true, "/box:box": true, "/box:box/community": true, "/box:box/pin": false, "/box:other": false} {
		if got := r.HoldsHidden(root, tree.RegionOf(tree.Enclosing(model, path, nil))); got != want {
			t.Errorf("%s: %t", path, got)
		}
	}
}
