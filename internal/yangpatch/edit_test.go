package yangpatch

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"ncgw/internal/schema"
	"ncgw/internal/tree"
)

const (
	shopModule = `module shop { yang-version 1.1; namespace "urn:shop"; prefix s;
	  identity kind; identity tool { base kind; }
	  container shop {
	    leaf name { type string; }
	    container hours { container sunday { leaf open { type uint8; } } }
	    container sale { presence "on"; }
	    list item { key "kind label"; leaf kind { type identityref { base kind; } } leaf label { type string; } leaf price { type uint8; } }
	    list queue { key id; ordered-by user; leaf id { type uint8; } leaf note { type string; } }
	    leaf-list tag { type string; }
	    leaf-list rank { type uint8; ordered-by user; }
	    leaf-list seen { config false; type uint8; } } }`
	extraModule = `module extra { namespace "urn:extra"; prefix e; import shop { prefix s; }
	  augment "/s:shop" { leaf phone { type string; } } }`
)

var model = schema.Compile(shopModule, extraModule)

func shop(t *testing.T, content string) tree.Node {
	t.Helper()
	root, err := tree.Parse(model.Root, `<shop xmlns="urn:shop" xmlns:p="urn:shop">`+content+`</shop>`)
	if err != nil || len(model.Problems) > 0 {
		t.Fatal(err, model.Problems)
	}
	return root
}

func each(format string, values ...int) (xml string) {
	for _, value := range values {
		xml += fmt.Sprintf(format, value)
	}
	return xml
}

const (
	queueEntry = `<queue><id>%d</id></queue>`
	rankValue  = `<rank>%d</rank>`
)

var cases = map[string]struct{ source, target, want string }{
	"same":             {`<name>a</name>`, `<name>a</name>`, ``},
	"leaves":           {`<name>a</name>`, `<name>b</name><phone xmlns="urn:extra">1</phone>`, `replace /name; create /extra:phone`},
	"empty containers": {`<hours><sunday/></hours>`, `<sale/>`, `create /sale`},
	"keys":             {`<item><kind>p:tool</kind><label>a/b, c=é</label></item>`, ``, `delete /item=shop%3Atool,a%2Fb%2C%20c%3D%C3%A9`},
	"user order":       {each(queueEntry, 1, 2, 3), each(queueEntry, 3, 1, 4, 2), `move /queue=3; insert /queue=4 /queue=1`},
	"values":           {`<tag>a</tag><tag>b</tag>`, `<tag>c</tag><tag>b</tag>`, `delete /tag=a; create /tag=c`},
	"ordered values":   {each(rankValue, 1, 2, 3), each(rankValue, 4, 2, 3, 1), `insert /rank=4; move /rank=1 /rank=3`},
	"repeated values":  {`<seen>1</seen>`, `<seen>1</seen><seen>1</seen>`, `replace`},
	"opaque": {`<a>1</a><b/><b/><c xmlns="urn:extra"/>`, `<a>2</a><b/><b/><d xmlns="urn:x"/>`,
		`replace /a; delete /extra:c; create /urn%3Ax:d`},
	"opaque namesakes": {`<name>a</name><b>1</b><b>2</b>`, `<name>b</name><b>1</b>`, `replace`},
	"inside a moved entry": {each(queueEntry, 1, 2, 3), `<queue><id>3</id><note>x</note><b/><b/></queue>` + each(queueEntry, 1, 2),
		`replace /queue=3; move /queue=3`},
}

func TestEdits(t *testing.T) {
	for name, c := range cases {
		var got []string
		for _, edit := range Edits(model, shop(t, c.source), shop(t, c.target)) {
			got = append(got, strings.TrimSpace(string(edit.Operation)+" "+edit.Target+" "+edit.Point))
		}
		if text := strings.TrimSpace(strings.ReplaceAll(strings.Join(got, "; "), "/shop:shop", "")); text != c.want {
			t.Errorf("%s: got %q, want %q", name, text, c.want)
		}
	}
}

func TestEditsReorderAsTheySay(t *testing.T) {
	for seed := range 500 {
		random := rand.New(rand.NewPCG(uint64(seed), 0))
		source, target := random.Perm(9)[:random.IntN(10)], random.Perm(9)[:random.IntN(10)]
		format := []string{queueEntry, rankValue}[seed%2]
		number := func(target string) (n int) {
			_, _ = fmt.Sscan(target[strings.Index(target, "=")+1:], &n)
			return n
		}
		list := slices.Clone(source)
		for _, edit := range Edits(model, shop(t, "<sale/>"+each(format, source...)), shop(t, "<sale/>"+each(format, target...))) {
			subject, at := number(edit.Target), 0
			if slices.Contains(list, subject) == (edit.Operation == Insert) {
				t.Fatalf("seed %d: %s %s on %v", seed, edit.Operation, edit.Target, list)
			}
			list = slices.DeleteFunc(list, func(n int) bool { return n == subject })
			if edit.Point != "" {
				at = slices.Index(list, number(edit.Point)) + 1
			}
			if edit.Operation != Delete {
				list = slices.Insert(list, at, subject)
			}
		}
		if !slices.Equal(list, target) {
			t.Fatalf("seed %d: %v became %v, want %v", seed, source, list, target)
		}
	}
}
