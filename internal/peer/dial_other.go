//go:build !linux

package peer

import (
	"syscall"
	"time"
)

func limitRetransmission(time.Duration) func(network, address string, socket syscall.RawConn) error {
	return nil
}
