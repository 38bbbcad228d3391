package tree

import (
	"fmt"
	"io"
	"runtime"
	"testing"
)

func eachSize(b *testing.B, measure func(b *testing.B, xml string, root Node)) {
	for _, entries := range []int{1000, 100_000} {
		b.Run(fmt.Sprint(entries), func(b *testing.B) {
			root := aged(b, []string{labData(b, entries)})
			xml := root.XML()
			b.SetBytes(int64(len(xml)))
			b.ReportAllocs()
			measure(b, xml, root)
		})
	}
}

func BenchmarkDecode(b *testing.B) {
	eachSize(b, func(b *testing.B, xml string, _ Node) {
		for b.Loop() {
			parse(b, model(), xml)
		}
		b.ReportMetric(heapPerXML(b, xml), "heap/XML")
	})
}

func BenchmarkEncode(b *testing.B) {
	eachSize(b, func(b *testing.B, _ string, root Node) {
		for b.Loop() {
			e := NewEncoder(io.Discard)
			if e.Write(root); e.Flush() != nil {
				b.Fatal(e.Flush())
			}
		}
	})
}

// BenchmarkReconcile is the cost of an audit read that finds nothing new.
func BenchmarkReconcile(b *testing.B) {
	eachSize(b, func(b *testing.B, xml string, root Node) {
		fresh := parse(b, model(), xml)
		for b.Loop() {
			Reconcile(root, fresh, stampAt(2))
		}
	})
}

// heapPerXML is the memory that a loaded tree keeps, relative to its compact XML.
func heapPerXML(t testing.TB, xml string) float64 {
	heap := func() float64 {
		var stats runtime.MemStats
		runtime.GC()
		runtime.GC() // the first leaves what pools held
		runtime.ReadMemStats(&stats)
		return float64(stats.HeapAlloc)
	}
	before := heap()
	root := aged(t, []string{xml})
	kept := heap() - before
	runtime.KeepAlive(root)
	runtime.KeepAlive(xml)
	return kept / float64(len(xml))
}
