package gateway

import (
	"testing"
	"testing/synctest"
)

func TestADeviceThatIsWantedOvertakesTheOthers(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		n := &node{adoptions: make(chan struct{}, 1), urgentAdoptions: make(chan struct{}, 1)}
		n.adoptions <- struct{}{}
		wanted, placed := make(chan struct{}), make(chan func(), 2)
		for range cap(placed) {
			go func() {
				if leave, err := n.awaitPlace(t.Context(), wanted); err == nil {
					placed <- leave
				}
			}()
		}
		expect := func(when string, want int) {
			t.Helper()
			if synctest.Wait(); len(placed) != want {
				t.Fatalf("%s, %d devices got a place, want %d", when, len(placed), want)
			}
		}
		expect("while no client waits", 0)
		close(wanted)
		expect("once clients wait", 1)
		(<-placed)()
		expect("after the first has left", 1)
	})
}
