package txidlog

import (
	"testing"

	"go.etcd.io/bbolt"
)

func TestACommitThatOnlySeemedToFailIsNotOverwritten(t *testing.T) {
	h := newHistory(t)
	h.record(title(1), Author{})
	// A log that has missed a commit is what a failure of bbolt's last sync leaves.
	behind := h.Log
	h.reopen()
	h.record(title(2), Author{User: "first"})
	err := h.db.Update(func(tx *bbolt.Tx) error {
		return behind.Append(tx, behind.Next(), Record{Source: Netconf, Author: Author{User: "second"}}, nil)
	})
	if records := h.find(Query{}); err == nil || len(records) != 2 || records[1].User != "first" {
		t.Errorf("got %v and %+v", err, records)
	}
}
