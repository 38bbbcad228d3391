package peers_test

import (
	"io"
	"net"
	"sync/atomic"
	"testing"

	"ncgw/internal/simrouter"
	"ncgw/test/lab"
	"ncgw/test/rig"
)

// lossy drops what is written to it once it is cut, as a firewall that has forgotten a connection does.
type lossy struct {
	io.Writer
	cut *atomic.Bool
}

func (l lossy) Write(p []byte) (int, error) {
	if l.cut.Load() {
		return len(p), nil
	}
	return l.Writer.Write(p)
}

func TestASilentLinkIsNoticedAndReplaced(t *testing.T) {
	t.Parallel()
	router := rig.Simulator(t, simrouter.Options{Modules: []string{module}})
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	t.Cleanup(func() { listener.Close() })
	first := new(atomic.Bool)
	go func() {
		for cut := first; ; cut = new(atomic.Bool) {
			near, err := listener.Accept()
			if err != nil {
				return
			}
			far, err := net.Dial("tcp", router.Addr())
			if err != nil {
				return
			}
			for _, ends := range [][2]net.Conn{{near, far}, {far, near}} {
				go func() {
					_, _ = io.Copy(lossy{ends[0], cut}, ends[1])
					ends[0].Close()
				}()
			}
		}
	}()
	gateway := rig.Start(t, rig.Simulated("r1", listener.Addr().String()))
	client := gateway.Dial(t, "viewer")

	first.Store(true)
	must(t, router.Edit("console", `<top xmlns="urn:m"><name>unheard</name></top>`))
	gateway.AwaitOutput("answered no keepalive")
	lab.Eventually(t, "the change to show", func() bool { return client.RPC(getRunning).Text("//name") == "unheard" })
}
