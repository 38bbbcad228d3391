package txidlog

import (
	"errors"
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
		record := h.find(Query{Txid: h.Etag(h.record(content, Author{}))})[0]
		whole := record.Changes
		_, fullSize, err := h.Beginning(record, 1<<20, false)
		check(t, err)
		for limit := 4; limit <= fullSize; limit += 1 + (fullSize-limit)/50 {
			changes, size, err := h.Beginning(record, limit, false)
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
	if _, _, err := h.Beginning(Record{}, 100, false); !errors.Is(err, ErrPruned) {
		t.Errorf("a record that is not in the log gives %v", err)
	}
}
