package replica

import (
	"errors"
	"path/filepath"
	"testing"

	"go.etcd.io/bbolt"

	"ncgw/internal/layout"
	"ncgw/internal/storefile"
)

func TestJudge(t *testing.T) {
	// A letter is a record, and names its epoch.
	parse := func(records string) lineage {
		l := lineage{map[uint64]string{}, uint64(len(records))}
		for i := range len(records) {
			if i == 0 || records[i] != records[i-1] {
				l.epochs[uint64(i+1)] = records[i : i+1]
			}
		}
		return l
	}
	for _, c := range []struct {
		local, remote  string
		single, copied verdict
	}{
		{"", "", localIsOutdated, localIsOutdated},
		{"a", "", localIsAhead, localIsAhead},
		{"a", "x", localIsAhead, localIsOutdated},
		{"a", "xx", localIsOutdated, localIsOutdated},
		{"aa", "x", localIsAhead, localIsAhead},
		{"aab", "aab", localIsAhead, localIsOutdated},
		{"aab", "aa", localIsAhead, localIsAhead},
		{"aab", "aabc", localIsOutdated, localIsOutdated},
		{"aaa", "aab", diverged, diverged},
		{"aaa", "aabb", diverged, diverged},
		{"aabb", "aaa", diverged, diverged},
		{"aa", "xx", diverged, diverged},
	} {
		local, remote := parse(c.local), parse(c.remote)
		if single, copied := judge(localFile{local, ""}, remote), judge(localFile{local, "a version"}, remote); single != c.single || copied != c.copied {
			t.Errorf("%+v: got %v and %v", c, single, copied)
		}
	}
}

func TestAFileThatWentOnIsNoCopyOfItsMark(t *testing.T) {
	path, marked := filepath.Join(t.TempDir(), "r1.db"), version{"generation", "nonce", 1}
	for head, want := range []string{marked.String(), ""} {
		db, err := storefile.Open(path)
		if err != nil {
			t.Fatal(err)
		}
		err = errors.Join(db.Update(func(tx *bbolt.Tx) error {
			return errors.Join(mark(tx, marked), putEntry(tx, entryName(layout.Headers, number(uint64(head+1))), []byte("header")))
		}), db.Close())
		if local, failure := inspect(path); err != nil || failure != nil || local.version != want {
			t.Errorf("with %d records: %q, %v, %v", head+1, local.version, err, failure)
		}
	}
}
