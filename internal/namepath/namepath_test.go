package namepath

import (
	"strings"
	"testing"
)

func TestMatching(t *testing.T) {
	for _, c := range []struct {
		pattern, names string
		matches, below bool
	}{
		{"/a/b", "a b", true, false},
		{"/a/b", "a", false, true},
		{"/a/b", "", false, true},
		{"/a/b", "a b c", false, false},
		{"/m:a/n:b", "a b", true, false},
		{"/a/*", "a x", true, false},
		{"/a/*", "b", false, false},
		{"//b", "b", true, true},
		{"//b", "x y b", true, true},
		{"//b", "b x", false, true},
		{"/a//*", "a", false, true},
		{"/a//*", "a x y", true, true},
		{"/a//b/c", "a b b c", true, true},
		{"/a//b", "x b", false, false},
	} {
		pattern, err := Parse(c.pattern)
		if err != nil {
			t.Fatal(err)
		}
		names := strings.Fields(c.names)
		if matches, below := pattern.Matches(names), pattern.MayMatchBelow(names); matches != c.matches || below != c.below {
			t.Errorf("%s on %q: matches %t, may match below %t", c.pattern, c.names, matches, below)
		}
	}
	if (Pattern{}).Matches(nil) {
		t.Error("the zero pattern matches the root")
	}
}

func TestBadPatterns(t *testing.T) {
	for _, text := range []string{"", "/", "a/b", "/a/", "///a", "/a[k='v']", "/a b", "/a:", strings.Repeat("/a", 65)} {
		if _, err := Parse(text); err == nil {
			t.Errorf("%q was accepted", text)
		}
	}
}
