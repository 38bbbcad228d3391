package tree

import (
	"bytes"
	"errors"
	"maps"
	"slices"
	"strings"
	"testing"

	"ncgw/internal/schema"
	"ncgw/test/lab"
)

type memoryStore struct {
	records map[string]string
	writes  int
}

func (s *memoryStore) Put(key, value []byte) error {
	s.writes++
	s.records[string(key)] = string(value)
	return nil
}

func (s *memoryStore) DeletePrefix(prefix []byte) error {
	s.writes++
	maps.DeleteFunc(s.records, func(key, _ string) bool { return strings.HasPrefix(key, string(prefix)) })
	return nil
}

type memoryCursor struct {
	records map[string]string
	keys    []string
	at      int
}

func (c *memoryCursor) Seek(key []byte) (found, value []byte) {
	c.at, _ = slices.BinarySearch(c.keys, string(key))
	return c.Next()
}

func (c *memoryCursor) Next() (key, value []byte) {
	if c.at++; c.at > len(c.keys) {
		return nil, nil
	}
	return []byte(c.keys[c.at-1]), []byte(c.records[c.keys[c.at-1]])
}

func store(t testing.TB, root Node) *memoryStore {
	s := &memoryStore{records: map[string]string{}}
	s.update(t, Node{}, root)
	return s
}

func (s *memoryStore) update(t testing.TB, before, after Node) {
	t.Helper()
	s.writes = 0
	if err := WriteRecords(s, before, after); err != nil {
		t.Fatal(err)
	}
}

func (s *memoryStore) read(under *schema.Schema) (Node, bool, error) {
	keys := slices.Sorted(maps.Keys(s.records))
	return ReadRecords(func() RecordCursor { return &memoryCursor{records: s.records, keys: keys} }, under.Root)
}

func (s *memoryStore) mustRead(t testing.TB, under *schema.Schema, wantInPlace bool) Node {
	t.Helper()
	root, inPlace, err := s.read(under)
	if err != nil || inPlace != wantInPlace {
		t.Fatalf("in place is %v, with error %v", inPlace, err)
	}
	return root
}

func reinterpret(t testing.TB, root Node, under *schema.Schema) Node {
	t.Helper()
	other, err := Reinterpret(root, under.Root)
	if err != nil {
		t.Fatal(err)
	}
	return other
}

func TestIncrementalRecordsEqualAFullWriteAndReadBack(t *testing.T) {
	eachHistory(t, func(t *testing.T, versions []string) {
		var root Node
		stored := &memoryStore{records: map[string]string{}}
		for i, xml := range append(slices.Clip(versions), "") {
			next := Reconcile(root, parse(t, model(), xml), stampAt(i+1))
			if stored.update(t, root, next); !maps.Equal(stored.records, store(t, next).records) {
				t.Fatalf("version %d: the records are not those of a full write", i)
			}
			root = stored.mustRead(t, model(), true)
			wantSameTree(t, "read back", next, root)
		}
	})
}

func TestOneChangeWritesOnlyItsAncestors(t *testing.T) {
	original := labData(t, 1000)
	old := aged(t, []string{original})
	for _, c := range []struct {
		from, to string
		writes   int
	}{
		{"<description>route 500<", "<description>changed<", 4},
		{"<port>1005<", "<port>5<", 6},
		{"<ace><name>r5<", "<ace><name>new</name></ace><ace><name>r5<", 5},
		{"<ssh/>", "", 4},
	} {
		stored := store(t, old)
		stored.update(t, old, Reconcile(old, parse(t, model(), strings.Replace(original, c.from, c.to, 1)), stampAt(2)))
		if stored.writes != c.writes {
			t.Errorf("%s: %d writes, want %d", c.from, stored.writes, c.writes)
		}
	}
}

func labData(t testing.TB, entries int) string {
	_, content, _ := strings.Cut(lab.Config(t, entries), "\n")
	return strings.TrimSuffix(content, "</config>\n")
}

