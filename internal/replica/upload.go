package replica

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"

	"go.etcd.io/bbolt"
	clientv3 "go.etcd.io/etcd/client/v3"

	"ncgw/internal/etcd"
	"ncgw/internal/layout"
	"ncgw/internal/storefile"
)

// entryOverhead is about what etcd adds to each value, with its key.
const entryOverhead = 256

// upload puts the local file in the place of a version. It counts only with its last transaction, which
// has the device's owner, if that is another node, open the store again.
func (s *Store) upload(ctx context.Context, device string, replaced version, owned bool) (next version, err error) {
	path := s.Dir.Store(device)
	// The log may need some that this node has lost.
	if err := s.fetchModules(ctx); err != nil {
		return next, err
	}
	if err := s.Complete(ctx, path); err != nil {
		return next, err
	}
	db, err := storefile.Open(path)
	if err != nil {
		return next, err
	}
	defer func() { err = errors.Join(err, db.Close()) }()
	next = version{generation: randomID(), nonce: randomID()}
	var size int64
	err = db.View(func(tx *bbolt.Tx) error {
		next.head = headIn(tx)
		return eachOriginal(tx, func(_ string, value []byte) error {
			size += int64(len(value)) + entryOverhead
			return nil
		})
	})
	if err == nil {
		err = s.admit(ctx, size)
	}
	if err == nil {
		err = s.shareModules(ctx)
	}
	if err != nil {
		return next, err
	}

	turn, err := s.takeTurn(ctx, device, replaced, next.generation)
	if err != nil {
		return next, err
	}
	if err := db.View(func(tx *bbolt.Tx) error { return s.shelfOf(device, next.generation).fill(ctx, tx, turn) }); err != nil {
		return next, err
	}
	last := append(s.dropGenerationsBut(device, next.generation), clientv3.OpDelete(s.turnKey(device)))
	if pinned, err := os.ReadFile(s.Dir.PinnedKey(device)); len(pinned) > 0 {
		last = append(last, s.putPinned(device, pinned))
	} else if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return next, err
	}
	if key := s.Etcd.OwnerKey(device); !owned {
		touch := clientv3.OpPut(key, "", clientv3.WithIgnoreValue(), clientv3.WithIgnoreLease())
		last = append(last, clientv3.OpTxn([]clientv3.Cmp{clientv3.Compare(clientv3.CreateRevision(key), ">", 0)}, []clientv3.Op{touch}, nil))
	}
	if err := s.advance(ctx, device, replaced, next, turn, last); err != nil {
		return next, err
	}
	s.Logger.Info("brought the local history into the cluster", "device", device, "bytes", size)
	return next, db.Update(func(tx *bbolt.Tx) error { return mark(tx, next) })
}

func (s *Store) turnKey(device string) string { return s.deviceKey(device, "upload") }

// takeTurn shuts out an upload that began earlier, whose leavings go. The condition
// that it returns holds if it has succeeded, and until another does the same.
func (s *Store) takeTurn(ctx context.Context, device string, replaced version, generation string) (turn clientv3.Cmp, err error) {
	key := s.turnKey(device)
	earlier, err := s.Etcd.Value(ctx, key)
	if err != nil {
		return turn, err
	}
	// Without this, an attempt that etcd carries out late would delete a part of the upload.
	once := etcd.Absent(key)
	if earlier != nil {
		once = clientv3.Compare(clientv3.Value(key), "=", string(earlier))
	}
	begin := append(s.dropGenerationsBut(device, replaced.generation), clientv3.OpPut(key, generation))
	_, err = s.Etcd.Transact(ctx, []clientv3.Cmp{s.isAt(device, replaced), once}, begin)
	return clientv3.Compare(clientv3.Value(key), "=", generation), err
}

func (s *Store) dropGenerationsBut(device, generation string) []clientv3.Op {
	all := s.deviceKey(device, "store")
	return []clientv3.Op{deleteRange(all+"/", all+"/"+generation+"/"), deleteRange(all+"/"+generation+"0", all+"0")}
}

func eachOriginal(tx *bbolt.Tx, visit func(name string, value []byte) error) error {
	for _, name := range layout.Original {
		bucket := tx.Bucket(name)
		if bucket == nil {
			continue
		}
		if bucket.Sequence() != 0 {
			if err := visit(entryName(name, nil), number(bucket.Sequence())); err != nil {
				return err
			}
		}
		err := bucket.ForEach(func(key, value []byte) error {
			if bytes.Equal(name, layout.Meta) && string(key) == layout.VersionKey {
				return nil
			}
			return visit(entryName(name, key), value)
		})
		if err != nil {
			return fmt.Errorf("copying its %s: %w", name, err)
		}
	}
	return nil
}

// fill puts a file on a shelf that is empty.
func (s shelf) fill(ctx context.Context, tx *bbolt.Tx, turn clientv3.Cmp) error {
	var waiting []change
	conditions := []clientv3.Cmp{turn}
	flush := func() error {
		for _, ops := range pack(waiting) {
			if err := s.transact(ctx, conditions, ops...); err != nil {
				return err
			}
		}
		waiting = nil
		return nil
	}
	err := eachOriginal(tx, func(name string, value []byte) error {
		c := s.put(name, value)
		if err := s.putChunks(ctx, conditions, []change{c}); err != nil {
			return err
		}
		if waiting = append(waiting, change{ops: c.ops[:1]}); len(waiting) < maxTxnOps {
			return nil
		}
		return flush()
	})
	if err != nil {
		return err
	}
	return flush()
}
