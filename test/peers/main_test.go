// Package peers_test tries the built gateway with other people's clients and SSH
// servers, and with more clients than a device has sessions.
package peers_test

import (
	"context"
	"flag"
	"os"
	"os/exec"
	"strings"
	"testing"

	"ncgw/test/lab"
	"ncgw/test/rig"
)

func TestMain(m *testing.M) {
	// The tests mostly wait for other processes. The command line can still override this.
	_ = flag.Set("test.parallel", "4")
	rig.Main(m)
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// runProgram gives it a home directory of its own, and returns its standard output.
func runProgram(t *testing.T, env []string, program string, args ...string) string {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), 4*lab.Patience)
	defer cancel()
	command := exec.CommandContext(ctx, program, args...)
	command.Env = append(append(os.Environ(), "HOME="+t.TempDir(), "LC_ALL=C.UTF-8"), env...)
	var complaints strings.Builder
	command.Stderr = &complaints
	output, err := command.Output()
	if err != nil {
		t.Fatalf("%s: %v\n%s\n%s", program, err, output, &complaints)
	}
	return string(output)
}
