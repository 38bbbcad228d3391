package schema_test

import (
	"context"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"ncgw/internal/schema"
	"ncgw/internal/tree"
	"ncgw/internal/xmlscan"
)

const maxRetained = 50 << 20

// TestVendorSets takes each directory in $NCGW_YANG_SETS for the modules that
// one device announces and serves, and each .xml file in it for that device's
// reply to get-config.
func TestVendorSets(t *testing.T) {
	sets := os.Getenv("NCGW_YANG_SETS")
	if sets == "" {
		t.Skip("NCGW_YANG_SETS does not name a directory of module sets")
	}
	entries, err := os.ReadDir(sets)
	if err != nil || len(entries) == 0 {
		t.Fatalf("%s holds no sets: %v", sets, err)
	}
	for _, entry := range entries {
		t.Run(entry.Name(), func(t *testing.T) { checkSet(t, filepath.Join(sets, entry.Name())) })
	}
}

func checkSet(t *testing.T, dir string) {
	refs, fetch := deviceWith(t, dir)
	cache := t.TempDir()
	before, started := liveHeap(), time.Now()
	library, err := schema.NewLibrary(cache, nil)
	if err != nil {
		t.Fatal(err)
	}
	model, manifest, err := library.Load(t.Context(), refs, fetch, schema.Manifest{})
	if err != nil {
		t.Fatal(err)
	}
	elapsed, retained := time.Since(started), liveHeap()-before
	t.Logf("%d files, %d problems, loaded in %v, %.1f MiB retained",
		len(manifest.Sources), len(model.Problems), elapsed.Round(100*time.Millisecond), float64(retained)/(1<<20))
	for _, problem := range model.Problems {
		t.Log(problem)
	}
	if second, _, err := library.Load(t.Context(), refs, fetch, schema.Manifest{}); err != nil || second != model {
		t.Errorf("a second device does not share the schema: %v", err)
	}
	replies, _ := filepath.Glob(filepath.Join(dir, "*.xml"))
	for _, reply := range replies {
		checkReply(t, model, reply)
	}
	if retained = liveHeap() - before; retained > maxRetained {
		t.Errorf("%d MiB are retained", retained>>20)
	}
	runtime.KeepAlive(library)
	t.Logf("%d nodes", countNodes(model.Root, ""))

	broken := moduleThatNoneImports(t, model, refs, fetch)
	rest, _, err := library.Load(t.Context(), refs, func(ctx context.Context, name, revision string) (string, error) {
		text, err := fetch(ctx, name, revision)
		if name == broken {
			text = text[:len(text)/2]
		}
		return text, err
	}, schema.Manifest{})
	if err != nil {
		t.Fatal(err)
	}
	if got, want := countNodes(rest.Root, ""), countNodes(model.Root, broken); got != want || len(rest.Problems) != len(model.Problems)+1 {
		t.Errorf("with %s cut short there are %d nodes, want %d; problems: %q", broken, got, want, rest.Problems)
	}
}

// countNodes leaves out the nodes of one module, and all below them.
func countNodes(n *schema.Node, without string) (count int) {
	for _, child := range n.Children {
		if child.Module.Name != without {
			count += 1 + countNodes(child, without)
		}
	}
	return count
}

// moduleThatNoneImports returns one that has nodes near the top.
func moduleThatNoneImports(t *testing.T, model *schema.Schema, refs []schema.Ref, fetch schema.Fetch) string {
	imported, statement := map[string]bool{}, regexp.MustCompile(`import\s+"?([\w.-]+)`)
	for _, ref := range refs {
		text, _ := fetch(t.Context(), ref.Name, "")
		for _, match := range statement.FindAllStringSubmatch(text, -1) {
			imported[match[1]] = true
		}
	}
	for _, top := range model.Root.Children {
		for _, n := range append([]*schema.Node{top}, top.Children...) {
			if !imported[n.Module.Name] {
				return n.Module.Name
			}
		}
	}
	t.Fatal("every module is imported")
	return ""
}

func deviceWith(t *testing.T, dir string) (refs []schema.Ref, fetch schema.Fetch) {
	files, err := schema.NewLibrary(t.TempDir(), []string{dir})
	if err != nil {
		t.Fatal(err)
	}
	paths, _ := filepath.Glob(filepath.Join(dir, "*.yang"))
	for _, path := range paths {
		name, _, _ := strings.Cut(strings.TrimSuffix(filepath.Base(path), ".yang"), "@")
		refs = append(refs, schema.Ref{Name: name, AllFeatures: true})
	}
	return refs, func(_ context.Context, name, revision string) (string, error) { return files.LocalText(name, revision) }
}

func liveHeap() int64 {
	runtime.GC()
	runtime.GC()
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return int64(stats.HeapAlloc)
}

func checkReply(t *testing.T, model *schema.Schema, path string) {
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	data, err := xmlscan.Parse(text, xmlscan.Options{Lenient: true})
	if err != nil {
		t.Fatal(err)
	}
	if data.Local != "data" {
		data = data.Child("data")
	}
	var content []byte
	for _, top := range data.Children {
		content = xmlscan.AppendElement(content, top)
	}
	root, err := tree.Parse(model.Root, string(content))
	if err != nil {
		t.Fatal(err)
	}
	var served, opaque []*xmlscan.Element
	for member := range root.Members() {
		served = append(served, mustParse(t, member.XML())...)
	}
	collectOpaque(t, root, &opaque)
	given := tally(data.Children, "", map[string]int{})
	if !maps.Equal(given, tally(served, "", map[string]int{})) {
		t.Errorf("%s is not served as it was given", path)
	}
	unmodelled := map[string]bool{}
	for _, element := range opaque {
		unmodelled[element.Local] = true
	}
	t.Logf("%s: %d elements, %d of them opaque, under %q", filepath.Base(path), countElements(data.Children), countElements(opaque), slices.Sorted(maps.Keys(unmodelled)))
}

func mustParse(t *testing.T, fragment string) []*xmlscan.Element {
	elements, err := xmlscan.ParseFragment(fragment)
	if err != nil {
		t.Fatal(err)
	}
	return elements
}

func collectOpaque(t *testing.T, node tree.Node, found *[]*xmlscan.Element) {
	for member := range node.Members() {
		if member.Kind() == tree.Opaque {
			*found = append(*found, mustParse(t, member.XML())...)
			continue
		}
		for item := range member.Items() {
			collectOpaque(t, item, found)
		}
	}
}

// tally counts the elements by path, text and attributes.
func tally(elements []*xmlscan.Element, above string, counts map[string]int) map[string]int {
	for _, element := range elements {
		path := above + "/{" + element.Space + "}" + element.Local
		counts[path+"="+element.Value()]++
		for _, attr := range element.Attrs {
			counts[path+"@{"+attr.Space+"}"+attr.Local+"="+attr.Value]++
		}
		tally(element.Children, path, counts)
	}
	return counts
}

func countElements(elements []*xmlscan.Element) int {
	count := len(elements)
	for _, element := range elements {
		count += countElements(element.Children)
	}
	return count
}
