package codec

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"ncgw/internal/schema"
	"ncgw/internal/xmlscan"
)

// generator makes valid configuration of the zoo.
type generator struct {
	*rand.Rand
	xml strings.Builder
}

func generate(c Codec, seed uint64) string {
	g := generator{Rand: rand.New(rand.NewPCG(seed, 7951))}
	g.content(zooNode(c, "zoo"))
	return inZoo(g.xml.String())
}

func (g *generator) pick(choices ...string) string { return choices[g.IntN(len(choices))] }

func (g *generator) text() (text string) {
	for range g.IntN(6) {
		text += g.pick("a", " ", `"`, "'", `\`, "<", "&", "]]>", "\n", "\t", "å", "😀", "\u2028", "\x7f", "b:owl", "/", "1")
	}
	return text
}

func (g *generator) value(t *schema.Type) string {
	switch t.Base {
	case schema.Union:
		if member := t.Members[g.IntN(len(t.Members))]; !member.IsString() {
			return g.value(member)
		}
		return "x" + strings.ReplaceAll(g.text(), "\n", "")
	case schema.Int8, schema.Int16, schema.Int32, schema.Int64:
		return strconv.FormatInt(int64(g.Uint64())>>(64-8<<(t.Base-schema.Int8)), 10)
	case schema.Uint8:
		return g.pick("", "+") + strconv.Itoa(g.IntN(201))
	case schema.Uint16, schema.Uint32, schema.Uint64:
		return strconv.FormatUint(g.Uint64()>>(64-8<<(t.Base-schema.Uint8)), 10)
	case schema.Decimal64:
		return g.pick("-92233720368547758.08", "0.0", "1.50", "7", fmt.Sprintf("%d.%02d", g.Int32(), g.IntN(100)))
	case schema.Boolean:
		return g.pick("true", "false")
	case schema.Enumeration:
		var names []string
		for name := range t.Labels() {
			names = append(names, name)
		}
		return g.pick(slices.Sorted(slices.Values(names))...)
	case schema.Bits:
		return g.pick("naps", "flies naps", "hunts purrs flies")
	case schema.Binary:
		return g.pick("", "AA==", "+/+/")
	case schema.EmptyType:
		return ""
	case schema.Identityref:
		return g.pick("a:cat", "a:dog", "b:owl")
	case schema.InstanceIdentifier:
		return g.pick("/a:zoo/b:aviary/b:kind", "/a:zoo/a:cage[a:number='1'][a:kind='b:owl']/b:note", "/a:zoo/a:tag[.='x/y']", "/a:zoo/a:seen/a:visit[2]")
	}
	if t.IsXPath() {
		return g.pick("/a:zoo/a:cage[b:note=1]/a:kind", "/a:zoo/b:aviary[b:kind='a:cat']", "count(/a:zoo/a:tag)")
	}
	return g.text()
}

func (g *generator) content(parent *schema.Node) {
	for _, of := range parent.Children {
		count := g.IntN(2)
		if of.IsKey() {
			count = 1
		} else if repeats(of) {
			count = g.IntN(4)
		}
		if !of.Config || of.Kind == schema.Anydata {
			continue
		}
		seen := map[string]bool{}
		for range count {
			inner := generator{Rand: g.Rand}
			if identity := inner.element(of); !seen[identity] {
				seen[identity] = true
				g.xml.WriteString(inner.xml.String())
			}
		}
	}
}

// element returns what must differ from its namesakes.
func (g *generator) element(of *schema.Node) (identity string) {
	attrs := g.pick("", "", "", ` a:weight="9"`, ` a:like="b:owl" a:weight="0"`)
	fmt.Fprintf(&g.xml, `<%s xmlns="%s"%s>`, of.Name, of.Namespace(), attrs)
	start := g.xml.Len()
	if of.Type == nil {
		g.content(of)
		identity, _, _ = strings.Cut(g.xml.String()[start:], "</")
		_, identity, _ = strings.Cut(identity, ">")
	} else {
		text := g.value(of.Type)
		g.xml.Write(xmlscan.AppendText(nil, text))
		identity = strings.TrimPrefix(text, "+")
	}
	fmt.Fprintf(&g.xml, "</%s>", of.Name)
	return identity
}

// meaning lists all that XML says, in a form that prefixes and spellings do not change.
func meaning(parent *schema.Node, above string, elements []*xmlscan.Element) (facts []string) {
	counts := map[xmlscan.Name]int{}
	for _, element := range elements {
		of := parent.DeclaredChild(element.Space, element.Local)
		counts[element.Name]++
		path := fmt.Sprintf("%s/%v[%d]", above, element.Name, counts[element.Name])
		for _, attr := range element.Attrs {
			facts = append(facts, fmt.Sprintf("%s@%v=%s", path, attr.Name, element.Scope.Expand(attr.Value)))
		}
		if of.Type == nil {
			facts = append(append(facts, path), meaning(of, path, element.Children)...)
		} else if t := of.Type.MemberFor(element.Text, element.Scope.Resolve); t.Qualified() {
			facts = append(facts, path+"="+element.Scope.Expand(element.Text))
		} else {
			facts = append(facts, path+"="+must(t.Canonical(element.Text, nil)))
		}
	}
	slices.Sort(facts)
	return facts
}

func checkSameMeaning(t *testing.T, parent *schema.Node, want, got string) {
	t.Helper()
	facts := func(xml string) []string { return meaning(parent, "", must(xmlscan.ParseFragment(xml))) }
	if diff := cmp.Diff(facts(want), facts(got)); diff != "" {
		t.Fatalf("%s\nbecame\n%s\n%s", want, got, diff)
	}
}

func TestRoundTripsLoseNothing(t *testing.T) {
	c := zoo(t)
	for seed := range uint64(150) {
		xml := generate(c, seed)
		json := must(treeJSON(c, xml))
		if direct := must(encodeXML(c, JSON, xml)); direct != json {
			t.Fatalf("seed %d: the tree gives\n%s\nand its XML\n%s", seed, json, direct)
		}
		for _, body := range [][]byte{[]byte(json), must(c.CBORToJSON([]byte(must(encodeXML(c, CBOR, xml)))))} {
			elements, err := c.Decode(c.Model.Root, body)
			if err != nil {
				t.Fatalf("seed %d: %s: %v", seed, body, err)
			}
			checkSameMeaning(t, c.Model.Root, xml, xmlOf(elements))
		}
	}
}
