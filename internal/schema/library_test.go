package schema

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"
	"weak"
)

// fakeDevice serves texts by name or name@revision, and records the requests.
type fakeDevice struct {
	texts map[string]string
	asked []string
}

func (d *fakeDevice) fetch(_ context.Context, name, revision string) (string, error) {
	id := moduleID{name, revision}.String()
	d.asked = append(d.asked, id)
	if text, ok := d.texts[id]; ok {
		return text, nil
	}
	return "", fmt.Errorf("get-schema: %w", ErrNotFound)
}

func newDevice() *fakeDevice {
	return &fakeDevice{texts: map[string]string{
		"main@2020-01-01": moduleText("main", `import lib { prefix l; } include part { revision-date 2019-01-01; }
			revision 2020-01-01; feature a; feature b { if-feature a; }
			container always { leaf borrowed { type leafref { path /l:unused; } } }
			container with-a { if-feature a; } container with-b { if-feature b; } container without-a { if-feature "not a"; }`),
		"part": `submodule part { belongs-to main { prefix m; } revision 2019-01-01; container from-part; }`,
		"lib":  moduleText("lib", `leaf unused { type int8; }`),
	}}
}

func mainRefs(features ...string) []Ref {
	return []Ref{{Name: "main", Revision: "2020-01-01", Features: features}, {Namespace: "urn:some:capability"}}
}

func writeFiles(t *testing.T, files map[string]string) string {
	t.Helper()
	dir := t.TempDir()
	for name, content := range files {
		path := filepath.Join(dir, name)
		if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o700), os.WriteFile(path, []byte(content), 0o600)); err != nil {
			t.Fatal(err)
		}
	}
	return dir
}

func newLibrary(t *testing.T, cacheDir string, yangDirs ...string) *Library {
	t.Helper()
	l, err := NewLibrary(cacheDir, yangDirs)
	if err != nil {
		t.Fatal(err)
	}
	return l
}

func load(t *testing.T, l *Library, refs []Ref, fetch Fetch, previous Manifest) (*Schema, Manifest) {
	t.Helper()
	s, m, err := l.Load(t.Context(), refs, fetch, previous)
	if err != nil {
		t.Fatal(err)
	}
	return s, m
}

func TestLoadFollowsImportsAndAppliesFeatures(t *testing.T) {
	l := newLibrary(t, t.TempDir())
	for features, want := range map[string]string{"": "without-a", "a": "with-a", "b": "without-a", "b a": "with-a with-b"} {
		s, _ := load(t, l, mainRefs(strings.Fields(features)...), newDevice().fetch, Manifest{})
		wantProblems(t, s)
		wantNodes(t, s, "always borrowed "+want+" from-part")
		if got := nodeAt(t, s, "/main:always/borrowed").Type.Base; got != Int8 {
			t.Errorf("a leafref into an import-only module is a %s", got)
		}
	}
}

func TestAugmentImplementsItsTarget(t *testing.T) {
	device := &fakeDevice{texts: map[string]string{
		"a": moduleText("a", `import b { prefix b; } import c { prefix c; } augment /b:top { container wanted; }`),
		"b": moduleText("b", `container top;`),
		"c": moduleText("c", `import b { prefix b; } augment /b:top { container unwanted; } deviation /b:top { deviate not-supported; }`),
	}}
	s, _ := load(t, newLibrary(t, t.TempDir()), []Ref{{Name: "a"}}, device.fetch, Manifest{})
	wantNodes(t, s, "top wanted")
}

func TestImplementedRevisionWinsOverNewerImport(t *testing.T) {
	device := &fakeDevice{texts: map[string]string{
		"m@2001-01-01": moduleText("m", `revision 2001-01-01; container implemented;`),
		"m@2002-01-01": moduleText("m", `revision 2002-01-01; container imported;`),
	}}
	refs := []Ref{{Name: "m", Revision: "2002-01-01", ImportOnly: true}, {Name: "m", Revision: "2001-01-01"}}
	s, _ := load(t, newLibrary(t, t.TempDir()), refs, device.fetch, Manifest{})
	wantNodes(t, s, "implemented")
}

