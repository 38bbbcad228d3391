package rulepath

import (
	"reflect"
	"strings"
	"testing"
)

func TestParse(t *testing.T) {
	for text, want := range map[string][]Step{
		"/":                                  nil,
		"/m:a/b":                             {{Module: "m", Name: "a"}, {Name: "b"}},
		`/m:a[k='x/]y'][ m:l = "it's" ]/n:b`: {{Module: "m", Name: "a", Keys: []Key{{"k", "x/]y"}, {"l", "it's"}}}, {Module: "n", Name: "b"}},
		`/m:a[k=concat('a',"'",'"')]`:        {{Module: "m", Name: "a", Keys: []Key{{"k", `a'"`}}}},
	} {
		if got, err := Parse(text); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s: %+v, %v", text, got, err)
		}
	}
	for _, text := range []string{
		"", "a", "/a", "/m:a/", "/m:a/*", "//m:a", "/m:a[1]", "/m:a[k=v]", "/m:a[.='v']", "/m:a[k='1'][k='2']", "/m:a | /m:b", strings.Repeat("/m:a", 65),
	} {
		if _, err := Parse(text); err == nil {
			t.Errorf("%q was accepted", text)
		}
	}
}

func TestParsePattern(t *testing.T) {
	want := []Step{{Name: "a"}, {Name: "b", AnyDepth: true}, {Name: AnyName}}
	if got, err := ParsePattern("/a//b/*"); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("%+v, %v", got, err)
	}
	if _, err := ParsePattern("/"); err == nil {
		t.Error("the root was accepted")
	}
}
