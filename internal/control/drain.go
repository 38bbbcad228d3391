package control

import (
	"fmt"
	"sync"
	"time"
)

// writes is read-locked by each command that writes to a device.
type writes struct{ sync.RWMutex }

// Drain refuses further writes to devices, and waits for those under way.
func (s *Server) Drain(timeout time.Duration) error {
	drained := make(chan struct{})
	go func() {
		s.writes.Lock() // for good
		close(drained)
	}()
	select {
	case <-drained:
		return nil
	case <-time.After(timeout):
		return fmt.Errorf("a rollback was still running after %v; it is settled at the next start", timeout)
	}
}
