package throttle

import (
	"context"
	"hash/maphash"
	"log/slog"
	"sync"
	"time"
)

const (
	logSlots = 1 << 10
	// summaryDelay is how long lines that were left out wait to be counted in the log.
	summaryDelay = 10 * time.Second
)

var (
	linesPerKey = Rate{Count: 100, Period: 100 * time.Second}
	linesInAll  = Rate{Count: 1000, Period: 50 * time.Second}
)

// Log passes on lines that a peer can cause at will. One noisy peer does not
// silence the others. It is safe for concurrent use.
type Log struct {
	logger *slog.Logger
	topic  string
	seed   maphash.Seed
	start  time.Time

	mu      sync.Mutex
	slots   [logSlots]slot
	all     slot
	omitted int
}

// NewLog returns a Log that tells logger how many lines about topic it left out.
func NewLog(logger *slog.Logger, topic string) *Log {
	return &Log{logger: logger, topic: topic, seed: maphash.MakeSeed(), start: time.Now()}
}

// Warn logs a line caused by peer, unless there have been too many.
func (l *Log) Warn(peer, message string, attrs ...slog.Attr) {
	if l.Allow(peer) {
		l.logger.LogAttrs(context.Background(), slog.LevelWarn, message, attrs...)
	}
}

// Allow reports whether the caller may log one line caused by peer.
func (l *Log) Allow(peer string) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	now, own := time.Since(l.start), &l.slots[maphash.String(l.seed, peer)%logSlots]
	ownLeft, _ := own.left(linesPerKey, now)
	allLeft, _ := l.all.left(linesInAll, now)
	if ownLeft > 0 && allLeft > 0 {
		own.spend(linesPerKey, now)
		l.all.spend(linesInAll, now)
		return true
	}
	if l.omitted++; l.omitted == 1 {
		time.AfterFunc(summaryDelay, l.summarize)
	}
	return false
}

func (l *Log) summarize() {
	l.mu.Lock()
	omitted := l.omitted
	l.omitted = 0
	l.mu.Unlock()
	l.logger.Warn("too many lines to log", "about", l.topic, "omitted", omitted)
}
