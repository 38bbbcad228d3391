package tree

import (
	"fmt"
	"hash/fnv"
	"math/rand/v2"
	"strings"
	"sync"
	"testing"

	"ncgw/internal/schema"
	"ncgw/test/lab"
)

const (
	zooModule = `module zoo { yang-version 1.1; namespace "urn:zoo"; prefix z;
	  identity animal; identity cat { base animal; } identity dog { base animal; }
	  container zoo {
	    leaf motto { type string; }
	    anydata notes;
	    leaf-list favourite { type identityref { base animal; } }
	    leaf-list round { type int8; ordered-by user; }
	    list cage { key "species number";
	      leaf species { type identityref { base animal; } }
	      leaf number { type int32; }
	      list visit { key who; ordered-by user; leaf who { type string; } container gift { leaf what { type string; } } } }
	    list sighting { config false; leaf where { type string; } } }
	  list queue { key who; ordered-by user; leaf who { type string; } leaf note { type string; } }
	  leaf open { type boolean; } }`
	annexModule = `module annex { yang-version 1.1; namespace "urn:annex"; prefix z; import zoo { prefix zoo; }
	  identity cat { base zoo:animal; }
	  augment /zoo:zoo { leaf motto { type string; } }
	  augment /zoo:zoo/zoo:cage { container heating { leaf level { type uint8; } } } }`
)

var (
	model = sync.OnceValue(func() *schema.Schema { return compile(append(lab.ModelWithImports(), zooModule, annexModule)...) })
	// ordered names the lists and leaf-lists whose order is data.
	ordered = lab.OrderOf("ace", "dns-server", "round", "visit", "queue", "stranger")
)

func compile(texts ...string) *schema.Schema {
	compiled := schema.Compile(texts...)
	if len(compiled.Problems) > 0 {
		panic(fmt.Sprint(compiled.Problems))
	}
	return compiled
}

func parse(t testing.TB, under *schema.Schema, xml string) Node {
	t.Helper()
	root, err := Parse(under.Root, xml)
	if err != nil {
		t.Fatalf("%v in %s", err, xml)
	}
	return root
}

// canonical judges XML without the code under test.
func canonical(t testing.TB, xml string) string {
	t.Helper()
	return lab.Canonical(lab.Parse(t, "<data>"+xml+"</data>").Root, ordered)
}

func wantSameData(t testing.TB, what, want, got string) {
	t.Helper()
	if difference := lab.Difference(canonical(t, want), canonical(t, got)); difference != "" {
		t.Fatalf("%s: %s", what, difference)
	}
}

func stampAt(seq int) Stamp { return Stamp{Seq: uint64(seq), Micros: int64(seq) * 1000} }

// A generator writes one version of a configuration. Each choice is a hash of its
// place, and a few also of the version, so that versions differ here and there.
// What is no data, such as prefixes and system order, is left to style.
type generator struct {
	seed, version int
	style         *rand.Rand
}

func generate(seed, version int, style uint64) string {
	g := generator{seed, version, rand.New(rand.NewPCG(style, 0))}
	return g.members(model().Root, "")
}

func (g generator) choose(place string, among int) int {
	hash := fnv.New64a()
	fmt.Fprint(hash, g.seed, place)
	source := rand.NewPCG(hash.Sum64(), 0)
	if varied := rand.NewPCG(hash.Sum64(), uint64(1+g.version)); varied.Uint64()%16 == 0 {
		source = varied
	}
	return int(source.Uint64() % uint64(among))
}

var texts = []string{
	"a", "b c", "it's", `"it's"`, " padded ", "&lt;&amp;]]&gt;&#13;\n", "caf\xe9", "é:1",
	strings.Repeat("long", 30) + "1", strings.Repeat("long", 30) + "2",
}

// leaf writes the nth of a few distinct values.
func (g generator) leaf(of *schema.Node, n int, attrs string) string {
	text := texts[n%len(texts)]
	prefix := fmt.Sprint("p", g.style.IntN(3))
	switch {
	case of.Type.IsIdentityref():
		space, name := []string{"urn:zoo", "urn:annex"}[n%2], []string{"cat", "dog", "ox", "elk", "emu"}[n/2%5]
		if g.style.IntN(3) == 0 {
			return fmt.Sprintf(`<e:%s xmlns:e="%s" xmlns="%s"%s>%s</e:%[1]s>`, of.Name, of.Namespace(), space, attrs, name)
		}
		attrs, text = attrs+fmt.Sprintf(` xmlns:%s="%s"`, prefix, space), prefix+":"+name
	case of.Type.Qualified():
		attrs, text = attrs+fmt.Sprintf(` xmlns:%s="urn:zoo"`, prefix), fmt.Sprintf("/%s:queue[%[1]s:who='%d']", prefix, n)
	case of.Type.Base.IsNumeric():
		text = fmt.Sprint(n*n - 4)
	case of.Type.Base == schema.EmptyType:
		text = ""
	}
	return element(of, attrs, text)
}

func element(of *schema.Node, attrs, content string) string {
	return fmt.Sprintf(`<%s xmlns="%s"%s>%s</%[1]s>`, of.Name, of.Namespace(), attrs, content)
}

