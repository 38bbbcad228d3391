package lab

import (
	"fmt"
	"net"
	"os"
	"sync/atomic"
	"testing"
)

// StableAddr returns a free loopback address whose port is below those of
// outgoing connections, so that it stays free while its server is down.
func StableAddr(t testing.TB) string {
	t.Helper()
	for range 100 {
		address := fmt.Sprintf("127.0.0.1:%d", firstPort+(int(portsTaken.Add(1))+os.Getpid()*509)%portCount)
		// Other packages' tests run at the same time. The UDP port of the same number tells them that it is taken.
		claim, err := net.ListenPacket("udp", address)
		if err != nil {
			continue
		}
		t.Cleanup(func() { claim.Close() })
		if listener, err := net.Listen("tcp", address); err == nil {
			listener.Close()
			return address
		}
	}
	t.Fatal("no port is free")
	return ""
}

const firstPort, portCount = 11_000, 21_000

var portsTaken atomic.Int32
