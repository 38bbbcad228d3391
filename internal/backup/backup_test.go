package backup

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"context"
	"crypto/sha256"
	"errors"
	"io"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"go.etcd.io/bbolt"

	"ncgw/internal/datadir"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func quiet(string, int, int) {}

func storeOfFormat(t *testing.T, version string) string {
	path := filepath.Join(t.TempDir(), "store")
	db, err := bbolt.Open(path, 0o600, &bbolt.Options{NoSync: true})
	must(t, err)
	must(t, errors.Join(db.Update(func(tx *bbolt.Tx) error {
		meta, _ := tx.CreateBucket([]byte("meta"))
		return errors.Join(meta.Put([]byte("format"), []byte(version)), meta.Put([]byte("intent"), []byte{0xa0}))
	}), db.Close()))
	content, err := os.ReadFile(path)
	must(t, err)
	return string(content)
}

type entry struct {
	name, content string
	link          bool
}

// summed adds the checksums to some entries.
func summed(entries ...entry) []entry {
	sums := entry{name: sumsName}
	for _, e := range entries {
		sum := sha256.Sum256([]byte(e.content))
		sums.content += sumLine(sum[:], e.name)
	}
	return append(entries, sums)
}

func archiveOf(entries []entry) []byte {
	var out bytes.Buffer
	zipped := gzip.NewWriter(&out)
	archive := tar.NewWriter(zipped)
	for _, e := range entries {
		head := &tar.Header{Name: e.name, Size: int64(len(e.content))}
		if e.link {
			head.Typeflag, head.Linkname = tar.TypeSymlink, ".."
		}
		_ = archive.WriteHeader(head)
		_, _ = io.WriteString(archive, e.content)
	}
	_ = errors.Join(archive.Close(), zipped.Close())
	return out.Bytes()
}

// inUse returns a data directory, alone in its parent.
func inUse(t *testing.T) datadir.Dir {
	dir := datadir.Dir(filepath.Join(t.TempDir(), "data"))
	claim, err := dir.Claim()
	must(t, err)
	must(t, claim.Close())
	for _, path := range []string{dir.Store("r1"), dir.Store("r2"), dir.CursorKey(), filepath.Join(string(dir), "notes")} {
		must(t, os.WriteFile(path, []byte("old"), 0o600))
	}
	return dir
}

func filesIn(t *testing.T, root string) map[string]string {
	files := map[string]string{}
	must(t, fs.WalkDir(os.DirFS(root), ".", func(name string, _ fs.DirEntry, err error) error {
		content, _ := os.ReadFile(filepath.Join(root, name))
		files[name] = string(content)
		return err
	}))
	return files
}

func restore(t *testing.T, dir datadir.Dir, archive []byte, device string) (Summary, error) {
	file := filepath.Join(t.TempDir(), "archive")
	must(t, os.WriteFile(file, archive, 0o600))
	return Restore(t.Context(), dir, file, device, quiet)
}

var formatOne = entry{name: headerName, content: `{"format":1}`}

func TestABadArchiveChangesNothing(t *testing.T) {
	store, key := entry{name: "devices/r1.db", content: storeOfFormat(t, "1")}, entry{name: "cursor.key", content: "new"}
	good := summed(formatOne, store, key)
	with := func(e entry) []byte { return archiveOf(summed(formatOne, store, e)) }
	whole, flipped := archiveOf(good), archiveOf(good)
	flipped[len(flipped)-6] ^= 1
	dir := inUse(t)
	before := filesIn(t, filepath.Dir(string(dir)))
	for i, c := range []struct {
		archive []byte
		want    string
	}{
		{nil, "not an archive that ncgw backup wrote"},
		{archiveOf(good[1:]), "not an archive that ncgw backup wrote"},
		{archiveOf(summed(entry{name: headerName, content: `{"format":2}`})), "has format 2"},
		{whole[:len(whole)/2], "unexpected EOF"},
		{whole[:len(whole)-1], "cut off"},
		{flipped, "damaged"},
		{archiveOf(good[:3]), "cut off"},
		{archiveOf([]entry{formatOne, store, good[3]}), "do not match their checksums"},
		{archiveOf(append(slices.Clone(good), entry{name: "tls.key"})), "no checksum"},
		{with(store), "file exists"},
		{with(entry{name: "../../cursor.key"}), "no place in data-dir"},
		{with(entry{name: "devices/../../r1.db"}), "no place in data-dir"},
		{with(entry{name: filepath.Join(filepath.Dir(string(dir)), "cursor.key")}), "no place in data-dir"},
		{with(entry{name: "lock"}), "no place in data-dir"},
		{with(entry{name: "cursor.key", link: true}), "not a regular file"},
		{with(entry{name: "devices/r2.db", content: storeOfFormat(t, "99")}), "run a newer ncgw"},
		{with(entry{name: "devices/r2.db", content: strings.Repeat("junk", 5000)}), "invalid database"},
		{with(entry{name: "devices/r2.db", content: store.content[:3*os.Getpagesize()]}), "device r2"},
		{with(entry{name: "devices/r2.db"}), "device r2"},
	} {
		if _, err := restore(t, dir, c.archive, ""); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("archive %d: want %q, got %v", i, c.want, err)
		}
		if after := filesIn(t, filepath.Dir(string(dir))); !maps.Equal(before, after) {
			t.Fatalf("archive %d leaves %v", i, slices.Sorted(maps.Keys(after)))
		}
	}
}

