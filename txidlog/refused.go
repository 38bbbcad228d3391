package txidlog

import (
	"cmp"
	"errors"
	"fmt"
	"iter"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/fxamacker/cbor/v2"
	"go.etcd.io/bbolt"

	"ncgw/internal/storefile"
	"ncgw/internal/tree"
)

// Outcome says why a write was not made.
type Outcome string

// A write is Denied by policy, and Rejected for any other cause: an error of the
// device, a conflict, a failed condition.
const (
	Rejected Outcome = "rejected"
	Denied   Outcome = "denied"
)

// Anyone who can log in can have a write refused, so all of this is bounded.
const (
	maxRefusals = 1000
	// maxWaitingPerUser bounds the records of one user from one StoreRefused to the next.
	maxWaitingPerUser = 20
	maxRefusedPaths   = 32
	maxRefusedBytes   = 2048 // of the paths of one record
	maxRefusedText    = 256
)

type refusal struct {
	Micros    int64    `cbor:"1,keyasint"`
	Source    Source   `cbor:"2,keyasint"`
	Author    Author   `cbor:"3,keyasint"`
	Outcome   Outcome  `cbor:"4,keyasint"`
	Operation string   `cbor:"5,keyasint"`
	Reason    string   `cbor:"6,keyasint"`
	Paths     []string `cbor:"7,keyasint,omitempty"`
	MorePaths int      `cbor:"8,keyasint,omitempty"`
	Dropped   int      `cbor:"9,keyasint,omitempty"`
}

// refusals wait in memory, so that a flood of them costs writers few transactions.
type refusals struct {
	// storing is held while records move from waiting to the file.
	storing sync.Mutex

	mu      sync.Mutex
	waiting []refusal
	latest  int64
}

// Refuse notes a write that was not made, with the record's source, author,
// outcome, operation and reason. It does not wait for the disk: see StoreRefused.
// Touched is called only if there is room for the record.
func (l *Log) Refuse(record Record, touched func() []tree.Path) {
	if l.refusals.dropIfFull(record.User) {
		return
	}
	r := refusal{Source: record.Source, Author: record.Author, Outcome: record.Outcome, Operation: clip(record.Operation), Reason: clip(record.Reason)}
	r.Author.ClientID, r.Author.EditTraceIDs = clip(r.Author.ClientID), nil
	r.Paths, r.MorePaths = l.maskedPaths(touched())

	q := &l.refusals
	q.mu.Lock()
	defer q.mu.Unlock()
	if !q.dropIfFullLocked(record.User) {
		q.latest = max(time.Now().UnixMicro(), q.latest+1)
		r.Micros = q.latest
		q.waiting = append(q.waiting, r)
	}
}

func clip(text string) string {
	if len(text) <= maxRefusedText {
		return text
	}
	return strings.ToValidUTF8(text[:maxRefusedText], "") + "…"
}

func (l *Log) maskedPaths(paths []tree.Path) (listed []string, more int) {
	size := 0
	for _, path := range paths[:min(len(paths), maxRefusedPaths)] {
		if l.Mask != nil && len(path) > 0 {
			masked, _ := l.Mask(tree.Change{Path: path})
			path = masked.Path
		}
		text := path.String()
		if size += len(text); size > maxRefusedBytes {
			break
		}
		listed = append(listed, text)
	}
	return listed, len(paths) - len(listed)
}

func (q *refusals) dropIfFull(user string) bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	return q.dropIfFullLocked(user)
}

// dropIfFullLocked counts a drop in the user's last record, or else in anyone's.
func (q *refusals) dropIfFullLocked(user string) bool {
	own, last := 0, len(q.waiting)-1
	for i := range q.waiting {
		if q.waiting[i].Author.User == user {
			own, last = own+1, i
		}
	}
	full := own >= maxWaitingPerUser || len(q.waiting) >= maxRefusals
	if full {
		q.waiting[last].Dropped++
	}
	return full
}

// StoreRefused writes what Refuse has noted in one transaction. How often it is
// called sets the rate of records: each user has 20 from one call to the next.
func (l *Log) StoreRefused() error {
	q := &l.refusals
	q.storing.Lock()
	defer q.storing.Unlock()
	q.mu.Lock()
	batch := q.waiting
	q.waiting = nil
	q.mu.Unlock()
	if batch == nil {
		return nil
	}
	err := l.db.Update(func(tx *bbolt.Tx) error {
		bucket, err := tx.CreateBucketIfNotExists(refusedBucket)
		for i := 0; i < len(batch) && err == nil; i++ {
			err = l.putRefusal(bucket, batch[i])
		}
		if err != nil {
			return err
		}
		return l.evictRefusals(bucket)
	})
	if err != nil {
		q.mu.Lock()
		defer q.mu.Unlock()
		q.waiting = append(batch, q.waiting...)
	}
	return err
}

