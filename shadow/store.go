package shadow

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"time"

	"github.com/fxamacker/cbor/v2"
	"go.etcd.io/bbolt"
	bolterrors "go.etcd.io/bbolt/errors"

	"ncgw/internal/schema"
	"ncgw/internal/tree"
	"ncgw/txidlog"
)

// formatVersion covers the whole file: these buckets, the tree's records and the log.
const formatVersion = 1

var (
	metaBucket = []byte("meta")
	treeBucket = []byte("tree")
)

// Keys of metaBucket. The format is decimal text, and the others are CBOR.
const (
	formatKey   = "format"
	identityKey = "identity"
	intentKey   = "intent"
	trialKey    = "distrust-until"
	notePrefix  = "note/"
)

type storedIdentity struct {
	Capabilities []string        `cbor:"1,keyasint"`
	Manifest     schema.Manifest `cbor:"2,keyasint"`
}

var decoding, _ = cbor.DecOptions{UTF8: cbor.UTF8DecodeInvalid}.DecMode()

type store struct {
	db   *bbolt.DB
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

func openFile(path string, options bbolt.Options) (db *bbolt.DB, err error) {
	// That is how bbolt reports pages that contradict each other.
	defer func() {
		if damage := recover(); damage != nil {
			db, err = nil, fmt.Errorf("%s is damaged (%v); restore it from a backup, or remove it to start a new log", path, damage)
		}
	}()
	options.Timeout = time.Second
	db, err = bbolt.Open(path, 0o600, &options)
	if errors.Is(err, bolterrors.ErrTimeout) {
		return nil, fmt.Errorf("%s is in use by another process", path)
	}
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
		return errors.New("this is not an ncgw store")
	case version > formatVersion:
		return fmt.Errorf("the store has format %d, and this ncgw reads up to format %d; run a newer ncgw", version, formatVersion)
	}
	return nil
}

func openStore(path string) (*store, error) {
	// The free list is rebuilt on opening, since writing it would make each
	// commit cost as much as the file is fragmented.
	db, err := openFile(path, bbolt.Options{InitialMmapSize: 16 << 20, NoFreelistSync: true, FreelistType: bbolt.FreelistMapType})
	if err != nil {
		return nil, err
	}
	db.AllocSize = 1 << 20 // a fleet of small files should stay small
	err = db.Update(func(tx *bbolt.Tx) error {
		meta, err := tx.CreateBucketIfNotExists(metaBucket)
		if err != nil {
			return err
		}
		return meta.Put([]byte(formatKey), []byte(strconv.Itoa(formatVersion)))
	})
	if err == nil {
		err = syncDirectory(filepath.Dir(path))
	}
	if err != nil {
		return nil, errors.Join(fmt.Errorf("%s: %w", path, err), db.Close())
	}
	return &store{db, path}, nil
}

func syncDirectory(path string) error {
	directory, err := os.Open(path)
	if err != nil {
		return err
	}
	return errors.Join(directory.Sync(), directory.Close())
}

// ReadLog lends out the change log in the file of a shadow that is not open.
func ReadLog(path, name string, read func(*txidlog.Log) error) error {
	db, err := openFile(path, bbolt.Options{ReadOnly: true})
	if err != nil {
		return err
	}
	defer db.Close()
	log, err := txidlog.Open(db, name)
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
	storedIdentity | *intent | int64 | []byte
}

func set[T metaValue](key string, value T) step {
	return func(tx *bbolt.Tx) error {
		encoded, err := cbor.Marshal(value)
		if err != nil {
			return err
		}
		return tx.Bucket(metaBucket).Put([]byte(key), encoded)
	}
}

func remove(key string) step {
	return func(tx *bbolt.Tx) error { return tx.Bucket(metaBucket).Delete([]byte(key)) }
}

// get leaves the value alone if the key is absent.
func get[T metaValue](s *store, key string, value *T) error {
	return s.db.View(func(tx *bbolt.Tx) error {
		if encoded := tx.Bucket(metaBucket).Get([]byte(key)); encoded != nil {
			if err := decoding.Unmarshal(encoded, value); err != nil {
				return fmt.Errorf("the stored %s is damaged: %w", key, err)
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
