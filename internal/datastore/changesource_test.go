package datastore

import (
	"bytes"
	"fmt"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"go.etcd.io/bbolt"

	"ncgw/internal/netconf"
	"ncgw/internal/page"
	"ncgw/internal/query"
	"ncgw/internal/schema"
	"ncgw/internal/tree"
	"ncgw/internal/xmlscan"
	"ncgw/txidlog"
)

func TestTxidOrderIsThatOfTheText(t *testing.T) {
	txid := func(seq uint64) string { return fmt.Sprintf("%c-%d", "cadb"[min(seq/330, 3)], seq) }
	for _, span := range [][2]int{{1, 1}, {1, 1200}, {7, 100}, {99, 3}, {329, 2}, {989, 10_000}} {
		order, got, want := newTxidOrder(txid, uint64(span[0]), span[1]), []string{}, []string{}
		for rank := range span[1] {
			got, want = append(got, txid(order.at(rank))), append(want, txid(uint64(span[0]+rank)))
		}
		if slices.Sort(want); !slices.Equal(got, want) {
			t.Errorf("%d numbers from %d are out of order", span[1], span[0])
		}
	}
}

// Each trace of a generated log has a page of records, spread over all of it.
const pageSize = 100

var logBegan = time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC)

func generatedTrace(number int) string { return fmt.Sprintf("%032x", number+1) }

func generateLog(b *testing.B, records int) *txidlog.Log {
	db, err := bbolt.Open(filepath.Join(b.TempDir(), "log"), 0o600, &bbolt.Options{NoSync: true, NoFreelistSync: true, NoGrowSync: true})
	if err != nil {
		b.Fatal(err)
	}
	b.Cleanup(func() { db.Close() })
	log, err := txidlog.Open(db, "r1")
	for i := 0; i < records && err == nil; i++ {
		stamp := tree.Stamp{Seq: uint64(i + 1), Micros: logBegan.Add(time.Duration(i) * time.Second).UnixMicro()}
		author := txidlog.Author{User: "nms", TraceID: generatedTrace(i % (records / pageSize)), ParentID: "1234567812345678", TraceFlags: "01"}
		err = db.Update(func(tx *bbolt.Tx) error { return log.Append(tx, stamp, txidlog.Record{Author: author}, nil) })
	}
	if err != nil {
		b.Fatal(err)
	}
	return log
}

func timeChangePage(b *testing.B, pager *page.Pager, model *schema.Schema, log *txidlog.Log, params page.Params) time.Duration {
	began, none := time.Now(), &xmlscan.Element{}
	var out bytes.Buffer
	filter, err := query.CompileXPath(none, none, "/external-transactions-id/configuration-change", model, log)
	var request *page.Request
	var result *page.Page
	if err == nil {
		request, err = pager.Prepare(params, filter, model, "")
	}
	if err == nil {
		result, err = request.FromSource(b.Context(), changeSource{changeListIn(model.Root.Children[0]), log})
	}
	if err == nil {
		err = result.WriteData(&out, netconf.BaseNS)
	}
	if err != nil || bytes.Count(out.Bytes(), []byte("<timestamp>")) != pageSize {
		b.Fatalf("%v: %.500s", err, &out)
	}
	return time.Since(began)
}

func BenchmarkChangePages(b *testing.B) {
	sizes := []int{10_000, 1_000_000}
	logs, model := []*txidlog.Log{generateLog(b, sizes[0]), generateLog(b, sizes[1])}, schema.Compile(changesShape)
	pager, _ := page.NewPager(make([]byte, 32), page.NewViews(0))
	for name, params := range map[string]func(records int) page.Params{
		"trace": func(records int) page.Params {
			return page.Params{Limit: pageSize, Where: page.Prefixed{Text: "trace-parent/trace-id = '" + generatedTrace(records/pageSize/2) + "'"}}
		},
		"time": func(records int) page.Params {
			middle := logBegan.Add(time.Duration(records/2) * time.Second)
			return page.Params{Limit: pageSize, Where: page.Prefixed{Text: "timestamp >= '" + middle.Format(time.RFC3339) + "'"}}
		},
		"txid": func(records int) page.Params {
			return page.Params{Limit: pageSize, SortBy: page.Prefixed{Text: "local-commit-id"}, Offset: new(records / 2)}
		},
	} {
		b.Run(name, func(b *testing.B) {
			var took [2][]time.Duration
			for b.Loop() {
				for i, log := range logs {
					took[i] = append(took[i], timeChangePage(b, pager, model, log, params(sizes[i])))
				}
			}
			slices.Sort(took[0])
			slices.Sort(took[1])
			small, large := took[0][b.N/2].Seconds(), took[1][b.N/2].Seconds()
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(1000*small, "10k-ms")
			b.ReportMetric(1000*large, "1M-ms")
			b.ReportMetric(large/small, "ratio")
		})
	}
}
