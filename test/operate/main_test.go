// Package operate_test runs the built gateway as its operators do.
package operate_test

import (
	"flag"
	"strings"
	"testing"

	"ncgw/test/rig"
)

func TestMain(m *testing.M) {
	// The tests mostly wait for other processes. The command line can still override this.
	_ = flag.Set("test.parallel", "5")
	rig.Main(m)
}

func equal[T comparable](t testing.TB, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s: got %v, want %v", what, got, want)
	}
}

func contains(t testing.TB, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("want %q in:\n%.3000s", part, text)
		}
	}
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
