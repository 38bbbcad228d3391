// Package operate_test runs the built gateway as its operators do.
package operate_test

import (
	"flag"
	"testing"

	"ncgw/test/rig"
)

func TestMain(m *testing.M) {
	// The tests mostly wait for other processes. The command line can still override this.
	_ = flag.Set("test.parallel", "5")
	rig.Main(m)
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