func TestDamageIsReported(t *testing.T) {
	const cage = `<cage><species>cat</species><number>1</number><visit><who>a</who><gift/></visit><visit><who>b</who></visit></cage>`
	intact := store(t, aged(t, []string{zoo(cage + `<x/>`)})).records
	for key, value := range intact {
		for name, damage := range map[string]func(records map[string]string){
			"lost":      func(records map[string]string) { delete(records, key) },
			"emptied":   func(records map[string]string) { records[key] = "" },
			"cut":       func(records map[string]string) { records[key] = value[:len(value)-1] },
			"altered":   func(records map[string]string) { records[key] = strings.Replace(value, "1.1000", "2.1000", 1) },
			"misplaced": func(records map[string]string) { records[key+"x"] = value; delete(records, key) },
		} {
			damaged := memoryStore{records: maps.Clone(intact)}
			damage(damaged.records)
			if root, _, err := damaged.read(model()); !errors.Is(err, ErrDamaged) {
				t.Errorf("%s record %q: got %v and %s", name, value, err, root.XML())
			}
		}
	}
	if _, _, err := ReadRecords(func() RecordCursor { panic("bad page") }, model().Root); !errors.Is(err, ErrDamaged) {
		t.Errorf("a store that panics: %v", err)
	}
}

func TestSaveAndLoad(t *testing.T) {
	eachHistory(t, func(t *testing.T, versions []string) {
		root := aged(t, versions)
		var saved bytes.Buffer
		saveErr := Save(&saved, root)
		loaded, err := Load(&saved, model().Root)
		if err := errors.Join(saveErr, err); err != nil {
			t.Fatal(err)
		}
		wantSameTree(t, "loaded", root, loaded)
	})
}

func TestAnotherSchemaKeepsDataAndNeverAgesAStamp(t *testing.T) {
	partial := compile(zooModule)
	eachHistory(t, func(t *testing.T, versions []string) {
		root := aged(t, versions)
		fromRecords, _, err := store(t, root).read(partial)
		if err != nil {
			t.Fatal(err)
		}
		for _, poorer := range []Node{fromRecords, reinterpret(t, root, schema.Empty())} {
			back := reinterpret(t, poorer, model())
			if !Equal(root, back) || back.Stamp() != root.Stamp() {
				t.Fatalf("changed by %+v", Diff(root, back))
			}
			versioned(root, nil, func(path Path, n Node) {
				// What a poorer schema still models keeps its very stamp, unless it is opaque.
				kept := len(path) > 0 && poorer == fromRecords && !slices.ContainsFunc(path, func(s Step) bool { return s.Schema == nil || s.Schema.Namespace() != "urn:zoo" })
				if got := back.At(path).Stamp(); got.Seq < n.Stamp().Seq || kept && got != n.Stamp() {
					t.Errorf("%s went from %v to %v", path, n.Stamp(), got)
				}
			})
		}
	})
}

func TestOpaqueDataPassesItsStampOnOnceModelled(t *testing.T) {
	poor := compile(`module zoo { namespace "urn:zoo"; prefix z; leaf open { type boolean; } }`)
	const data = `<queue xmlns="urn:zoo"><who>1</who></queue>`
	root := Reconcile(Node{}, parse(t, poor, data), stampAt(1))
	root = Reconcile(root, parse(t, poor, data+`<open xmlns="urn:zoo">true</open>`), stampAt(2))
	rich := reinterpret(t, root, model())
	if entry := rich.At(Enclosing(model(), "/zoo:queue[who='1']", nil)); entry.Stamp() != stampAt(1) || rich.Stamp() != stampAt(2) {
		t.Errorf("the entry has %v and the root %v", entry.Stamp(), rich.Stamp())
	}
	wantSameTree(t, "opaque again", root, reinterpret(t, rich, poor))
}

func TestRecordsAreNotUpdatedInPlaceUnderADifferentDivision(t *testing.T) {
	const list = `list l { key k; leaf k { type string; } }`
	under := func(body string) *schema.Schema {
		return compile(`module zoo { namespace "urn:zoo"; prefix z; container zoo { ` + body + ` } }`)
	}
	data := zoo(`<l><k>1</k></l><l><k>2</k></l><a/><b/>`)
	stored := store(t, Reconcile(Node{}, parse(t, under(list), data), stampAt(1)))
	for body, inPlace := range map[string]bool{
		`leaf unused { type string; } ` + list:                        true,
		`leaf a { type string; } ` + list:                             false,
		`container a; ` + list:                                        false,
		strings.Replace(list, "key k;", "key k; ordered-by user;", 1): false,
		strings.Replace(list, "string", "int8", 1):                    false,
		``: false,
	} {
		t.Run(body, func(t *testing.T) { wantSameData(t, "read", data, stored.mustRead(t, under(body), inPlace).XML()) })
	}
}
