package schema

import (
	"bytes"
	"cmp"
	"math/big"
	"math/rand/v2"
	"strings"
	"testing"
)

func TestKeyOrder(t *testing.T) {
	s := exampleSchema(t)
	// Values ascend; spellings of one value are joined by "~".
	for leaf, values := range map[string][]string{
		"int64":   {"-9223372036854775808", "-256", "-255", "-1", "0~-0~+00", "2", "10~ 010\n", "255", "256", "", "1.0", "x"},
		"decimal": {"-1.5~-1.50", "0~0.0", "0.09", "0.1", "2~2.00", "10", "0.001", "0.002"},
		"flag":    {"false~0", "true~1", "TRUE"},
		"size":    {"small", "medium", "large", "huge"},
		"bits":    {"~ ", "low", "low high~high  low~low high low", "high", "higher", "low other"},
		"text":    {"", "\x00", "\x00\x00", "\x01", "\x02", " a", "a", "a\x00", "a ", "b", "\xff"},
		"colour":  {"blue~p:blue", "q:red", "p:red", "q:unknown", "y:red", "z:red"},
		"plain":   {"0100", "100", "2"},
		"mixed":   {"1", "small", "z:red", "blue~p:blue", "q:red"},
		"path":    {"/q:a", "/p:a", "/p:a[.='p:a']", "/p:a[.='q:a']", "/z:a"},
	} {
		typ := valueType(t, s, leaf)
		var previous []byte
		for _, value := range values {
			spellings := strings.Split(value, "~")
			key := typ.AppendKey(nil, spellings[0], valueBindings)
			if previous != nil && (bytes.Compare(previous, key) >= 0 || bytes.HasPrefix(key, previous)) {
				t.Errorf("%s: the key of %q, %x, does not follow %x", leaf, value, key, previous)
			}
			for _, spelling := range spellings[1:] {
				if !bytes.Equal(typ.AppendKey(nil, spelling, valueBindings), key) {
					t.Errorf("%s: %q and %q have different keys", leaf, spellings[0], spelling)
				}
			}
			previous = key
		}
	}
}

func TestKeyFollowsBindingsAndNotPrefixes(t *testing.T) {
	s := exampleSchema(t)
	for leaf, text := range map[string]string{"colour": "x:red", "mixed": "x:unheard", "path": "/x:a/x:b"} {
		key := func(prefix, namespace string) string {
			return string(valueType(t, s, leaf).AppendKey(nil, strings.ReplaceAll(text, "x:", prefix+":"), bindings(prefix, namespace)))
		}
		if key("a", "urn:example:lib") != key("b", "urn:example:lib") || key("a", "urn:example:lib") == key("a", "urn:other") {
			t.Errorf("%s: keys go by prefix", leaf)
		}
	}
}

func TestConcatenatedKeysSortLikeTuples(t *testing.T) {
	s := exampleSchema(t)
	text, integer := valueType(t, s, "text"), valueType(t, s, "int64")
	random := rand.New(rand.NewPCG(1, 2))
	type tuple struct {
		first, last string
		middle      *big.Int
		key         []byte
	}
	word := func() string {
		letters := make([]byte, random.IntN(3))
		for i := range letters {
			letters[i] = "\x00\x01\x02\xff"[random.IntN(4)]
		}
		return string(letters)
	}
	generate := func() tuple {
		v := tuple{first: word(), last: word(), middle: new(big.Int).SetUint64(random.Uint64() >> min(random.IntN(128), 63))}
		if random.IntN(2) == 0 {
			v.middle.Neg(v.middle)
		}
		v.key = text.AppendKey(integer.AppendKey(text.AppendKey(nil, v.first, nil), v.middle.String(), nil), v.last, nil)
		return v
	}
	for range 20000 {
		a, b := generate(), generate()
		want := cmp.Or(cmp.Compare(a.first, b.first), a.middle.Cmp(b.middle), cmp.Compare(a.last, b.last))
		if bytes.Compare(a.key, b.key) != want {
			t.Fatalf("%#v and %#v do not compare as %d", a, b, want)
		}
	}
}

func TestHotPathsDoNotAllocate(t *testing.T) {
	s := exampleSchema(t)
	values := nodeAt(t, s, "/ex-values:values")
	buffer := make([]byte, 0, 64)
	for leaf, text := range map[string]string{"word": "abc", "int64": "-12345", "size": "large", "plain": "7", "colour": "q:red"} {
		allocations := testing.AllocsPerRun(10, func() {
			values.Child("urn:example:values", leaf).Type.AppendKey(buffer, text, valueBindings)
		})
		if allocations > 0 {
			t.Errorf("%s: %v allocations", leaf, allocations)
		}
	}
}