func TestPreviousManifestSparesFetching(t *testing.T) {
	cache := t.TempDir()
	_, first := load(t, newLibrary(t, cache), mainRefs("a", "b"), newDevice().fetch, Manifest{})
	reordered := mainRefs("b", "a")
	slices.Reverse(reordered)

	device := newDevice()
	if _, second := load(t, newLibrary(t, cache), reordered, device.fetch, first); !second.Equal(first) || device.asked != nil {
		t.Errorf("fetched %q, and made %+v of %+v", device.asked, second, first)
	}
	if _, other := load(t, newLibrary(t, cache), mainRefs("a"), device.fetch, first); other.Equal(first) || len(device.asked) != 4 {
		t.Errorf("for other refs, fetched only %q", device.asked)
	}
}

func TestDamagedCacheIsNoticedAndRepaired(t *testing.T) {
	cache := t.TempDir()
	_, m := load(t, newLibrary(t, cache), mainRefs(), newDevice().fetch, Manifest{})
	if err := os.WriteFile(filepath.Join(cache, m.Sources[0].SHA256), []byte(moduleText("lib", "")), 0o600); err != nil {
		t.Fatal(err)
	}
	if _, err := newLibrary(t, cache).Restore(m); err == nil || !strings.Contains(err.Error(), "damaged") {
		t.Errorf("Restore gives %v", err)
	}
	device := newDevice()
	load(t, newLibrary(t, cache), mainRefs(), device.fetch, m)
	if _, err := newLibrary(t, cache).Restore(m); err != nil || !slices.Equal(device.asked, []string{"lib"}) {
		t.Errorf("after fetching %q, Restore gives %v", device.asked, err)
	}
}

func TestCacheIsPrivate(t *testing.T) {
	cache := filepath.Join(t.TempDir(), "cache")
	_, m := load(t, newLibrary(t, cache), mainRefs(), newDevice().fetch, Manifest{})
	for name, want := range map[string]fs.FileMode{".": 0o700, m.Sources[0].SHA256: 0o600} {
		if info, err := os.Stat(filepath.Join(cache, name)); err != nil || info.Mode().Perm() != want {
			t.Errorf("%s: %v, %v", name, info, err)
		}
	}
}

func TestDirectoriesFillGapsAndRestoreNeedsOnlyTheCache(t *testing.T) {
	var utf16 strings.Builder
	for _, letter := range moduleText("wide", "\r\ncontainer wide;") {
		utf16.WriteString(string(letter) + "\x00")
	}
	dir := writeFiles(t, map[string]string{
		"both.yang":                moduleText("both", "container local;"),
		"mended.yang":              "\ufeff" + moduleText("mended", "container mended;"),
		"deep/er/misnamed.yang":    "\xff\xfe" + utf16.String(),
		"dated@2001-01-01.yang":    moduleText("dated", "revision 2001-01-01; container older;"),
		"dated@2002-01-01.yang":    moduleText("dated", "revision 2002-01-01; container newer;"),
		"near.yang":                moduleText("near", "revision 2003-01-01; container near;"),
		"unannounced.yang":         moduleText("unannounced", "container unannounced;"),
		"unparsed@2001-01-01.yang": "module unparsed {",
	})
	device := &fakeDevice{texts: map[string]string{
		"both": moduleText("both", "container served;"), "mended": "module mended {", "wrong": moduleText("other", ""),
	}}
	refs := []Ref{
		{Name: "both"}, {Name: "mended"}, {Namespace: "urn:wide"}, {Name: "dated", Revision: "2001-01-01"},
		{Name: "near", Revision: "2004-01-01"}, {Name: "nowhere"}, {Name: "unparsed"}, {Name: "wrong"},
	}
	cache := t.TempDir()
	loaded, m := load(t, newLibrary(t, cache, dir), refs, device.fetch, Manifest{})

	var stored Manifest
	encoded, err := json.Marshal(m)
	if err = errors.Join(err, json.Unmarshal(encoded, &stored)); err != nil || !stored.Equal(m) {
		t.Fatalf("%s does not survive JSON: %v", encoded, err)
	}
	restored, err := newLibrary(t, cache).Restore(stored)
	if err != nil {
		t.Fatal(err)
	}
	for _, s := range []*Schema{loaded, restored} {
		wantNodes(t, s, "served older mended near wide")
		wantProblems(t, s, "near: revision 2004-01-01 is missing", "nowhere: neither", "unparsed: line", "wrong: the text is that of other")
	}
}

