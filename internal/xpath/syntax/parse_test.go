package syntax

import (
	"errors"
	"os"
	"reflect"
	"strings"
	"testing"
)

// spelledOut pairs expressions with their unabbreviated forms.
var spelledOut = map[string]string{
	"/":                           "/",
	"a/p:b":                       "child::a/child::p:b",
	"//p:*/@*":                    "/descendant-or-self::node()/child::p:*/attribute::*",
	"./..":                        "self::node()/parent::node()",
	"ancestor-or-self :: a[1][b]": "ancestor-or-self::a[1][child::b]",
	"text/text ( )":               "child::text/child::text()",
	"processing-instruction('x')": "child::processing-instruction('x')",
	"p:node(1, \"it's\")":         `p:node(1, "it's")`,
	"current()//a":                "current()/descendant-or-self::node()/child::a",
	"(a)[1]/b":                    "(child::a)[1]/child::b",
	"$p:v[2]":                     "$p:v[2]",
	"* * *":                       "child::* * child::*",
	"div div div":                 "child::div div child::div",
	"or or and and mod":           "child::or or child::and and child::mod",
	"a-b - c -d":                  "child::a-b - child::c - child::d",
	"1. + .5 + 01.50":             "1 + 0.5 + 1.5",
	"1 - (2 - 3)":                 "1 - (2 - 3)",
	"-(1 + 2)*--3":                "-(1 + 2) * --3",
	"/ | /*":                      "(/) | /child::*",
	"'or' = '('":                  "'or' = '('",
	"größe":                       "child::größe",
}

func mustParse(t *testing.T, text string) Expr {
	t.Helper()
	expr, err := Parse(text)
	if err != nil {
		t.Fatalf("%s: %v", text, err)
	}
	return expr
}

func TestAbbreviationsAndTokens(t *testing.T) {
	for text, want := range spelledOut {
		if got := mustParse(t, text).String(); got != want {
			t.Errorf("%s is read as %s, want %s", text, got, want)
		}
	}
}

func TestPrecedence(t *testing.T) {
	for text, grouped := range map[string]string{
		"1 or 2 and 3 = 4 < 5 + 6 * -a | b": "1 or (2 and (3 = (4 < (5 + (6 * (-(a | b)))))))",
		"-a * 1 - 2 >= 3 != 4 and 5 or 6":   "((((((-a) * 1) - 2) >= 3) != 4) and 5) or 6",
		"1 - 2 + 3":                         "(1 - 2) + 3",
		"1 div 2 mod 3 * 4":                 "((1 div 2) mod 3) * 4",
		"1 <= 2 > 3":                        "(1 <= 2) > 3",
	} {
		if !reflect.DeepEqual(mustParse(t, text), mustParse(t, grouped)) {
			t.Errorf("%s is not read as %s", text, grouped)
		}
	}
}

func TestTree(t *testing.T) {
	want := &Path{Absolute: true, Steps: []Step{{
		Test:       NodeTest{Kind: NameTest, Prefix: "p", Name: "a"},
		Predicates: []Expr{&Binary{NotEqual, &Call{Name: "f", Args: []Expr{Number(2)}}, Literal("x")}},
	}}}
	if got := mustParse(t, "/p:a[f(2) != 'x']"); !reflect.DeepEqual(got, want) {
		t.Errorf("got %#v", got)
	}
}

func TestErrorOffsets(t *testing.T) {
	for text, offset := range map[string]int{
		"": 0, "a b": 2, "a/": 2, "//": 2, "a[": 2, "a[]": 2, "a]": 1, "(a": 2, "f(1,)": 4, "'open": 0, "1e3": 1,
		"a ! b": 2, "p: a": 1, "$": 0, "$p:*": 0, "sideways::a": 0, "child::": 7, "a/f()": 2, ".[1]": 1,
		"text(1)": 5, "a | -b": 4, "*()": 1, "@": 1, "a\x00": 1, "1 +": 3,
	} {
		_, err := Parse(text)
		if got, ok := errors.AsType[*Error](err); !ok || got.Offset != offset {
			t.Errorf("%q gives %v, want an error at %d", text, err, offset)
		}
	}
}

func TestLimits(t *testing.T) {
	for open, closing := range map[string]string{"(": ")", "a[": "]", "f(": ")", "-": ""} {
		nested := func(depth int) string { return strings.Repeat(open, depth) + "1" + strings.Repeat(closing, depth) }
		mustParse(t, nested(MaxDepth-1))
		if _, err := Parse(nested(MaxDepth)); err == nil || !strings.Contains(err.Error(), "nested") {
			t.Errorf("nesting %s gives %v", open, err)
		}
	}
	longest := strings.Repeat("1+", MaxLength/2-1) + "11"
	mustParse(t, longest)
	if _, err := Parse(longest + "1"); err == nil {
		t.Error("an overlong expression is accepted")
	}
}

func checkRoundTrip(t *testing.T, expr Expr) {
	t.Helper()
	if again := mustParse(t, expr.String()); !reflect.DeepEqual(again, expr) {
		t.Errorf("%s is read back as %s", expr, again)
	}
}

func TestSharedVectors(t *testing.T) {
	content, err := os.ReadFile("../../../../shared/vectors/xpath-expressions.txt")
	if err != nil {
		t.Skip(err)
	}
	for line := range strings.Lines(string(content)) {
		expr, err := Parse(line)
		if (err != nil) != strings.Contains(line, "junk") {
			t.Errorf("%s gives %v", line, err)
		} else if err == nil {
			checkRoundTrip(t, expr)
		}
	}
}

func FuzzParse(f *testing.F) {
	for text := range spelledOut {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		// Spelling out makes text longer and deeper, so stay clear of the limits.
		if expr, err := Parse(text); err == nil && len(text) < MaxDepth {
			checkRoundTrip(t, expr)
		}
	})
}
