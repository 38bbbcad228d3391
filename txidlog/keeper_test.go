package txidlog

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/fxamacker/cbor/v2"
	"go.etcd.io/bbolt"

	"ncgw/internal/schema"
	"ncgw/internal/tree"
)

var began = time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC)

// hour is the time of a record that hourly has made.
func hour(seq int) time.Time { return began.Add(time.Duration(seq) * time.Hour) }

func traceOf(seq int) string { return fmt.Sprintf("%032x", 1+seq%5) }

func (h *history) hourly(content string) {
	seq := len(h.trees)
	h.recordAt(tree.Stamp{Seq: uint64(seq), Micros: hour(seq).UnixMicro()}, content, Author{TraceID: traceOf(seq), EditTraceIDs: []string{traceOf(seq + 1)}})
}

func (h *history) keeper(retention Retention) *Keeper {
	return &Keeper{Log: h.Log, Library: h.library, Retention: retention}
}

func (h *history) current() (tree.Node, schema.Manifest) { return h.trees[len(h.trees)-1], h.manifest }

func (h *history) keep(k *Keeper) {
	h.t.Helper()
	check(h.t, k.Keep(h.t.Context(), hour(len(h.trees)-1), h.current))
}

func (h *history) stored(name []byte) (keys, size int) {
	check(h.t, h.db.View(func(tx *bbolt.Tx) error {
		return tx.Bucket(name).ForEach(func(key, value []byte) error {
			keys, size = keys+1, size+len(key)+len(value)
			return nil
		})
	}))
	return keys, size
}

func (h *history) faults() (faults []string) {
	_, err := h.Check(h.t.Context(), h.library, func(err error) { faults = append(faults, err.Error()) })
	check(h.t, err)
	return faults
}

func (h *history) expectRebuilt(seq int) {
	h.t.Helper()
	root, err := h.Rebuild(uint64(seq), h.library)
	if uint64(seq) < h.Oldest().Seq {
		if !errors.Is(err, ErrPruned) {
			h.t.Fatalf("version %d, before %d, gives %v", seq, h.Oldest().Seq, err)
		}
		return
	}
	var got, want strings.Builder
	if check(h.t, errors.Join(err, tree.Save(&want, h.trees[seq]))); tree.Save(&got, root) != nil || got.String() != want.String() {
		h.t.Fatalf("version %d is\n%.500s\nwant\n%.500s", seq, &got, &want)
	}
}

func noise(random *rand.Rand, length int) string {
	var text strings.Builder
	for text.Len() < length {
		fmt.Fprintf(&text, "%x", random.Uint64())
	}
	return text.String()
}

func TestEachRetainedTxidRebuildsAfterRandomChangesAndPrunes(t *testing.T) {
	for seed := range uint64(2) {
		h, random := newHistory(t), rand.New(rand.NewPCG(seed, 0))
		k, etags, texts := h.keeper(Retention{}), []string{""}, make([]string, 6)
		for step := range 48 {
			texts[random.IntN(6)] = noise(random, random.IntN(200))
			content := title(step)
			for _, id := range random.Perm(6)[:random.IntN(7)] {
				content += fmt.Sprintf("<note><id>%d</id><text>%s</text></note>", id, texts[id])
			}
			h.hourly(content + strings.Repeat(`<x xmlns="urn:x"><same>1</same><y>`+texts[0]+"</y></x>", min(random.IntN(4), 1)))
			etags = append(etags, h.Etag(h.Head()))
			switch oldest := h.Oldest(); random.IntN(10) {
			case 0: // a crash between the cut and the sweep
				check(t, h.cut(t.Context(), oldest.Seq+random.Uint64N(h.Head().Seq-oldest.Seq+1), h.library))
				fallthrough
			case 1:
				oldest = h.Oldest()
				if h.reopen(); h.Oldest() != oldest {
					t.Fatalf("seed %d: the oldest was %v, and is %v", seed, oldest, h.Oldest())
				}
				k = h.keeper(Retention{time.Duration(random.IntN(20)) * time.Hour, int64(random.IntN(3)) * 8000})
			case 2:
				_, err := h.addCheckpoint(h.current())
				check(t, err)
			default:
				h.keep(k)
			}
			if step%12 != 11 {
				continue
			}
			first, traced := int(h.Oldest().Seq), 0
			for seq := 1; seq < len(h.trees); seq++ {
				h.expectRebuilt(seq)
				if found := h.find(Query{Txid: etags[seq]}); h.ResolveEtag(etags[seq]).Seq != uint64(seq) || (found != nil) != (seq >= first) {
					t.Fatalf("seed %d: %s is unknown, or finds %v", seed, etags[seq], found)
				}
				if seq >= first && seq%5 <= 1 {
					traced++
				}
			}
			if len(h.find(Query{})) != len(h.trees)-first || len(h.find(Query{TraceID: traceOf(1)})) != traced || h.faults() != nil {
				t.Fatalf("seed %d: the log from %d has the wrong records, or the faults %q", seed, first, h.faults())
			}
		}
		h.keep(k)
		retained := len(h.find(Query{}))
		for name, each := range map[string]int{"log": 1, "log-changes": 1, "log-by-time": 1, "log-by-trace": 2} {
			if keys, _ := h.stored([]byte(name)); keys != each*retained || retained == 48 {
				t.Errorf("seed %d: %s has %d keys for %d records", seed, name, keys, retained)
			}
		}
	}
}

