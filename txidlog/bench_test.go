package txidlog

import (
	"testing"
	"time"
)

// BenchmarkRebuild reports the slowest of some rebuilds at the end of a long log, as a multiple of that in a short one.
func BenchmarkRebuild(b *testing.B) {
	const short, long = 3000, 30_000
	h := newHistory(b)
	k := h.keeper(Retention{})
	for n := range long {
		if h.hourly(title(n)); n%10 == 0 {
			h.keep(k)
		}
	}
	slowest := func(end uint64) (worst time.Duration) {
		for seq := end - short + 100; seq <= end; seq += 100 {
			began := time.Now()
			_, err := h.Rebuild(seq, h.library)
			check(b, err)
			worst = max(worst, time.Since(began))
		}
		return worst
	}
	for b.Loop() {
		b.ReportMetric(float64(slowest(long))/float64(slowest(short)), "long/short")
	}
}
