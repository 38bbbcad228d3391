package txidlog

import (
	"testing"

	"go.etcd.io/bbolt"
)

func TestARecordIsFoundOnlyOnceItsTxidResolves(t *testing.T) {
	h := newHistory(t)
	author := Author{TraceID: "4bf92f3577b34da6a3ce929d0e0e4736"}
	for range 2 {
		stamp := h.Next()
		agree := func() {
			head := h.Head().Seq
			for _, query := range []Query{{}, {Newest: true}, {TraceID: author.TraceID}} {
				if found := h.find(query); uint64(len(found)) != head {
					t.Errorf("%+v finds %d records, and the head is %d", query, len(found), head)
				}
			}
			if byTime, byEtag := h.ResolveLastModified(h.LastModified(stamp)), h.ResolveEtag(h.Etag(stamp)); byTime.Seq != byEtag.Seq {
				t.Errorf("the time resolves to %d, and the etag to %d", byTime.Seq, byEtag.Seq)
			}
		}
		check(t, h.db.Update(func(tx *bbolt.Tx) error {
			tx.OnCommit(agree) // runs ahead of the log's own
			return h.Append(tx, stamp, Record{Source: Netconf, Author: author}, nil)
		}))
		agree()
	}
}