func (g generator) attrs(place string) string {
	kinds := []string{` inactive="&quot;"`, ` xmlns:m="urn:meta" xmlns:v="urn:value" plain="1" m:origin="v:learned"`}
	if n := g.choose(place+"@", 24); n < len(kinds) {
		return kinds[n]
	}
	return ""
}

// instances returns the numbers of a collection's items, in a chosen order if that is data.
func (g generator) instances(of *schema.Node, place string) (numbers []int) {
	for n := range 10 {
		if g.choose(fmt.Sprint(place, "?", n), 10) < 3 {
			numbers = append(numbers, n)
		}
	}
	order := g.style
	if of.UserOrdered {
		order = rand.New(rand.NewPCG(uint64(g.choose(place+"order", 99)), 0))
	}
	order.Shuffle(len(numbers), func(i, j int) { numbers[i], numbers[j] = numbers[j], numbers[i] })
	return numbers
}

func (g generator) member(of *schema.Node, place string) (xml string) {
	switch of.Kind {
	case schema.Leaf:
		return g.leaf(of, g.choose(place+"=", 10), g.attrs(place))
	case schema.Container:
		return element(of, g.attrs(place), g.members(of, place))
	case schema.Anydata:
		return element(of, "", fmt.Sprintf(`<any xmlns:q="urn:q" q:a="1"><thing>q:%d</thing></any>`, g.choose(place+"=", 5)))
	}
	for _, n := range g.instances(of, place) {
		own := fmt.Sprint(place, n)
		if of.Kind == schema.LeafList {
			xml += g.leaf(of, n, g.attrs(own))
			continue
		}
		keys := ""
		for i, key := range of.Keys {
			keys += g.leaf(key, n>>(len(of.Keys)-1-i), "")
		}
		xml += element(of, g.attrs(own), keys+g.members(of, own))
	}
	return xml
}

func (g generator) members(parent *schema.Node, place string) string {
	var parts []string
	for _, of := range parent.Children {
		own := fmt.Sprint(place, "/", of.Index, ".")
		if of.Config && !of.IsKey() && g.choose(own, 5) > leafBias(of) {
			parts = append(parts, g.member(of, own))
		}
	}
	g.style.Shuffle(len(parts), func(i, j int) { parts[i], parts[j] = parts[j], parts[i] })
	return strings.Join(parts, strings.Repeat("\n ", g.style.IntN(2))) + g.misfits(parent, place)
}

// leafBias keeps trees small without making them shallow.
func leafBias(of *schema.Node) int {
	if of.Kind == schema.Leaf {
		return 2
	}
	return 0
}

// misfits writes what the schema does not know, or contradicts.
func (g generator) misfits(parent *schema.Node, place string) string {
	if parent.Name == "zoo" {
		return []string{
			`<cage plain="1" xmlns:m="urn:meta" m:a="2"><number>1</number></cage>`,
			`<round>1<b/>2</round>`,
			`<sighting><where>x</where></sighting>`,
			`<cage><species>cat</species><number>77</number></cage><cage><species>cat</species><number>077</number><x/></cage>`,
		}[g.choose(place+"!", 4)]
	}
	if n := g.choose(place+"!", 30); n < 3 {
		return fmt.Sprintf("<stranger xmlns='urn:s'><a>caf\xe9 %d</a> <b xmlns='' c='d'/></stranger><stranger xmlns='urn:s'/>", n)
	}
	return ""
}

// eachHistory runs a property on seeded series of versions.
func eachHistory(t *testing.T, property func(t *testing.T, versions []string)) {
	t.Parallel()
	for seed, versions := range histories() {
		if !t.Run(fmt.Sprint("seed", seed), func(t *testing.T) { property(t, versions) }) {
			return
		}
	}
}

var histories = sync.OnceValue(func() [][]string {
	all := make([][]string, seeds)
	for seed := range all {
		for version := range 4 {
			all[seed] = append(all[seed], generate(seed, version, uint64(version)))
		}
	}
	return all
})

const seeds = 20

// versioned calls visit for each node that has a stamp.
func versioned(n Node, path Path, visit func(Path, Node)) {
	visit(path, n)
	for member := range n.Members() {
		if member.kind == List {
			for entry := range member.Items() {
				versioned(entry, path.To(StepTo(entry)), visit)
			}
		} else if member.Versioned() {
			versioned(member, path.To(StepTo(member)), visit)
		}
	}
}

// aged returns the last version, with the stamps that the series gives it.
func aged(t testing.TB, versions []string) (root Node) {
	for i, xml := range versions {
		root = Reconcile(root, parse(t, model(), xml), stampAt(i+1))
	}
	return root
}

func wantSameTree(t testing.TB, what string, want, got Node) {
	t.Helper()
	if want.XML() != got.XML() || !Equal(want, got) {
		t.Fatalf("%s: want\n%s\ngot\n%s", what, want.XML(), got.XML())
	}
	versioned(want, nil, func(path Path, n Node) {
		if stamp := got.At(path).Stamp(); stamp != n.Stamp() {
			t.Fatalf("%s: %s has stamp %v, want %v", what, path, stamp, n.Stamp())
		}
	})
}
