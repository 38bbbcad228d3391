package peer

import (
	"errors"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

// limitRetransmission covers what keepalives do not: a link that is cut with data on its way.
func limitRetransmission(limit time.Duration) func(network, address string, socket syscall.RawConn) error {
	return func(_, _ string, socket syscall.RawConn) error {
		var refused error
		err := socket.Control(func(fd uintptr) {
			refused = unix.SetsockoptInt(int(fd), unix.IPPROTO_TCP, unix.TCP_USER_TIMEOUT, int(limit.Milliseconds()))
		})
		if errors.Is(refused, unix.ENOPROTOOPT) {
			return err // as in some sandboxes
		}
		return errors.Join(err, refused)
	}
}
