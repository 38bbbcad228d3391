package replica

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"

	"go.etcd.io/bbolt"
	"go.etcd.io/etcd/api/v3/mvccpb"

	"ncgw/internal/datadir"
	"ncgw/internal/storefile"
)

// downloadBatch is about how many bytes one local transaction takes.
const downloadBatch = 16 << 20

// copyDown follows reconcile, and fetches all that a device needs and the node lacks. It returns the pinned key.
func (s *Store) copyDown(ctx context.Context, device string, current version) (pinned []byte, err error) {
	if pinned, err = s.FetchFiles(ctx, device); err != nil || current == (version{}) {
		return pinned, err
	}
	if _, err = os.Lstat(s.Dir.Store(device)); errors.Is(err, fs.ErrNotExist) {
		err = s.download(ctx, device, current)
	}
	return pinned, err
}

// download gives the file its name only when it is whole.
func (s *Store) download(ctx context.Context, device string, current version) error {
	path := s.Dir.Store(device)
	partial := path + ".partial"
	if err := os.RemoveAll(partial); err != nil {
		return err
	}
	defer os.Remove(partial)
	db, err := storefile.Open(partial)
	if err != nil {
		return err
	}
	err = s.shelfOf(device, current.generation).empty(ctx, db)
	if err == nil {
		err = db.Update(func(tx *bbolt.Tx) error {
			if headIn(tx) != current.head {
				return errors.New("the last record is missing in etcd")
			}
			return mark(tx, current)
		})
	}
	// The pages were read at several times, which is sound only if nothing was written meanwhile.
	if after, failure := s.readVersion(ctx, device); failure != nil {
		err = failure
	} else if after != current {
		err = errOvertaken
	}
	if err := errors.Join(err, db.Close()); err != nil {
		return err
	}
	if err := s.Complete(ctx, partial); err != nil {
		return err
	}
	if err := os.Rename(partial, path); err != nil {
		return err
	}
	return datadir.Sync(filepath.Dir(path))
}

// empty copies all that is on a shelf into a file.
func (s shelf) empty(ctx context.Context, db *storefile.File) error {
	return s.Etcd.Scan(ctx, s.entryKey(""), func(page []*mvccpb.KeyValue) (err error) {
		for len(page) > 0 && err == nil {
			err = db.Update(func(tx *bbolt.Tx) error {
				for size := 0; len(page) > 0 && size < downloadBatch; page = page[1:] {
					name := s.nameOf(page[0])
					value, err := s.valueOf(ctx, name, page[0].Value)
					if err == nil {
						err = putEntry(tx, name, value)
					}
					if size += len(value); err != nil {
						return err
					}
				}
				return nil
			})
		}
		return err
	})
}

func putEntry(tx *bbolt.Tx, name string, value []byte) error {
	bucketName, key, err := splitName(name)
	if err != nil {
		return err
	}
	bucket, err := tx.CreateBucketIfNotExists(bucketName)
	if err != nil {
		return err
	}
	if len(key) == 0 {
		return bucket.SetSequence(numberIn(value))
	}
	bucket.FillPercent = 1 // they come in order
	return bucket.Put(key, value)
}
