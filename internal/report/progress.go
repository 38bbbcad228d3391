package report

import (
	"fmt"
	"io"
	"sync"
	"sync/atomic"
	"time"
)

const (
	// progressInterval is also how long work may take without any progress being shown.
	progressInterval = 500 * time.Millisecond
	eraseLine        = "\r\x1b[K"
)

// Progress is a line that says what a command is doing, and for how long it has been.
type Progress struct {
	text atomic.Pointer[string]
	// Stop erases the line. Call it before writing anything else; it may be called again.
	Stop func()
}

// StartProgress writes to standard error if that is a terminal, and otherwise nothing.
func StartProgress(stderr io.Writer, text string) *Progress {
	p := &Progress{Stop: func() {}}
	p.Set(text)
	if !isSmartTerminal(stderr) {
		return p
	}
	stop, stopped := make(chan struct{}), make(chan struct{})
	p.Stop = sync.OnceFunc(func() {
		close(stop)
		<-stopped
	})
	go func() {
		defer close(stopped)
		for start, last := time.Now(), ""; ; last = eraseLine {
			select {
			case <-time.After(progressInterval):
				fmt.Fprintf(stderr, "%s%s… %s", eraseLine, Harmless(*p.text.Load()), time.Since(start).Round(time.Second))
			case <-stop:
				fmt.Fprint(stderr, last)
				return
			}
		}
	}()
	return p
}

// Set changes the text.
func (p *Progress) Set(text string) { p.text.Store(&text) }
