package txidlog

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"go.etcd.io/bbolt"

	"ncgw/internal/schema"
	"ncgw/internal/storefile"
	"ncgw/internal/tree"
)

const notesModel = `module notes { namespace "urn:notes"; prefix n;
	container notes {
		leaf title { type string; }
		list note { key id; ordered-by user; leaf id { type string; } leaf text { type string; } }
	} }`

// history is a log with the trees that it has recorded.
type history struct {
	*Log
	t        testing.TB
	library  *schema.Library
	model    *schema.Schema
	manifest schema.Manifest
	trees    []tree.Node // by sequence number
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func newHistory(t testing.TB) *history {
	dir := t.TempDir()
	check(t, os.WriteFile(filepath.Join(dir, "notes.yang"), []byte(notesModel), 0o600))
	h := &history{t: t, trees: []tree.Node{{}}}
	db, err := bbolt.Open(filepath.Join(dir, "log.db"), 0o600, &bbolt.Options{NoSync: true})
	check(t, err)
	t.Cleanup(func() { db.Close() })
	h.library, err = schema.NewLibrary(t.TempDir(), []string{dir})
	check(t, err)
	h.model, h.manifest, err = h.library.Load(t.Context(), nil, nil, schema.Manifest{})
	check(t, err)
	h.Log = &Log{db: storefile.Wrap(db)}
	h.reopen()
	return h
}

func (h *history) reopen() {
	var err error
	h.Log, err = OpenIn(h.db, "r1")
	check(h.t, err)
}

func (h *history) record(content string, author Author) tree.Stamp {
	return h.recordAt(h.Next(), content, author)
}

func (h *history) recordAt(stamp tree.Stamp, content string, author Author) tree.Stamp {
	h.t.Helper()
	fresh, err := tree.Parse(h.model.Root, `<notes xmlns="urn:notes">`+content+"</notes>")
	check(h.t, err)
	old := h.trees[len(h.trees)-1]
	root := tree.Reconcile(old, fresh, stamp)
	check(h.t, h.db.Update(func(tx *bbolt.Tx) error {
		if !old.Exists() {
			return errors.Join(h.Checkpoint(tx, root, h.manifest), h.Append(tx, stamp, Record{Source: Initial, Author: author}, nil))
		}
		return h.Append(tx, stamp, Record{Source: Netconf, Author: author}, tree.Diff(old, root))
	}))
	h.trees = append(h.trees, root)
	return stamp
}

func (h *history) find(query Query) (records []Record) {
	h.t.Helper()
	for record, err := range h.Find(query) {
		check(h.t, err)
		records = append(records, record)
	}
	if count, err := h.Count(query); err != nil || count != len(records) {
		h.t.Errorf("%+v: counted %d of %d: %v", query, count, len(records), err)
	}
	return records
}

func title(n int) string { return fmt.Sprintf("<title>%d</title>", n) }

func TestEtagsOutliveTheirEpochAndNoOtherIsKnown(t *testing.T) {
	h := newHistory(t)
	var etags []string
	for n := range 6 {
		if etags = append(etags, h.Etag(h.record(title(n), Author{}))); n%2 == 1 {
			h.reopen()
			h.reopen() // an epoch without records
		}
	}
	epochOf := func(etag string) string { return etag[:strings.IndexByte(etag, '-')] }
	for i, etag := range etags {
		if stamp := h.ResolveEtag(etag); stamp.Seq != uint64(i+1) || h.Etag(stamp) != etag {
			t.Errorf("%s resolves to %v", etag, stamp)
		}
		if i > 0 && (epochOf(etag) == epochOf(etags[i-1])) != (i%2 == 1) {
			t.Errorf("%s follows %s", etag, etags[i-1])
		}
	}
	first := epochOf(etags[0])
	for _, unknown := range []string{"", "?", "=", "-1", first + "-0", first + "-3", first + "-01", first + "-+1", h.Etag(h.Next())} {
		if stamp := h.ResolveEtag(unknown); stamp.Seq != 0 {
			t.Errorf("%q resolves to %v", unknown, stamp)
		}
	}
}

func TestTimesIncreaseWhenTheClockStepsBack(t *testing.T) {
	h := newHistory(t)
	last := h.recordAt(tree.Stamp{Seq: 1, Micros: time.Now().Add(time.Hour).UnixMicro()}, title(0), Author{})
	for n := range 3 {
		h.reopen()
		stamp := h.record(title(n+1), Author{})
		if value := h.LastModified(stamp); value <= h.LastModified(last) || h.ResolveLastModified(value) != stamp {
			t.Errorf("%s follows %s, and resolves to %v", value, h.LastModified(last), h.ResolveLastModified(value))
		}
		last = stamp
	}
	at := time.UnixMicro(last.Micros)
	if elsewhere := at.In(time.FixedZone("", 3600)).Format(time.RFC3339Nano); h.ResolveLastModified(elsewhere) != last {
		t.Errorf("%s is unknown", elsewhere)
	}
	for _, unknown := range []string{"", "?", at.Add(time.Nanosecond).Format(time.RFC3339Nano), at.Add(time.Microsecond).Format(time.RFC3339Nano)} {
		if h.ResolveLastModified(unknown).Seq != 0 {
			t.Errorf("%q is known", unknown)
		}
	}
}

func TestOnlyACommittedRecordInSequenceCounts(t *testing.T) {
	h := newHistory(t)
	head, failed := h.record(title(0), Author{}), errors.New("failed")
	err := h.db.Update(func(tx *bbolt.Tx) error { return errors.Join(h.Append(tx, h.Next(), Record{}, nil), failed) })
	if !errors.Is(err, failed) || h.Head() != head || len(h.find(Query{})) != 1 {
		t.Errorf("after a rollback: %v, head %v", err, h.Head())
	}
	for _, stamp := range []tree.Stamp{head, {Seq: 3, Micros: head.Micros + 1}, {Seq: 2, Micros: head.Micros}} {
		if h.db.Update(func(tx *bbolt.Tx) error { return h.Append(tx, stamp, Record{}, nil) }) == nil {
			t.Errorf("%v may follow %v", stamp, head)
		}
	}
}

func TestQueriesAgreeWithAScan(t *testing.T) {
	h := newHistory(t)
	if records := h.find(Query{TraceID: strings.Repeat("1", 32), Newest: true}); records != nil {
		t.Errorf("an empty log has %v", records)
	}
	trace := func(n int) string { return fmt.Sprintf("%032x", n) }
	for n := range 2*batchRecords + 10 {
		h.record(title(n), Author{TraceID: trace(1 + n%2), EditTraceIDs: []string{trace(1 + n%7)}})
	}
	all := h.find(Query{})
	for _, query := range []Query{
		{Newest: true}, {Skip: 300}, {Skip: 9999}, {Txid: all[7].Txid}, {Txid: "unknown-7"}, {Txid: all[7].Txid, TraceID: trace(5)},
		{TraceID: trace(1)}, {TraceID: trace(5), Newest: true, Skip: 2}, {TraceID: trace(99)}, {TraceID: "not hex"},
		{Since: all[5].Time, Until: all[9].Time}, {Since: all[5].Time.Add(1), Until: all[9].Time.Add(1), TraceID: trace(2)},
		{Until: all[0].Time}, {Since: time.Now().Add(time.Hour)}, {Until: time.Now().Add(time.Hour)},
	} {
		var want, got []string
		for _, r := range all {
			inTime := !r.Time.Before(query.Since) && (query.Until.IsZero() || r.Time.Before(query.Until))
			if inTime && slices.Contains([]string{"", r.Txid}, query.Txid) && slices.Contains([]string{"", r.TraceID, r.EditTraceIDs[0]}, query.TraceID) {
				want = append(want, r.Txid)
			}
		}
		if query.Newest {
			slices.Reverse(want)
		}
		for _, r := range h.find(query) {
			got = append(got, r.Txid)
		}
		if want = want[min(query.Skip, len(want)):]; !slices.Equal(got, want) {
			t.Errorf("%+v: got %d records, want %d", query, len(got), len(want))
		}
	}
}

func TestEveryVersionIsRebuiltWithItsStampsAndBytes(t *testing.T) {
	h := newHistory(t)
	notes := func(ids ...string) (xml string) {
		for _, id := range ids {
			xml += "<note><id>" + id + "</id><text>" + strings.Repeat(id, 500) + "</text></note>"
		}
		return xml
	}
	const latin1 = "caf\xe9"
	for _, content := range []string{
		title(0), "<title>" + latin1 + "</title>", notes("a", `'"`, latin1), notes(latin1, "b", "a"), notes("a", "b") + `<x xmlns="urn:x">1</x>`,
		"<title/>" + `<x xmlns="urn:x">2</x>`, "",
	} {
		h.record(content, Author{User: latin1})
	}
	if second := h.find(Query{})[1]; second.User != latin1 || *second.Changes[0].Old != "0" || *second.Changes[0].New != latin1 {
		t.Errorf("the second record is %+v", second)
	}
	saved := func(root tree.Node) string {
		var text strings.Builder
		check(t, tree.Save(&text, root))
		return text.String()
	}
	for seq := 1; seq < len(h.trees); seq++ {
		root, err := h.Rebuild(uint64(seq), h.library)
		if check(t, err); saved(root) != saved(h.trees[seq]) {
			t.Errorf("version %d is\n%.500s\nwant\n%.500s", seq, saved(root), saved(h.trees[seq]))
		}
	}

	check(t, h.db.Update(func(tx *bbolt.Tx) error { return tx.Bucket(changeBucket).Delete(number(uint64(3))) }))
	if _, err := h.Rebuild(4, h.library); err == nil {
		t.Error("a version is rebuilt across a damaged record")
	}
	var last error
	for _, last = range h.Find(Query{}) {
	}
	if last == nil || !strings.Contains(last.Error(), "record 3 is damaged") {
		t.Errorf("reading across a damaged record gives %v", last)
	}
}