func (l *Log) putRefusal(bucket *bbolt.Bucket, r refusal) error {
	encoded, err := cbor.Marshal(r)
	if err != nil {
		return err
	}
	key := append(number(r.Micros), r.Author.User...)
	l.db.Touch(storefile.Touch{Bucket: refusedBucket, Key: key})
	return bucket.Put(key, encoded)
}

// evictRefusals takes from the user who has most, so that nobody can flush out the records of others.
func (l *Log) evictRefusals(bucket *bbolt.Bucket) error {
	byUser, total := make(map[string][][]byte), 0
	cursor := bucket.Cursor()
	for key, _ := cursor.First(); key != nil; key, _ = cursor.Next() {
		user := string(key[min(len(key), 8):])
		byUser[user] = append(byUser[user], slices.Clone(key))
		total++
	}
	for ; total > maxRefusals; total-- {
		var most [][]byte
		for _, keys := range byUser {
			if most == nil || cmp.Or(cmp.Compare(len(keys), len(most)), slices.Compare(most[0], keys[0])) > 0 {
				most = keys
			}
		}
		if user := string(most[0][min(len(most[0]), 8):]); len(most) > 1 {
			byUser[user] = most[1:]
		} else {
			delete(byUser, user)
		}
		if err := l.evict(bucket, most); err != nil {
			return err
		}
	}
	return nil
}

// evict removes the first of a user's records, and counts it in the second, or else in anyone's.
func (l *Log) evict(bucket *bbolt.Bucket, keys [][]byte) error {
	var gone, heir refusal
	_ = decoding.Unmarshal(bucket.Get(keys[0]), &gone) // a damaged one counts as one
	l.db.Touch(storefile.Touch{Bucket: refusedBucket, Key: keys[0]})
	if err := bucket.Delete(keys[0]); err != nil {
		return err
	}
	_, value := bucket.Cursor().First()
	if len(keys) > 1 {
		value = bucket.Get(keys[1])
	}
	if decoding.Unmarshal(value, &heir) == nil {
		heir.Dropped += 1 + gone.Dropped
		return l.putRefusal(bucket, heir)
	}
	return nil
}

// Refused yields the writes that were not made, oldest first. They have no txid,
// and their changes have the op "touch" and no values. It stops after an error.
func (l *Log) Refused(query Query) iter.Seq2[Record, error] {
	return func(yield func(Record, error) bool) {
		all, err := l.allRefusals()
		if err != nil {
			yield(Record{}, fmt.Errorf("%s: %w", l.device, err))
			return
		}
		all = slices.DeleteFunc(all, func(r refusal) bool { return !r.matches(query) })
		if query.Newest {
			slices.Reverse(all)
		}
		for _, r := range all[min(max(query.Skip, 0), len(all)):] {
			if !yield(r.public(l.device, query), nil) {
				return
			}
		}
	}
}

func (l *Log) allRefusals() (all []refusal, err error) {
	q := &l.refusals
	q.storing.Lock()
	defer q.storing.Unlock()
	err = l.db.View(func(tx *bbolt.Tx) error {
		bucket := tx.Bucket(refusedBucket)
		if bucket == nil {
			return nil
		}
		return bucket.ForEach(func(_, value []byte) error {
			var r refusal
			if err := decoding.Unmarshal(value, &r); err != nil {
				return errors.Join(errors.New("the record of a refused write is damaged"), err)
			}
			all = append(all, r)
			return nil
		})
	})
	q.mu.Lock()
	defer q.mu.Unlock()
	return append(all, q.waiting...), err
}

func (r refusal) matches(query Query) bool {
	at := time.UnixMicro(r.Micros)
	return query.Txid == "" && (query.TraceID == "" || strings.EqualFold(query.TraceID, r.Author.TraceID)) &&
		!at.Before(query.Since) && (query.Until.IsZero() || at.Before(query.Until))
}

func (r refusal) public(device string, query Query) Record {
	record := Record{
		Device: device, Time: time.UnixMicro(r.Micros).UTC(), Source: r.Source, Attribution: Exact, Author: r.Author,
		Outcome: r.Outcome, Operation: r.Operation, Reason: r.Reason, MorePaths: r.MorePaths, Dropped: r.Dropped,
	}
	if !query.OmitChanges {
		record.Changes = make([]Change, len(r.Paths))
		for i, path := range r.Paths {
			record.Changes[i] = Change{Op: "touch", Path: path}
		}
	}
	return record
}
