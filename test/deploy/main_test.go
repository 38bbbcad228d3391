// Package deploy_test sets the built gateway up as an operator does.
package deploy_test

import (
	"testing"

	"ncgw/test/rig"
)

func TestMain(m *testing.M) { rig.Main(m) }

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func succeed(t testing.TB, args ...string) string {
	t.Helper()
	result := rig.Run(t, args...)
	if result.Code != 0 {
		t.Fatalf("ncgw %v:\n%s%s", args, result.Stdout, result.Stderr)
	}
	return result.Stdout
}