func TestARestoreSetsAsideWhatItReplaces(t *testing.T) {
	archive := archiveOf(summed(formatOne, entry{name: "devices/r1.db", content: storeOfFormat(t, "1")}, entry{name: "cursor.key", content: "new"}))
	for device, want := range map[string]struct{ key, r2, asideKey, asideR2 string }{"": {"new", "", "old", "old"}, "r1": {"old", "old", "", ""}} {
		dir := inUse(t)
		summary, err := restore(t, dir, archive, device)
		must(t, err)
		now, aside := filesIn(t, string(dir)), filesIn(t, summary.SetAside)
		if now["notes"] != "old" || aside["devices/r1.db"] != "old" || now["cursor.key"] != want.key || now["devices/r2.db"] != want.r2 ||
			aside["cursor.key"] != want.asideKey || aside["devices/r2.db"] != want.asideR2 {
			t.Errorf("device %q: there are %v", device, slices.Sorted(maps.Keys(now)))
		}
		db, err := bbolt.Open(dir.Store("r1"), 0o600, nil)
		must(t, err)
		must(t, errors.Join(db.View(func(tx *bbolt.Tx) error {
			if tx.Bucket([]byte("meta")).Get([]byte("intent")) != nil {
				t.Error("the write that was under way is still open")
			}
			return nil
		}), db.Close()))
	}

	dir := inUse(t)
	must(t, os.WriteFile(dir.RestoreMark(), nil, 0o600))
	if _, err := dir.Claim(); err == nil || !strings.Contains(err.Error(), "interrupted") {
		t.Errorf("after half a restore a gateway gets %v", err)
	}
	_, err := restore(t, dir, archive, "")
	must(t, err)
	claim, err := dir.Claim()
	must(t, err)
	must(t, claim.Close())
}

func TestARestoreKeepsTheHostKeysThatArePinned(t *testing.T) {
	pin := func(device string) entry {
		return entry{name: "devices/" + device + ".known_hosts", content: "backed up"}
	}
	dir := inUse(t)
	must(t, errors.Join(os.WriteFile(dir.PinnedKey("replaced"), []byte("now"), 0o600), os.WriteFile(dir.PinnedKey("added"), []byte("now"), 0o600)))
	_, err := restore(t, dir, archiveOf(summed(formatOne, pin("replaced"), pin("lost"))), "")
	must(t, err)
	files := filesIn(t, string(dir))
	for device, want := range map[string]string{"replaced": "now", "added": "now", "lost": "backed up"} {
		if got := files[pin(device).name]; got != want {
			t.Errorf("the pin of %s is %q, want %q", device, got, want)
		}
	}
}

func TestAFailedBackupLeavesTheEarlierOne(t *testing.T) {
	dir, folder := inUse(t), t.TempDir()
	write := func(size int64) error {
		_, err := Write(t.Context(), dir, filepath.Join(folder, "backup"), []string{"r1"}, func(context.Context, datadir.Dir, string) (io.ReadCloser, int64, error) {
			return io.NopCloser(strings.NewReader("store")), size, nil
		}, quiet)
		return err
	}
	must(t, write(5))
	before := filesIn(t, folder)
	if err := write(6); err == nil || !maps.Equal(before, filesIn(t, folder)) || before["backup"] == "" {
		t.Errorf("a store that breaks off gives %v", err)
	}
}