func TestWithoutAnyModuleTheDirectoriesAreUsed(t *testing.T) {
	l := newLibrary(t, t.TempDir(), "testdata")
	s, _ := load(t, l, []Ref{{Namespace: "urn:some:capability"}}, nil, Manifest{})
	wantProblems(t, s)
	wantNodes(t, s, namesOf(descendants(exampleSchema(t).Root)))
}

func TestMissingDirectoryIsAnError(t *testing.T) {
	if _, err := NewLibrary(t.TempDir(), []string{"no-such-directory"}); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("got %v", err)
	}
}

func TestZeroManifestRestoresNothing(t *testing.T) {
	s, err := newLibrary(t, t.TempDir(), "testdata").Restore(Manifest{})
	if err != nil {
		t.Fatal(err)
	}
	wantNodes(t, s, "")
}

func TestFetchFailureAbortsLoad(t *testing.T) {
	lost := errors.New("connection lost")
	failing := func(context.Context, string, string) (string, error) { return "", lost }
	if _, _, err := newLibrary(t, t.TempDir()).Load(t.Context(), mainRefs(), failing, Manifest{}); !errors.Is(err, lost) {
		t.Errorf("got %v", err)
	}
}

func TestDevicesShareASchemaAndDoNotWaitForEachOther(t *testing.T) {
	l := newLibrary(t, t.TempDir())
	schemas := make([]*Schema, 8)
	loadInto := func(i int, fetch Fetch) {
		var err error
		if schemas[i], _, err = l.Load(t.Context(), mainRefs("a"), fetch, Manifest{}); err != nil {
			t.Error(err)
		}
	}
	var slow, others sync.WaitGroup
	stuck, release := make(chan struct{}), make(chan struct{})
	announceStuck := sync.OnceFunc(func() { close(stuck) })
	slow.Go(func() {
		loadInto(0, func(ctx context.Context, name, revision string) (string, error) {
			announceStuck()
			<-release
			return newDevice().fetch(ctx, name, revision)
		})
	})
	<-stuck
	for i := 1; i < len(schemas); i++ {
		others.Go(func() { loadInto(i, newDevice().fetch) })
	}
	others.Wait()
	close(release)
	slow.Wait()
	if distinct := len(slices.Compact(slices.Clone(schemas))); distinct != 1 {
		t.Errorf("there are %d schemas", distinct)
	}

	patched := newDevice()
	patched.texts["lib"] += "// patched"
	if s, _ := load(t, l, mainRefs("a"), patched.fetch, Manifest{}); s == schemas[0] {
		t.Error("a device with another text shares the schema")
	}
}

func TestUnusedSchemaIsReleased(t *testing.T) {
	l := newLibrary(t, t.TempDir())
	s, m := load(t, l, mainRefs(), newDevice().fetch, Manifest{})
	released := weak.Make(s)
	runtime.GC()
	if released.Value() != nil {
		t.Error("the library keeps the schema alive")
	}
	again, err := l.Restore(m)
	if err != nil {
		t.Fatal(err)
	}
	wantNodes(t, again, "always borrowed without-a from-part")
}
