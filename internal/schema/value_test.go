package schema

import (
	"errors"
	"strings"
	"testing"
)

const refused = "(refused)"

var valueBindings = bindings("", "urn:example:values", "p", "urn:example:values", "q", "urn:example:lib")

var valueCases = []struct{ leaf, text, want string }{
	{"int8", "-128", "-128"}, {"int8", "128", refused}, {"int8", " +007 ", "7"}, {"int8", "-0", "0"},
	{"int8", "", refused}, {"int8", "1.0", refused}, {"int8", "0x10", refused}, {"int8", "1 2", refused},
	{"int64", "-9223372036854775808", "-9223372036854775808"}, {"int64", "9223372036854775808", refused},
	{"uint64", "18446744073709551615", "18446744073709551615"}, {"uint64", "18446744073709551616", refused},
	{"uint64", "-1", refused},
	{"narrowed", "-10", "-10"}, {"narrowed", "-6", refused}, {"narrowed", "0", refused},
	{"narrowed", "10", "10"}, {"narrowed", "11", refused},
	{"decimal", "2", "2.0"}, {"decimal", "-0.050", "-0.05"}, {"decimal", "+01.10", "1.1"}, {"decimal", "0.001", refused},
	{"decimal", "-1.51", refused}, {"decimal", "1.", refused}, {"decimal", "1e1", refused},
	{"tiny", "-9.223372036854775808", "-9.223372036854775808"}, {"tiny", "9.3", refused},
	{"tiny", "0.000000000000000001", "0.000000000000000001"},
	{"text", " a  b ", " a  b "}, {"text", "a\x01", refused}, {"text", "\xff", refused},
	{"short", "äö", "äö"}, {"short", "ä", refused},
	{"word", "abc", "abc"}, {"word", "xyz", refused}, {"word", "aB", refused}, {"word", "abcdefghi", refused},
	{"dollar", "a$12", "a$12"}, {"dollar", "a$12e", "a$12e"}, {"dollar", "a$12c", refused}, {"dollar", "a12", refused},
	{"letters", "Äb1", "Äb1"}, {"letters", "AB", refused}, {"letters", "-", "-"}, {"letters", ",", refused},
	{"flag", "true", "true"}, {"flag", "1", refused}, {"flag", "False", refused},
	{"size", "medium", "medium"}, {"size", "gone", refused}, {"subset", "large", "large"}, {"subset", "medium", refused},
	{"bits", "higher  low high", "low high higher"}, {"bits", "", ""}, {"bits", "low low", refused}, {"bits", "mid", refused},
	{"binary", "AQID", "AQID"}, {"binary", "AQIDBA==", refused}, {"binary", "AQ", refused}, {"binary", "", refused},
	{"empty", "", ""}, {"empty", "x", refused},
	{"colour", "q:crimson", "ex-lib:crimson"}, {"colour", "blue", "ex-values:blue"}, {"colour", "red", refused},
	{"colour", "q:colour", refused}, {"colour", "z:red", refused}, {"colour", "p:hidden", refused},
	{"both", "q:crimson", "ex-lib:crimson"},
	{"path", "/p:values/p:entry[p:name='q:x']", "/ex-values:values/ex-values:entry[ex-values:name='q:x']"},
	{"path", "p:values", refused}, {"path", "/values", refused}, {"path", "/z:values", refused},
	{"path", "/p:values/p:entry[p:name!='x']", refused}, {"path", "/p:values/[", refused},
	{"mixed", "+05", "5"}, {"mixed", "small", "small"}, {"mixed", "q:red", "ex-lib:red"},
	{"mixed", "other", "other"}, {"mixed", "300", refused},
	{"plain", "0100", "100"}, {"plain", "-1", "-1"},
	{"reference", "3", "3.0"}, {"reference", "false", "false"}, {"reference", "101", refused},
}

func valueType(t testing.TB, s *Schema, leaf string) *Type {
	t.Helper()
	return nodeAt(t, s, "/ex-values:values/"+leaf).Type
}

func TestCanonical(t *testing.T) {
	s := exampleSchema(t)
	for _, c := range valueCases {
		got, err := valueType(t, s, c.leaf).Canonical(c.text, valueBindings)
		if err != nil {
			got = refused
		}
		if got != c.want {
			t.Errorf("%s %q gives %q (%v), want %q", c.leaf, c.text, got, err, c.want)
		}
	}
}

// yanglint 2.1 is content with one of the bases, so this is not among valueCases.
func TestIdentityMustDeriveFromEveryBase(t *testing.T) {
	if _, err := valueType(t, exampleSchema(t), "both").Canonical("q:red", valueBindings); err == nil {
		t.Error("red is accepted, but it is not shiny")
	}
}

