package replica

import (
	"context"
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"strings"

	"go.etcd.io/bbolt"
	clientv3 "go.etcd.io/etcd/client/v3"

	"ncgw/internal/etcd"
	"ncgw/internal/layout"
)

// A version names one state of a device's store in etcd. The zero one is that of a device without any.
type version struct {
	// generation names the shelf. A store that is brought in whole gets another.
	generation string
	// nonce is new with each transaction.
	nonce string
	// head is the sequence number of the last record.
	head uint64
}

func (v version) String() string { return fmt.Sprintf("%s %s %d", v.generation, v.nonce, v.head) }

func (s *Store) versionKey(device string) string { return s.deviceKey(device, "version") }

func (s *Store) shelfOf(device, generation string) shelf {
	return shelf{s, s.deviceKey(device, "store/"+generation+"/")}
}

func (s *Store) readVersion(ctx context.Context, device string) (v version, err error) {
	text, err := s.Etcd.Value(ctx, s.versionKey(device))
	if err != nil || text == nil {
		return v, err
	}
	if _, err := fmt.Sscan(string(text), &v.generation, &v.nonce, &v.head); err != nil || v.String() != string(text) {
		return v, fmt.Errorf("the key %s in etcd is damaged", s.versionKey(device))
	}
	return v, nil
}

func (s *Store) isAt(device string, v version) clientv3.Cmp {
	if v == (version{}) {
		return etcd.Absent(s.versionKey(device))
	}
	return clientv3.Compare(clientv3.Value(s.versionKey(device)), "=", v.String())
}

// advance takes a store from one version to the next, at most once however often it is sent.
func (s *Store) advance(ctx context.Context, device string, from, to version, condition clientv3.Cmp, ops []clientv3.Op) error {
	key := s.versionKey(device)
	done, err := s.Etcd.Transact(ctx, []clientv3.Cmp{condition, s.isAt(device, from)}, append(ops, clientv3.OpPut(key, to.String())), clientv3.OpGet(key))
	if err != nil || done.Succeeded {
		return err
	}
	if now := done.Responses[0].GetResponseRange().Kvs; len(now) == 0 || string(now[0].Value) != to.String() {
		return errOvertaken
	}
	return nil // only the answer to an earlier attempt was lost
}

// entryName is that of a key of a bucket. The empty key stands for the bucket's sequence.
func entryName(bucket, key []byte) string { return string(bucket) + "/" + hex.EncodeToString(key) }

func splitName(name string) (bucket, key []byte, err error) {
	text, digits, _ := strings.Cut(name, "/")
	key, err = hex.DecodeString(digits)
	return []byte(text), key, err
}

func number(n uint64) []byte { return binary.BigEndian.AppendUint64(nil, n) }

// numberIn is 0 for anything but a number.
func numberIn(b []byte) uint64 {
	if len(b) != 8 {
		return 0
	}
	return binary.BigEndian.Uint64(b)
}

func headIn(tx *bbolt.Tx) uint64 {
	if headers := tx.Bucket(layout.Headers); headers != nil {
		last, _ := headers.Cursor().Last()
		return numberIn(last)
	}
	return 0
}

// mark notes in a file which version it is a copy of.
func mark(tx *bbolt.Tx, v version) error {
	meta, err := tx.CreateBucketIfNotExists(layout.Meta)
	if err != nil {
		return err
	}
	return meta.Put([]byte(layout.VersionKey), []byte(v.String()))
}
