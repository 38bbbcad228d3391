package page

import (
	"fmt"
	"io"
	"math/rand/v2"
	"strings"
	"testing"

	"ncgw/internal/netconf"
	"ncgw/internal/tree"
)

func bigZoo(b *testing.B, entries int) *fixture {
	var xml strings.Builder
	random := rand.New(rand.NewPCG(1, 1))
	for i := range entries {
		fmt.Fprintf(&xml, `<animal><name>animal-%06d</name><legs>%d</legs><keeper>keeper number %d</keeper><size>%d</size><home><pen>1.5</pen></home></animal>`,
			i, random.IntN(100), random.IntN(entries), i)
	}
	return newFixture(b, zooModel, zoo(xml.String()))
}

// measure has everything from the request's XML to the reply's.
func (f *fixture) measure(b *testing.B, params ...string) {
	for b.Loop() {
		request, err := f.prepare(animals, append(params, "limit=100")...)
		if err != nil {
			b.Fatal(err)
		}
		page, err := request.FromTree(b.Context(), f.Data)
		if err == nil {
			err = page.WriteData(io.Discard, netconf.BaseNS)
		}
		if err != nil {
			b.Fatal(err)
		}
	}
}

func BenchmarkMiddlePage(b *testing.B) {
	for _, entries := range []int{1000, 100_000} {
		f := bigZoo(b, entries)
		for _, c := range [][2]string{{"plain", "sort-by=none"}, {"view", "sort-by=keeper"}} {
			cursor := f.get(animals, c[1], fmt.Sprint("limit=", entries/2)).annotation("next")
			b.Run(fmt.Sprint(c[0], "/offset/", entries), func(b *testing.B) { f.measure(b, c[1], fmt.Sprint("offset=", entries/2)) })
			b.Run(fmt.Sprint(c[0], "/cursor/", entries), func(b *testing.B) { f.measure(b, c[1], "cursor="+cursor) })
		}
	}
}

func BenchmarkFirstPage(b *testing.B) {
	f := bigZoo(b, 100_000)
	f.pager.views = NewViews(0)
	b.Run("whole-tree", func(b *testing.B) {
		for b.Loop() {
			encoder := tree.NewEncoder(io.Discard)
			if encoder.Write(f.Root); encoder.Flush() != nil {
				b.Fatal(encoder.Flush())
			}
		}
	})
	b.Run("by-number", func(b *testing.B) { f.measure(b, "sort-by=legs") })
	b.Run("by-text", func(b *testing.B) { f.measure(b, "sort-by=keeper") })
	b.Run("by-union", func(b *testing.B) { f.measure(b, "sort-by=size") })
	b.Run("by-locale", func(b *testing.B) { f.measure(b, "sort-by=keeper", "locale=sv_SE") })
	b.Run("where", func(b *testing.B) { f.measure(b, "where=legs > 50") })
}
