package shadow

import (
	"errors"
	"fmt"
	"io"

	"go.etcd.io/bbolt"

	"ncgw/internal/storefile"
)

// CopyStore writes the store as of one moment. A write that needs a larger file
// waits for it, so out should be a local file and not a peer.
func (s *Shadow) CopyStore(out io.Writer) error { return copyStore(s.store.db, out) }

// CopyFile is CopyStore for the file of a shadow that is not open.
func CopyFile(path string, out io.Writer) error {
	db, err := openFile(path, storefile.OpenToRead)
	if err != nil {
		return err
	}
	return errors.Join(copyStore(db, out), db.Close())
}

func copyStore(db *storefile.File, out io.Writer) error {
	return db.View(func(tx *bbolt.Tx) error {
		_, err := tx.WriteTo(out)
		return err
	})
}

// PrepareCopy makes a copy of a store fit to take its place, or says why it is not.
func PrepareCopy(path string) error {
	db, err := openChecked(path)
	if err != nil {
		return err
	}
	if err := db.Close(); err != nil {
		return err
	}
	copied, err := openStore(path, nil)
	if err != nil {
		return err
	}
	// A write that was under way would be taken for the cause of all that has changed since.
	if err := errors.Join(copied.update(copied.remove(intentKey), copied.remove(stagingKey)), copied.disown(), copied.db.Close()); err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	return nil
}
