package storefile

import (
	"bytes"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"go.etcd.io/bbolt"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// soundFile has branches, overflow pages, free pages, and buckets nested and inline.
func soundFile(t *testing.T, options bbolt.Options) []byte {
	path := filepath.Join(t.TempDir(), "sound.db")
	options.NoSync = true
	db, err := bbolt.Open(path, 0o600, &options)
	must(t, err)
	var size int64
	for round := range 3 {
		must(t, db.Update(func(tx *bbolt.Tx) error {
			outer, _ := tx.CreateBucketIfNotExists([]byte("outer"))
			inline, _ := outer.CreateBucketIfNotExists([]byte("inline"))
			err := errors.Join(inline.Put([]byte("key"), nil), outer.Put([]byte("large"), make([]byte, 9000)))
			for i := range 150 {
				err = errors.Join(err, outer.Put(fmt.Appendf(nil, "%d-%d", i, round), make([]byte, 20)))
			}
			return err
		}))
	}
	must(t, db.View(func(tx *bbolt.Tx) error { size = tx.Size(); return nil }))
	must(t, db.Close())
	content, err := os.ReadFile(path)
	must(t, err)
	return content[:size]
}

func rewriteAll(tx *bbolt.Tx) error {
	return tx.ForEach(func(_ []byte, bucket *bbolt.Bucket) error {
		var keys [][]byte
		err := bucket.ForEach(func(key, value []byte) error {
			if value != nil {
				keys = append(keys, bytes.Clone(key))
			}
			return nil
		})
		for _, key := range keys {
			err = errors.Join(err, bucket.Put(key, []byte("new")))
		}
		return err
	})
}

// bbolt's own check is the judge of what ours lets through.
func TestAFileIsCalledDamagedOrIsSafeToUse(t *testing.T) {
	r, path, found := rand.New(rand.NewPCG(1, 2)), filepath.Join(t.TempDir(), "store.db"), 0
	for _, options := range []bbolt.Options{{NoFreelistSync: true, PageSize: 4096}, {PageSize: 1024}} {
		sound := soundFile(t, options)
		for trial := range 150 {
			content := bytes.Clone(sound)
			for range min(trial, 3) {
				page, offset := r.IntN(len(content)/options.PageSize), r.IntN(16<<r.IntN(6))
				if page < 2 {
					offset += headerSize // only the check reads that of a meta page
				}
				content[page*options.PageSize+offset] ^= 1 << r.IntN(8)
			}
			must(t, os.WriteFile(path, content, 0o600))
			f, err := Open(path)
			if errors.Is(err, ErrDamaged) && trial > 0 {
				found++
				continue
			}
			must(t, err)
			f.db.NoSync = true
			must(t, f.View(func(tx *bbolt.Tx) (err error) {
				for fault := range tx.Check() {
					// A page that nothing uses is only wasted.
					if !strings.Contains(fault.Error(), "unreachable unfreed") {
						err = fault
					}
				}
				return err
			}))
			must(t, errors.Join(f.Update(rewriteAll), f.Close(), CheckPages(path)))
		}
	}
	if found < 50 {
		t.Errorf("only %d files were called damaged", found)
	}
}

func TestOurOwnPanicIsNotBlamedOnTheFile(t *testing.T) {
	f, err := Open(filepath.Join(t.TempDir(), "store.db"))
	must(t, err)
	defer func() {
		if text := fmt.Sprint(recover()); !strings.Contains(text, "a bug") {
			t.Errorf("the panic has become %q", text)
		}
		must(t, errors.Join(f.Update(rewriteAll), f.Close()))
	}()
	_ = f.Update(func(*bbolt.Tx) error { panic("a bug") })
}

func TestASoundFileIsNeverCalledDamaged(t *testing.T) {
	f, err := Open(filepath.Join(t.TempDir(), "store.db"))
	must(t, err)
	f.db.NoSync = true
	r := rand.New(rand.NewPCG(3, 4))
	for range 300 {
		must(t, f.Update(func(tx *bbolt.Tx) error {
			bucket, err := tx.CreateBucketIfNotExists([]byte{byte(r.IntN(2))})
			bucket.FillPercent = 0.5 + r.Float64()/2
			first, deletes := r.IntN(1000), r.IntN(2) == 0
			for i := range r.IntN(400) {
				if key := fmt.Appendf(nil, "%0200d", first+i); deletes {
					err = errors.Join(err, bucket.Delete(key))
				} else {
					err = errors.Join(err, bucket.Put(key, make([]byte, r.IntN(4<<r.IntN(12)))))
				}
			}
			return err
		}))
		must(t, checkPages(f.file))
	}
	must(t, f.Close())
}
