package tree_test

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"ncgw/internal/namepath"
	"ncgw/internal/schema"
	"ncgw/internal/tree"
	"ncgw/internal/xmlscan"
)

// openModel is a new schema each time, which has seen no data.
func openModel(t testing.TB) *schema.Node {
	t.Helper()
	pattern := func(text string) namepath.Pattern {
		parsed, _ := namepath.Parse(text)
		return parsed
	}
	library, err := schema.NewLibrary(t.TempDir(), nil)
	if err != nil {
		t.Fatal(err)
	}
	model, _, err := library.LoadWithRules(t.Context(), nil, nil, schema.Manifest{}, schema.Rules{
		Lists:     []schema.ListRule{{Path: pattern("/top//*"), Keys: []string{"name"}}, {Path: pattern("/top//a"), Keys: []string{"b", "c"}}},
		LeafLists: namepath.Set{pattern("/top//c")},
	})
	if err != nil {
		t.Fatal(err)
	}
	return model.Root
}

// randomElements gives each name every shape, and repeats some.
func randomElements(random *rand.Rand, depth int) (xml string) {
	for range random.IntN(5) {
		name, content := []string{"a", "a", "b", "c", "d", "name"}[random.IntN(6)], ""
		switch shape := random.IntN(12); {
		case shape == 0:
			xml += `<comment xmlns="urn:other">note</comment>`
		case shape < 5 || depth == 0 && shape > 5:
			content = fmt.Sprint(random.IntN(3))
		case shape > 8:
			content = fmt.Sprintf("<name>%d</name>", random.IntN(4))
			fallthrough
		case shape > 5:
			content += randomElements(random, depth-1)
		}
		xml += "<" + name + ">" + content + "</" + name + ">"
	}
	return xml
}

func TestOpenDataMeansTheSameToEverySchemaWithItsRules(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 26))
	seasoned := openModel(t)
	for i := range 150 {
		var versions [2]tree.Node
		common := randomElements(random, 3)
		for v := range versions {
			xml := `<top xmlns="urn:t">` + common + randomElements(random, 2) + "</top>"
			parsed, err := tree.Parse(seasoned, xml)
			if err != nil || countElements(parsed.XML()) != countElements(xml) {
				t.Fatalf("%s\nbecame\n%s\n%v", xml, parsed.XML(), err)
			}
			versions[v] = tree.Reconcile(versions[0], parsed, tree.Stamp{Seq: uint64(v + 1), Micros: 1})
		}

		// A fresh schema is what a restart has, to load a tree and replay the log.
		fresh := openModel(t)
		var saved bytes.Buffer
		_ = tree.Save(&saved, versions[0])
		replayed, err := tree.Load(&saved, fresh)
		var changes []tree.Change
		for _, change := range tree.Diff(versions[0], versions[1]) {
			if err == nil {
				change, err = change.Describe().Change(fresh)
				changes = append(changes, change)
			}
		}
		want, _ := tree.Reinterpret(versions[1], fresh)
		if err != nil || !tree.Equal(want, tree.Apply(replayed, changes)) {
			t.Fatalf("case %d: from\n%s\nto\n%s\n%v", i, versions[0].XML(), versions[1].XML(), err)
		}
	}
}

func countElements(xml string) (count int) {
	elements, _ := xmlscan.ParseFragment(xml)
	elements[0].Walk(func(*xmlscan.Element) { count++ })
	return count
}

func TestClientsCannotUseUpTheDevicesOpenNodes(t *testing.T) {
	root := openModel(t)
	top := tree.StepOf(root, &xmlscan.Element{Tag: xmlscan.Tag{Name: xmlscan.Name{Local: "top"}}}).Schema
	made := 1
	for ; tree.StepOf(top, &xmlscan.Element{Tag: xmlscan.Tag{Name: xmlscan.Name{Local: fmt.Sprint("n", made)}}}).Schema != nil; made++ {
	}
	parsed, err := tree.Parse(root, "<top><new>1</new></top>")
	if made != 50_000 || err != nil || parsed.Member(top).Member(nil).Exists() || !parsed.Member(top).Exists() {
		t.Errorf("clients made %d nodes, and the device's data is then %s: %v", made, parsed.XML(), err)
	}
}

func TestAnOpaqueChangeIsDescribedByWhatDiffers(t *testing.T) {
	entry := func(group, id, value string) string {
		return "<e><group>" + group + "</group><id>" + id + "</id><pad/><v>" + value + "</v></e>"
	}
	a, b := entry("g", "1", "x"), entry("g", "2", "x")
	for _, c := range []struct{ before, after, path, old, new string }{
		{a + b, a + entry("g", "2", "y"), "/*/t/e/v", "<t><e><group>g</group><id>2</id><v>x</v></e></t>", "<t><e><group>g</group><id>2</id><v>y</v></e></t>"},
		{a, a + b, "/*/t/e", "<t/>", "<t>" + b + "</t>"},
		{"<k/>" + a + b, "<k/>" + b + a, "/*/t/e", "<t>" + a + b + "</t>", "<t>" + b + a + "</t>"},
		{"<p>1</p><k/><q>1</q>", "<p>2</p><k/><q>2</q>", "/*/t", "<t><p>1</p><q>1</q></t>", "<t><p>2</p><q>2</q></t>"},
		{"<c><k/></c><k/>", `<c off="1"><k/></c><k/>`, "/*/t/c", "<t><c/></t>", `<t><c off="1"/></t>`},
	} {
		root := schema.Empty().Root
		before, _ := tree.Parse(root, "<other/><t>"+c.before+"</t>")
		after, _ := tree.Parse(root, "<other/><t>"+c.after+"</t>")
		d := tree.Diff(before, after)[0].Describe()
		if got := strings.ReplaceAll(d.Path+" "+d.Old+" "+d.New, ` xmlns=""`, ""); got != c.path+" "+c.old+" "+c.new {
			t.Errorf("from %s to %s: got %s", c.before, c.after, got)
		}
		if change, err := d.Change(root); err != nil || !tree.Equal(after, tree.Apply(before, []tree.Change{change})) {
			t.Errorf("from %s to %s cannot be replayed: %v", c.before, c.after, err)
		}
	}
}

func BenchmarkDecodeOpen(b *testing.B) {
	var xml strings.Builder
	for i := range 100_000 {
		fmt.Fprintf(&xml, "<port><name>p%d</name><note>n</note><unit><name>0</name><mtu>1500</mtu></unit></port>", i)
	}
	root, config := openModel(b), "<top>"+xml.String()+"</top>"
	b.SetBytes(int64(len(config)))
	for b.Loop() {
		if _, err := tree.Parse(root, config); err != nil {
			b.Fatal(err)
		}
	}
}