func TestAgeKeepsTheTreeOfEveryTimeWithinIt(t *testing.T) {
	h := newHistory(t)
	for n := range 30 {
		h.hourly(title(n))
	}
	if h.keep(h.keeper(Retention{})); h.Oldest().Seq != 1 {
		t.Fatalf("without bounds the log begins at %v", h.Oldest())
	}
	k, pruned := h.keeper(Retention{MaxAge: 10*time.Hour - time.Minute}), h.LastModified(h.trees[5].Stamp())
	if h.keep(k); h.Oldest() != h.trees[20].Stamp() {
		t.Errorf("the log begins at %v", h.Oldest())
	}
	if stamp := h.ResolveLastModified(pruned); stamp != (tree.Stamp{Micros: hour(5).UnixMicro()}) {
		t.Errorf("a pruned time resolves to %v", stamp)
	}
	check(t, k.Keep(t.Context(), hour(9999), h.current))
	if keys, _ := h.stored(checkpointBucket); h.Oldest().Seq != 29 || keys != 1 {
		t.Errorf("long after the last change the log begins at %v, with %d checkpoints", h.Oldest(), keys)
	}
}

func TestSizeBoundsTheLogAndItsFile(t *testing.T) {
	const limit = 64 << 10
	h, random := newHistory(t), rand.New(rand.NewPCG(1, 0))
	k, cuts := h.keeper(Retention{MaxSize: limit}), map[tree.Stamp]bool{}
	for n := range 300 {
		h.hourly("<title>" + noise(random, 400) + "</title>")
		h.keep(k)
		cuts[h.Oldest()] = true
		if _, size := h.stored(changeBucket); size > limit || n > 100 && size < limit/3 {
			t.Fatalf("%d records take %d bytes", len(h.find(Query{})), size)
		}
	}
	check(t, h.db.View(func(tx *bbolt.Tx) error {
		if tx.Size() > 5*limit || len(cuts) > 30 {
			t.Errorf("the file has %d bytes after %d cuts", tx.Size(), len(cuts))
		}
		return nil
	}))
}

func TestCheckpointsBoundTheReplayAndCostNoMoreThanTheRecords(t *testing.T) {
	for _, treeSize := range []int{100, 800_000} {
		h, random := newHistory(t), rand.New(rand.NewPCG(1, 0))
		big, k := "<note><id>big</id><text>"+noise(random, treeSize)+"</text></note>", h.keeper(Retention{})
		for range 13 {
			h.hourly("<title>" + noise(random, 50_000) + "</title>" + big)
			h.keep(k)
		}
		_, records := h.stored(changeBucket)
		count, size := h.stored(checkpointBucket)
		if each := size / count; count < 2 || size-each > records || records/count > max(minReplay, each)*5/4 {
			t.Errorf("%d bytes of records have %d checkpoints of %d bytes", records, count, each)
		}
		h.expectRebuilt(13)
	}
}

