package txidlog

import (
	"crypto/rand"
	"encoding/hex"
	"errors"
	"fmt"
	"slices"
	"sort"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"github.com/fxamacker/cbor/v2"
	"go.etcd.io/bbolt"

	"ncgw/internal/storefile"
	"ncgw/internal/tree"
)

const lastModifiedLayout = "2006-01-02T15:04:05.000000Z"

// Log is one device's change log and Txid History. It is safe for concurrent
// use, but only one caller at a time may go from Next to Append.
//
// An etag is an epoch and a sequence number. Every Open starts a random epoch,
// so a store that is put back from a backup cannot repeat an etag, and knows
// those given out since as unknown.
type Log struct {
	// Mask, if set before the first Append, returns a change without its secrets,
	// and whether it had any. Both forms are stored.
	Mask func(tree.Change) (tree.Change, bool)

	db     *storefile.File
	device string
	epochs []epoch // ascending; the last is this opening's
	head   atomic.Pointer[tree.Stamp]
	oldest atomic.Pointer[tree.Stamp]

	appended atomic.Pointer[chan struct{}]
	refusals refusals
}

type epoch struct {
	first uint64
	id    string
}

// Open reads the log in a device's file, which may be read-only.
func Open(db *bbolt.DB, device string) (*Log, error) { return OpenIn(storefile.Wrap(db), device) }

// OpenIn is Open for a file whose damage gives errors instead of panics.
func OpenIn(db *storefile.File, device string) (*Log, error) {
	l := &Log{db: db, device: device}
	var head, oldest tree.Stamp
	err := db.View(func(tx *bbolt.Tx) error {
		if tx.Bucket(epochBucket) == nil {
			return nil
		}
		micros, seq := tx.Bucket(timeBucket).Cursor().Last()
		head = tree.Stamp{Seq: lastNumber(seq), Micros: int64(lastNumber(micros))}
		oldest = oldestIn(tx)
		return tx.Bucket(epochBucket).ForEach(func(first, id []byte) error {
			l.epochs = append(l.epochs, epoch{lastNumber(first), string(id)})
			return nil
		})
	})
	var id [6]byte
	_, _ = rand.Read(id[:]) // never fails
	l.epochs = append(l.epochs, epoch{head.Seq + 1, hex.EncodeToString(id[:])})
	l.head.Store(&head)
	l.appended.Store(new(make(chan struct{})))
	l.oldest.Store(&oldest)
	return l, err
}

// Head is the stamp of the newest record, or zero.
func (l *Log) Head() tree.Stamp { return *l.head.Load() }

// Appended is closed once Head has moved on. To miss no record, call it before reading the log.
func (l *Log) Appended() <-chan struct{} { return *l.appended.Load() }

// Next is the stamp for the next record. Its time is after the last one's,
// whatever the clock does.
func (l *Log) Next() tree.Stamp {
	head := l.Head()
	return tree.Stamp{Seq: head.Seq + 1, Micros: max(time.Now().UnixMicro(), head.Micros+1)}
}

// Append adds a record, of which it takes the source, attribution and author.
func (l *Log) Append(tx *bbolt.Tx, stamp tree.Stamp, record Record, changes []tree.Change) error {
	if head := l.Head(); stamp.Seq != head.Seq+1 || stamp.Micros <= head.Micros {
		return fmt.Errorf("change %d cannot follow change %d", stamp.Seq, head.Seq)
	}
	// bbolt keeps a transaction whose last sync failed, and calls no OnCommit for it.
	if get(tx, headerBucket, number(stamp.Seq)) != nil {
		return fmt.Errorf("the file already holds change %d, whose commit was reported as failed; check the disk and restart the gateway", stamp.Seq)
	}
	encodedHeader, err := cbor.Marshal(header{stamp.Micros, record.Source, record.Attribution, record.Author})
	if err != nil {
		return err
	}
	encodedChanges, err := l.encodeChanges(changes)
	if err != nil {
		return err
	}
	seq := number(stamp.Seq)
	err = errors.Join(
		l.put(tx, headerBucket, seq, encodedHeader),
		l.put(tx, changeBucket, seq, encodedChanges),
		putLocally(tx, timeBucket, number(stamp.Micros), seq),
	)
	for _, key := range traceKeys(record.Author, seq) {
		err = errors.Join(err, putLocally(tx, traceBucket, key, []byte{}))
	}
	if current := l.epochs[len(l.epochs)-1]; stamp.Seq == current.first {
		err = errors.Join(err, l.put(tx, epochBucket, seq, []byte(current.id)))
	}
	tx.OnCommit(func() {
		if stamp.Seq == 1 {
			l.oldest.Store(&stamp)
		}
		l.head.Store(&stamp)
		close(*l.appended.Swap(new(make(chan struct{}))))
	})
	return err
}

func traceKeys(author Author, seq []byte) (keys [][]byte) {
	for _, id := range append(slices.Clip(author.EditTraceIDs), author.TraceID) {
		if key, _ := hex.DecodeString(id); len(key) == traceIDSize {
			keys = append(keys, append(key, seq...))
		}
	}
	return keys
}

func get(tx *bbolt.Tx, name, key []byte) []byte {
	if bucket := tx.Bucket(name); bucket != nil {
		return bucket.Get(key)
	}
	return nil
}

func (l *Log) put(tx *bbolt.Tx, name, key, value []byte) error {
	l.db.Touch(storefile.Touch{Bucket: name, Key: key})
	return putLocally(tx, name, key, value)
}

// putLocally is for an index, which the file's mirror does without.
func putLocally(tx *bbolt.Tx, name, key, value []byte) error {
	bucket, err := tx.CreateBucketIfNotExists(name)
	if err != nil {
		return err
	}
	if !slices.Equal(name, traceBucket) {
		bucket.FillPercent = 1 // keys only grow
	}
	return bucket.Put(key, value)
}

// Etag returns the etag of a stamp.
func (l *Log) Etag(stamp tree.Stamp) string {
	after := sort.Search(len(l.epochs), func(i int) bool { return l.epochs[i].first > stamp.Seq })
	if after == 0 {
		return ""
	}
	return l.epochs[after-1].id + "-" + strconv.FormatUint(stamp.Seq, 10)
}

// ResolveEtag returns the sequence number of an etag, or 0 if this log never gave it out.
func (l *Log) ResolveEtag(etag string) tree.Stamp {
	_, digits, _ := strings.Cut(etag, "-")
	seq, err := strconv.ParseUint(digits, 10, 64)
	if stamp := (tree.Stamp{Seq: seq}); err == nil && seq <= l.Head().Seq && l.Etag(stamp) == etag {
		return stamp
	}
	return tree.Stamp{}
}

// LastModified returns the last-modified value of a stamp.
func (l *Log) LastModified(stamp tree.Stamp) string {
	return time.UnixMicro(stamp.Micros).UTC().Format(lastModifiedLayout)
}

// ResolveLastModified returns the stamp of a last-modified value. Its sequence
// number is 0 unless a record has exactly that time.
func (l *Log) ResolveLastModified(value string) (stamp tree.Stamp) {
	at, err := time.Parse(time.RFC3339Nano, value)
	if err != nil || at.Nanosecond()%1000 != 0 {
		return stamp
	}
	if stamp.Micros = at.UnixMicro(); stamp.Micros > l.Head().Micros {
		return stamp
	}
	// A failed read leaves the value unknown, which is safe.
	_ = l.db.View(func(tx *bbolt.Tx) error {
		if index := tx.Bucket(timeBucket); index != nil {
			stamp.Seq = lastNumber(index.Get(number(stamp.Micros)))
		}
		return nil
	})
	return stamp
}
