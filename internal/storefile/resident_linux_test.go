package storefile

import (
	"bytes"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"testing"

	"go.etcd.io/bbolt"

	"ncgw/test/lab"
)

func TestPagesLeaveTheProcessAndComeBack(t *testing.T) {
	t.Parallel()
	path, value := filepath.Join(t.TempDir(), "resident.db"), bytes.Repeat([]byte("x"), 1<<20)
	f, err := Open(path)
	must(t, err)
	defer f.Close()
	must(t, f.Update(func(tx *bbolt.Tx) error {
		bucket, _ := tx.CreateBucket([]byte("b"))
		return bucket.Put([]byte("k"), value)
	}))
	residentKiB := func() int {
		maps, _ := os.ReadFile("/proc/self/smaps")
		size, err := strconv.Atoi(string(regexp.MustCompile(`(?s)resident\.db\n.*?\nRss: +(\d+)`).FindSubmatch(maps)[1]))
		must(t, err)
		return size
	}
	read := func(tx *bbolt.Tx) error {
		if !bytes.Equal(tx.Bucket([]byte("b")).Get([]byte("k")), value) {
			t.Error("the value has changed")
		}
		return nil
	}
	must(t, f.View(read))
	lab.Eventually(t, "the pages to go", func() bool { return residentKiB() < 256 })
	must(t, f.View(read))
}
