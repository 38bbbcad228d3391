package xpath

import (
	"fmt"
	"math"
	"testing"
)

func BenchmarkWhere(b *testing.B) {
	const entries = 100_000
	f := routesFixture(b, entries)
	routes, list := f.one("/router/routes"), f.one("/router/routes/route[1]").Node().Schema()
	for _, text := range []string{"metric > 50", "vrf = 'v7' or contains(prefix, '3')", "re-match(vrf, 'v\\d+7')", "vrf = ../../settings/hostname"} {
		b.Run(text, func(b *testing.B) {
			e := f.compile(text)
			b.ReportAllocs()
			for b.Loop() {
				ev := f.evaluator()
				for entry := range routes.Instances(list) {
					if _, err := e.Test(ev, entry); err != nil {
						b.Fatal(err)
					}
				}
			}
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*entries), "ns/entry")
		})
	}
}

func BenchmarkSelect(b *testing.B) {
	for _, entries := range []int{1000, 100_000} {
		f := routesFixture(b, entries)
		for _, c := range []struct{ name, text string }{
			{"key", "/router/routes/route[vrf='v7'][prefix='p3']"},
			{"rank", "/router/routes/route[900]"},
			{"scan", "/router/routes/route[metric > 50]"},
			{"descendants", "//metric"},
			{"union", "//metric | //vrf"},
		} {
			b.Run(fmt.Sprint(c.name, "/", entries), func(b *testing.B) {
				e, ev := f.compile(c.text), NewEvaluator(b.Context(), Budget{Steps: math.MaxInt64})
				b.ReportAllocs()
				for b.Loop() {
					if _, err := e.Select(ev, f.root); err != nil {
						b.Fatal(err)
					}
				}
				b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(ev.Steps()), "ns/step")
			})
		}
	}
}

func BenchmarkCompile(b *testing.B) {
	f := routerFixture(b)
	for b.Loop() {
		f.compile("/lr:router/lr:routes/lr:route[lr:vrf='v7'][lr:prefix='p3']")
	}
}
