package shadow

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strconv"

	"github.com/fxamacker/cbor/v2"
	"go.etcd.io/bbolt"

	"ncgw/internal/datadir"
	"ncgw/internal/layout"
	"ncgw/internal/schema"
	"ncgw/internal/storefile"
	"ncgw/internal/tree"
	"ncgw/txidlog"
)

// formatVersion covers the whole file: these buckets, the tree's records and the log.
const formatVersion = 2

var metaBucket, treeBucket = layout.Meta, layout.Tree

// Keys of metaBucket. The format is decimal text, and the others are CBOR.
const (
	formatKey   = "format"
	identityKey = layout.IdentityKey
	intentKey   = "intent"
	stagingKey  = "staging"
	trialKey    = "distrust-until"
	notePrefix  = "note/"
)

type storedIdentity struct {
	Capabilities []string        `cbor:"1,keyasint"`
	Manifest     schema.Manifest `cbor:"2,keyasint"`
}

var decoding, _ = cbor.DecOptions{UTF8: cbor.UTF8DecodeInvalid}.DecMode()

type store struct {
	db   *storefile.File
	path string
}

// size is 0 if the file cannot be found.
func (s *store) size() int64 {
	info, err := os.Stat(s.path)
	if err != nil {
		return 0
	}
	return info.Size()
}

func openFile(path string, open func(string) (*storefile.File, error)) (*storefile.File, error) {
	db, err := open(path)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	if err := db.View(checkFormat); err != nil {
		return nil, errors.Join(fmt.Errorf("%s: %w", path, err), db.Close())
	}
	return db, nil
}

func checkFormat(tx *bbolt.Tx) error {
	if name, _ := tx.Cursor().First(); name == nil {
		return nil
	}
	var version int
	if meta := tx.Bucket(metaBucket); meta != nil {
		version, _ = strconv.Atoi(string(meta.Get([]byte(formatKey))))
	}
	switch {
	case version < 1:
		return fmt.Errorf("%w, or is not an ncgw store", storefile.ErrDamaged)
	case version > formatVersion:
		return fmt.Errorf("the store has format %d, and this ncgw reads up to format %d; run a newer ncgw", version, formatVersion)
	}
	return nil
}

// openStore takes a nil mirror for none.
func openStore(path string, mirror storefile.Mirror) (*store, error) {
	db, err := openFile(path, storefile.Open)
	if err != nil {
		return nil, err
	}
	db.MirrorTo(mirror)
	s := &store{db, path}
	// Only a new store is written to, so that the others open on a full disk.
	isNew := false
	err = db.View(func(tx *bbolt.Tx) error {
		isNew = tx.Bucket(metaBucket) == nil
		return nil
	})
	if err == nil && isNew {
		err = errors.Join(db.Update(s.writeFormat), datadir.Sync(filepath.Dir(path)))
	}
	if err != nil {
		return nil, errors.Join(fmt.Errorf("%s: %w", path, err), db.Close())
	}
	return s, nil
}

func (s *store) writeFormat(tx *bbolt.Tx) error {
	if _, err := tx.CreateBucketIfNotExists(metaBucket); err != nil {
		return err
	}
	return s.putMeta(tx, formatKey, []byte(strconv.Itoa(formatVersion)))
}

func (s *store) putMeta(tx *bbolt.Tx, key string, value []byte) error {
	s.db.Touch(storefile.Touch{Bucket: metaBucket, Key: []byte(key)})
	return tx.Bucket(metaBucket).Put([]byte(key), value)
}

// ReadLog lends out the change log in the file of a shadow that is not open.
func ReadLog(path, name string, read func(*txidlog.Log) error) error {
	db, err := openFile(path, storefile.OpenToRead)
	if err != nil {
		return err
	}
	defer db.Close()
	log, err := txidlog.OpenIn(db, name)
	if err != nil {
		return err
	}
	return read(log)
}

// A step is a part of one store transaction.
type step func(*bbolt.Tx) error

func (s *store) update(steps ...step) error {
	return s.db.Update(func(tx *bbolt.Tx) error {
		for _, step := range steps {
			if err := step(tx); err != nil {
				return err
			}
		}
		return nil
	})
}

type metaValue interface {
	storedIdentity | *intent | *staging | int64 | []byte
}

func set[T metaValue](s *store, key string, value T) step {
	return func(tx *bbolt.Tx) error {
		encoded, err := cbor.Marshal(value)
		if err != nil {
			return err
		}
		return s.putMeta(tx, key, encoded)
	}
}

func (s *store) remove(key string) step {
	return func(tx *bbolt.Tx) error {
		meta := tx.Bucket(metaBucket)
		if meta.Get([]byte(key)) != nil {
			s.db.Touch(storefile.Touch{Bucket: metaBucket, Key: []byte(key)})
		}
		return meta.Delete([]byte(key))
	}
}

// get leaves the value alone if the key is absent.
func get[T metaValue](s *store, key string, value *T) error {
	return s.db.View(func(tx *bbolt.Tx) error {
		if encoded := tx.Bucket(metaBucket).Get([]byte(key)); encoded != nil {
			if err := decoding.Unmarshal(encoded, value); err != nil {
				return fmt.Errorf("%w in its %s: %w", storefile.ErrDamaged, key, err)
			}
		}
		return nil
	})
}

// writeTree stores what differs from before, or everything anew if that is absent.
func writeTree(before, after tree.Node) step {
	return func(tx *bbolt.Tx) error {
		if !before.Exists() && tx.Bucket(treeBucket) != nil {
			if err := tx.DeleteBucket(treeBucket); err != nil {
				return err
			}
		}
		bucket, err := tx.CreateBucketIfNotExists(treeBucket)
		if err != nil {
			return err
		}
		bucket.FillPercent = 0.9
		return tree.WriteRecords(recordBucket{bucket}, before, after)
	}
}

func writeWholeTree(root tree.Node) step { return writeTree(tree.Node{}, root) }

type recordBucket struct{ *bbolt.Bucket }

func (b recordBucket) DeletePrefix(prefix []byte) error {
	// Deleting through a cursor can skip keys, so they are gathered first.
	var keys [][]byte
	cursor := b.Cursor()
	for key, _ := cursor.Seek(prefix); bytes.HasPrefix(key, prefix); key, _ = cursor.Next() {
		keys = append(keys, bytes.Clone(key))
	}
	for _, key := range keys {
		if err := b.Delete(key); err != nil {
			return err
		}
	}
	return nil
}

func (s *store) readTree(root *schema.Node) (loaded tree.Node, inPlace bool, err error) {
	err = s.db.View(func(tx *bbolt.Tx) error {
		bucket := tx.Bucket(treeBucket)
		if bucket == nil {
			return tree.ErrDamaged
		}
		loaded, inPlace, err = tree.ReadRecords(func() tree.RecordCursor { return bucket.Cursor() }, root)
		return err
	})
	return loaded, inPlace, err
}