func TestAReaderThatIsOvertakenByAPruneSeesNoGap(t *testing.T) {
	for _, newest := range []bool{false, true} {
		h := newHistory(t)
		for n := range batchRecords + 20 {
			h.hourly(title(n))
		}
		var seen []uint64
		var last error
		for record, err := range h.Find(Query{Newest: newest}) {
			if len(seen) == 0 {
				check(t, errors.Join(h.cut(t.Context(), batchRecords+10, h.library), h.sweep(t.Context())))
			}
			if last = err; err == nil {
				seen = append(seen, h.ResolveEtag(record.Txid).Seq)
			}
		}
		if slices.Max(seen)-slices.Min(seen)+1 != uint64(len(seen)) || errors.Is(last, ErrPruned) == newest {
			t.Errorf("newest %v: %d records from %d to %d, then %v", newest, len(seen), seen[0], seen[len(seen)-1], last)
		}
	}
}

func TestRebuildingWhileTheLogIsPruned(t *testing.T) {
	h := newHistory(t)
	for n := range 2 * batchRecords {
		h.hourly(title(n))
	}
	ctx, done := context.WithCancel(t.Context())
	go func() {
		defer done()
		for seq := uint64(10); seq < h.Head().Seq; seq += 50 {
			if err := errors.Join(h.cut(ctx, seq, h.library), h.sweep(ctx)); err != nil {
				t.Error(err)
			}
		}
	}()
	for h.expectRebuilt(len(h.trees) - 1); ctx.Err() == nil; {
		h.expectRebuilt(len(h.trees) - 1)
	}
}

func TestAnExcerptOfOpaqueDataNeverPassesForAllOfIt(t *testing.T) {
	h := newHistory(t)
	for n := range 2 {
		h.hourly(fmt.Sprintf(`<x xmlns="urn:x"><same>1</same><y>%d</y></x>`, n))
	}
	h.expectRebuilt(2)
	check(t, h.db.Update(func(tx *bbolt.Tx) error {
		stored, err := decodeChanges(get(tx, changeBucket, number(uint64(2))))
		check(t, err)
		stored[0].Whole = ""
		encoded, err := cbor.Marshal(stored)
		return errors.Join(err, putLocally(tx, changeBucket, number(uint64(2)), append([]byte{plain}, encoded...)))
	}))
	if _, err := h.Rebuild(2, h.library); err == nil || !strings.Contains(err.Error(), "only an excerpt") {
		t.Errorf("a record without the whole gives %v", err)
	}
	for range 3 {
		h.hourly(`<title>` + fmt.Sprint(len(h.trees)) + `</title>`)
	}
	if h.keep(h.keeper(Retention{MaxAge: time.Hour})); h.Oldest().Seq != 1 || h.faults() != nil {
		t.Errorf("the oldest record is %d, and the faults are %v", h.Oldest().Seq, h.faults())
	}
}

func TestCheckFindsEachKindOfDamage(t *testing.T) {
	three := number(uint64(3))
	traced := traceKeys(Author{TraceID: traceOf(3)}, three)[0]
	for _, c := range []struct {
		bucket, key, value []byte
		want               string
	}{
		{headerBucket, three, []byte("junk"), "record 3 is damaged"},
		{changeBucket, three, nil, "record 3 is damaged"},
		{timeBucket, number(hour(3).UnixMicro()), nil, "record 3 is missing from the index by time"},
		{timeBucket, number(hour(5).UnixMicro()), nil, "the last record is 5"},
		{timeBucket, number(hour(3).UnixMicro() + 1), three, "index by time has 1 entries too many"},
		{traceBucket, traced, nil, "record 3 is missing from the index by trace"},
		{traceBucket, append(make([]byte, traceIDSize), three...), []byte{}, "index by trace has 1 entries too many"},
		{checkpointBucket, number(uint64(1)), nil, "has no checkpoint"},
		{checkpointBucket, three, []byte("junk"), "checkpoint 3"},
		{epochBucket, number(uint64(1)), nil, "epochs"},
		{refusedBucket, three, []byte("junk"), "refused write is damaged"},
	} {
		h := newHistory(t)
		for n := range 5 {
			h.hourly(title(n))
		}
		check(t, h.db.Update(func(tx *bbolt.Tx) error {
			if c.value == nil {
				return tx.Bucket(c.bucket).Delete(c.key)
			}
			return putLocally(tx, c.bucket, c.key, c.value)
		}))
		h.reopen()
		if faults := strings.Join(h.faults(), "\n"); !strings.Contains(faults, c.want) {
			t.Errorf("want %q, got %q", c.want, faults)
		}
	}
}
