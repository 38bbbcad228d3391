package txidlog

import (
	"fmt"
	"strings"
	"testing"
)

func TestBeginningIsAPrefixOfTheRecordAtEveryLimit(t *testing.T) {
	h := newHistory(t)
	h.record(title(0), Author{})
	notes := title(1)
	for n := range 30 {
		notes += fmt.Sprintf("<note><id>%d</id><text>%s</text></note>", n, strings.Repeat("x", n*n/2))
	}
	for _, content := range []string{notes, title(2) + notes[len(title(1)):]} { // deflated, and plain
		query := Query{Txid: h.Etag(h.record(content, Author{}))}
		whole := h.find(query)[0].Changes
		_, fullSize, err := h.Beginning(query, 1<<20)
		check(t, err)
		for limit := 4; limit <= fullSize; limit += 1 + (fullSize-limit)/50 {
			changes, size, err := h.Beginning(query, limit)
			check(t, err)
			if cut := size > limit; cut != (limit < fullSize) || size > limit+1 || !cut && len(changes) != len(whole) {
				t.Fatalf("limit %d of %d: %d changes in %d bytes", limit, fullSize, len(changes), size)
			}
			for i, change := range changes {
				fits := change.Path == whole[i].Path && change.New == *whole[i].New && change.Target != ""
				if size > limit && i == len(changes)-1 {
					fits = (change.Path == "" || change.Path == whole[i].Path) && strings.HasPrefix(*whole[i].New, change.New) && change.Target == ""
				}
				if !fits {
					t.Fatalf("limit %d: change %d is %+v", limit, i, change)
				}
			}
		}
	}
	if _, _, err := h.Beginning(Query{Txid: "0-9"}, 100); err == nil {
		t.Error("an unknown txid has a beginning")
	}
}
