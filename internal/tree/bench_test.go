package tree

import (
	"fmt"
	"io"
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
