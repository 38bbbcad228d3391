package replica

import (
	"context"
	"crypto/rand"
	"encoding/hex"
	"errors"
	"fmt"
	"slices"
	"strings"

	"go.etcd.io/etcd/api/v3/mvccpb"
	clientv3 "go.etcd.io/etcd/client/v3"
)

const (
	// maxInline keeps a page of entries small.
	maxInline = 32 << 10
	// etcd takes requests of 1.5 MiB and 128 operations by default.
	chunkSize  = 512 << 10
	maxTxnSize = 768 << 10
	maxTxnOps  = 120
)

// The first byte of an entry.
const (
	inline  = 'v' // the sealed value follows
	chunked = 'c' // the id of its chunks follows, a space, and their number
)

// A shelf holds named values of any size under a prefix. A large one is put in chunks first, and
// counts only once its entry names them. No name begins with another and a byte below "0".
type shelf struct {
	*Store
	prefix string
}

func (s shelf) entryKey(name string) string { return s.prefix + "e/" + name }
func (s shelf) chunkKey(name string) string { return s.prefix + "c/" + name }

func chunkName(name, id string, index int) string { return fmt.Sprintf("%s/%s/%d", name, id, index) }

func randomID() string {
	var id [6]byte
	_, _ = rand.Read(id[:]) // never fails
	return hex.EncodeToString(id[:])
}

// A change is the operations for one entry, which go in one transaction, after any chunks.
type change struct{ chunks, ops []clientv3.Op }

func deleteRange(from, to string) clientv3.Op { return clientv3.OpDelete(from, clientv3.WithRange(to)) }

func (s shelf) put(name string, value []byte) (c change) {
	key, chunks := s.entryKey(name), s.chunkKey(name)
	sealed := s.seal(key, value)
	if len(sealed) <= maxInline {
		return change{ops: []clientv3.Op{clientv3.OpPut(key, string(inline)+string(sealed)), deleteRange(chunks+"/", chunks+"0")}}
	}
	id := randomID()
	for chunk := range slices.Chunk(sealed, chunkSize) {
		c.chunks = append(c.chunks, clientv3.OpPut(s.chunkKey(chunkName(name, id, len(c.chunks))), string(chunk)))
	}
	c.ops = []clientv3.Op{
		clientv3.OpPut(key, fmt.Sprintf("%c%s %d", chunked, id, len(c.chunks))),
		deleteRange(chunks+"/", chunks+"/"+id), deleteRange(chunks+"/"+id+"0", chunks+"0"),
	}
	return c
}

// delete takes the names from first to last.
func (s shelf) delete(first, last string) change {
	return change{ops: []clientv3.Op{deleteRange(s.entryKey(first), s.entryKey(last)+"0"), deleteRange(s.chunkKey(first), s.chunkKey(last)+"0")}}
}

// pack groups changes into as few transactions as etcd takes.
func pack(changes []change) (transactions [][]clientv3.Op) {
	size := 0
	for _, c := range changes {
		added := 0
		for _, op := range c.ops {
			added += len(op.KeyBytes()) + len(op.RangeBytes()) + len(op.ValueBytes())
		}
		if last := len(transactions) - 1; last < 0 || len(transactions[last])+len(c.ops) > maxTxnOps || size+added > maxTxnSize {
			transactions, size = append(transactions, nil), 0
		}
		last := len(transactions) - 1
		transactions[last], size = append(transactions[last], c.ops...), size+added
	}
	return transactions
}

var errOvertaken = errors.New("another node has taken over")

// transact gives errOvertaken if a condition fails.
func (s *Store) transact(ctx context.Context, conditions []clientv3.Cmp, ops ...clientv3.Op) error {
	done, err := s.Etcd.Transact(ctx, conditions, ops)
	if err == nil && !done.Succeeded {
		err = errOvertaken
	}
	return err
}

func (s *Store) putChunks(ctx context.Context, conditions []clientv3.Cmp, changes []change) error {
	for _, c := range changes {
		for _, chunk := range c.chunks {
			if err := s.transact(ctx, conditions, chunk); err != nil {
				return err
			}
		}
	}
	return nil
}

func (s shelf) nameOf(entry *mvccpb.KeyValue) string {
	return strings.TrimPrefix(string(entry.Key), s.entryKey(""))
}

func (s shelf) valueOf(ctx context.Context, name string, entry []byte) ([]byte, error) {
	if len(entry) == 0 || entry[0] != chunked {
		return s.open(s.entryKey(name), entry[min(1, len(entry)):])
	}
	var id string
	var count int
	_, _ = fmt.Sscan(string(entry[1:]), &id, &count) // what is damaged or missing does not open
	var sealed []byte
	for index := range count {
		chunk, err := s.Etcd.Value(ctx, s.chunkKey(chunkName(name, id, index)))
		if err != nil {
			return nil, err
		} else if chunk == nil {
			break
		}
		sealed = append(sealed, chunk...)
	}
	return s.open(s.entryKey(name), sealed)
}
