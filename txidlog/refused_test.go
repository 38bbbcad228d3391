package txidlog

import (
	"strings"
	"testing"
	"time"

	"ncgw/internal/tree"
)

func (h *history) refuse(author Author, paths ...tree.Path) {
	h.Refuse(Record{Source: Netconf, Author: author, Outcome: Denied, Operation: "commit", Reason: "no"}, func() []tree.Path { return paths })
}

func (h *history) refused(query Query) (records []Record) {
	for record, err := range h.Refused(query) {
		check(h.t, err)
		records = append(records, record)
	}
	return records
}

func TestRefusedWritesAreFoundBeforeAndAfterTheyAreStored(t *testing.T) {
	h := newHistory(t)
	head := h.record(title(0), Author{})
	long := tree.Enclosing(h.model, "/notes:notes/note[id='"+strings.Repeat("x", maxRefusedBytes)+"']", nil)
	h.refuse(Author{User: "ann", TraceID: traceOf(1)}, tree.Enclosing(h.model, "/notes:notes/title", nil), long)
	h.refuse(Author{User: "bob", ClientID: strings.Repeat("é", 1000)})
	for range 2 {
		all := h.refused(Query{})
		if len(all) != 2 || all[0].Txid != "" || all[0].Changes[0] != (Change{Op: "touch", Path: "/notes:notes/title"}) || all[0].MorePaths != 1 || len(all[1].ClientID) > 300 {
			t.Fatalf("got %+v", all)
		}
		for query, want := range map[Query]string{
			{Newest: true}: "bobann", {Skip: 1}: "bob", {Skip: 9}: "", {TraceID: traceOf(1)}: "ann",
			{Since: all[1].Time}: "bob", {Until: all[1].Time}: "ann", {Txid: h.Etag(head)}: "",
		} {
			got := ""
			for _, record := range h.refused(query) {
				got += record.User
			}
			if got != want {
				t.Errorf("%+v: got %q, want %q", query, got, want)
			}
		}
		check(t, h.StoreRefused())
		h.reopen()
	}
	check(t, h.keeper(Retention{MaxAge: time.Hour}).Keep(t.Context(), time.Now().Add(2*time.Hour), h.current))
	if h.refused(Query{}) != nil || h.Head() != head {
		t.Errorf("after their age there are %v, and the head is %v", h.refused(Query{}), h.Head())
	}
}

func TestAFloodOfRefusalsIsCountedAndPushesOutNobodyElses(t *testing.T) {
	const rounds, each = 60, 50
	h := newHistory(t)
	h.refuse(Author{User: "ann"})
	for range rounds {
		for range each {
			h.refuse(Author{User: "viewer"})
		}
		if waiting := len(h.refusals.waiting); waiting > maxWaitingPerUser+1 {
			t.Fatalf("%d records wait", waiting)
		}
		check(t, h.StoreRefused())
	}
	all, counted := h.refused(Query{}), map[string]int{}
	for _, record := range all {
		counted[record.User] += 1 + record.Dropped
	}
	if len(all) != maxRefusals || counted["ann"] != 1 || counted["viewer"] != rounds*each {
		t.Errorf("%d records count %v", len(all), counted)
	}
}