func TestValueErrorCarriesTheRestriction(t *testing.T) {
	s := exampleSchema(t)
	for _, c := range []struct {
		leaf, text string
		want       ValueError
	}{
		{"narrowed", "0", ValueError{"outside the range -10..-7 | 6..10", "out-of-band", "Stay in band."}},
		{"word", "xy", ValueError{Cause: "matches the forbidden pattern x.*", AppTag: "no-x"}},
		{"size", "huge", ValueError{Cause: "not one of small, medium, large"}},
	} {
		_, err := valueType(t, s, c.leaf).Canonical(c.text, nil)
		if got, ok := errors.AsType[*ValueError](err); !ok || *got != c.want {
			t.Errorf("%s %q gives %#v, want %#v", c.leaf, c.text, err, c.want)
		}
	}
}

func TestQualified(t *testing.T) {
	s := mustCompile(t,
		moduleText("ietf-yang-types", `typedef xpath1.0 { type string; }`),
		moduleText("m", `import ietf-yang-types { prefix yang; } identity i;
			leaf xpath { type yang:xpath1.0 { length 1..99; } }
			leaf identity { type identityref { base i; } }
			leaf path { type instance-identifier; }
			leaf reference { type leafref { path ../identity; } }
			leaf union { type union { type int8; type leafref { path ../path; } } }
			leaf plain-union { type union { type int8; type string; } }
			leaf plain-string { type string; }`))
	for _, n := range s.Root.Children {
		if want := !strings.HasPrefix(n.Name, "plain"); n.Type.Qualified() != want {
			t.Errorf("%s: Qualified is not %t", n, want)
		}
	}
	xpath := nodeAt(t, s, "/m:xpath").Type
	if got, err := xpath.Canonical("count(child::p:a[. = 'p:b'])", bindings("p", "urn:m")); got != "count(child::m:a[. = 'p:b'])" {
		t.Errorf("got %q, %v", got, err)
	}
	if _, err := xpath.Canonical("a[", nil); err == nil {
		t.Error("malformed XPath is accepted")
	}
}

func TestPatterns(t *testing.T) {
	for _, c := range []struct{ source, accepted, rejected string }{
		{`[a-z-[aeiou]]+`, "xyz", "xaz"},
		{`[^a-z-[0-4]]`, "5", "4"},
		{`[a-z-[b-y-[m]]]+`, "amz", "b"},
		{`\i\c*`, "_a-1", "1a"},
		{`[\S-[x]]\W`, "a,", "x,"},
		{`\d`, "٣", "a"},
		{`\w+`, "a+b", "a_b"},
		{`\p{IsBasicLatin}+`, "abc", "äbc"},
		{`[a-]\.[-b]`, "-.-", "axb"},
		{`a|b`, "b", "ab"},
		{`a.`, "ab", "a\r"},
		{`a^b`, "a^b", "ab"},
		{`^a+$`, "aa", "ba"},
		{`^a+$`, "^aa$", "^aa"},
	} {
		p := &pattern{source: c.source}
		if p.check(c.accepted) != nil || p.check(c.rejected) == nil {
			t.Errorf("%s must accept %q and reject %q", c.source, c.accepted, c.rejected)
		}
	}
}

func TestInexpressiblePatternIsSkipped(t *testing.T) {
	for _, source := range []string{`\p{IsTibetan}`, `a{2000}`, `(?!x)y`, `[a`, `[z-a]`, `\`, `(a)\1`} {
		for _, inverted := range []bool{false, true} {
			if fault := (&pattern{source: source, inverted: inverted}).check("q"); fault != nil {
				t.Errorf("%s: %v", source, fault)
			}
		}
	}
}

func FuzzPattern(f *testing.F) {
	f.Add(`[a-z-[^\p{L}\d]]+|\i.\C{2}$`, "abc")
	f.Fuzz(func(t *testing.T, source, text string) {
		plain, inverted := &pattern{source: source}, &pattern{source: source, inverted: true}
		if plain.check(text) != nil && inverted.check(text) != nil {
			t.Error("the text both matches and does not")
		}
	})
}

func FuzzCanonical(f *testing.F) {
	for _, c := range valueCases {
		f.Add(c.text)
	}
	s := exampleSchema(f)
	leaves := descendants(nodeAt(f, s, "/ex-values:values"))
	f.Fuzz(func(t *testing.T, text string) {
		for _, n := range leaves {
			if n.Type == nil {
				continue
			}
			key := string(n.Type.AppendKey(nil, text, valueBindings))
			value, err := n.Type.Canonical(text, valueBindings)
			if err != nil {
				continue
			}
			if again, err := n.Type.Canonical(value, s.ResolveModuleName); again != value {
				t.Errorf("%s: %q becomes %q, then %q (%v)", n, text, value, again, err)
			}
			if n.Type.IsUnion() || n.Type.Base == Binary || n.Type.Base == EmptyType {
				continue // their keys are their text
			}
			if key != string(n.Type.AppendKey(nil, value, s.ResolveModuleName)) {
				t.Errorf("%s: %q and %q have different keys", n, text, value)
			}
		}
	})
}
